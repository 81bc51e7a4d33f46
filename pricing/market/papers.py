"""An asset as the sources see it, and its stored terms as the engine's contract."""

from datetime import date
from typing import NamedTuple

from instruments.models import AssetTerms, Schedule
from instruments.products import PRODUCTS, Product
from instruments.rate_changes import read_changes
from pricing import engine

# All that `contract_of` reads of an asset's terms.
CONTRACT_TERMS = (
    *("product", "grace_end", "first_amortisation", "amortisation_months"),
    *(name for name in engine.Terms._fields if name not in ("code", "method", "events")),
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
    """Its index and rate are those in force on `day`, or with no day those at issue."""
    if terms is None or terms.maturity is None:
        return None
    if PRODUCTS[terms.product].shape and terms.product not in engine.NOTES:
        return None
    contract = engine.Terms(
        code=code,
        method=PRODUCTS[terms.product].method,
        maturity=terms.maturity,
        issue=terms.issue,
        accrual_start=terms.accrual_start,
        face=terms.face,
        index=terms.index,
        index_percent=terms.index_percent,
        rate=terms.rate,
        coupon_months=terms.coupon_months,
        first_coupon=terms.first_coupon,
        anniversary=terms.anniversary,
        events=_events(terms, terms.maturity, schedule),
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
    )
    if terms.rate_changes:
        changes = tuple(engine.Remuneration(*one) for one in read_changes(terms.rate_changes))
        contract = contract._replace(rate_changes=changes).on(day or date.min)
    return engine.as_credit(contract)


def _events(
    terms: AssetTerms, maturity: date, schedule: Schedule | None
) -> tuple[engine.Event, ...]:
    """Those that the terms imply, then the listed ones. Listed amortisations replace the rule."""
    events = [engine.Event(*row) for row in schedule.rows] if schedule else []
    first, months = terms.first_amortisation, terms.amortisation_months
    if first and months and all(event.kind not in engine.INSTALMENTS for event in events):
        events[:0] = engine.instalments(first, months, maturity, terms.amortises_balance)
    if terms.grace_end:
        events.insert(0, engine.Event(terms.grace_end, engine.CAPITALISATION))
    return tuple(events)
