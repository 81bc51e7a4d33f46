"""Any deal as a spread over the risk-free curve, or the reason why it gives none."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from instruments.models import Redemption
from mam.core.messages import Message, msg
from marketdata.models import Curve
from pricing import engine
from pricing.market.credit.curves import Scope, scope_of, term_of
from pricing.market.credit.deals import Deal, deals_since
from pricing.market.credit.issuer_quotes import as_spread
from pricing.market.credit.traits import Traits, traits_of
from pricing.market.day_curves import ntn_b_rates
from pricing.market.defaults.cases import cases_on
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.purchases import bare_rate, is_misquoted, requoted_on
from pricing.policies.curve_evidence import ANBIMA, ISSUE, PURCHASE, QUOTE, TRADE

# In % a year. Beyond these, a figure was given in the wrong unit or the terms are wrong.
LOWEST, HIGHEST = Decimal(-5), Decimal(50)
# The sources that price a paper from each origin. Setting one aside distrusts that origin.
_SOURCES = {
    ISSUE: ("issue_rate",),
    TRADE: ("traded_pu",),
    PURCHASE: ("purchase_spread", "purchase_rate"),
    ANBIMA: ("anbima",),
    QUOTE: ("consensus",),
}

OWN_RATE = msg("It can be cashed on any day at its own rate, which is no rate for its term.")
ENDLESS = msg("A perpetuity has no term on a curve.")
IN_DEFAULT = msg("It is in default, so its price is no spread over its promised payments.")
SET_ASIDE = msg("The committee set this source aside for it.")
IN_CRISIS = msg("The committee declared a crisis in its class, so ANBIMA's rates do not count.")
AT_A_DISCOUNT = msg("It pays no interest, so its terms do not say at what rate it was sold.")
REQUOTED = msg("The rate is from before its remuneration changed.")
BARE = msg("The rate only repeats its index, and leaves out the contract's interest.")
NO_CURVE = msg("The day of the rate lacks the curve or the NTN-B that it is measured against.")


class Point(NamedTuple):
    deal: Deal
    scope: Scope
    du: int
    spread: Decimal
    # Its own day's curves were missing, so the pricing day's stood in.
    borrowed: bool = False
    traits: Traits = Traits.PLAIN

    @property
    def code(self) -> str:
        return self.deal.label

    @property
    def volume(self) -> Decimal | None:
        return self.deal.volume


class Sample(NamedTuple):
    points: list[Point]
    # What could not be turned into a spread, and why.
    left_out: list[tuple[Deal, Message]]


class _Reading(NamedTuple):
    spread: Decimal | Message
    borrowed: bool = False


def sample_of(
    inputs: Inputs,
    first: date,
    origins: Collection[str],
    wanted: Callable[[Scope], bool] = lambda _: True,
) -> Sample:
    """From `first` to the pricing day, in private credit that is still to mature."""
    return as_spreads(inputs, deals_since(inputs, first, origins), wanted)


def as_spreads(
    inputs: Inputs, deals: Iterable[Deal], wanted: Callable[[Scope], bool] = lambda _: True
) -> Sample:
    """Every spread that is drawn from a deal comes through here."""
    sample, fit = Sample([], []), []
    known: dict[int, tuple[Paper, Scope | None, Traits]] = {}
    count = cache(inputs.calendar.count)
    for deal in deals:
        # By identity, since the made-up papers all have one id.
        if id(paper := deal.paper) not in known:
            scope = scope_of(paper, inputs)
            counts = scope and paper.contract and wanted(scope) and term_of(paper, inputs) > 0
            known[id(paper)] = paper, scope if counts else None, traits_of(paper, inputs)
        _, scope, traits = known[id(paper)]
        if scope and (why := objection(deal, inputs)):
            sample.left_out.append((deal, why))
        elif scope:
            fit.append((deal, scope, traits))
    readings = _readings([deal for deal, _, _ in fit], inputs)
    for (deal, scope, traits), (spread, borrowed) in zip(fit, readings, strict=True):
        if isinstance(spread, Message):
            sample.left_out.append((deal, spread))
        elif LOWEST <= spread <= HIGHEST:
            du = count(deal.day, _contract(deal).maturity)
            sample.points.append(Point(deal, scope, du, spread, borrowed, traits))
        else:
            why = msg(
                "It gives a spread of %(spread)s%% a year. Check its unit and the paper's terms.",
                spread=round(spread, 2),
            )
            sample.left_out.append((deal, why))
    sample.points.sort(key=lambda point: (point.du, point.deal.paper.code, point.deal.day))
    return sample


def objection(deal: Deal, inputs: Inputs) -> Message | None:
    """Why the deal says nothing of what credit costs, whatever its figure."""
    paper, rate, contract = deal.paper, deal.rate, _contract(deal)
    if paper.terms and paper.terms.redemption == Redemption.AT_OWN_RATE:
        return OWN_RATE
    if contract.on(deal.day).is_endless:
        return ENDLESS
    if (case := cases_on(inputs).get(paper.id)) and (case.unpaid or case.was_in_default(deal.day)):
        return IN_DEFAULT
    for source in _SOURCES[deal.origin]:
        if inputs.set_aside(source, paper.code):
            return SET_ASIDE
    if deal.origin == ANBIMA and inputs.crisis_of(paper):
        return IN_CRISIS
    if rate is None or deal.stated:
        return None
    if contract.rate_changes and deal.day < (requoted_on(contract, inputs.day) or date.min):
        return REQUOTED
    if deal.origin == ISSUE and not rate:
        return AT_A_DISCOUNT
    if is_misquoted(contract, rate):
        return msg("The rate %(rate)s is not in the unit in which the paper is quoted.", rate=rate)
    has_interest = deal.origin == PURCHASE and contract.coupon and not contract.over_curve
    return BARE if has_interest and rate == bare_rate(contract.index, contract.share) else None


def _readings(deals: Sequence[Deal], inputs: Inputs) -> list[_Reading]:
    """On the curves of each deal's own day, and failing that on the pricing day's."""
    today, found = inputs.market, {}
    by_day: dict[date, list[int]] = defaultdict(list)
    for place, deal in enumerate(deals):
        if deal.stated:
            spread = as_spread(inputs, deal.stated, term_of(deal.paper, inputs, deal.day))
            found[place] = _Reading(NO_CURVE if spread is None else spread)
        elif deal.rate is not None and _is_a_spread(deal):
            found[place] = _Reading(deal.rate)
        else:
            by_day[deal.day].append(place)

    def read(places: list[int], market: engine.Market, borrowed: bool) -> None:
        spreads = _spreads([deals[place] for place in places], market) if places else []
        found.update(zip(places, (_Reading(one, borrowed) for one in spreads), strict=True))

    by_rate, with_curves = [], days_with_curves(inputs, by_day)
    for day, places in by_day.items():
        if day in with_curves:
            read(places, today.moved_to(day, inputs.on(day).market.curves), False)
            places = [p for p in places if day != today.day and isinstance(found[p][0], Message)]
        # A rate can be read on another day, but a PU only on its own.
        by_rate += [place for place in places if deals[place].rate is not None]
        read([p for p in places if deals[p].rate is None], today.moved_to(day, today.curves), True)
    read(by_rate, today, True)
    return [found[place] for place in range(len(deals))]


def _is_a_spread(deal: Deal) -> bool:
    return engine.quote_form(_contract(deal).on(deal.day)) is engine.QuoteForm.SPREAD


def _spreads(deals: Sequence[Deal], market: engine.Market) -> list[Decimal | Message]:
    """Each paper at each figure is worked out once."""
    rates = {(d.paper.id, d.rate): _contract(d) for d in deals if d.rate is not None}
    pus = {(d.paper.id, d.pu): _contract(d) for d in deals if d.rate is None}
    of_rates = engine.spreads_of(list(rates.values()), market, [rate for _, rate in rates])
    of_pus = engine.Book(list(pus.values()), market).spread_from_pu([pu for _, pu in pus])
    by_rate, by_pu = dict(zip(rates, of_rates, strict=True)), dict(zip(pus, of_pus, strict=True))
    found = (
        by_pu[d.paper.id, d.pu] if d.rate is None else by_rate[d.paper.id, d.rate] for d in deals
    )
    return [one.message if isinstance(one, engine.MissingInput) else one for one in found]


def _contract(deal: Deal) -> engine.Terms:
    assert deal.paper.contract
    return deal.paper.contract


def days_with_curves(inputs: Inputs, days: Iterable[date]) -> set[date]:
    """Those of these days that have a curve, or the NTN-B rates to build the real one."""
    asked = set(days)
    lacking = asked - inputs.derived(_days_with_stored_curves) if asked else asked
    rates = inputs.snapshot.filter(ntn_b_rates()).filter(day__in=lacking)
    return asked - lacking | set(rates.values_list("day", flat=True).distinct())


def _days_with_stored_curves(inputs: Inputs) -> set[date]:
    curves = inputs.snapshot.filter(Curve.objects.all())
    return {inputs.day, *curves.values_list("day", flat=True).distinct()}
