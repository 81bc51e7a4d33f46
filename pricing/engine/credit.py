"""The cash flows of one private-credit asset, in decimal arithmetic."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from decimal import Decimal
from functools import partial

from mam.core.messages import msg
from mam.core.rounding import round_half_up, truncate
from pricing.engine.arithmetic import ONE, YEAR, ZERO, power, settled
from pricing.engine.credit_inputs import special_inputs
from pricing.engine.daily import DailySeries
from pricing.engine.day_counts import BUSINESS, YEAR_FRACTIONS
from pricing.engine.discounting import LARGEST_AMOUNT, growth
from pricing.engine.indexation import factor_c, index_switch
from pricing.engine.indices import CURRENCIES, DAILY, INDEXED
from pricing.engine.market import Market
from pricing.engine.results import Accrued, Figure, Input, Payment, UnitsRedeemed
from pricing.engine.schedule import Step, parts_of, steps_of
from pricing.engine.terms import PartialRedemption, Terms
from pricing.engine.validity import bad_terms

# Later than any rank.
_FOR_EVER = 1 << 30


def payment_ranks(terms: Terms, market: Market, after: int) -> list[int]:
    """The ranks of the payments later than the rank `after`, in order."""
    ranks = []
    for then, first, last in _contracts_between(terms, market, after, _FOR_EVER):
        steps = steps_of(then, market.calendar)
        own = {step.end for step in steps if step.pays}
        own.update(market.calendar.rank(extra.day) for extra in then.extras)
        own.update(market.calendar.rank(part.day) for part in then.partial_redemptions)
        ranks += sorted(rank for rank in own if first < rank <= min(last, steps[-1].end))
    return ranks


def accrue(terms: Terms, market: Market) -> Accrued:
    terms = terms.on(market.day)
    step, principal = next(
        pair for pair in _periods(terms, market) if pair[0].end > market.paid_rank
    )
    indexation = factor_c(terms, market, market.rank, market.day)
    vna = _balance(principal, step.owed_before, indexation.value)
    end = max(market.rank, step.start)
    so_far = step._replace(end=end, closes=min(max(market.day, step.opens), step.closes))
    factor = _realised(terms, market, so_far)
    interest = truncate(vna * (factor.value - 1), 8)
    inputs = [Input(msg("Face value outstanding"), _balance(principal, step.owed_before, ONE))]
    if terms.index in DAILY:
        inputs.append(Input(msg("Percentage of %(index)s", index=terms.index), terms.share))
    if terms.rate or terms.index not in DAILY:
        inputs.append(Input(msg("Yearly contract rate (%)"), terms.coupon))
    inputs += special_inputs(terms, market)
    if terms.index in INDEXED or indexation.inputs:
        currency = terms.index in CURRENCIES
        label = msg("Exchange factor (C)") if currency else msg("Inflation factor (C)")
        inputs += [*indexation.inputs, Input(label, indexation.value)]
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
    terms = terms.known_on(market.day)

    def indexed(rank: int, closes: date) -> Decimal:
        return factor_c(terms, market, rank, closes).value * index_switch(terms, market, rank)

    payments = _payments_between(terms, market, market.paid_rank, _FOR_EVER, indexed)
    for part in reversed(terms.partial_redemptions):
        is_after_call = terms.is_to_call and part.day >= terms.maturity
        if market.calendar.rank(part.day) > market.paid_rank and not is_after_call:
            share = part.percent / 100
            payments = _by_day(
                (payments, 1 - share), (project(_contract_of(part, terms), market), share)
            )
    return payments


def paid(terms: Terms, market: Market, after: int) -> list[Payment]:
    """Each payment takes the inflation known on its own day, so it never changes later."""
    payments = []
    for then, first, last in _contracts_between(terms, market, after, market.paid_rank):
        payments += _payments_between(
            then, market, first, last, partial(_indexed_then, then, market)
        )
    return payments


def units_redeemed(terms: Terms, market: Market, after: int) -> list[UnitsRedeemed]:
    """The redemptions of some of the units. What every unit got on that day is left out."""
    found = []
    for then, first, last in _contracts_between(terms, market, after, market.paid_rank):
        for part in then.partial_redemptions:
            if first < (rank := market.calendar.rank(part.day)) <= last:
                amounts = []
                for one in (_contract_of(part, then), then):
                    due = _payments_between(
                        one, market, rank - 1, rank, partial(_indexed_then, one, market)
                    )
                    amounts.append(sum((payment.amount for payment in due), ZERO))
                day = market.calendar.day_at(rank)
                found.append(UnitsRedeemed(day, part.percent, amounts[0] - amounts[1]))
    return found


def _contract_of(part: PartialRedemption, terms: Terms) -> Terms:
    return part.terms._replace(
        partial_redemptions=(), earlier=terms.earlier, since=terms.since, afresh=terms.afresh
    )


def _contracts_between(
    terms: Terms, market: Market, after: int, until: int
) -> list[tuple[Terms, int, int]]:
    """The contracts in force between two ranks, oldest first, each with the ranks it spans."""
    terms, found = terms.known_on(market.day), []
    while terms.earlier and terms.since and (cut := market.calendar.rank(terms.since) - 1) > after:
        found.append((terms, cut, until))
        terms, until = terms.earlier, min(cut, until)
    return [(terms, after, until), *reversed(found)]


def _indexed_then(terms: Terms, market: Market, rank: int, closes: date) -> Decimal:
    then = market.as_of(market.calendar.day_at(rank)).derived(_as_contracted)
    return factor_c(terms, then, rank, closes).value


def _as_contracted(market: Market) -> Market:
    """Cash is paid at the eve's exchange rates, whichever ones mark the paper."""
    usual = market.conventions._replace(days_exchange_rate=False, first_days_exchange_rate=False)
    if usual == market.conventions:
        return market
    return market.moved_to(market.day, market.curves, usual)


def _payments_between(
    terms: Terms, market: Market, after: int, until: int, indexed: Callable[[int, date], Decimal]
) -> list[Payment]:
    """The payments later than one rank and up to another. `indexed` gives each its factor C."""
    payments, extras = [], []
    for step, principal in _periods(terms, market):
        for extra in terms.extras:
            rank = market.calendar.rank(extra.day)
            if max(step.start, after) < rank <= min(step.end, until):
                amount = _balance(principal, extra.share, indexed(rank, extra.day))
                if amount and extra.with_interest:
                    amount = settled(amount * _factor(terms, market, step))
                amount = _bounded(truncate(amount + extra.amount, 6))
                extras.append(Payment(market.calendar.day_at(rank), ZERO, ZERO, amount))
        if step.end > until:
            break
        if step.end > after and step.pays:
            indexation = indexed(step.end, step.closes)
            payments.append(_payment(terms, market, step, principal, indexation))
    return _by_day((payments, ONE), (extras, ONE)) if extras else payments


def _by_day(*weighted: tuple[list[Payment], Decimal]) -> list[Payment]:
    """Lists of payments, each times its weight, as one."""
    sums: dict[date, list[Decimal]] = defaultdict(lambda: [ZERO] * 3)
    for payments, weight in weighted:
        for one in payments:
            for place, part in enumerate((one.interest, one.amortisation, one.premium)):
                sums[one.day][place] += part * weight
    cut = {day: [truncate(part, 6) for part in parts] for day, parts in sorted(sums.items())}
    return [Payment(day, parts[0], parts[1], sum(parts, ZERO)) for day, parts in cut.items()]


def _periods(terms: Terms, market: Market) -> Iterator[tuple[Step, Decimal]]:
    """Each period with its principal: the issue value plus the interest capitalised so far."""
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


def _coupon_factor(terms: Terms, step: Step) -> Decimal:
    """The contract rate over a period."""
    if terms.basis == BUSINESS:
        years = Decimal(step.end - step.start) / YEAR
    else:
        years = YEAR_FRACTIONS[terms.basis](step.opens, step.closes)
    if terms.is_linear:
        return 1 + terms.coupon / 100 * years
    return power(1 + terms.coupon / 100, years)


def _realised(terms: Terms, market: Market, step: Step) -> Figure:
    """FatorJuros of a period that is over, or of its part so far."""
    if terms.rate_changes:
        parts = parts_of(terms, market.calendar, step)
        figures = [(one, _realised(one, market, part)) for one, part in parts]
        factor = _joined((one, figure.value) for one, figure in figures)
        return Figure(round_half_up(factor, 9), [i for _, f in figures for i in f.inputs])
    spread = round_half_up(settled(_coupon_factor(terms, step)), 9)
    if terms.index not in DAILY or step.start == step.end:
        return Figure(spread, [])
    start, end = step.start - terms.di_lag, step.end - terms.di_lag
    series = _daily_series(terms, market)
    accrued = market.derived(_daily_factor, series, start, end, terms.share)
    inputs = [series.last_used(end), Input(msg("%(index)s factor", index=terms.index), accrued)]
    return Figure(round_half_up(accrued * spread, 9), inputs)


def _factor(terms: Terms, market: Market, step: Step) -> Decimal:
    """A whole period's interest factor: known rates for the days gone, the curve for the rest."""
    today = market.rank
    start, end = step.start - terms.di_lag, step.end - terms.di_lag
    parts = parts_of(terms, market.calendar, step)
    if end <= market.paid_rank or not any(one.index in DAILY for one, _ in parts):
        return _realised(terms, market, step).value
    if terms.rate_changes:
        return _joined((one, _factor(one, market, part)) for one, part in parts)
    factor = _coupon_factor(terms, step)
    if start < today:
        series = _daily_series(terms, market)
        factor *= market.derived(_daily_factor, series, start, today, terms.share)
    curve = market.curve(DAILY[terms.index].curve)
    near, far = (
        growth(curve.projected_at(du), terms.share, du)
        for du in (max(start - today, 0), end - today)
    )
    return factor * far / near


def _joined(factors: Iterable[tuple[Terms, Decimal]]) -> Decimal:
    """The factors of a period's parts as one. Linear interest earns none on what has accrued."""
    total = ONE
    for terms, factor in factors:
        simple = terms.is_linear and terms.index not in DAILY
        total = total + factor - 1 if simple else total * factor
    return total


def _daily_series(terms: Terms, market: Market) -> DailySeries:
    substitute = (terms.substitute_index, terms.substitute_from) if terms.substitute_from else ()
    return market.derived(DailySeries, terms.index, *substitute)


def _daily_factor(_: Market, series: DailySeries, start: int, end: int, share: Decimal) -> Decimal:
    return series.factor(start, end, share)


def _bounded(amount: Decimal) -> Decimal:
    if abs(amount) >= LARGEST_AMOUNT:
        raise bad_terms(msg("Correct the terms: the accrued value is too large."))
    return amount
