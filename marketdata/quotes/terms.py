"""What a quote of an issuer is about: a family of its paper, a term and a unit."""

import re
from calendar import monthrange
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import Any, NamedTuple, Self

from instruments.models import AssetTerms
from instruments.products import PRODUCTS, Family
from instruments.products.fixed_income import EXEMPT_PRODUCTS
from mam.core.calendars import Calendar
from mam.core.messages import Message, msg
from mam.core.parsing import ParseError, excerpt, fold, parse_date
from mam.core.reading.kinds import Day as DayKind
from mam.core.reading.kinds import Style, squeeze
from mam.core.reading.sheet import Cell, text_of
from marketdata.families import (
    ADDITIONAL_CAPITAL,
    BANK_EXEMPT,
    CORPORATE_EXEMPT,
    QUOTED_FAMILIES,
    quoted_family,
)
from marketdata.models.quotes import ISSUER_MARK, Quote, QuotedIn

LONGEST_YEARS = 50
_IN_A_YEAR = {"m": 12, "du": 252, "dc": 365}
_LENGTH = re.compile(r"(\d{1,5}(?:[.,]\d{1,2})?) ?([a-z. ]+)")
_WORDS = {
    **dict.fromkeys(("a", "ano", "anos", "y", "yr", "year", "years"), "a"),
    **dict.fromkeys(("m", "mes", "meses", "month", "months"), "m"),
    **dict.fromkeys(("du", "diautil", "diasuteis"), "du"),
    **dict.fromkeys(("d", "dc", "dia", "dias", "diascorridos"), "dc"),
}
# As the templates spell each family. A product's code, such as CDB or LFSN, also names its family.
FAMILY_NAMES = {family: QUOTED_FAMILIES[family].name for family in Family}
_FAMILIES = {
    squeeze(word): family
    for word, family in (
        *((product.code, product.family) for product in PRODUCTS.values() if product.family),
        *((name, family) for family, name in FAMILY_NAMES.items()),
        *((family.value, family) for family in Family),
        *((word, Family.BANK_SENIOR) for word in ("bancario", "bancario senior", "CDB/LF")),
        *(
            (word, Family.BANK_SUBORDINATED)
            for word in ("sub", "subordinado", "bancario subordinado", "LF subordinada", "LF sub")
        ),
        ("agro", Family.AGRIBUSINESS),
    )
}
_PRODUCTS = {squeeze(code): code for code, product in PRODUCTS.items() if product.family}
_NAMES = {squeeze(own.name): own.name for own in QUOTED_FAMILIES.values()}
# Words that say only that a bank's paper is tax-exempt.
EXEMPT_WORDS = ("isento", "isenta")
_QUOTED = {
    squeeze(word): str(family)
    for word, family in (
        *_FAMILIES.items(),
        *((own.name, family) for family, own in QUOTED_FAMILIES.items()),
        *((word, BANK_EXEMPT) for word in EXEMPT_WORDS),
        *((word, ADDITIONAL_CAPITAL) for word in ("perpetua", "LF perpetua")),
        *((word, CORPORATE_EXEMPT) for word in ("debenture incentivada", "deb incentivada")),
    )
}


class QuotedPaper(NamedTuple):
    """A key of `QUOTED_FAMILIES`, and the product where one was named."""

    family: str = Family.BANK_SENIOR.value
    product: str = ""

    def __str__(self) -> str:
        """As a template would say it."""
        return self.product or QUOTED_FAMILIES[self.family].name


class Term(NamedTuple):
    """A `length` in months (`m`), business days (`du`) or calendar days (`dc`), or else a date."""

    length: int = 0
    unit: str = ""
    ends: date | None = None

    def __str__(self) -> str:
        """The one spelling under which it is stored. `parse_term` reads it back."""
        if self.ends:
            return self.ends.isoformat()
        if self.unit == "m" and self.length % 12 == 0:
            return f"{self.length // 12}a"
        return f"{self.length}{self.unit}"

    @property
    def label(self) -> str:
        return f"{self.ends:%d/%m/%Y}" if self.ends else str(self)

    def maturity(self, day: date, calendar: Calendar) -> date:
        """When paper of this term, quoted on `day`, falls due."""
        if self.ends:
            return self.ends
        if self.unit == "du":
            return calendar.shift(day, self.length)
        if self.unit == "dc":
            return day + timedelta(self.length)
        year, month = divmod(day.year * 12 + day.month - 1 + self.length, 12)
        return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))

    def du(self, day: date, calendar: Calendar) -> int:
        return calendar.count(day, self.maturity(day, calendar))


@lru_cache(maxsize=1024)
def parse_term(text: str) -> Term:
    """Read `18m`, `2a`, `1,5 ano`, `504du`, `720d` or a date. A bare number is refused."""
    found = _LENGTH.fullmatch(fold(text))
    if found and (unit := _WORDS.get(re.sub(r"[. ]", "", found[2]))):
        length = float(found[1].replace(",", ".")) * (12 if unit == "a" else 1)
        unit = "m" if unit == "a" else unit
        if length.is_integer() and 0 < length <= LONGEST_YEARS * _IN_A_YEAR[unit]:
            return Term(int(length), unit)
        raise ParseError(
            msg(
                "“%(text)s” is not a whole number of months or days, up to %(years)s years.",
                text=excerpt(text),
                years=LONGEST_YEARS,
            )
        )
    with suppress(ParseError):
        return Term(ends=parse_date(text))
    raise ParseError(
        msg("“%(text)s” is not a term. Write 18m, 2a, 504du, 720dc or a date.", text=excerpt(text))
    )


def parse_family(text: str) -> Family:
    """A spread curve's."""
    code = squeeze(text).upper()
    if code in EXEMPT_PRODUCTS and PRODUCTS[code].family is Family.BANK_SENIOR:
        raise ParseError(
            msg(
                "%(product)s is tax-exempt, so it does not stand for its family. Write senior, "
                "with sim in a spread's isento, or with the product in a deal's tipo.",
                product=code,
            )
        )
    if family := _FAMILIES.get(squeeze(text)):
        return family
    raise _no_family(text, FAMILY_NAMES.values())


def parse_paper(text: str) -> QuotedPaper:
    """What a quote of an issuer is for: a product, or a whole family."""
    if product := _PRODUCTS.get(squeeze(text)):
        if not (family := quoted_family(AssetTerms(product=product))):
            raise ParseError(msg("A repo's rate says nothing of the bank's own paper."))
        return QuotedPaper(family, "" if squeeze(text) in _NAMES else product)
    if squeeze(text) in _QUOTED:
        return QuotedPaper(_QUOTED[squeeze(text)])
    raise _no_family(text, _NAMES.values())


def is_paper(text: str) -> bool:
    return squeeze(text) in _QUOTED


def _no_family(text: str, options: Iterable[str]) -> ParseError:
    return ParseError(
        msg(
            "“%(text)s” is not a family of paper. Write a product, such as CDB or LFSN, or one "
            "of: %(options)s.",
            text=excerpt(text),
            options=", ".join(options),
        )
    )


@dataclass(frozen=True)
class TermKind:
    """A template's column of terms."""

    @property
    def description(self) -> Message:
        return msg("Term")

    def read(self, cell: Cell, style: Style) -> Term:
        with suppress(ParseError):
            return Term(ends=DayKind().read(cell, style))
        return parse_term(text_of(cell))


@dataclass(frozen=True)
class FamilyKind:
    """A template's column of families."""

    @property
    def description(self) -> Message:
        return msg("One of: %(options)s", options=", ".join(FAMILY_NAMES.values()))

    def read(self, cell: Cell, style: Style) -> Family:
        return parse_family(text_of(cell))


@dataclass(frozen=True)
class PaperKind:
    """A template's column of what issuers are quoted for."""

    @property
    def description(self) -> Message:
        return msg("One of: %(options)s", options=", ".join(_NAMES.values()))

    def read(self, cell: Cell, style: Style) -> QuotedPaper:
        return parse_paper(text_of(cell))


class IssuerTerm(NamedTuple):
    """Its `code` stands in a quote where an asset's would, so both kinds are kept alike.

    The unit and the product are part of it, because a broker may give one term in % of CDI and
    over the IPCA, or for a CDB and for an LF.
    """

    issuer_id: int
    family: str
    term: Term
    # A `QuotedIn`.
    unit: str
    # For a rate over an NTN-B, that bond's code.
    benchmark: str = ""
    product: str = ""

    @property
    def code(self) -> str:
        parts = self.issuer_id, self.family, self.term, self.benchmark or self.unit, self.product
        return ISSUER_MARK + "/".join(map(str, parts))

    @classmethod
    def of(cls, code: str) -> Self | None:
        """None for an asset's code, which has no lower-case letter."""
        if not code.startswith(ISSUER_MARK):
            return None
        issuer, family, term, unit, product = code.removeprefix(ISSUER_MARK).split("/")
        units = (unit, "") if unit in QuotedIn.values else (QuotedIn.OVER_NTNB.value, unit)
        return cls(int(issuer), family, parse_term(term), *units, product)

    @property
    def fields(self) -> dict[str, Any]:
        """As `Quote` takes them."""
        return self._asdict() | {"code": self.code, "term": str(self.term)}

    @property
    def paper(self) -> str:
        return str(QuotedPaper(self.family, self.product))

    def named(self, issuer: str) -> str:
        """As a template would say it, and so the same in every language."""
        return f"{issuer} {self.paper} {self.term.label}"


def new_quote(code: str, **fields: Any) -> Quote:
    """An unsaved quote of an asset's code, or of an `IssuerTerm`'s."""
    about = IssuerTerm.of(code)
    return Quote(**(about.fields if about else {"code": code}), **fields)
