"""All the evidence of the window, as spreads at duration over the curve of each reading's day."""

from collections.abc import Collection, Iterator, Sequence, Set
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from instruments.registry import asset_ids
from mam.core.batches import state_of
from mam.core.calendars import Ints
from mam.core.memo import Memo
from mam.core.models import Batch
from marketdata.models import PublishedPrice, QuotedIn, Trade
from pricing import engine
from pricing.engine.estimator import Index, Kind
from pricing.market.credit import deals, samples
from pricing.market.credit.deals import Deal
from pricing.market.credit.issuer_quotes import as_spread
from pricing.market.defaults.cases import cases_on
from pricing.market.estimates import evidence as why
from pricing.market.estimates.aged import last_seen_low
from pricing.market.estimates.evidence import Evidence
from pricing.market.estimates.measures import Measured, by_day, contract_in, is_credit
from pricing.market.estimates.trades import observed_on, read_pus, typed_on
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.reads import CONVENTIONS
from pricing.policies import curve_evidence

KINDS = {
    curve_evidence.ANBIMA: Kind.ANBIMA,
    curve_evidence.TRADE: Kind.TRADE,
    curve_evidence.QUOTE: Kind.QUOTE,
    curve_evidence.ISSUE: Kind.ISSUE,
}
ORIGINS = {kind: origin for origin, kind in KINDS.items()}

# A period is priced day after day from the same files, so each day is read once for all of them.
_days: Memo[Evidence] = Memo(kept=130)
_typed: Memo[list[Trade]] = Memo(kept=130)
_markets: Memo[engine.Market] = Memo(kept=130)


class Gathered(NamedTuple):
    measured: Measured
    evidence: Evidence
    # For each reading, its paper's place in `measured`.
    rows: Ints


def gather(inputs: Inputs, only: Sequence[Paper] | None = None) -> Gathered | None:
    """Of all paper, or for a page, of these with every trade. None if nothing was observed."""
    first = first_day(inputs)
    register, state = _Register(inputs), _state_of(inputs)
    days = [inputs.on(day) for day in _days_seen(inputs, first)]
    codes = None
    if only is None:
        parts = [_observed(then, register, state) for then in days]
    else:
        codes = {paper.code for paper in only}
        codes.update(twin for twin, kept in inputs.merges.codes.items() if kept in codes)
        own = _days_seen(inputs, first, code__in=codes)
        parts = [observed_on(inputs.on(day), register.on, codes) for day in own]
    typed = (_typed.get([state, then.day], partial(typed_on, then)) for then in days)
    dealt = _deals(inputs, first, list(chain(*typed)), only, codes)
    found = Evidence.joined([*parts, _of_deals(inputs, dealt, register)])
    found = Evidence.joined([found, *_aged(inputs, found, register, codes)])
    papers = register.live(np.unique(found.paper).tolist())
    found = found.take(np.isin(found.paper, [paper.id for paper in papers]))
    if not len(found):
        return None
    measured = Measured(inputs, papers)
    rows = np.searchsorted([paper.id for paper in papers], found.paper)
    _object(inputs, papers, found, rows)
    _measure(measured, found, rows, state)
    return Gathered(measured, found, rows)


def first_day(inputs: Inputs) -> date:
    return inputs.calendar.shift(inputs.day, -inputs.methodology.estimate_window)


class _Register:
    """The papers that the evidence names, each read once for all the days of the window."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.by_id: dict[int, Paper] = {}
        self._asked: set[str] = set()
        # By code: the credit that is the same on every day, and the ids of paper that is not.
        self._steady: dict[str, tuple[Paper, date]] = {}
        self._dated: dict[str, int] = {}

    def on(self, then: Inputs, codes: Set[str]) -> dict[str, Paper]:
        self._learn(codes - self._asked)
        steady = (self._steady[code] for code in self._steady.keys() & codes)
        dated = then.papers([pk for code, pk in self._dated.items() if code in codes])
        day = then.day
        return {paper.code: paper for paper, maturity in steady if maturity > day} | {
            paper.code: paper for paper in dated if _is_live(paper, day)
        }

    def _learn(self, codes: Set[str]) -> None:
        self._asked |= codes
        for paper in self._read(list(asset_ids(codes).values())):
            if _depends_on_the_day(paper, self.inputs):
                self._dated[paper.code] = paper.id
            elif is_credit(paper):
                self._steady[paper.code] = paper, contract_in(paper).maturity

    def live(self, ids: list[int]) -> list[Paper]:
        return [paper for paper in self._read(ids) if _is_live(paper, self.inputs.day)]

    def _read(self, ids: list[int]) -> list[Paper]:
        self.by_id |= {one.id: one for one in self.inputs.papers(set(ids) - self.by_id.keys())}
        return [self.by_id[pk] for pk in ids]


def _depends_on_the_day(paper: Paper, inputs: Inputs) -> bool:
    contract = paper.contract
    return paper.id in inputs.changed or bool(
        contract and (contract.rate_changes or contract.calls or contract.final)
    )


def _is_live(paper: Paper, day: date) -> bool:
    return is_credit(paper) and contract_in(paper).maturity > day


def _state_of(inputs: Inputs) -> list[Any]:
    """All that a past day's readings depend on."""
    names = (*CONVENTIONS, "callable_paper", "retail_trade")
    return [
        repr(inputs.snapshot),
        state_of(Batch.objects.all()),
        [getattr(inputs.methodology, name) for name in names],
        dict(inputs.out_of_real_curve),
        sorted(inputs.contested),
    ]


def _days_seen(inputs: Inputs, first: date, **wanted: Any) -> list[date]:
    days: set[date] = set()
    for model in (PublishedPrice, Trade):
        rows = model.objects.filter(day__range=(first, inputs.day), **wanted)
        days.update(rows.values_list("day", flat=True).distinct())
    return sorted(days)


def _observed(then: Inputs, register: _Register, state: list[Any]) -> Evidence:
    def read() -> Evidence:
        found = observed_on(then, register.on)
        return found.take(found.kept)

    return _days.get([state, then.day], read)


def _aged(
    inputs: Inputs, recent: Evidence, register: _Register, codes: Set[str] | None
) -> Iterator[Evidence]:
    """The last evidence of paper that left the window at a low price."""
    # One of the two fits sees no quote, so a quote does not stand for the earlier evidence.
    seen = set(recent.paper[recent.kept & np.isin(recent.kind, (Kind.ANBIMA, Kind.TRADE))].tolist())

    def unseen(named: set[str]) -> dict[str, Paper]:
        return {code: one for code, one in register.on(inputs, named).items() if one.id not in seen}

    for day, papers in sorted(last_seen_low(inputs, first_day(inputs), codes, unseen).items()):
        then = inputs.on(day)
        yield observed_on(then, register.on, list(papers))
        dealt = _deals(then, day, typed_on(then), list(papers.values()), list(papers))
        yield _of_deals(inputs, [deal for deal in dealt if deal.paper.id], register)


def _deals(
    inputs: Inputs,
    first: date,
    typed: list[Trade],
    only: Sequence[Paper] | None,
    codes: Collection[str] | None,
) -> list[Deal]:
    """Quotes, issues, and the trades that state their own unit."""
    found = list(deals.quoted(inputs, first, codes))
    found += deals.of_trades(inputs, typed)
    reported = {deal.paper.id for deal in found if deal.origin == curve_evidence.ISSUE}
    issued = deals.issues(inputs, first, None if only is None else [one.id for one in only])
    found += (deal for deal in issued if deal.paper.id not in reported)
    found = [deal for deal in found if _is_live(deal.paper, inputs.day)]
    if only is None:
        return found
    ids, parties = {one.id for one in only}, {one.terms.payer_id for one in only if one.terms}
    return [
        deal
        for deal in found
        if deal.paper.id in ids
        or (not deal.paper.id and deal.paper.terms and deal.paper.terms.payer_id in parties)
    ]


def _of_deals(inputs: Inputs, dealt: list[Deal], register: _Register) -> Evidence:
    papers = [deal.paper if deal.paper.id else _numbered(deal, n) for n, deal in enumerate(dealt)]
    register.by_id |= {paper.id: paper for paper in papers}
    found = Evidence.of(
        [paper.id for paper in papers],
        kind=[KINDS[deal.origin] for deal in dealt],
        day=[deal.day.toordinal() for deal in dealt],
        rate=[None if deal.stated else deal.rate for deal in dealt],
        pu=[deal.pu for deal in dealt],
        size=[deal.volume for deal in dealt],
        broker=[deal.broker for deal in dealt],
    )
    for place, deal in enumerate(dealt):
        if (objection := samples.objection(deal, inputs)) not in (None, samples.IN_DEFAULT):
            found.why[place] = objection
        elif deal.stated and deal.rate is not None:
            du = inputs.calendar.count(deal.day, contract_in(deal.paper).maturity)
            spread = as_spread(inputs, deal.stated, du)
            found.spread[place] = np.nan if spread is None else spread
            found.why[place] = samples.NO_CURVE if spread is None else None
    is_small = (found.kind == Kind.TRADE) & (found.size < float(inputs.methodology.retail_trade))
    found.leave_out(is_small, why.RETAIL)
    only_pus = found.kept & np.isnan(found.rate) & np.isnan(found.spread) & (found.paper > 0)
    for day, places in by_day(found.day, only_pus):
        then = inputs.on(day)
        own = list(filter(is_credit, then.papers(set(found.paper[places].tolist()))))
        known = np.isin(found.paper[places], [paper.id for paper in own])
        read_pus(Measured(then, own), found, places[known])
    return found


def _numbered(deal: Deal, place: int) -> Paper:
    """A made-up bullet with an id of its own, and quoted as its deal is."""
    contract = contract_in(deal.paper)
    if deal.stated and deal.stated.unit == QuotedIn.SPREAD:
        contract = contract._replace(rate=Decimal(1))
    return deal.paper._replace(id=-1 - place, contract=contract)


def _object(inputs: Inputs, papers: Sequence[Paper], found: Evidence, rows: Ints) -> None:
    """The objections of every sample, asked once for a paper unless its day can matter."""
    cases = cases_on(inputs)
    # Or the source that a crisis passes over would price the paper through its estimate.
    in_crisis = np.array([inputs.crisis_of(paper) is not None for paper in papers])
    found.leave_out(in_crisis[rows] & (found.kind == Kind.ANBIMA), samples.IN_CRISIS)
    for kind in (Kind.ANBIMA, Kind.TRADE):
        of_kind = found.kind == kind
        for row in np.unique(rows[of_kind]).tolist():
            paper = papers[row]
            if paper.id not in cases and not _depends_on_the_day(paper, inputs):
                deal = Deal(paper, ORIGINS[kind], inputs.day, None)
                if objection := samples.objection(deal, inputs):
                    found.leave_out(of_kind & (rows == row), objection)
                continue
            for place in np.flatnonzero(of_kind & (rows == row) & found.kept).tolist():
                day = date.fromordinal(int(found.day[place]))
                rate = None if np.isnan(found.rate[place]) else Decimal(f"{found.rate[place]:.4f}")
                objection = samples.objection(Deal(paper, ORIGINS[kind], day, rate), inputs)
                # While the case is open, its prices are the very evidence that is wanted.
                if objection != samples.IN_DEFAULT or not cases[paper.id].is_open:
                    found.why[place] = objection


def _measure(measured: Measured, found: Evidence, rows: Ints, state: list[Any]) -> None:
    inputs = measured.inputs
    by_rate = np.isnan(found.spread) & ~np.isnan(found.rate)
    is_spread = measured.index[rows] == Index.DI
    found.spread[by_rate & is_spread] = found.rate[by_rate & is_spread]
    days = dict(by_day(found.day, by_rate & ~is_spread))
    with_curves = samples.days_with_curves(inputs, days)
    for day, places in days.items():
        if day != inputs.day and day in with_curves:
            market = _market_of(inputs.on(day), state)
            found.spread[places] = measured.spreads(rows[places], found.rate[places], market)
    # Where its own day lacks the curve, the pricing day's stands in.
    left = np.flatnonzero(by_rate & np.isnan(found.spread))
    found.spread[left] = measured.spreads(rows[left], found.rate[left], inputs.market)


def _market_of(then: Inputs, state: list[Any]) -> engine.Market:
    """Only its curves, which is all that is worth keeping."""

    def read() -> engine.Market:
        market = then.market
        return engine.Market(then.day, then.calendar, {}, market.curves, market.conventions)

    return _markets.get([state, then.day], read)


def keep_believable(found: Evidence, inputs: Inputs) -> None:
    """Leave out what is too old, gives no spread, or one beyond the limits of every sample."""
    found.leave_out(found.day < first_day(inputs).toordinal(), why.AGED)
    no_spread = np.isnan(found.spread)
    found.leave_out(no_spread & np.isnan(found.rate), why.NO_RATE)
    found.leave_out(no_spread, samples.NO_CURVE)
    beyond = (found.spread < float(samples.LOWEST)) | (found.spread > float(samples.HIGHEST))
    found.leave_out(beyond, why.UNLIKELY)
