"""Columns that several templates share."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

from instruments.codes import read_code, resolved, spellings
from mam.core.errors import Refused
from mam.core.messages import noop
from mam.core.parsing import ParseError, parse_cnpj, shortened
from mam.core.reading import Choice, Column, Day, Text
from mam.core.reading.column_types import SHORTENED
from mam.core.reading.kinds import Style
from mam.core.reading.sheet import Cell

_MEANT_AS_CNPJ = re.compile(rf"[0-9][0-9./ -]{{13,}}|{SHORTENED.pattern}")


@dataclass(frozen=True)
class AssetCode(Text):
    """A fund's quota may go by its CNPJ, which is one code however it is written."""

    max_length: int = 60
    # False where a code may be that of a new asset, and so is read only as an asset's own.
    by_any_code: bool = True

    def read(self, cell: Cell, style: Style) -> str:
        code = read_code(super().read(cell, style))
        if SHORTENED.fullmatch(code):
            raise shortened(code)
        return code

    def as_registered(self, values: Iterable[str]) -> Mapping[str, str | Refused]:
        codes = list(values)
        spelt = spellings(codes)
        named = resolved([spelt.get(code, code) for code in codes]) if self.by_any_code else {}
        return spelt | {code: one for code in codes if (one := named.get(spelt.get(code, code)))}


@dataclass(frozen=True)
class FundName(Text):
    """A CNPJ that was mistyped, or shortened by Excel, must not become a new fund's name.

    A shorter number may be the house's own code, which only `FundDirectory` can tell.
    """

    def read(self, cell: Cell, style: Style) -> str:
        text = super().read(cell, style)
        if text.isdigit() and len(text) >= 7:
            # With its first zeros back, it still equals an internal code of the same number.
            with suppress(ParseError):
                return parse_cnpj(text)
        return parse_cnpj(text) if _MEANT_AS_CNPJ.fullmatch(text) else text


_YES = dict.fromkeys(("S", "yes", "true", "verdadeiro", "1", "x"), "sim")
_NO = dict.fromkeys(("N", "no", "false", "falso", "0"), "nao")
YES_OR_NO = Choice(("sim", "nao"), _YES | _NO)

CODE = Column(
    "codigo",
    AssetCode(),
    required=True,
    help=noop(
        "The asset's code, ISIN or internal code. A federal bond goes by type and maturity: "
        "NTN-B 2035-05-15."
    ),
    example="EXEM11",
    aliases=("ativo", "codigo do ativo"),
)
APPLIES_FROM = Column(
    "vigencia",
    Day(),
    help=noop(
        "Blank corrects a mistake, back to the start. A date amends the contract from that day, "
        "and leaves the days before as they were. The issue date corrects only the first period."
    ),
    aliases=("vigente desde", "inicio de vigencia"),
)
FUND = Column(
    "fundo",
    FundName(),
    required=True,
    help=noop("The fund's name, CNPJ or internal code. A new name is registered."),
    example="Fundo Exemplo",
    aliases=("nome do fundo",),
)
STANDING_DAY = Column(
    "data",
    Day(),
    required=True,
    help=noop("The figures stand from this date until a later one replaces them."),
    example="11/02/2025",
    aliases=("data de referencia", "data da posicao"),
)
