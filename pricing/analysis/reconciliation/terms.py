"""Other terms that give their PU: the unit, an amortisation or the contract's rate."""

from collections.abc import Iterator
from decimal import Decimal
from math import nan

import numpy as np

from mam.core.messages import Message, msg
from mam.core.rounding import Floats
from pricing import engine
from pricing.analysis.reconciliation.causes import Cases, Cause, Kind, floats
from pricing.engine.terms import AMORTISATIONS, contract_rate
from pricing.market.papers import Paper

# How far from a power of ten the two PUs' ratio may be, as they may differ in the rate too.
_NEAR_A_POWER = 0.05
# In %. Unless they give their market rate, only so round a contract rate rules out an accident.
_ANY_RATE, _ROUND_RATE = 0.01, 0.05


def of_terms(paper: Paper, evidence: Message) -> Cause:
    title = msg("The terms of %(code)s", code=paper.code)
    return Cause(Kind.TERMS, str(paper.id), title, evidence)


def other_terms(cases: Cases) -> dict[int, Cause]:
    """By place."""
    rates = np.where(cases.arithmetic_differs, cases.their_rates, cases.our_rates)
    rates = np.where(cases.only_rate_differs, nan, rates)
    found = [*_contract_rates(cases, rates), *_amortisations(cases, rates), *_units(cases)]
    return {place: of_terms(cases.all[place].paper, evidence) for place, evidence in found}


def _units(cases: Cases) -> Iterator[tuple[int, Message]]:
    ratios = cases.theirs / cases.ours
    powers = np.round(np.log10(ratios))
    is_near = (powers != 0) & (np.abs(ratios / 10**powers - 1) < _NEAR_A_POWER)
    for place in np.flatnonzero(is_near).tolist():
        text = msg(
            "Their PU is about %(times)s times ours, so the unit differs.",
            times=Decimal(10) ** int(powers[place]),
        )
        yield place, text


def _amortisations(cases: Cases, rates: Floats) -> Iterator[tuple[int, Message]]:
    day = cases.inputs.day

    def last_one_missed(terms: engine.Terms) -> engine.Terms | None:
        paid = [one for one in terms.events if one.kind in AMORTISATIONS and one.day <= day]
        return _without(terms, [max(paid, key=lambda one: one.day)] if paid else [])

    def none_to_come(terms: engine.Terms) -> engine.Terms | None:
        return _without(terms, [e for e in terms.events if e.kind in AMORTISATIONS and e.day > day])

    def other_base(terms: engine.Terms) -> engine.Terms | None:
        is_amortised = any(one.kind == engine.AMORTISATION for one in terms.events)
        other = terms._replace(amortises_balance=not terms.amortises_balance)
        return other if is_amortised else None

    for change, text in (
        (other_base, msg("Their PU is ours with each amortisation taken on the other base.")),
        (none_to_come, msg("Their PU is ours with all the principal left for the maturity.")),
        (last_one_missed, msg("Their PU is ours without the last amortisation.")),
    ):
        for place in np.flatnonzero(cases.fit(cases.pus(rates, change))).tolist():
            yield place, text


def _without(terms: engine.Terms, events: list[engine.Event]) -> engine.Terms | None:
    kept = tuple(one for one in terms.events if one not in events)
    return terms._replace(events=kept) if events else None


def _contract_rates(cases: Cases, rates: Floats) -> Iterator[tuple[int, Message]]:
    """Solves for the contract rate that gives their PU, and keeps it if it is a round figure."""
    ours = floats(
        contract_rate(one) if one and one.method == engine.CREDIT else None
        for one in cases.contracts
    )

    def pus(paying: Floats) -> Floats:
        usable = np.where((paying > 0) & (paying < 1000) & ~np.isnan(rates), paying, nan)
        return cases.pus_of(list(map(_paying, cases.contracts, usable.tolist())), rates)

    # A PU is so nearly linear in the contract rate that two secants find it.
    start, solved = cases.pus(rates), ours + 0.5
    for _ in range(2):
        solved = ours + (solved - ours) * (cases.theirs - start) / (pus(solved) - start)
    steps = np.where(cases.arithmetic_differs, _ANY_RATE, _ROUND_RATE)
    solved = np.round(solved / steps) * steps
    for place in np.flatnonzero(cases.fit(pus(solved))).tolist():
        text = msg(
            "Their PU is ours with a contract rate of %(theirs)s in place of %(ours)s.",
            theirs=Decimal(f"{solved[place]:.2f}"),
            ours=Decimal(f"{ours[place]:g}"),
        )
        yield place, text


def _paying(terms: engine.Terms | None, rate: float) -> engine.Terms | None:
    if terms is None or np.isnan(rate) or terms.has_rare_clause:
        return None
    figure = Decimal(f"{rate:.4f}")
    if engine.quote_form(terms) is engine.QuoteForm.PERCENT:
        return terms._replace(index_percent=figure)
    return terms._replace(rate=figure)
