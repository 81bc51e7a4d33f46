"""COEs, as the sum of their parts or by Monte Carlo."""

from datetime import timedelta
from decimal import Decimal
from hashlib import sha256
from math import exp, inf
from typing import Any, NamedTuple

import numpy as np

from instruments.models import AssetTerms
from instruments.products import AssetClass
from instruments.products.options import AT_RISK, DAILY, normal_underlying
from mam.core.messages import msg, noop
from pricing.engine import MissingInput, coe
from pricing.engine.arithmetic import YEAR
from pricing.engine.options import continuous, figure
from pricing.market.answers import Answer, NoAnswer, needed
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.reads import ANY_VOLATILITY, Reads
from pricing.market.volatility import Volatility, volatility_of
from pricing.market.volatility.underlying import (
    NO_RATE_MODEL,
    Fixing,
    Forward,
    Underlying,
    forward_of,
    history_of,
    spot_of,
)
from pricing.models import Price
from pricing.sources.base import Source, register


class _Case(NamedTuple):
    face: float
    opening: Decimal
    note: coe.Note
    outlook: coe.Outlook
    forward: Forward
    volatility: Volatility
    # The first close that reached a daily barrier.
    touch: Fixing | None

    @property
    def parts(self) -> list[coe.Part]:
        """In reais for one COE, with strikes in the underlying's own price."""
        return [
            coe.Part(
                part.label,
                part.strike and part.strike * float(self.opening),
                100 * part.quantity,
                part.value * self.face,
            )
            for part in coe.parts(self.note, self.outlook)
        ]


def _case(paper: Paper, inputs: Inputs) -> _Case:
    terms = paper.terms
    assert terms and terms.maturity and terms.face
    name, opening = normal_underlying(terms.detail("ativo_objeto")), terms.detail("preco_inicial")
    underlying, note = Underlying.named(name), _note(terms)
    if underlying.is_rate:
        raise MissingInput(NO_RATE_MODEL, "file")
    forward = forward_of(inputs, underlying, terms.maturity)
    spot = forward.spot or spot_of(inputs, underlying)
    volatility = Volatility(Decimal(0), spot.day, msg("Value at expiry"))
    if forward.du:
        volatility = needed(volatility_of(inputs, name, opening, terms.maturity, paper.code))
    touch = _touch(note, terms, underlying, inputs) if note.daily else None
    # Whatever rate moves the underlying, the note is bank paper and is discounted on the curve.
    rate = continuous(inputs.market.curve("PRE").rate_at(forward.du)) if forward.du else 0
    rate += continuous(terms.detail("spread_emissor", Decimal(0)))
    levels = spot.price / float(opening), forward.price / float(opening)
    outlook = coe.Outlook(*levels, volatility.fraction, forward.du, exp(-rate * forward.du / YEAR))
    note, forward = note._replace(reached=bool(touch)), forward._replace(spot=spot)
    return _Case(float(terms.face), opening, note, outlook, forward, volatility, touch)


def _note(terms: AssetTerms) -> coe.Note:
    def share(name: str, default: float) -> float:
        return float(terms.detail(name, default) / 100)

    return coe.Note(
        participation=share("participacao", 100),
        floor=share("piso", -100 if terms.detail("capital") == AT_RISK else 0),
        cap=share("teto", inf),
        barrier=share("barreira", 0) or None,
        rebate=share("rebate", 0),
        daily=terms.detail("observacao_barreira") == DAILY,
    )


def _touch(
    note: coe.Note, terms: AssetTerms, underlying: Underlying, inputs: Inputs
) -> Fixing | None:
    """Only every close since the issue can show that the barrier was never reached."""
    assert terms.issue
    first = terms.issue + timedelta(1)
    known = history_of(inputs, underlying, first)
    # Rounded, so that a close at the barrier itself counts as reaching it.
    levels = np.round(
        np.array([one.price for one in known]) / float(terms.detail("preco_inicial")), 12
    )
    if (reached := note.reaches(levels)).any():
        return known[int(reached.argmax())]
    days = filter(inputs.calendar.is_trading_day, inputs.calendar.business_days(first, inputs.day))
    if missing := sorted(set(days) - {one.day for one in known}):
        text = msg(
            "The barrier is watched daily. Closes of %(code)s that are missing: %(count)s, the "
            "first on %(day)s.",
            code=underlying.code,
            count=len(missing),
            day=missing[0],
        )
        raise MissingInput(text, "index")
    return None


@register
class SumOfParts(Source):
    key = "coe_parts"
    fonte = "modelo"
    label = noop("Sum of the COE's parts")
    description = noop(
        "A zero-coupon bond plus the calls and puts that make up the payoff, each in closed form."
    )
    classes = (AssetClass.COE,)
    reads = ANY_VOLATILITY

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        try:
            case = _case(paper, inputs)
        except MissingInput as lack:
            return NoAnswer.of(lack)
        assert case.forward.spot
        pu, evidence = self.value(case, paper, inputs)
        as_of, level = min(case.volatility.as_of, case.forward.spot.day), case.volatility.level
        return Answer(as_of, pu, computed_pu=pu, level=level, evidence=evidence)

    def value(self, case: _Case, paper: Paper, inputs: Inputs) -> tuple[Decimal, dict[str, Any]]:
        pu = figure(sum(part.value for part in case.parts))
        return pu, {"volatility": str(case.volatility.value)}

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        case, evidence = _case(paper, inputs), price.evidence or {}
        return case._asdict() | {
            "strike": case.opening,
            "barrier": case.note.barrier and case.note.barrier * float(case.opening),
            "parts": case.parts,
            "total": sum(part.value for part in case.parts),
            "simulation": evidence,
            "error": Decimal(evidence.get("standard_error", 0)),
            "name": paper.terms and paper.terms.detail("ativo_objeto"),
        }


@register
class MonteCarlo(SumOfParts):
    key = "coe_monte_carlo"
    label = noop("Monte Carlo")
    description = noop(
        "The discounted mean payoff of seeded geometric Brownian paths, with its standard error."
    )
    reads = Reads(ANY_VOLATILITY, "coe_paths")

    def value(self, case: _Case, paper: Paper, inputs: Inputs) -> tuple[Decimal, dict[str, Any]]:
        # The same draws every day, so that the price moves with the market and not with them.
        seed = int.from_bytes(sha256(paper.code.encode()).digest()[:4])
        paths = inputs.methodology.coe_paths
        value, error = coe.simulate(case.note, case.outlook, paths, seed)
        return figure(value * case.face), {
            "volatility": str(case.volatility.value),
            "paths": paths,
            "seed": seed,
            "standard_error": str(figure(error * case.face)),
        }
