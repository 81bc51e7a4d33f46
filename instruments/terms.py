"""What makes an asset's terms complete and consistent. Forms and files share these rules."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from django.db.models import Q
from stdnum import isin

from instruments.models import AMORTISATIONS, AssetTerms, DayCount, EventKind, EventRow
from instruments.products import (
    DAILY_INDEXES,
    MONTHLY_INDEXES,
    PRICE_INDEXES,
    PRODUCTS,
    AssetClass,
    Shape,
    parse_federal,
)
from instruments.products.fixed_income import PERPETUAL_PRODUCTS
from instruments.rate_changes import RateChange, read_changes
from mam.core.messages import Message, msg, noop
from mam.core.parsing import ParseError

# A field of `AssetTerms`, or "code", and what is wrong with it.
Problem = tuple[str, Message]

# The fields that two versions of an asset's terms are compared on.
TERMS_FIELDS = tuple(
    field.name
    for field in AssetTerms._meta.concrete_fields
    if field.name not in ("id", "batch", "asset", "corrected", "applies_from")
)
# Published schedules round each instalment, so their sum can pass 100 by a little.
AMORTISATION_SLACK = Decimal("0.1")
# A listed date may be the maturity already rolled past a weekend and holidays.
ROLL_DAYS = 5

# Shown by the form and by the template.
CLAUSE_HELP = {
    "grace_end": noop("Interest up to this date is added to the principal instead of being paid."),
    "first_amortisation": noop(
        "Equal instalments run from this date to maturity. Listed amortisations replace them."
    ),
    "amortisation_months": noop("Months between the equal instalments."),
    "amortises_balance": noop(
        "Listed amortisations are percentages of the balance, not of the issue value."
    ),
    "day_count": noop("Of the contract rate. Blank means du/252, or actual/360 for a currency."),
    "di_lag": noop("Each day accrues the rate of this many business days before."),
    "index_lag_months": noop(
        "An anniversary takes the index of this many months before. Blank means 1."
    ),
    "update_month": noop(
        "From 1 to 12, if inflation is applied once a year. Blank means continuously."
    ),
    "substitute_index": noop("What the contract names in place of a discontinued index."),
    "substitute_from": noop(
        "Days, or monthly periods, that begin on or after this date take the substitute."
    ),
    "ignores_deflation": noop("A month of falling prices leaves the VNA as it was."),
    "over_curve": noop("For fixed paper whose market rates are given as spreads, not yields."),
    "pro_rata": noop("The days that count between two anniversaries. Blank means business days."),
    "first_dut": noop(
        "The days in the index's first period, if the deed fixes them. Blank means counted."
    ),
    "compounding": noop("Of the contract rate. Blank means compound, or linear for a currency."),
    "call_date": noop("The first day on which the issuer may redeem the paper early."),
    "tax_exempt": noop(
        "For an incentivised debenture. An LCI, an LCA, a CRI or a CRA is exempt without it."
    ),
    "public_offer": noop(
        "Whether a debenture's offer was registered with CVM. If blank, it counts as public if "
        "ANBIMA has listed it, its terms come from SND, or it is tax-exempt."
    ),
    "debtor": noop(
        "Who must pay, if that is not the issuer, as in a CRI. Its ratings and curves apply."
    ),
    "guarantee": noop("In the deed's words, such as quirografária, real, AF de imóvel or aval."),
    "internal_code": noop("The house's own code for the asset. Searches find it."),
    "rate_changes": noop(
        "Each date from which the paper pays another rate or index, and all that it then pays."
    ),
}
_CLAUSE_INDEXES = {
    "over_curve": ("PRE",),
    "di_lag": DAILY_INDEXES,
    "index_lag_months": PRICE_INDEXES,
    "update_month": MONTHLY_INDEXES,
    "ignores_deflation": MONTHLY_INDEXES,
    "pro_rata": MONTHLY_INDEXES,
    "first_dut": MONTHLY_INDEXES,
    "substitute_index": (*DAILY_INDEXES, *MONTHLY_INDEXES),
}
_CLAUSE_LIMITS = {
    "amortisation_months": (1, 600),
    "di_lag": (0, 60),
    "index_lag_months": (0, 11),
    "update_month": (1, 12),
    "first_dut": (15, 31),
}
_NOT_A_SUBSTITUTE = msg(
    "A substitute only continues a discontinued index at the same rate. Leave it blank, and give "
    "the date, the new index and its rate among the changes of remuneration (repactuacoes)."
)
_CALL_AT_PAR = msg(
    "A call date takes no percentage: a call is assumed to be at par. Enter one that was "
    "announced, with its premium, as an early redemption."
)
_PAIRS = {
    ("first_amortisation", "amortisation_months"): msg(
        "Give both the first amortisation and the months between amortisations."
    ),
    ("substitute_index", "substitute_from"): msg("Give both the substitute index and its date."),
}


def due_after(day: date, prefix: str = "") -> Q:
    """Terms that mature after the day, or never. `prefix` leads to them, as `terms__` does."""
    perpetual = Q(**{f"{prefix}maturity": None, f"{prefix}product__in": PERPETUAL_PRODUCTS})
    return Q(**{f"{prefix}maturity__gt": day}) | perpetual


def federal_terms(code: str) -> AssetTerms | None:
    """A federal bond's code says all that its price depends on."""
    federal = parse_federal(code)
    return AssetTerms(product=federal[0], maturity=federal[1]) if federal else None


def terms_problems(code: str, terms: AssetTerms) -> Iterator[Problem]:
    if terms.isin and not isin.is_valid(terms.isin):
        yield "isin", msg("%(value)s is not a valid ISIN.", value=terms.isin)
    federal, shape = parse_federal(code), PRODUCTS[terms.product].shape
    own = {detail.name for detail in shape.details} if shape else set()
    for name in sorted((terms.details or {}).keys() - own):
        yield name, msg("Does not apply to %(product)s.", product=terms.product)
    if terms.debtor_id and terms.family is None:
        yield "debtor", msg("Does not apply to %(product)s.", product=terms.product)
    if federal and federal != (terms.product, terms.maturity or federal[1]):
        yield "code", msg("The code names another type or maturity than these terms.")
    elif shape:
        yield from _shape_problems(code, terms, shape)
    elif PRODUCTS[terms.product].asset_class is not AssetClass.FEDERAL:
        yield from _credit_problems(terms)
    elif not federal:
        yield "code", msg("A federal bond goes by its type and maturity, as in NTN-B 2035-05-15.")


def _shape_problems(code: str, terms: AssetTerms, shape: Shape) -> Iterator[Problem]:
    given = {name: getattr(terms, name) for name in shape.fields} | (terms.details or {})
    missing = [name for name in shape.required if given.get(name) in (None, "")]
    for name in missing:
        yield name, msg("Required for %(product)s.", product=terms.product)
    if terms.face is not None and terms.face <= 0:
        yield "face", msg("Must be greater than zero.")
    yield from _date_problems(terms)
    if shape.check and not missing:
        yield from shape.check(code, terms)


def _credit_problems(terms: AssetTerms) -> Iterator[Problem]:
    required = ["issue", "maturity", "face", "index"]
    if terms.is_perpetual:
        required.remove("maturity")
        yield from _perpetual_problems(terms)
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
    for name in ("face", "index_percent", "commodity_quantity"):
        if (value := getattr(terms, name)) is not None and value <= 0:
            yield name, msg("Must be greater than zero.")
    if terms.rate is not None and terms.rate <= -100:
        yield "rate", msg("A rate must be above -100%.")
    if terms.anniversary is not None and not 1 <= terms.anniversary <= 31:
        yield "anniversary", msg("Must be a day of the month, from 1 to 31.")
    if terms.coupon_months is not None and not 0 <= terms.coupon_months <= 600:
        yield "coupon_months", msg("Must be a number of months, from 0 to 600.")
    yield from _date_problems(terms)
    yield from _clause_problems(terms)


def _perpetual_problems(terms: AssetTerms) -> Iterator[Problem]:
    for name in ("first_coupon", "coupon_months"):
        if not getattr(terms, name):
            yield name, msg("With no maturity the paper is perpetual, and needs regular interest.")
    if terms.first_amortisation:
        yield "first_amortisation", msg("Equal instalments need a maturity.")


def _date_problems(terms: AssetTerms) -> Iterator[Problem]:
    maturity = date.max if terms.is_perpetual else terms.maturity
    if not (terms.issue and maturity):
        return
    if maturity <= terms.issue:
        yield "maturity", msg("Must be after the issue date, %(day)s.", day=terms.issue)
        return
    if terms.accrual_start and terms.accrual_start >= maturity:
        yield "accrual_start", msg("Must be before maturity, %(day)s.", day=terms.maturity)
    for name in ("first_coupon", "first_amortisation", "grace_end", "call_date"):
        if (day := getattr(terms, name)) and not terms.issue < day <= maturity:
            yield name, msg("Must be after the issue date and no later than maturity.")
    for name in ("first_coupon", "first_amortisation"):
        if (day := getattr(terms, name)) and terms.grace_end and day <= terms.grace_end:
            yield (
                name,
                msg("Must be after the grace period, which ends on %(day)s.", day=terms.grace_end),
            )


def _clause_problems(terms: AssetTerms) -> Iterator[Problem]:
    """A clause that would be ignored is refused: it points to a mistake."""
    followed = {terms.index}
    if terms.rate_changes:
        try:
            changes = read_changes(terms.rate_changes)
        except ParseError as error:
            yield "rate_changes", error.message
            return
        yield from (("rate_changes", cause) for cause in _change_problems(terms, changes))
        followed.update(change.index for change in changes)
    for name, indexes in _CLAUSE_INDEXES.items():
        if getattr(terms, name) and terms.index and followed.isdisjoint(indexes):
            cause = msg("Applies only to %(indexes)s.", indexes=", ".join(indexes))
            yield name, _NOT_A_SUBSTITUTE if name == "substitute_index" else cause
    if terms.substitute_index and len(followed) > 1:
        yield "substitute_index", _NOT_A_SUBSTITUTE
    if terms.day_count not in ("", DayCount.BUSINESS) and not followed.isdisjoint(DAILY_INDEXES):
        yield "day_count", msg("CDI and SELIC paper counts business days.")
    for name, (lowest, highest) in _CLAUSE_LIMITS.items():
        if (value := getattr(terms, name)) is not None and not lowest <= value <= highest:
            yield (
                name,
                msg("Must be from %(lowest)s to %(highest)s.", lowest=lowest, highest=highest),
            )
    for names, problem in _PAIRS.items():
        blank = [name for name in names if getattr(terms, name) in (None, "")]
        if len(blank) == 1:
            yield blank[0], problem
    if terms.commodity_quantity and not terms.commodity:
        yield "commodity", msg("Name the commodity that the quantity is of.")
    kind = DAILY_INDEXES if terms.index in DAILY_INDEXES else MONTHLY_INDEXES
    others = [index for index in kind if index != terms.index]
    if terms.index in kind and terms.substitute_index not in ("", *others):
        yield "substitute_index", msg("Must be one of %(indexes)s.", indexes=", ".join(others))


def _change_problems(terms: AssetTerms, changes: tuple[RateChange, ...]) -> Iterator[Message]:
    start = terms.accrual_start or terms.issue
    for change in changes:
        if start and not start < change.day < (terms.maturity or date.max):
            yield msg("%(day)s must be after interest starts and before maturity.", day=change.day)
        elif cause := remuneration_problem(change):
            yield cause


def remuneration_problem(change: RateChange) -> Message | None:
    day, index, percent, rate = change
    if index not in DAILY_INDEXES and percent is not None:
        return msg("Only CDI and SELIC take a percentage other than 100.")
    if index not in DAILY_INDEXES and rate is None:
        return msg("Give the rate that the paper pays from %(day)s, even if zero.", day=day)
    if percent == 0 or (rate is not None and rate <= -100):
        return msg("Correct the rate that the paper pays from %(day)s.", day=day)
    return None


def event_problems(rows: list[EventRow], of_balance: bool) -> Iterator[tuple[int, Message]]:
    """What is wrong with the percentages in one asset's events, by position in `rows`."""
    owed = Decimal(100)
    for position, (_, kind, percent) in sorted(enumerate(rows), key=lambda pair: pair[1][:2]):
        of_issue = kind == EventKind.AMORTISATION and not of_balance
        if percent is None:
            if of_issue:
                yield position, msg("An amortisation needs its percentage of the issue value.")
            elif kind in AMORTISATIONS:
                yield position, msg("This amortisation needs its percentage of the balance.")
        elif kind == EventKind.CALL:
            yield position, _CALL_AT_PAR
        elif not 0 <= percent <= 100:
            yield position, msg("Must be a percentage from 0 to 100.")
        elif of_issue:
            if owed - percent < -AMORTISATION_SLACK <= owed:
                yield position, msg("Here the amortisations pass 100% of the issue value.")
            owed -= percent
        elif kind == EventKind.BALANCE_AMORTISATION:
            owed -= owed * percent / 100


def outside_the_life(day: date, issue: date | None, maturity: date | None) -> Message | None:
    """Why a paper cannot have an event on this day, if it cannot."""
    if issue and day < issue:
        return msg(
            "%(day)s is before the paper was issued, on %(issue)s. Correct the date, or its terms "
            "first.",
            day=day,
            issue=issue,
        )
    if maturity and (day - maturity).days > ROLL_DAYS:
        return msg(
            "%(day)s is after the paper matures, on %(maturity)s. Correct the date, or its terms "
            "first.",
            day=day,
            maturity=maturity,
        )
    return None


def repeated_amortisation(day: date) -> Message:
    """Two equal rows may be two payments or a slip, and either guess would move the price."""
    return msg(
        "An amortisation of %(day)s is listed twice. If both are paid, mark one as extraordinary "
        "(amortizacao_extraordinaria) or give their sum. If not, remove the repeat.",
        day=day,
    )
