"""Other ways to work out our price. One that gives their PU to its last digits is a cause."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from decimal import Decimal
from itertools import pairwise
from math import nan
from typing import NamedTuple

import numpy as np

from mam.core.messages import Message, msg
from mam.core.rounding import Floats
from pricing import engine
from pricing.analysis.reconciliation.causes import (
    Cases,
    Cause,
    Change,
    Flags,
    Kind,
    floats,
    with_series,
)
from pricing.engine.indices import DAILY, MONTHLY
from pricing.market.answers import Answer
from pricing.market.papers import Paper
from pricing.market.payouts import due_since
from pricing.market.purchases import by_volume, purchases_of
from pricing.models import Price
from pricing.sources import Source, all_sources

# More purchase rates than this for one paper would match by accident.
_MOST_PURCHASES = 5


class Neighbours(NamedTuple):
    """By asset id, the prices of the business days around the one compared."""

    before: Mapping[int, Price]
    after: Mapping[int, Price]
    their_pus_before: Mapping[int, Decimal]


# A cause, and the cases whose PU it gives.
Trial = tuple[Cause, Flags]


def at_our_rates(cases: Cases, neighbours: Neighbours) -> dict[int, Cause]:
    """By place."""
    rates = np.where(cases.only_rate_differs, nan, cases.our_rates)
    plain = [*_timing(cases, neighbours), *_sources(cases), *_accrual(cases, rates)]
    return _likeliest([*plain, *_curves(cases, rates, [one.price.spread for one in cases.all])])


def at_their_rates(cases: Cases) -> dict[int, Cause]:
    """For those whose own rate does not give their PU."""
    if not cases.arithmetic_differs.any():
        return {}
    rates = np.where(cases.arithmetic_differs, cases.their_rates, nan)
    return _likeliest([*_accrual(cases, rates), *_curves(cases, rates, [None] * len(rates))])


def _likeliest(trials: list[Trial]) -> dict[int, Cause]:
    """Of the causes that give a case's PU, the one that gives most of the day's."""
    fitting = defaultdict(list)
    for cause, fits in sorted(trials, key=lambda trial: -int(trial[1].sum())):
        for place in np.flatnonzero(fits).tolist():
            fitting[place].append(cause)
    found = {}
    for place, (cause, *others) in fitting.items():
        found[place] = cause
        if rival := next((one for one in others if one.kind != cause.kind), None):
            both = msg("%(text)s This fits too: %(other)s.", text=cause.evidence, other=rival.title)
            found[place] = cause._replace(evidence=both)
    return found


def _cause(kind: Kind, about: str, title: Message, evidence: Message | None = None) -> Cause:
    return Cause(kind, about, title, evidence or msg("%(title)s.", title=title))


def _timing(cases: Cases, neighbours: Neighbours) -> Iterator[Trial]:
    ids, (before, after, their_own) = [one.paper.id for one in cases.all], neighbours

    def trial(about: str, title: Message, pus: Floats) -> Trial:
        return _cause(Kind.TIMING, about, title), cases.is_theirs(pus)

    def of(prices: Mapping[int, Price], name: str) -> Floats:
        return floats(getattr(prices.get(pk), name, None) for pk in ids)

    yield trial("before", msg("Their PU is ours of the business day before"), of(before, "pu"))
    yield trial("after", msg("Their PU is ours of the next business day"), of(after, "pu"))
    paid, coming = _payments(cases)
    yield trial("with_payment", msg("Their PU still includes the day's payment"), cases.ours + paid)
    title = msg("Their PU already lacks the next business day's payment")
    yield trial("without_payment", title, cases.ours - coming)
    title = msg("Their PU repeats their own of the business day before")
    yield trial("repeated", title, floats(map(their_own.get, ids)))
    title = msg("Their PU is at our rate of the business day before")
    yield _cause(Kind.TIMING, "rate_before", title), cases.fit(cases.pus(of(before, "rate")))


def _payments(cases: Cases) -> tuple[Floats, Floats]:
    """What each unit was paid on the day, and will be paid on the next."""
    inputs, (paid, coming) = cases.inputs, np.full((2, len(cases.all)), nan)
    tomorrow = inputs.market.moved_to(inputs.calendar.shift(inputs.day, 1), {})
    for place, (paper, price, _) in enumerate(cases.all):
        with suppress(engine.MissingInput):
            if price.last_payment == inputs.day or not paper.contract:
                paid[place] = sum(cash for _, cash in due_since(inputs, paper, inputs.eve).cash)
            if paper.contract and cases.next_payments[place] == 1:
                due = engine.payments(paper.contract, tomorrow, inputs.day)
                coming[place] = sum(one.amount for one in due)
    return paid, coming


def _sources(cases: Cases) -> Iterator[Trial]:
    prices = [one.price for one in cases.all]
    title = msg("Their PU is the PU par, with no market rate")
    yield _cause(Kind.SOURCE, "par", title), cases.is_theirs(floats(p.pu_par for p in prices))
    title = msg("Their PU is at the rate of a purchase")
    yield _cause(Kind.SOURCE, "purchase", title), _at_a_purchase_rate(cases)
    title = msg("Their PU is worked out from the published rate, and ours is the published PU")
    computed = floats(price.computed_pu for price in prices)
    yield _cause(Kind.SOURCE, "computed", title), cases.is_theirs(computed)
    title = msg("Their PU is at our estimate's rate")
    estimates = cases.pus(floats(price.estimate for price in prices))
    yield _cause(Kind.SOURCE, "estimated", title), cases.fit(estimates)
    asked = defaultdict(list)
    for place, (paper, price, _) in enumerate(cases.all):
        for source in _other_sources(cases, paper):
            if source.key != price.source:
                asked[source].append(place)
    for source, places in asked.items():
        title = msg("Their PU is that of another source: %(name)s", name=Message(source.label))
        yield _cause(Kind.SOURCE, source.key, title), _answers(cases, source, places)


def _at_a_purchase_rate(cases: Cases) -> Flags:
    """The mean rate of all lots, or that of one."""
    bought = purchases_of(cases.inputs, [one.paper.id for one in cases.all])
    rates = []
    for one in cases.all:
        lots = bought.get(one.paper.id, [])
        own = [lot.rate for lot in lots]
        rates.append([*dict.fromkeys([by_volume(lots, own), *own])] if lots else [])
    fits = np.zeros(len(rates), dtype=bool)
    for rank in range(min(max(map(len, rates)), _MOST_PURCHASES)):
        fits |= cases.fit(cases.pus(floats(own[rank] if own[rank:] else None for own in rates)))
    return fits


def _other_sources(cases: Cases, paper: Paper) -> list[Source]:
    """Its waterfall, and whoever else quotes such paper. The estimate is stored with the price."""
    if paper.product is None:
        return []
    listed = cases.inputs.sources_for(paper)
    return [
        source
        for key, source in all_sources().items()
        if key in listed or (source.is_quote and paper.product.asset_class in source.classes)
        if not (source.is_estimate or source.reads_prices)
    ]


def _answers(cases: Cases, source: Source, places: list[int]) -> Flags:
    results = source.answers([cases.all[place].paper for place in places], cases.inputs)
    given = dict(zip(places, results, strict=True))
    answers = [a if isinstance(a := given.get(n), Answer) else None for n in range(len(cases.all))]
    fits = cases.is_theirs(floats(one and one.pu for one in answers))
    fits |= cases.fit(cases.pus(floats(one and one.rate for one in answers)))
    spreads = [one.spread if one else None for one in answers]
    return fits | cases.fit(cases.from_spreads(spreads, cases.market))


def _accrual(cases: Cases, rates: Floats) -> Iterator[Trial]:
    inputs, market = cases.inputs, cases.market

    def trial(
        about: str, title: Message, change: Change | None, other: engine.Market | None = None
    ) -> Trial:
        evidence = msg("At the same rate, this gives their PU: %(title)s.", title=title)
        return Cause(Kind.ACCRUAL, about, title, evidence), cases.fit(
            cases.pus(rates, change, other)
        )

    def monthly(terms: engine.Terms) -> engine.Terms | None:
        return terms if terms.index in MONTHLY or terms.method != engine.CREDIT else None

    def other_lag(terms: engine.Terms) -> engine.Terms | None:
        lag = 2 if terms.index_lag_months == 1 else 1
        return terms._replace(index_lag_months=lag) if terms.index in MONTHLY else None

    def other_anniversary(terms: engine.Terms) -> engine.Terms | None:
        day = 1 if terms.indexation.anniversary == 15 else 15
        return terms._replace(anniversary=day) if terms.index in MONTHLY else None

    days = {name: list(market.values(name)) for name in DAILY}
    eve = market.moved_to(inputs.eve, market.curves)
    yield trial("day_less", msg("One business day less of accrual"), None, eve)
    # The day's own rate may not be out yet.
    longer = {name: _up_to(inputs.day, values) for name, values in days.items()}
    morrow = with_series(
        market.moved_to(inputs.calendar.shift(inputs.day, 1), market.curves), longer
    )
    yield trial("day_more", msg("One business day more of accrual"), None, morrow)
    unaccrued = {
        name: [one._replace(value=Decimal(0)) if one.day == inputs.eve else one for one in values]
        for name, values in days.items()
    }
    title = msg("The last day's CDI or Selic is not accrued")
    yield trial("last_rate", title, _floating, with_series(market, unaccrued))
    lagged = {
        name: [now._replace(value=then.value) for then, now in pairwise(own)]
        for name, own in days.items()
    }
    yield trial("di_lag", msg("CDI or Selic lags by a day"), _floating, with_series(market, lagged))
    yield trial("index_lag", msg("The price index has another lag"), other_lag)
    yield trial("anniversary", msg("The price index has another anniversary"), other_anniversary)
    projects = market.conventions.projects_inflation
    other = market.conventions._replace(projects_inflation=not projects)
    title = msg("Inflation that is not out repeats the last month's")
    title = title if projects else msg("Inflation that is not out is projected")
    yield trial("projection", title, monthly, market.moved_to(inputs.day, market.curves, other))
    flat = {
        name: [one._replace(value=Decimal(0)) for one in market.values(name)]
        for name in _projections(cases)
    }
    title = msg("Inflation that is not out counts as zero")
    yield trial("no_projection", title, monthly, with_series(market, flat))


def _projections(cases: Cases) -> set[str]:
    indices = {"IPCA"} | {one.index for one in cases.contracts if one and one.index in MONTHLY}
    return {f"{index}_PROJECAO" for index in indices}


def _up_to(day: date, values: list[engine.IndexValue]) -> list[engine.IndexValue]:
    is_out = not values or any(one.day == day for one in values[-2:])
    return values if is_out else [*values, values[-1]._replace(day=day, released=None)]


def _curves(cases: Cases, rates: Floats, spreads: list[Decimal | None]) -> Iterator[Trial]:
    """Our spread, or our rate on paper that a curve projects, over a curve that is not ours."""
    inputs, market = cases.inputs, cases.market
    shape = market.conventions._replace(linear_curves=not market.conventions.linear_curves)
    older = market.moved_to(inputs.day, inputs.on(inputs.eve).market.curves)
    for about, title, other in (
        ("before", msg("Their PU is ours on the curve of the business day before"), older),
        (
            "interpolation",
            msg("Their PU is ours with the curve interpolated in the other way"),
            market.moved_to(inputs.day, market.curves, shape),
        ),
    ):
        fits = cases.fit(cases.from_spreads(spreads, other))
        yield _cause(Kind.CURVE, about, title), fits | cases.fit(cases.pus(rates, _floating, other))


def _floating(terms: engine.Terms) -> engine.Terms | None:
    return terms if terms.index in DAILY else None
