"""The cash flows of one private-credit asset, in decimal arithmetic."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal

from mam.core.messages import msg
from mam.core.rounding import round_half_up, truncate
from pricing.engine.arithmetic import ONE, ZERO, compound, settled
from pricing.engine.checks import bad_terms
from pricing.engine.daily import DailySeries
from pricing.engine.discounting import LARGEST_AMOUNT, growth
from pricing.engine.indices import DAILY, MONTHLY
from pricing.engine.inflation import Figure, correction
from pricing.engine.market import Market
from pricing.engine.results import Accrued, Input, Payment
from pricing.engine.schedule import Step, steps_of
from pricing.engine.terms import Terms


def payment_ranks(terms: Terms, market: Market, after: int) -> list[int]:
    """The ranks of the payments later than the rank `after`, in order."""
    return [step.end for step in steps_of(terms, market.calendar) if step.end > after and step.pays]


def accrue(terms: Terms, market: Market) -> Accrued:
    step, principal = next(
        pair for pair in _periods(terms, market) if pair[0].end > market.paid_rank
    )
    indexation = _indexation(terms, market)
    vna = _balance(principal, step.owed_before, indexation.value)
    end = max(market.rank, step.start)
    factor = _realised(terms, market, step.start, end)
    interest = truncate(vna * (factor.value - 1), 8)
    inputs = [Input(msg("Face value outstanding"), _balance(principal, step.owed_before, ONE))]
    if terms.index in DAILY:
        inputs.append(Input(msg("Percentage of %(index)s", index=terms.index), terms.share))
    if terms.rate or terms.index not in DAILY:
        inputs.append(Input(msg("Yearly contract rate (%)"), terms.coupon))
    if terms.index in MONTHLY:
        inputs += [*indexation.inputs, Input(msg("Inflation factor (C)"), indexation.value)]
    inputs += [
        Input(msg("Interest accrues since"), market.calendar.day_at(step.start)),
        Input(msg("Business days accrued"), end - step.start),
        *factor.inputs,
        Input(msg("Interest factor"), factor.value),
        Input(msg("Accrued interest"), interest),
    ]
    return Accrued(vna, _bounded(truncate(vna + interest, 6)), inputs)


def project(terms: Terms, market: Market) -> list[Payment]:
    """The payments to come. No inflation is projected past the market's day."""
    return [
        _payment(terms, market, step, principal, _indexation(terms, market).value)
        for step, principal in _periods(terms, market)
        if step.end > market.paid_rank and step.pays
    ]


def paid(terms: Terms, market: Market, after: int) -> list[Payment]:
    """Each payment takes the inflation known on its own day, so it never changes later."""
    payments = []
    for step, principal in _periods(terms, market):
        if step.end > market.paid_rank:
            break
        if step.end > after and step.pays:
            then = market.as_of(market.calendar.day_at(step.end))
            payments.append(
                _payment(terms, market, step, principal, _indexation(terms, then).value)
            )
    return payments


def _periods(terms: Terms, market: Market) -> Iterator[tuple[Step, Decimal]]:
    """Each period with the issue value that its shares apply to, capitalised interest included."""
    principal = truncate(terms.face or ZERO, 8)
    for step in steps_of(terms, market.calendar):
        yield step, principal
        if step.capitalised:
            principal = _capitalise(principal, step, _factor(terms, market, step))


def _capitalise(principal: Decimal, step: Step, factor: Decimal) -> Decimal:
    return principal + truncate(settled(principal * (factor - 1) * step.capitalised / 100), 8)


def _payment(
    terms: Terms, market: Market, step: Step, principal: Decimal, indexation: Decimal
) -> Payment:
    factor = _factor(terms, market, step)
    earned = _balance(principal, step.owed_before, indexation) * (factor - 1)
    interest = truncate(settled(earned * (1 - step.capitalised / 100)), 6)
    principal = _capitalise(principal, step, factor)
    before, after = (
        _balance(principal, owed, indexation) for owed in (step.owed_before, step.owed_after)
    )
    amortisation = truncate(before - after, 6)
    day = market.calendar.day_at(step.end)
    return Payment(day, interest, amortisation, _bounded(interest + amortisation))


def _balance(principal: Decimal, owed: Decimal, indexation: Decimal) -> Decimal:
    return truncate(truncate(principal * owed / 100, 8) * indexation, 8)


def _indexation(terms: Terms, market: Market) -> Figure:
    if terms.index not in MONTHLY:
        return Figure(ONE, [])
    start = market.calendar.rank(terms.accrual_start or terms.issue or market.day)
    return market.derived(correction, terms.indexation, start)


def _realised(terms: Terms, market: Market, start: int, end: int) -> Figure:
    """FatorJuros between two ranks, from known rates."""
    spread = round_half_up(settled(compound(terms.coupon, end - start)), 9)
    if terms.index not in DAILY or start == end:
        return Figure(spread, [])
    series = market.derived(DailySeries, terms.index)
    accrued = market.derived(_daily_factor, terms.index, start, end, terms.share)
    inputs = [series.last_used(end), Input(msg("%(index)s factor", index=terms.index), accrued)]
    return Figure(round_half_up(accrued * spread, 9), inputs)


def _factor(terms: Terms, market: Market, step: Step) -> Decimal:
    """A whole period's interest factor: known rates for the days gone, the curve for the rest."""
    today = market.rank
    if terms.index not in DAILY or step.end <= market.paid_rank:
        return _realised(terms, market, step.start, step.end).value
    factor = compound(terms.coupon, step.end - step.start)
    if step.start < today:
        factor *= market.derived(_daily_factor, terms.index, step.start, today, terms.share)
    curve = market.curve(DAILY[terms.index].curve)
    near, far = (
        growth(curve.projected_at(du), terms.share, du)
        for du in (max(step.start - today, 0), step.end - today)
    )
    return factor * far / near


def _daily_factor(market: Market, index: str, start: int, end: int, share: Decimal) -> Decimal:
    return market.derived(DailySeries, index).factor(start, end, share)


def _bounded(amount: Decimal) -> Decimal:
    if abs(amount) >= LARGEST_AMOUNT:
        raise bad_terms(msg("Correct the terms: the accrued value is too large."))
    return amount
