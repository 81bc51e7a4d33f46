"""Funds from prices, and the prices that come from funds. Nothing here writes.

The two need each other. A master's quota and a FIDC's series are priced from that fund's value, and
an opening quota is valued from the eve's prices, which may never have been worked out.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from copy import copy
from datetime import date
from decimal import Decimal
from typing import TypeVar

from instruments.models import Balance, FundTerms, Portfolio, Position, QuotaType, SubclassSet
from mam.core import bulk
from mam.core.messages import Message, msg
from pricing import engine
from pricing.market import futures
from pricing.market.corporate_actions import acted_on
from pricing.market.credit_events.exchanges import exchanges, with_successors
from pricing.market.defaults.cases import Case, cases_on
from pricing.market.fund_quotas import FundFigures, fund_quotas
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.reads import EXCHANGE, OPTIONS, OWN_WATERFALL, Reads
from pricing.market.stated.quotas import MASTER, late_quotas
from pricing.models import CaseEvent, CategoryMove, Price, SubclassValue
from pricing.sources import distress, foreign
from pricing.sources.marks import Mark, unit_value_of
from pricing.sources.waterfall import Priced, Waterfalls, marks_from_sources
from pricing.valuation import new_units
from pricing.valuation.coverage import assets_held, assets_to_price, funds_to_value
from pricing.valuation.custody import STATED, at_custodians_prices
from pricing.valuation.fidc import credits
from pricing.valuation.lot_arrays import WIDE, UnitValues
from pricing.valuation.lots import Holdings, holdings_of
from pricing.valuation.maturity import kept_to_maturity
from pricing.valuation.opening import Opening, carried_forward
from pricing.valuation.provisions import holdings as provisions
from pricing.valuation.provisions.holdings import doubtful_assets, dropped_lots
from pricing.valuation.repaid import units_left
from pricing.valuation.tally import ZERO, Lot, Tally
from pricing.valuation.valued import Valued

# What valuing any lot may read, and with that all that valuation reads.
OF_EVERY_LOT = Reads(
    *(OPTIONS, EXCHANGE, OWN_WATERFALL, Portfolio, Balance, FundTerms, CategoryMove, CaseEvent),
    *(SubclassSet, "late_quota", "opening_federal"),
)
READS = Reads(OF_EVERY_LOT, provisions.READS, credits.READS)

T = TypeVar("T")
# Gives the marks of those among some assets that have been priced already.
KnownMarks = Callable[[Collection[int]], Mapping[int, Mark]]

_NO_UNIT_VALUES = UnitValues({})


def price_papers(
    inputs: Inputs, papers: Sequence[Paper], known: KnownMarks | None = None
) -> list[Priced]:
    """One result for each paper, of any kind."""
    return price_waterfalls(Waterfalls(inputs, papers, with_estimates=False), known)


def price_waterfalls(waterfalls: Waterfalls, known: KnownMarks | None) -> list[Priced]:
    return _after_their_funds(waterfalls.prices, waterfalls.inputs, known)


def mark_papers(
    inputs: Inputs, papers: Sequence[Paper], known: KnownMarks | None = None
) -> dict[int, Mark]:
    """By asset id, `price_papers` less the figures that no fund's value needs."""
    return _after_their_funds(lambda: marks_from_sources(inputs, papers), inputs, known)


def _after_their_funds(ask_sources: Callable[[], T], inputs: Inputs, known: KnownMarks | None) -> T:
    """Value each fund that the sources wait for, then ask them again."""
    quotas, results = fund_quotas(inputs), ask_sources()
    while quotas.awaited:
        awaited, quotas.awaited = quotas.awaited, []
        for fund_id in awaited:
            if fund_id not in quotas.known:
                quotas.known[fund_id] = _figures_of(inputs, fund_id, known)
        results = ask_sources()
    return results


def _figures_of(inputs: Inputs, fund_id: int, known: KnownMarks | None) -> FundFigures | None:
    """A fund whose quotas this one holds is valued on the way."""
    if fund_id not in inputs.derived(funds_to_value):
        return None
    held = assets_held(inputs, [fund_id])
    marks = dict(known(held)) if known else {}
    if unpriced := held - marks.keys():
        live = inputs.papers(unpriced.intersection(inputs.derived(assets_to_price)))
        under_way = fund_quotas(inputs).under_way
        under_way.append(fund_id)
        try:
            marks |= mark_papers(inputs, live, known)
        finally:
            under_way.pop()
    (valued,) = value_funds(inputs, [fund_id], marks)
    series = {pk: Decimal(quota) for pk, _, _, quota in (valued.fidc or {}).get("series", ())}
    subclasses = {one.name: one.quota for one in SubclassValue.listed(valued.subclasses)}
    return FundFigures(valued.net_assets is not None, valued.quota, series, subclasses)


def opening_prices(inputs: Inputs, asset_ids: Collection[int]) -> dict[int, Opening | Message]:
    """Each asset's opening PU, or why it has none. One that had no close is left out."""
    if not asset_ids:
        return {}
    papers = inputs.papers(asset_ids)
    if inputs.previous_run is None:
        return carried_forward(inputs, papers, price_papers(inputs.on(inputs.eve), papers))
    stored = Price.objects.filter(run=inputs.previous_run, asset__in=bulk.among(asset_ids))
    return carried_forward(inputs, papers, bulk.instances(stored))


def value_funds(
    inputs: Inputs, fund_ids: Collection[int], marks: Mapping[int, Mark]
) -> list[Valued]:
    return Valuer(inputs, marks).value(holdings_of(inputs, fund_ids))


class Valuer:
    """Values any funds at one set of prices, and keeps what it learns about each asset."""

    def __init__(self, inputs: Inputs, marks: Mapping[int, Mark]) -> None:
        self.inputs, self.marks = inputs, marks
        self._late = late_quotas(inputs, marks.items())
        self._plain: dict[date, UnitValues] = {}
        self._openings: dict[int, Opening | Message | None] = {}
        self._earlier: dict[date, dict[int, Mark]] = {}
        self._papers: dict[int, Paper] = {}
        # Those of `_papers` whose terms leave nothing more to pay.
        self._repaid: set[int] = set()
        self._future_lots: dict[int, Position] = {}

    def value(self, holdings: Holdings) -> list[Valued]:
        inputs, portfolios = self.inputs, holdings.portfolios
        kept = kept_to_maturity(inputs, holdings)
        custodies = at_custodians_prices(inputs, holdings, self.marks, self._marks_on)
        tallies, left = {}, {}
        for fund_id in holdings.fund_ids:
            tally = Tally(inputs, portfolios.get(fund_id), holdings.balances.get(fund_id))
            if fund_id in kept:
                tally.keep(kept[fund_id])
            if custody := custodies.get(fund_id):
                tally.follow(custody)
            if tally.portfolio:
                # A fund with PUs of its own values each lot by itself, and none on arrays.
                own = tally.own or fund_id in holdings.openers
                plain = _NO_UNIT_VALUES if own else self._plain_since(tally.portfolio.day)
                left[fund_id] = tally.add_plain(holdings.lots[fund_id], plain)
                if custody and custody.basis == STATED:
                    left[fund_id] = tally.add_stated(left[fund_id])
            tallies[fund_id] = tally
        self._read_ahead(holdings, left)
        dropped = dropped_lots(inputs, portfolios, holdings.followers)
        for fund_id, lots in left.items():
            claims = {pk: q for pk, q in dropped.get(fund_id, {}).items() if holdings.covers(pk)}
            self._add_rest(tallies[fund_id], lots, claims, fund_id in holdings.openers)
        return [tally.total(fund_id) for fund_id, tally in tallies.items()]

    def _marks_on(self, day: date, asset_ids: Collection[int]) -> Mapping[int, Mark]:
        known, then = self._earlier.setdefault(day, {}), self.inputs.on(day)
        if wanted := set(asset_ids) - known.keys():
            known |= mark_papers(then, then.papers(wanted))
        return known

    def _plain_since(self, held_on: date) -> UnitValues:
        """The unit value of each asset whose lots need nothing but a multiplication."""
        if held_on not in self._plain:
            inputs = self.inputs
            special = {*futures.registered(inputs), *doubtful_assets(inputs), *self._late}
            special.update(foreign.paying(inputs), acted_on(inputs, held_on))
            units = {
                pk: unit
                for pk, mark in self.marks.items()
                if pk not in special
                and (unit := unit_value_of(mark)) is not None
                and not _needs_terms(mark, held_on, inputs.day)
            }
            self._plain[held_on] = UnitValues(units)
        return self._plain[held_on]

    def _read_ahead(self, holdings: Holdings, left: dict[int, dict[int, list[Lot]]]) -> None:
        inputs, marks = self.inputs, self.marks
        unusual = {
            pk
            for fund_id, lots in left.items()
            for pk in lots
            if _needs_terms(marks.get(pk), holdings.portfolios[fund_id].day, inputs.day)
        }
        made = exchanges(inputs)
        received = with_successors(inputs, {made[pk].successor for pk in unusual & made.keys()})
        for paper in inputs.papers((unusual | received) - self._papers.keys()):
            self._papers[paper.id] = paper
            if paper.contract and not engine.is_live(paper.contract, inputs.market):
                self._repaid.add(paper.id)
        opened = {pk for fund_id in holdings.openers for pk in left[fund_id] if pk in marks}
        opened.update(pk for pk in received if holdings.openers and pk in marks)
        opened -= self._openings.keys()
        self._openings |= dict.fromkeys(opened) | opening_prices(inputs, opened)
        registered = futures.registered(inputs)
        ids = [
            lot for lots in left.values() for pk in lots if pk in registered for lot, _ in lots[pk]
        ]
        rows = inputs.lots.filter(pk__in=bulk.among(ids))
        self._future_lots = {lot.pk: lot for lot in bulk.instances(rows)} if ids else {}

    def _lags(self, asset_id: int, mark: Mark) -> bool:
        """Whether an opening fund takes the eve's close. Not of a master that also opens."""
        master = self.inputs.masters.get(asset_id) if mark.source == MASTER else None
        return master is None or master not in self.inputs.derived(_opening_masters)

    def _add_rest(
        self,
        tally: Tally,
        lots: dict[int, list[Lot]],
        dropped: dict[int, list[Decimal]],
        opens: bool,
    ) -> None:
        assert tally.portfolio
        inputs, marks, held_on = self.inputs, self.marks, tally.portfolio.day
        cases, registered = cases_on(inputs), futures.registered(inputs)
        abroad, acted = foreign.paying(inputs), acted_on(inputs, held_on)
        for asset_id, held in lots.items():
            mark, case = marks.get(asset_id), cases.get(asset_id)
            if future := registered.get(asset_id):
                tally.add_future(future, [self._future_lots[pk] for pk, _ in held], mark, opens)
                continue
            if case and case.ended_on:
                # An unpaid amount is not carried to an opening, and no lot is worth more than it.
                for pk, _ in held:
                    if pk in tally.own and not (mark and mark.pu and tally.own[pk][0] < mark.pu):
                        del tally.own[pk]
            elif asset_id in self._repaid and mark and _needs_terms(mark, held_on, inputs.day):
                if mark.pu is not None:
                    tally.refuse_repaid(asset_id, mark)
                    continue
                mark = None
            elif opens and mark and asset_id not in tally.custodied and self._lags(asset_id, mark):
                tally.open_at(asset_id, held, self._openings[asset_id])
            if mark and asset_id in acted:
                held = new_units.after_actions(tally, acted[asset_id], held, mark)
            kept = held
            if mark and asset_id in inputs.changed and _needs_terms(mark, held_on, inputs.day):
                kept = new_units.after_redemptions(tally, self._papers[asset_id], held, mark)
            tally.add_holding(asset_id, kept, mark)
            if _needs_terms(mark, held_on, inputs.day):
                tally.add_income(self._papers[asset_id], held, mark, held_on)
                if mark is None and asset_id in exchanges(inputs):
                    self._add_received(tally, asset_id, held, opens)
            elif asset_id in abroad:
                tally.add_foreign_cash(abroad[asset_id], held, opens)
            if case:
                self._add_arrears(tally, case, kept)
                tally.add_recoveries(case, [quantity for _, quantity in held])
        for asset_id, quantities in dropped.items():
            mark = marks.get(asset_id)
            tally.add_default(cases[asset_id], quantities, mark.pu if mark else None)
            tally.add_recoveries(cases[asset_id], quantities)
        for pk in sorted(self._late.keys() & lots.keys()):
            # The eve's quota is the one that an opening quota takes.
            if not (opens and self._late[pk] == inputs.eve):
                tally.add_late(pk, lots[pk], marks[pk].pu or ZERO, self._late[pk])

    def _add_arrears(self, tally: Tally, case: Case, lots: list[Lot]) -> None:
        """Once the asset has ended, its PU is the claim. A purchase rate leaves all of it out."""
        by_claim: dict[Decimal | None, list[Decimal]] = defaultdict(list)
        for pk, quantity in lots:
            basis = tally.own[pk][1] if pk in tally.own else ""
            if case.ended_on:
                claim = None
            elif basis == "maturity" or not case.unpaid:
                claim = case.unpaid
            elif basis == "opening":
                claim = min(max(distress.opening_arrears(self.inputs, case), ZERO), case.unpaid)
            else:
                claim = distress.arrears_worth(self.inputs, case.paper.id)
            by_claim[claim].append(quantity)
        for claim, quantities in by_claim.items():
            tally.add_default(case, quantities, claim)

    def _add_received(self, tally: Tally, asset_id: int, held: list[Lot], opens: bool) -> None:
        """Until a newer position lists it, the paper that came in exchange for these lots."""
        assert tally.portfolio
        inputs, (day, successor, ratio) = self.inputs, exchanges(self.inputs)[asset_id]
        if day <= tally.portfolio.day:
            return
        paper, mark = self._papers[successor], self.marks.get(successor)
        if not (mark or _has_ended(paper, inputs)):
            text = msg("%(code)s, which it was exchanged for, has no price.", code=paper.code)
            tally.problems[asset_id] = text.to_json()
            return
        ratio *= units_left(inputs, self._papers[asset_id], tally.portfolio.day)
        since = copy(tally.portfolio)
        since.day = day
        new = Tally(inputs, since, tally.balance)
        lots = [(pk, WIDE.multiply(quantity, ratio)) for pk, quantity in held]
        self._add_rest(new, {successor: lots}, {}, opens)
        new_units.add_received(tally, asset_id, held, ratio, new, mark)


def _has_ended(paper: Paper, inputs: Inputs) -> bool:
    if (contract := paper.contract) is None:
        return False
    return contract.maturity <= inputs.day or bool(engine.repaid_on(contract, inputs.market))


def _opening_masters(inputs: Inputs) -> set[int]:
    versions = FundTerms.objects.filter(fund__in=bulk.among(set(inputs.masters.values())))
    terms = inputs.snapshot.latest(versions, "fund_id")
    return {pk for pk, one in terms.items() if one.quota_type == QuotaType.OPENING}


def _needs_terms(mark: Mark | None, held_on: date, day: date) -> bool:
    """Whether the asset is gone, or paid or may have paid cash since the portfolio's date."""
    if mark is None:
        return True
    if mark.terms_id is None:
        return held_on < day
    return mark.last_payment is not None and mark.last_payment > held_on
