"""One strict parser for the numbers, dates and CNPJs that people type, in forms and in files."""

import re
import unicodedata
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import Literal, cast

from stdnum.br import cnpj

from mam.core.errors import Refused
from mam.core.messages import msg

Mark = Literal[",", "."]
Range = tuple[Decimal, Decimal]

MAX_DIGITS = 40
YEARS = range(1900, 2200)
# Two-digit years below this are 20xx: federal bonds already mature in the 2080s.
CENTURY_PIVOT = 90


class ParseError(Refused):
    """The text is not what the field holds, or could be read in two ways."""


def fold(text: str) -> str:
    """Lower case, no accents and single spaces: the form in which names are compared."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    return " ".join(text.casefold().split())


_DRESSED = re.compile(
    r"(?P<before>[-+]?) ?(?:R\$)? ?(?P<open>\(?)(?:R\$)? ?(?P<sign>[-+]?) ?"
    r"(?P<digits>[0-9.,](?:[0-9., ]*[0-9.,])?)(?P<exponent>E[-+]?[0-9]{1,2})?"
    r" ?(?:% ?(?:A\.? ?A\.?)?)?(?P<close>\)?)(?P<after>-?)"
)
# How Excel's accounting format shows zero.
_ACCOUNTING_ZERO = re.compile(r"R\$ ?-")
_DASHES = str.maketrans("\N{MINUS SIGN}\N{EN DASH}", "--")
_SHAPES: dict[Mark, re.Pattern[str]] = {
    ",": re.compile(r"(?=.*\d)(\d*|[1-9]\d{0,2}(?:(?:\.\d{3})+|(?: \d{3})+))(?:,(\d+))?"),
    ".": re.compile(r"(?=.*\d)(\d*|[1-9]\d{0,2}(?:(?:,\d{3})+|(?: \d{3})+))(?:\.(\d+))?"),
}


# Most numbers in a large file: bare digits around a mark that cannot separate thousands.
_PLAIN = re.compile(r"[0-9]{1,18}([,.])(?:[0-9]{1,2}|[0-9]{4,20})|[0-9]{4,18}([,.])[0-9]{3}")


def plain_mark(text: str) -> Mark | None:
    """The decimal mark of a number that needs no closer look."""
    found = _PLAIN.fullmatch(text)
    return cast(Mark, found[1] or found[2]) if found else None


def number_readings(text: str) -> dict[Mark, Decimal]:
    """What the text means under each decimal mark that fits it; empty if it is no number."""
    plain = " ".join(text.upper().split())
    plain = plain if plain.isascii() else plain.translate(_DASHES)
    found = _DRESSED.fullmatch("0" if _ACCOUNTING_ZERO.fullmatch(plain) else plain)
    if not found or len(found["digits"]) > MAX_DIGITS:
        return {}
    signs = found["before"] + found["open"] + found["sign"] + found["after"]
    if len(signs) > 1 or bool(found["open"]) != bool(found["close"]):
        return {}
    sign = "-" if signs in ("-", "(") else ""
    readings = {}
    for mark, shape in _SHAPES.items():
        parts = shape.fullmatch(found["digits"])
        if not parts or (found["exponent"] and not (parts[1] or "0").isdigit()):
            continue
        whole = re.sub(r"\D", "", parts[1]) or "0"
        value = Decimal(f"{sign}{whole}.{parts[2] or ''}{found['exponent'] or ''}")
        readings[mark] = value if value else abs(value)
    return readings


def parse_number(
    text: str,
    *,
    plausible: Range | None = None,
    mark: Mark | None = None,
    comma_is_decimal: bool = True,
) -> Decimal:
    """Read `1.234,56`, `110.25`, `R$ 10` or `13,5%` exactly.

    Only a number such as `1.234` has two readings. `mark`, the decimal mark that its column
    uses, settles it; else the `plausible` range does; else it is refused. `1,234` is a decimal,
    unless `comma_is_decimal` is off because the source may be written the American way.
    """
    readings = number_readings(text)
    if not readings:
        raise ParseError(msg("“%(text)s” is not a number.", text=excerpt(text)))
    values = set(readings.values())
    if len(values) == 1:
        return _with_all_digits(values.pop(), text)
    if mark:
        return readings[mark]
    if "," in text and comma_is_decimal:
        return readings[","]
    likely = [v for v in values if plausible and plausible[0] <= v <= plausible[1]]
    if len(likely) == 1:
        return likely[0]
    small, large = sorted(values, key=abs)
    raise ParseError(
        msg(
            "“%(text)s” can be read in two ways. Write %(whole)s for the whole number, "
            "or %(fraction)s for the decimal.",
            text=text.strip(),
            whole=str(large),
            fraction=f"{small}0".replace(".", ","),
        )
    )


def _with_all_digits(value: Decimal, text: str) -> Decimal:
    if int(value.as_tuple().exponent) > 0:
        raise shortened(text)
    return value


def shortened(text: str) -> ParseError:
    return ParseError(
        msg(
            "“%(text)s” was shortened by a spreadsheet and may have lost digits. "
            "Write the number in full.",
            text=text.strip(),
        )
    )


_MONTH_NAMES = (
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "january february march april may june july august september october november december",
)
_MONTHS = {
    spelling: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), start=1)
    for spelling in (name, name[:3], str(number), f"{number:02}")
}
_TIME = re.compile(r"[t ]\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m|z|[-+]\d\d:?\d\d)?$")
_GAP = r"(?: de |\.?[-/. ])"
_DATES = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        rf"(?P<day>\d\d?)o?{_GAP}(?P<month>\d\d?|[a-z]+){_GAP}(?P<year>\d{{4}}|\d\d)",
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<month>[a-z]+)\.? (?P<day>\d\d?),? (?P<year>\d{4})",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<day>\d\d)(?P<month>\d\d|[a-z]{3})(?P<year>\d{4})",
    )
]


def parse_date(text: str) -> date:
    """Read `11/02/2025`, `11/2/25`, `11/fev/25`, `2025-02-11` or `20250211`. Never month first."""
    plain = _TIME.sub("", fold(text))
    cause = None
    for pattern in _DATES:
        if (found := pattern.fullmatch(plain)) and found["month"] in _MONTHS:
            year = int(found["year"])
            if len(found["year"]) == 2:
                year += 2000 if year < CENTURY_PIVOT else 1900
            with suppress(ValueError):
                day = date(year, _MONTHS[found["month"]], int(found["day"]))
                if year in YEARS:
                    return day
                cause = msg(
                    "“%(text)s” is not a date from %(first)s to %(last)s.",
                    text=excerpt(text),
                    first=str(YEARS[0]),
                    last=str(YEARS[-1]),
                )
    raise ParseError(
        cause
        or msg("“%(text)s” is not a date. Write it day first, as 31/12/2025.", text=excerpt(text))
    )


_PUNCTUATION = re.compile(r"[\s./-]")


def bare_number(text: str) -> str:
    """A CPF or a CNPJ without its punctuation."""
    return _PUNCTUATION.sub("", text).upper()


def parse_cnpj(text: str) -> str:
    """The 14 characters of a valid CNPJ, with the leading zeros that a spreadsheet dropped."""
    number = bare_number(text)
    if number.isdigit():
        number = number.zfill(14)
    if not (number.isascii() and cnpj.is_valid(number)):
        raise ParseError(
            msg("“%(text)s” is not a valid CNPJ. Check its 14 characters.", text=excerpt(text))
        )
    return number


def excerpt(text: str, limit: int = 60) -> str:
    """Enough of a value to recognise it in a message, without control characters."""
    shown = "".join(c if c.isprintable() else " " for c in text.strip()[: limit + 1])
    return shown if len(shown) <= limit else shown[:limit] + "…"
