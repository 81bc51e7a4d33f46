"""What a column may hold. Each kind reads one filled cell, or raises `ParseError`."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Any, Protocol, runtime_checkable

from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.parsing import (
    Mark,
    ParseError,
    Range,
    excerpt,
    fold,
    number_readings,
    parse_cnpj,
    parse_date,
    parse_number,
    plain_mark,
)
from mam.core.reading.sheet import Cell, Percent, decimal_of, text_of

EXCEL_EPOCH = date(1899, 12, 30)
# 1982 to 2118: narrow enough that a year or a count of days is not taken for a date.
EXCEL_SERIALS = range(30_000, 80_000)
LARGEST_NUMBER = Decimal(10) ** 18


@dataclass(frozen=True)
class Style:
    """How a column writes its numbers, as far as its cells and its file tell."""

    mark: Mark | None = None
    comma_is_decimal: bool = True


def decimal_marks(cells: Iterable[Cell]) -> set[Mark]:
    """The decimal marks proved by cells that can be read in one way only."""
    marks: set[Mark] = set()
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            if mark := plain_mark(cell):
                marks.add(mark)
            elif len(readings := number_readings(cell)) == 1:
                marks.update(readings)
    return marks


def whole_number_marks(cells: Iterable[Cell]) -> set[Mark]:
    """The marks proved in a column of counts: 1.008 days can only be a thousand and eight."""
    marks: set[Mark] = set()
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            whole = [
                mark for mark, number in number_readings(cell).items() if number == int(number)
            ]
            marks.update(whole if len(whole) == 1 else ())
    return marks


class Kind(Protocol):
    @property
    def description(self) -> Message: ...

    def read(self, cell: Cell, style: Style) -> Any: ...


@runtime_checkable
class Registered(Protocol):
    """A kind whose values name stored records, which may spell them differently."""

    def as_registered(self, values: Iterable[str]) -> Mapping[str, str | Refused]:
        """The stored name of those values that have another, or why one is refused."""


@dataclass(frozen=True)
class Text:
    max_length: int = 200
    upper: bool = False

    @property
    def description(self) -> Message:
        return msg("Text")

    def read(self, cell: Cell, style: Style) -> str:
        text = unicodedata.normalize("NFC", text_of(cell))
        text = text.upper() if self.upper else text
        if len(text) > self.max_length:
            raise ParseError(
                msg(
                    "“%(text)s” is longer than %(limit)s characters.",
                    text=excerpt(text),
                    limit=self.max_length,
                )
            )
        return text


@dataclass(frozen=True)
class Number:
    """Outside `plausible` a value draws a warning; outside `minimum` and `maximum`, a refusal.

    A percentage under `least_percent` draws a warning too, since it may be a fraction.
    """

    plausible: tuple[int | str, int | str] | None = None
    percent: bool = False
    positive: bool = False
    minimum: int | None = None
    maximum: int | None = None
    least_percent: Decimal | None = None

    @property
    def description(self) -> Message:
        return msg("Percentage") if self.percent else msg("Number")

    @cached_property
    def likely(self) -> Range | None:
        return (Decimal(self.plausible[0]), Decimal(self.plausible[1])) if self.plausible else None

    def is_likely(self, value: Decimal) -> bool:
        return not self.likely or self.likely[0] <= value <= self.likely[1]

    def read(self, cell: Cell, style: Style) -> Any:
        if isinstance(cell, float):
            value = decimal_of(cell)
        elif isinstance(cell, str) and (plain_mark(cell) or (cell.isascii() and cell.isdigit())):
            value = Decimal(cell.replace(",", "."))
        elif isinstance(cell, Percent) and self.percent:
            value = decimal_of(cell.fraction * 100)
        else:
            value = self._parse(text_of(cell), style)
        self._check_limits(value)
        return value

    def _parse(self, text: str, style: Style) -> Decimal:
        if not self.percent and "%" in text:
            raise ParseError(
                msg("“%(text)s” is a percentage, which this column is not.", text=excerpt(text))
            )
        value = parse_number(
            text, plausible=self.likely, mark=style.mark, comma_is_decimal=style.comma_is_decimal
        )
        if not self.is_likely(value) and any(map(self.is_likely, number_readings(text).values())):
            # The column's decimal mark gives an unlikely value, and the other mark a likely one.
            # Parsing with no hints refuses it and shows both readings.
            return parse_number(text, comma_is_decimal=False)
        return value

    def _check_limits(self, value: Decimal) -> None:
        if not value.is_finite() or abs(value) >= LARGEST_NUMBER:
            cause = msg("The number is too large.")
        elif self.positive and value <= 0:
            cause = msg("%(value)s must be above zero.", value=value)
        elif self.minimum is not None and value < self.minimum:
            cause = msg(
                "%(value)s is below the minimum, %(limit)s.", value=value, limit=self.minimum
            )
        elif self.maximum is not None and value > self.maximum:
            cause = msg(
                "%(value)s is above the maximum, %(limit)s.", value=value, limit=self.maximum
            )
        else:
            return
        raise ParseError(cause)


@dataclass(frozen=True)
class Integer(Number):
    @property
    def description(self) -> Message:
        return msg("Whole number")

    def read(self, cell: Cell, style: Style) -> int:
        if isinstance(cell, str) and not style.mark:
            # Nobody writes a count with three decimals, so 1,000 is as doubtful as 1.000.
            style = Style(next(iter(whole_number_marks([cell])), None), comma_is_decimal=False)
        value = super().read(cell, style)
        if value != int(value):
            raise ParseError(msg("“%(text)s” is not a whole number.", text=text_of(cell)))
        return int(value)


@dataclass(frozen=True)
class Day:
    @property
    def description(self) -> Message:
        return msg("Date")

    def read(self, cell: Cell, style: Style) -> date:
        text = text_of(cell)
        serial = re.fullmatch(r"([0-9]{5})([.,][0-9]+)?", text)
        if serial and int(serial[1]) in EXCEL_SERIALS:
            return EXCEL_EPOCH + timedelta(int(serial[1]))
        # A program that took 20250211 for a number may have written 20250211.0.
        text = re.sub(r"^([0-9]{8})[.,]0+$", r"\1", text)
        try:
            return parse_date(text)
        except ParseError:
            if _is_month_first(text):
                raise ParseError(
                    msg(
                        "“%(text)s” has the month first. Write every date of this column day "
                        "first, as 31/12/2025, or as 2025-12-31.",
                        text=excerpt(text),
                    )
                ) from None
            raise


def _is_month_first(text: str) -> bool:
    with suppress(ParseError):
        return bool(parse_date(re.sub(r"^(\d\d?)([-/.])(\d\d?)\b", r"\3\2\1", text)))
    return False


@dataclass(frozen=True)
class Cnpj:
    @property
    def description(self) -> Message:
        return msg("CNPJ")

    def read(self, cell: Cell, style: Style) -> str:
        return parse_cnpj(text_of(cell))


@dataclass(frozen=True)
class Choice:
    """One of `options`, whatever its case, accents or hyphens. `synonyms` lead to an option."""

    options: tuple[str, ...]
    synonyms: Mapping[str, str] | None = None

    @property
    def description(self) -> Message:
        return msg("One of: %(options)s", options=", ".join(self.options))

    @cached_property
    def _by_key(self) -> dict[str, str]:
        spellings = {**(self.synonyms or {}), **{option: option for option in self.options}}
        return {squeeze(spelling): option for spelling, option in spellings.items()}

    def read(self, cell: Cell, style: Style) -> str:
        text = text_of(cell)
        if option := self._by_key.get(squeeze(text)):
            return option
        raise ParseError(
            msg(
                "“%(text)s” is not one of: %(options)s.",
                text=excerpt(text),
                options=", ".join(self.options),
            )
        )


@lru_cache(maxsize=4096)
def squeeze(text: str) -> str:
    """Only the letters and digits that matter: `Data de Emissão` and `data_emissao` agree."""
    words = re.findall(r"[a-z0-9]+", fold(text).replace("r$", "").replace("a.a.", ""))
    return "".join(word for word in words if word not in ("de", "do", "da"))
