"""The unit of a rate that has no asset to tell what it means."""

from datetime import date
from decimal import Decimal

from instruments.products import federal_code, parse_federal
from mam.core.messages import msg
from mam.core.parsing import ParseError
from marketdata.models import QuotedIn
from marketdata.quotes.rates import Rate, RateUnit

# Between these, a bare figure may be a spread, a real yield or a fixed one.
LARGEST_BARE_SPREAD, LEAST_BARE_PERCENT = 4, 60


def quoted_in(rate: Rate) -> tuple[str, str]:
    """Its `QuotedIn`, and the code of the NTN-B that it is over, if any. Raises `ParseError`."""
    if rate.index not in ("", "CDI", "IPCA", "PRE"):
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


def as_rate(value: Decimal, unit: str, benchmark: str = "") -> Rate:
    """The reverse of `quoted_in`. Its text is how a broker would write it."""
    bond = parse_federal(benchmark)
    index = {"fixed": "PRE", "real": "IPCA", "ntnb": "IPCA"}.get(unit, "CDI")
    return Rate(value, RateUnit(unit), index, bond[1].year if bond else None)
