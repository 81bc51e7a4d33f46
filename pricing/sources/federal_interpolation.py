"""A federal maturity without a rate, from its neighbours of the same type."""

from bisect import bisect_left
from collections import defaultdict
from typing import Any

from instruments.products import AssetClass, parse_federal
from mam.core.messages import msg, noop
from mam.core.rounding import round_half_up
from marketdata.models import PublishedPrice
from pricing import engine
from pricing.market.answers import Answer, NoAnswer
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.reads import Reads
from pricing.models import Price
from pricing.policies.kinds.overrides import SetAside
from pricing.sources.base import Source, register

# How far outside the quoted maturities the nearest rate may be held, in du.
REACH = 126


@register
class FederalInterpolation(Source):
    key = "federal_interpolation"
    fonte = "modelo"
    label = noop("Interpolated maturity")
    description = noop(
        "The rate between ANBIMA's two neighbouring maturities of the same bond: flat-forward "
        "for the LTN, linear in du for the others. Up to 126 du outside them, the nearest rate."
    )
    classes = (AssetClass.FEDERAL,)
    reads = Reads(PublishedPrice, of_other_assets=[SetAside])

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        assert paper.product
        bond = paper.product.code
        others = [q for q in inputs.derived(_quotes).get(bond, ()) if q[1].code != paper.code]
        if not others or paper.contract is None:
            cause = msg("ANBIMA has no other %(bond)s on %(day)s.", bond=bond, day=inputs.day)
            return NoAnswer(cause, "rate")
        du = inputs.calendar.count(inputs.day, paper.contract.maturity)
        place = bisect_left([term for term, _ in others], du)
        around = others[max(place - 1, 0) : place + 1]
        (near, first), (far, last) = around[0], around[-1]
        if near == far:
            if abs(du - near) > REACH:
                cause = msg(
                    "The nearest quoted maturity, %(code)s, is %(du)s du away: too far to "
                    "extrapolate.",
                    code=first.code,
                    du=abs(du - near),
                )
                return NoAnswer(cause, "rate")
            rate = first.rate
        elif bond == "LTN":
            rate = engine.Curve([near, far], [first.rate, last.rate]).rate_at(du)
        else:
            rate = first.rate + (last.rate - first.rate) * (du - near) / (far - near)
        evidence = {"du": du, "around": [[term, quote.pk] for term, quote in around]}
        return Answer(inputs.day, rate=round_half_up(rate, 4), evidence=evidence)

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        evidence = price.evidence or {}
        around = [(du, PublishedPrice.objects.get(pk=pk)) for du, pk in evidence["around"]]
        return {"du": evidence["du"], "around": around}


def _quotes(inputs: Inputs) -> dict[str, list[tuple[int, PublishedPrice]]]:
    """Each bond's usable rates of the day, by du."""
    found = defaultdict(list)
    for code, quote in inputs.published.items():
        bond = parse_federal(code)
        usable = quote.rate is not None and not inputs.set_aside("anbima", code)
        if bond and usable and (du := inputs.calendar.count(inputs.day, bond[1])) > 0:
            found[bond[0]].append((du, quote))
    return {bond: sorted(quotes, key=lambda pair: pair[0]) for bond, quotes in found.items()}
