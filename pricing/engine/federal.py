"""Federal bonds, by the Tesouro Nacional's steps with ANBIMA's pro rata in business days."""

from __future__ import annotations

from datetime import date
from decimal import Decimal
from functools import cache
from math import prod
from typing import NamedTuple

from mam.core.messages import msg
from mam.core.rounding import round_half_up, truncate
from pricing.engine.arithmetic import HUNDRED, ONE, ZERO, exact, power, settled
from pricing.engine.daily import DailySeries
from pricing.engine.discounting import Precision
from pricing.engine.indices import DAILY
from pricing.engine.inflation import MonthlySeries, elapsed_inputs, period_at
from pricing.engine.market import Market
from pricing.engine.months import day_in, month_of
from pricing.engine.results import Accrued, Figure, Input, MissingInput, Payment
from pricing.engine.terms import Terms
from pricing.engine.validity import bad_terms, check_date

FACE = Decimal(1000)


class Bond(NamedTuple):
    """A kind of federal bond. One that follows a `series` is quoted in % of its VNA."""

    precision: Precision
    coupon: Decimal = ZERO
    series: str = ""
    base: date = date.min
    # The VNA's pro rata counts calendar days.
    by_dc: bool = False
    # A series may accrue from a base date of its own.
    own_base: bool = False


BONDS = {
    "LTN": Bond(Precision(6, False, 6, True)),
    "NTN-F": Bond(Precision(9, True, 6, True), Decimal(10)),
    "LFT": Bond(Precision(4, False, 4, True), ZERO, "SELIC", date(2000, 7, 1)),
    "NTN-B": Bond(Precision(10, True, 4, True), Decimal(6), "IPCA", date(2000, 7, 15)),
    "NTN-C": Bond(Precision(10, True, 4, True), Decimal(6), "IGPM", date(2000, 7, 1)),
}
BONDS |= {
    "NTN-B PRINCIPAL": Bond(BONDS["LFT"].precision, ZERO, "IPCA", date(2000, 7, 15), by_dc=True),
    "LFT-A": BONDS["LFT"]._replace(own_base=True),
    "LFT-B": BONDS["LFT"]._replace(own_base=True),
}

# Series issued with a coupon other than their kind's.
_OTHER_COUPONS = {("NTN-C", date(2031, 1, 1)): Decimal(12)}


def bond_of(terms: Terms) -> Bond:
    if terms.method not in BONDS:
        raise bad_terms(msg("There is no pricing method for %(kind)s.", kind=terms.method))
    check_date(terms.maturity)
    bond = BONDS[terms.method]
    if bond.own_base and terms.accrual_start:
        return bond._replace(base=check_date(terms.accrual_start))
    return bond


def payment_ranks(terms: Terms, market: Market, after: int) -> list[int]:
    """The ranks of the payments later than the rank `after`, in order."""
    pays_coupons = bool(bond_of(terms).coupon)
    calendar, month = market.calendar, month_of(terms.maturity)
    ranks: list[int] = []
    day = terms.maturity
    while day > (terms.issue or date.min) and day.year > 1990 and calendar.rank(day) > after:
        ranks.append(calendar.rank(day))
        if not pays_coupons:
            break
        month -= 6
        day = day_in(month, terms.maturity.day)
    return ranks[::-1]


def project(terms: Terms, market: Market) -> list[Payment]:
    """The payments to come, in reais or in % of the VNA."""
    base = HUNDRED if bond_of(terms).series else FACE
    coupon = truncate(base * _coupon_rate(terms), 6)
    ranks = payment_ranks(terms, market, market.paid_rank)
    return [_payment(terms, market, rank, coupon, base) for rank in ranks]


def paid(terms: Terms, market: Market, after: int) -> list[Payment]:
    payments = []
    for rank in payment_ranks(terms, market, after):
        if rank <= market.paid_rank:
            then = market.as_of(market.calendar.day_at(rank))
            # A payment put off by a holiday takes the anniversary's VNA.
            vna = then.derived(_vna, terms.method, bond_of(terms)._replace(by_dc=False)).value
            coupon = truncate(vna * _coupon_rate(terms), 6)
            payments.append(_payment(terms, market, rank, coupon, vna))
    return payments


def accrue(terms: Terms, market: Market) -> Accrued:
    """PU par is the VNA with the running coupon pro rata. An LTN has none."""
    bond = bond_of(terms)
    vna, inputs = market.derived(_vna, terms.method, bond)
    if not bond.coupon:
        return Accrued(vna, vna, inputs) if bond.series else Accrued(None, None, [])
    calendar, day = market.calendar, terms.maturity.day
    month = month_of(market.day) + (month_of(terms.maturity) - month_of(market.day)) % 6
    while (start := calendar.rank(day_in(month, day))) > market.paid_rank:
        month -= 6
    length = calendar.rank(day_in(month + 6, day)) - start
    par = pro_rata(vna, 1 + _coupon_rate(terms), market.rank - start, length)
    coupon = Input(msg("Yearly coupon (%)"), _yearly_coupon(terms))
    return Accrued(vna if bond.series else None, par, [coupon, *inputs])


@exact
def pro_rata(value: Decimal, factor: Decimal, elapsed: int, length: int) -> Decimal:
    """`value` grown by the elapsed share of a period's `factor`."""
    return truncate(settled(value * power(factor, truncate(Decimal(elapsed) / length, 14))), 6)


def _payment(terms: Terms, market: Market, rank: int, coupon: Decimal, base: Decimal) -> Payment:
    principal = truncate(base if rank == market.calendar.rank(terms.maturity) else ZERO, 6)
    return Payment(market.calendar.day_at(rank), coupon, principal, coupon + principal)


def _yearly_coupon(terms: Terms) -> Decimal:
    return _OTHER_COUPONS.get((terms.method, terms.maturity), BONDS[terms.method].coupon)


def _coupon_rate(terms: Terms) -> Decimal:
    return _half_year(_yearly_coupon(terms))


@cache
def _half_year(percent: Decimal) -> Decimal:
    return round_half_up((1 + percent / 100).sqrt() - 1, 8)


def _vna(market: Market, method: str, bond: Bond) -> Figure:
    if not bond.series:
        return Figure(FACE, [])
    if market.day <= bond.base:
        raise bad_terms(msg("This bond has no VNA up to %(day)s.", day=bond.base))
    published = _published_vna(market, method)
    try:
        if bond.series in DAILY:
            return _daily_vna(market, bond)
        return _monthly_vna(market, bond, published)
    except MissingInput:
        if published is None:
            raise
        return published


def _published_vna(market: Market, method: str) -> Figure | None:
    series, day = f"VNA_{method}", market.day
    for value in reversed(market.values(series)):
        if value.day == day and (value.released or day) <= day and value.value > 0:
            label = msg(
                "VNA published by ANBIMA, used because the %(index)s series is incomplete",
                index=BONDS[method].series,
            )
            return Figure(value.value, [Input(label, value.value, series, day)])
    return None


def _daily_vna(market: Market, bond: Bond) -> Figure:
    series = market.derived(DailySeries, bond.series)
    rates = series.rates(market.calendar.rank(bond.base), market.rank)
    factor = round_half_up(prod((1 + rate for rate in rates), start=ONE), 16)
    label = msg("%(index)s accrued since %(day)s", index=bond.series, day=bond.base)
    return Figure(truncate(FACE * factor, 6), [Input(label, factor), series.last_used(market.rank)])


def _monthly_vna(market: Market, bond: Bond, published: Figure | None) -> Figure:
    series = market.derived(MonthlySeries, bond.series)
    period = period_at(market, market.rank, bond.base.day)
    base, last = series.number(month_of(bond.base) - 1), series.number(period.month - 1)
    vna = truncate(FACE * truncate(last.value / base.value, 16), 6)
    inputs = [*base.inputs, *last.inputs, Input(msg("VNA on the last anniversary"), vna)]
    elapsed, length = market.rank - period.start, period.end - period.start
    counted = elapsed_inputs(elapsed, length)
    if bond.by_dc:
        opens, closes = (day_in(period.month + step, bond.base.day) for step in (0, 1))
        elapsed, length = (market.calendar.day_at(market.rank) - opens).days, (closes - opens).days
        counted = [
            Input(msg("Calendar days since the anniversary"), elapsed),
            Input(msg("Calendar days between anniversaries"), length),
        ]
    if elapsed:
        if published and not series.has_figure(period.month):
            # The published VNA is better than one that repeats the last known change.
            return published
        change = series.running_change(period.month)
        vna = pro_rata(vna, change.value, elapsed, length)
        inputs += change.inputs + counted
    return Figure(vna, inputs)
