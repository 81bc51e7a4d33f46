"""Columns and steps that several templates share."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from instruments import registry
from instruments.fund_directory import FundDirectory
from instruments.models import Asset, Fund
from instruments.products import normal_code
from mam.core import bulk
from mam.core.importing import Report
from mam.core.importing.report import listed
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.parsing import ParseError, parse_cnpj, shortened
from mam.core.reading import Column, Day, Table, Text
from mam.core.reading.kinds import Style
from mam.core.reading.sheet import Cell

_SHORTENED = re.compile(r"[0-9][.,][0-9]+E\+[0-9]+")
_MEANT_AS_CNPJ = re.compile(rf"[0-9][0-9./ -]{{6,}}|{_SHORTENED.pattern}")
# A head office's CNPJ, as a fund's is, with fewer than its 14 digits.
_SHORT_CNPJ = re.compile(r"[1-9][0-9]{3,6}0001[0-9]{2}")


@dataclass(frozen=True)
class AssetCode(Text):
    """A fund's quota may go by its CNPJ, whose leading zeros a spreadsheet drops."""

    max_length: int = 60

    def read(self, cell: Cell, style: Style) -> str:
        code = normal_code(super().read(cell, style))
        if _SHORTENED.fullmatch(code):
            raise shortened(code)
        with suppress(ParseError):
            return parse_cnpj(code) if _SHORT_CNPJ.fullmatch(code) else code
        return code


@dataclass(frozen=True)
class FundName(Text):
    """A CNPJ that was mistyped, or shortened by Excel, must not become a new fund's name."""

    def read(self, cell: Cell, style: Style) -> str:
        text = super().read(cell, style)
        return parse_cnpj(text) if _MEANT_AS_CNPJ.fullmatch(text) else text


CODE = Column(
    "codigo",
    AssetCode(),
    required=True,
    help=noop("The asset's code. A federal bond goes by type and maturity: NTN-B 2035-05-15."),
    example="EXEM11",
    aliases=("ativo", "codigo do ativo"),
)
FUND = Column(
    "fundo",
    FundName(),
    required=True,
    help=noop("The fund's name or CNPJ. A new fund is registered."),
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


def report_new_assets(report: Report, codes: list[str]) -> None:
    if codes:
        note = msg("New assets (%(count)s): %(names)s", count=len(codes), names=listed(codes))
        report.additions.add(note)


def report_new_funds(report: Report, funds: list[Fund]) -> None:
    if funds:
        names = listed(fund.full_name for fund in funds)
        report.additions.add(msg("New funds (%(count)s): %(names)s", count=len(funds), names=names))


def cite_funds(batch: Batch, table: Table, report: Report) -> dict[int, Fund]:
    """Turn the column `fundo` into ids, registering the unknown. Returns the funds by id."""
    directory = FundDirectory(batch.actor, batch.name)
    table.convert("fundo", lambda text: directory.get_or_add(text).pk)
    table.raise_problems()
    report_new_funds(report, directory.added)
    return Fund.objects.in_bulk(set(table["fundo"]))


def cited_assets(batch: Batch, codes: Iterable[str], report: Report) -> dict[str, int]:
    """Each code's id. An unknown code is registered, and reported as lacking terms."""
    ids, new = registry.assets_ensure(batch, codes)
    report_new_assets(report, new)
    lacking = sorted(
        code
        for part in bulk.chunked(ids.values(), registry.IN_LIMIT)
        for code in Asset.objects.filter(pk__in=part, terms=None).values_list("code", flat=True)
    )
    if lacking:
        report.warnings.add(
            msg(
                "Assets that lack terms (%(count)s): %(names)s. Their rows were kept. Supply the "
                "terms in the ativos template or the asset's form.",
                count=len(lacking),
                names=listed(lacking),
            )
        )
    return ids
