"""The unit in which a rate is stored: its own for an issuer, and the asset's for an asset."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.utils import timezone

from instruments.models import AssetTerms
from instruments.products import federal_code, parse_federal
from instruments.rate_changes import paid_on
from mam.core.messages import Message, msg
from mam.core.parsing import ParseError
from marketdata.families import BANK_EXEMPT
from marketdata.models import Quote, QuotedIn
from marketdata.quotes.doubts import QUOTED_IN, issuer_doubt, unit_of
from marketdata.quotes.rates import Rate, RateUnit

# Between these, a bare figure may be a spread, a real yield or a fixed one.
LARGEST_BARE_SPREAD, LEAST_BARE_PERCENT = 4, 60
# Tax-exempt paper pays less of the CDI.
LEAST_USUAL_PERCENT, LEAST_USUAL_IF_EXEMPT = 95, 80
_STORED_INDEXES = ("CDI", "IPCA", "PRE")
# The one spread that is the same percentage of the CDI on every curve.
_FLAT, _WHOLE = (
    Rate(Decimal(0), RateUnit.SPREAD, "CDI"),
    Rate(Decimal(100), RateUnit.PERCENT, "CDI"),
)
_AT_PAR = {_FLAT: _WHOLE, _WHOLE: _FLAT}


def quoted_in(rate: Rate) -> tuple[str, str]:
    """Its `QuotedIn`, and the code of the NTN-B that it is over, if any. Raises `ParseError`."""
    if rate.index not in ("", *_STORED_INDEXES):
        raise ParseError(
            msg("An issuer is not quoted over the %(index)s. Give a code.", index=rate.index)
        )
    if rate.year:
        # NTN-B fall due in May of odd years and in August of even ones.
        due = date(rate.year, 5 if rate.year % 2 else 8, 15)
        return QuotedIn.OVER_NTNB.value, federal_code("NTN-B", due)
    if rate.unit not in (RateUnit.BARE, RateUnit.YEARLY):
        return QuotedIn(rate.unit.value).value, ""
    if abs(rate.value) < LARGEST_BARE_SPREAD:
        return QuotedIn.SPREAD.value, ""
    if rate.unit is RateUnit.BARE and rate.value >= LEAST_BARE_PERCENT:
        return QuotedIn.PERCENT.value, ""
    raise ParseError(
        msg(
            "%(value)s could mean more than one thing. Write its unit: DI+%(value)s, "
            "IPCA+%(value)s or %(value)s%% pré.",
            value=rate.value,
        )
    )


def rate_doubt(
    rate: Rate, previous: Decimal | None = None, family: str = "", product: str = ""
) -> Message | None:
    """A question about a rate that `quoted_in` takes. `previous` is in the same unit."""
    is_exempt = family == BANK_EXEMPT or product == "LCA"
    least = LEAST_USUAL_IF_EXEMPT if is_exempt else LEAST_USUAL_PERCENT
    unit, _ = quoted_in(rate)
    if rate.unit is RateUnit.BARE and LEAST_BARE_PERCENT <= rate.value < least:
        return msg(
            "%(value)s was read as a percentage of the CDI. If it is in basis points, write "
            "DI+%(value)s bps.",
            value=rate.value,
        )
    return issuer_doubt(unit, rate.value, previous)


def misfit(terms: AssetTerms | None, rate: Rate, day: date | None = None) -> Message | None:
    """Why the figure of this rate cannot be stored as the asset's own. A bare one always can."""
    if rate.unit in (RateUnit.BARE, RateUnit.YEARLY):
        return None
    if terms is None:
        return msg(
            "The asset has no terms, so the unit of %(rate)s cannot be checked.", rate=str(rate)
        )
    day = day or timezone.localdate()
    own, index = unit_of(terms, "rate", day=day), paid_on(terms, day).index
    if not rate.year and QUOTED_IN[rate.unit] is own and index in ("", rate.index):
        return None
    return msg(
        "%(rate)s is not in this asset's unit: %(unit)s (%(index)s).",
        rate=str(rate),
        unit=Message(own.label),
        index=index or terms.product,
    )


def for_asset(terms: AssetTerms | None, rate: Rate, day: date) -> Rate:
    """A quote's rate as it is stored. Raises `ParseError` if the asset is not quoted that way.

    It is bare once it is in the asset's own unit. It keeps its unit where only pricing can settle
    it: over an NTN-B, whose rate comes out in the evening, or of an asset that has no terms yet.
    """
    if not rate.index:
        return Rate(rate.value)
    if terms is None:
        if rate.index in _STORED_INDEXES:
            return rate
    elif rate.year:
        if paid_on(terms, day).index == "IPCA":
            return rate
    elif rate in _AT_PAR and not misfit(terms, _AT_PAR[rate], day):
        return Rate(_AT_PAR[rate].value)
    if cause := misfit(terms, rate, day):
        raise ParseError(cause)
    return Rate(rate.value)


def stored_fields(rate: Rate | None) -> dict[str, Any]:
    """A result of `for_asset`, as `Quote` takes it."""
    unit, benchmark = quoted_in(rate) if rate and rate.unit else ("", "")
    return {"rate": rate and rate.value, "unit": unit, "benchmark": benchmark}


def rate_of(quote: Quote) -> Rate | None:
    if quote.rate is None:
        return None
    return as_rate(quote.rate, quote.unit, quote.benchmark) if quote.unit else Rate(quote.rate)


def over_bond(margin: Decimal, bond: Decimal) -> Decimal:
    """The real yield of `margin` over an NTN-B's rate. They compound, as in an indenture."""
    return (100 + margin) * (100 + bond) / 100 - 100


def as_rate(value: Decimal, unit: str, benchmark: str = "") -> Rate:
    """The reverse of `quoted_in`. Its text is how a broker would write it."""
    bond = parse_federal(benchmark)
    index = {"fixed": "PRE", "real": "IPCA", "ntnb": "IPCA"}.get(unit, "CDI")
    return Rate(value, RateUnit(unit), index, bond[1].year if bond else None)
