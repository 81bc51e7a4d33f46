"""An asset as the sources see it, and its stored terms as the engine's contract."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from instruments.models import AssetTerms, CreditEvent, EventKind, Schedule
from instruments.periods import Period, period_on
from instruments.products import PRODUCTS, Product
from instruments.products.fixed_income import PERPETUAL_PRODUCTS
from instruments.rate_changes import change_from, read_changes
from instruments.terms import TERMS_FIELDS
from mam.core.calendars import Calendar
from pricing import engine
from pricing.engine.months import day_in, month_of
from pricing.engine.terms import INTEREST

_CALL = EventKind.CALL.value
# All that `contract_of` reads of an asset's terms.
CONTRACT_TERMS = (
    *("product", "grace_end", "first_amortisation", "amortisation_months", "call_date"),
    *(name for name in engine.Terms._fields if name in TERMS_FIELDS),
)


class Paper(NamedTuple):
    """An asset with its terms, as stored and as the engine takes them. It may lack both."""

    id: int
    code: str
    terms: AssetTerms | None
    schedule: Schedule | None
    contract: engine.Terms | None

    @property
    def product(self) -> Product | None:
        return PRODUCTS[self.terms.product] if self.terms else None


def contract_of(
    code: str, terms: AssetTerms | None, schedule: Schedule | None, day: date | None = None
) -> engine.Terms | None:
    """As the deed has it, with the index and rate in force on `day`, or with no day at issue."""
    if terms is None:
        return None
    maturity = terms.maturity
    if maturity is None and terms.product in PERPETUAL_PRODUCTS and terms.first_coupon:
        maturity = engine.perpetual_end(terms.first_coupon)
    if maturity is None:
        return None
    if PRODUCTS[terms.product].shape and terms.product not in engine.NOTES:
        return None
    contract = engine.Terms(
        code=code,
        method=PRODUCTS[terms.product].method,
        maturity=maturity,
        issue=terms.issue,
        accrual_start=terms.accrual_start,
        face=terms.face,
        index=terms.index,
        index_percent=terms.index_percent,
        rate=terms.rate,
        coupon_months=terms.coupon_months,
        first_coupon=terms.first_coupon,
        anniversary=terms.anniversary,
        events=_events(terms, maturity, schedule),
        index_lag_months=1 if terms.index_lag_months is None else terms.index_lag_months,
        amortises_balance=terms.amortises_balance,
        over_curve=terms.over_curve,
        ignores_deflation=terms.ignores_deflation,
        substitute_index=terms.substitute_index,
        substitute_from=terms.substitute_from,
        day_count=terms.day_count,
        di_lag=terms.di_lag or 0,
        update_month=terms.update_month,
        pro_rata=terms.pro_rata,
        first_dut=terms.first_dut,
        compounding=terms.compounding,
        calls=_calls(terms, schedule) if terms.call_date or schedule else (),
        perpetual=terms.maturity is None,
    )
    if terms.rate_changes:
        changes = tuple(engine.Remuneration(*one) for one in read_changes(terms.rate_changes))
        contract = contract._replace(rate_changes=changes).on(day or date.min)
    return engine.as_credit(contract)


def contract_through(
    code: str,
    periods: Sequence[Period],
    events: Sequence[CreditEvent],
    day: date,
    calendar: Calendar,
) -> engine.Terms | None:
    """The contract on `day` of an asset that has amendments or credit events."""
    now, first = period_on(periods, day), contract_of(code, periods[0].terms, periods[0].schedule)
    own = contract_of(code, now.terms, now.schedule, day)
    if not (own and first and own.method == first.method == engine.CREDIT):
        return own
    amendments = []
    for before, (since, terms, schedule, renegotiated) in pairwise(periods):
        if terms is before.terms and schedule is before.schedule:
            # A renegotiation whose terms have not been entered yet.
            continue
        if terms and (new := contract_of(code, terms, schedule)):
            new = new._replace(events=_events(terms, new.maturity, schedule, amended=True))
            amendments.append(engine.Amendment(since, new, renegotiated))
    return engine.contract_on(day, first, amendments, [as_event(one) for one in events], calendar)


def as_event(row: CreditEvent) -> engine.CreditEvent:
    new = change_from(row.day, row.remuneration) if row.remuneration else None
    return engine.CreditEvent(
        day=row.day,
        kind=row.kind,
        announced=row.announced,
        cancelled=row.cancelled,
        percent=row.percent,
        premium=row.premium,
        amount=row.amount,
        until=row.until,
        remuneration=engine.Remuneration(*new) if new else None,
    )


def _calls(terms: AssetTerms, schedule: Schedule | None) -> tuple[date, ...]:
    listed = (day for day, kind, _ in schedule.events if kind == _CALL) if schedule else ()
    return tuple(sorted({*map(date.fromisoformat, listed), *filter(None, [terms.call_date])}))


def _events(
    terms: AssetTerms, maturity: date, schedule: Schedule | None, amended: bool = False
) -> tuple[engine.Event, ...]:
    """Those that the terms imply, then the listed ones. Listed amortisations replace the rule."""
    events = [engine.Event(*row) for row in schedule.rows if row[1] != _CALL] if schedule else []
    if terms.maturity is None:
        events += _later_coupons(terms, maturity, events)
    first, months = terms.first_amortisation, terms.amortisation_months
    if first and months and all(event.kind not in engine.INSTALMENTS for event in events):
        ruled = engine.instalments(first, months, maturity, terms.amortises_balance or amended)
        # After an amendment, equal instalments share whatever is then owed.
        kind = engine.BALANCE_AMORTISATION
        events[:0] = [one._replace(kind=kind) for one in ruled] if amended else ruled
    if terms.grace_end:
        events.insert(0, engine.Event(terms.grace_end, engine.CAPITALISATION))
    return tuple(events)


def _later_coupons(terms: AssetTerms, end: date, listed: list[engine.Event]) -> list[engine.Event]:
    """No list has all of a perpetual's interest dates, so its rule goes on after the last one."""
    last = max((event.day for event in listed if event.kind == INTEREST), default=None)
    if not (last and terms.first_coupon and (every := terms.coupon_months)):
        return []
    months = range(month_of(terms.first_coupon), month_of(end), every)
    return [engine.Event(day_in(m, end.day), INTEREST) for m in months if m > month_of(last)]
