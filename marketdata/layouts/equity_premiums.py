"""B3's reference premiums of options on shares, ETFs and indices (PEyymmdd.ex_)."""

import re
from collections import defaultdict
from datetime import date
from decimal import Decimal
from typing import Any

from instruments.registry import asset_ids
from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.parsing import ParseError, parse_date
from mam.core.reading import BadFile, Document, Problem, Table
from mam.core.reading.outlines import Lines
from marketdata.layouts.checks import check_days
from marketdata.layouts.line_files import read_lines, starts_like
from marketdata.models import EquityPremiums
from marketdata.models.options import ROOT_LENGTH

_TERMS = r"(?P<codigo>[A-Z0-9]{5,20}) *;(?P<lado>[CV]);(?P<estilo>[AE]);(?P<vencimento>[0-9]{8});"
# The figures are written as a program prints them, small ones as 1.0E-4.
_NUMBER = r"[0-9]{1,12}(?:[.,][0-9]{1,20})?(?:E-?[0-9])?"
_LINE = re.compile(
    rf"{_TERMS}(?P<exercicio>{_NUMBER});(?P<premio>{_NUMBER});(?P<volatilidade>{_NUMBER});?"
)
_DATE_LINE = re.compile(r"\s*([0-9]{8})(?![0-9A-Z])")
_FIGURES = ("exercicio", "premio", "volatilidade")


@register
class EquityOptionPremiums(Layout):
    key = "b3_premio_acoes"
    label = noop("B3 reference premiums of equity options")
    description = noop(
        "Each series on a share, an ETF or an index, traded or not, with its volatility: "
        "PE250211.ex_, or the text inside it."
    )
    subject_column = "codigo"
    outline = Lines(_LINE.pattern, "EXEMC100;C;E;20250321;10.0;0.55;31.2")
    file_names = r"PE\d{6}\b"

    def fit(self, document: Document) -> tuple[int, int] | None:
        return starts_like(document, _TERMS)

    def read(self, document: Document) -> Table:
        first = _DATE_LINE.match(document.text)
        table = read_lines(document, _LINE, "PEyymmdd.txt", skip=int(bool(first)))
        table.columns["data"] = [_day(document, first)] * len(table)
        table.convert("vencimento", parse_date)
        for name in _FIGURES:
            table.convert(name, lambda text: Decimal(text.replace(",", ".")) or None)
        for name in ("data", "vencimento"):
            check_days(table, name)
        for index in table.where("exercicio", [None]):
            table.refuse(index, "exercicio", msg("Must be greater than zero."))
        table.require_unique("codigo")
        if zeros := {*table.where("premio", [None]), *table.where("volatilidade", [None])}:
            note = msg(
                "Series with zero for a premium or a volatility, which was left blank: %(count)s.",
                count=len(zeros),
            )
            table.warnings.append(Problem(note))
        if table.lines[-1] == document.open_line:
            cause = msg("No line break ends the file. Check that this last value was not cut off.")
            table.warn(len(table) - 1, "", cause)
        return table

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        day, roots = table["data"][0], defaultdict[str, dict[str, Any]](dict)
        for _, row in table.records():
            figures = (None if row[name] is None else format(row[name], "f") for name in _FIGURES)
            terms = row["lado"] + row["estilo"], row["vencimento"].isoformat()
            roots[row["codigo"][:ROOT_LENGTH]][row["codigo"]] = [*terms, *figures]
        for root, old in CURRENT.latest(EquityPremiums.objects.filter(day=day), "root").items():
            if root in roots:
                _report_changes(old, EquityPremiums(day=day, series=roots[root]), report)
                # As in other files, a series that a later one lacks keeps its figures.
                roots[root] = old.series | roots[root]
        rows = ((batch.pk, day, root, series) for root, series in roots.items())
        bulk.insert(EquityPremiums, ["batch", "day", "root", "series"], rows)


def _day(document: Document, first: re.Match[str] | None) -> date:
    if first:
        try:
            return parse_date(first[1])
        except ParseError as error:
            raise BadFile([Problem(error.message, 1)]) from None
    if document.day:
        return document.day
    raise BadFile(
        msg("Its first line should be its date. Give that in the upload form, or with --date.")
    )


def _report_changes(old: EquityPremiums, new: EquityPremiums, report: Report) -> None:
    """Only of registered options, since the file has tens of thousands."""
    changed = (ticker for ticker, row in new.series.items() if old.series.get(ticker, row) != row)
    for ticker in sorted(asset_ids(changed)):
        sides = (dict(zip(_FIGURES, one.of(ticker)[-3:], strict=True)) for one in (old, new))
        report.compare(dated(ticker, new.day), *sides)
