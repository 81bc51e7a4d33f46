"""What makes an asset's terms complete and consistent. Forms and files share these rules."""

from collections.abc import Iterator
from decimal import Decimal

from stdnum import isin

from instruments.models import AssetTerms, EventKind, EventRow
from instruments.products import DAILY_INDEXES, PRODUCTS, AssetClass, parse_federal
from mam.core.messages import Message, msg

# A field of `AssetTerms`, or "code", and what is wrong with it.
Problem = tuple[str, Message]

# The fields that two versions of an asset's terms are compared on.
TERMS_FIELDS = tuple(
    field.name
    for field in AssetTerms._meta.concrete_fields
    if field.name not in ("id", "batch", "asset")
)
# Published schedules round each instalment, so their sum can pass 100 by a little.
AMORTISATION_SLACK = Decimal("0.1")


def federal_terms(code: str) -> AssetTerms | None:
    """A federal bond's code says all that its price depends on."""
    federal = parse_federal(code)
    return AssetTerms(product=federal[0], maturity=federal[1]) if federal else None


def terms_problems(code: str, terms: AssetTerms) -> Iterator[Problem]:
    if terms.isin and not isin.is_valid(terms.isin):
        yield "isin", msg("%(value)s is not a valid ISIN.", value=terms.isin)
    federal = parse_federal(code)
    if federal and federal != (terms.product, terms.maturity or federal[1]):
        yield "code", msg("The code names another type or maturity than these terms.")
    elif PRODUCTS[terms.product].asset_class is not AssetClass.FEDERAL:
        yield from _credit_problems(terms)
    elif not federal:
        yield "code", msg("A federal bond goes by its type and maturity, as in NTN-B 2035-05-15.")


def _credit_problems(terms: AssetTerms) -> Iterator[Problem]:
    required = ["issue", "maturity", "face", "index"]
    if terms.index and terms.index not in DAILY_INDEXES:
        required.append("rate")
    for name in required:
        if getattr(terms, name) in (None, ""):
            yield name, msg("Required for %(product)s.", product=terms.product)
    if terms.index in DAILY_INDEXES and terms.index_percent is None and terms.rate is None:
        yield (
            "index_percent",
            msg("Give the percentage of the index, a rate on top of it, or both."),
        )
    if terms.index not in (*DAILY_INDEXES, "") and terms.index_percent not in (None, 100):
        yield "index_percent", msg("Only CDI and SELIC take a percentage other than 100.")
    for name in ("face", "index_percent"):
        if (value := getattr(terms, name)) is not None and value <= 0:
            yield name, msg("Must be greater than zero.")
    if terms.rate is not None and terms.rate <= -100:
        yield "rate", msg("A rate must be above -100%.")
    if terms.anniversary is not None and not 1 <= terms.anniversary <= 31:
        yield "anniversary", msg("Must be a day of the month, from 1 to 31.")
    if terms.coupon_months is not None and not 0 <= terms.coupon_months <= 600:
        yield "coupon_months", msg("Must be a number of months, from 0 to 600.")
    yield from _date_problems(terms)


def _date_problems(terms: AssetTerms) -> Iterator[Problem]:
    if not (terms.issue and terms.maturity):
        return
    if terms.maturity <= terms.issue:
        yield "maturity", msg("Must be after the issue date, %(day)s.", day=terms.issue)
        return
    if terms.accrual_start and terms.accrual_start >= terms.maturity:
        yield "accrual_start", msg("Must be before maturity, %(day)s.", day=terms.maturity)
    if terms.first_coupon and not terms.issue < terms.first_coupon <= terms.maturity:
        yield "first_coupon", msg("Must be after the issue date and no later than maturity.")


def event_problems(rows: list[EventRow]) -> Iterator[tuple[int, Message]]:
    """What is wrong with the percentages in one asset's events, by position in `rows`."""
    total = Decimal(0)
    for position, (_, kind, percent) in enumerate(rows):
        if percent is not None and not 0 <= percent <= 100:
            yield position, msg("Must be a percentage from 0 to 100.")
        elif kind == EventKind.AMORTISATION and percent is None:
            yield position, msg("An amortisation needs its percentage of the issue value.")
        elif kind == EventKind.AMORTISATION and percent is not None:
            if total <= 100 + AMORTISATION_SLACK < total + percent:
                yield position, msg("Here the amortisations pass 100% of the issue value.")
            total += percent
