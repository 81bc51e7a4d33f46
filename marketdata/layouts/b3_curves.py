"""B3's reference curves: TaxaSwap, and the export of its web page."""

import re
from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated, listed
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.parsing import ParseError, excerpt, parse_date
from mam.core.reading import (
    BadFile,
    Column,
    Day,
    Document,
    Integer,
    Number,
    Problem,
    Table,
    Template,
    Text,
    read_table,
)
from mam.core.reading.kinds import squeeze
from mam.core.reading.outlines import Lines
from marketdata import selectors
from marketdata.curve_units import UNITS, Unit
from marketdata.layouts.checks import check_days, check_vertices, warn_of_closed_days
from marketdata.layouts.line_files import numbered_lines, refuse_line, starts_like
from marketdata.models import Curve

_LINE = re.compile(
    r"[0-9]{11}(?P<data>[0-9]{8})..(?P<curva>.{5}).{15}"
    r"(?P<dias_corridos>[0-9]{5})(?P<dias_uteis>[0-9]{5})(?P<taxa>[+-][0-9]{14})[A-Z].{5}"
)
_CODE_IN_NAME = re.compile(r"TAXAREFERENCIA_([A-Z]+)_")
_CODES = {
    squeeze(description): code
    for description, code in {
        "DI x pré": "PRE",
        "Ajuste pré": "APR",
        "Selic x pré": "SLP",
        "DI x IPCA": "DIC",
        "DI x IGP-M": "DIM",
        "DI x TR": "TR",
        "DI x dólar": "DOL",
        "Cupom limpo": "DOC",
        "Real x dólar": "PTX",
    }.items()
}

WEB_EXPORT = Template(
    (
        Column("curva", Text(), required=True, aliases=("Descrição da Taxa",)),
        Column("data", Day(), required=True),
        Column("dias_uteis", Integer(minimum=0, maximum=30_000), required=True),
        Column("dias_corridos", Integer(positive=True, maximum=45_000), required=True),
        Column("taxa", Number(percent=True), required=True, aliases=("Preço/Taxa",)),
    ),
    day_column="data",
    published=True,
)


class Point(NamedTuple):
    du: int
    dc: int
    value: Decimal


class _B3Curves(Layout):
    origin: Curve.Origin
    subject_column, keeps_odd_rows = "curva", True

    def check(self, table: Table) -> None:
        check_days(table)
        table.require_unique("curva", "data", "dias_corridos")
        warn_of_closed_days(table, (rows[0] for rows in table.groups("data").values()))
        for index, row in table.records():
            if row["dias_uteis"] > row["dias_corridos"]:
                table.refuse(
                    index, "dias_uteis", msg("There are more business than calendar days.")
                )
            elif UNITS[row["curva"]] is Unit.COMPOUND_252 and not -100 < row["taxa"] < 10_000:
                table.refuse(
                    index, "taxa", msg("%(value)s cannot be a yearly rate.", value=row["taxa"])
                )
        check_vertices(table)

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        curves = defaultdict(list)
        for _, row in table.records():
            if row["dias_uteis"]:
                point = Point(row["dias_uteis"], row["dias_corridos"], row["taxa"])
                curves[row["curva"], row["data"]].append(point)
        store_curves(batch, self.origin, curves, report)


@register
class TaxaSwap(_B3Curves):
    key = "b3_taxa_swap"
    label = noop("B3 reference rates")
    description = noop("TaxaSwap.txt, or the archive that holds it, such as TS141212.ex_.")
    origin = Curve.Origin.TAXA_SWAP
    outline = Lines(
        _LINE.pattern, "0000010010120250211T1PRE  DIxPRE         0003400021+00000132000000F00030"
    )
    file_names = r"TaxaSwap|TS\d{6}\b"

    def fit(self, document: Document) -> tuple[int, int] | None:
        return starts_like(document, "[0-9]{6}00101[0-9]{8}T1")

    def read(self, document: Document) -> Table:
        names = ("curva", "data", "dias_uteis", "dias_corridos", "taxa")
        table = Table.empty(*names, published=True)
        unread = {}
        for number, line in numbered_lines(document):
            if found := _LINE.fullmatch(line.rstrip().ljust(72) if len(line) > 71 else line):
                if (code := found["curva"].strip()) not in UNITS:
                    unread[code] = True
                    continue
                table.lines.append(number)
                for name in names:
                    table[name].append(found[name].strip())
            elif line.strip():
                cause = msg(
                    "This is not a TaxaSwap line of 72 characters. It may be cut or edited."
                )
                code = line[21:26].strip()
                refuse_line(table, document, number, cause, curva=code if code in UNITS else None)
        if not (table or table.problems):
            raise BadFile(msg("It has none of the curves %(names)s.", names=listed(UNITS)))
        table.convert("data", parse_date)
        table.convert("dias_uteis", int)
        table.convert("dias_corridos", int)
        table.convert("taxa", lambda digits: Decimal(digits).scaleb(-7))
        self.check(table)
        if unread:
            cause = msg(
                "Curves that price nothing here were not read (%(count)s): %(names)s",
                count=len(unread),
                names=listed(unread),
            )
            table.warnings.append(Problem(cause))
        return table


@register
class WebCurve(_B3Curves):
    key = "b3_curva_web"
    label = noop("B3 curve export")
    description = noop(
        "One curve from B3's site, such as TaxaReferencia_PRE_20260910.csv. Its date is only in "
        "its name."
    )
    template = WEB_EXPORT
    origin = Curve.Origin.WEB
    file_names = r"TaxaReferencia_"

    def fit(self, document: Document) -> tuple[int, int] | None:
        # Only this column tells the export from a `curvas` template that has calendar days.
        for header in WEB_EXPORT.headers(document):
            if "descricaotaxa" in map(squeeze, header.titles):
                return header.fit
        return None

    def read(self, document: Document) -> Table:
        table = read_table(document, WEB_EXPORT)
        named = _CODE_IN_NAME.search(document.name.upper())
        alone = named and len(set(table["curva"])) == 1

        def code_of(description: str) -> str:
            code = _CODES.get(squeeze(description)) or (named[1] if named and alone else "")
            if code not in UNITS:
                cause = msg(
                    "“%(text)s” is not a known curve. Keep B3's file name, which has its code.",
                    text=excerpt(description),
                )
                raise ParseError(cause)
            return code

        table.convert("curva", code_of)
        self.check(table)
        return table


def store_curves(
    batch: Batch,
    origin: Curve.Origin,
    curves: Mapping[tuple[str, date], list[Point]],
    report: Report,
) -> None:
    """Store each curve, and report what it changes or what outranks it."""
    for (name, day), points in curves.items():
        # Two dates may share a du; the earlier stands for it.
        kept = sorted({point.du: point for point in sorted(points, reverse=True)}.values())
        standing = selectors.curves().filter(name=name, day=day)
        old = standing.first()
        curve = Curve.objects.create(
            batch=batch,
            name=name,
            day=day,
            origin=origin,
            points=Curve.pack([(point.du, point.value) for point in kept]),
            calendar_days=[point.dc for point in kept],
        )
        if old is None:
            continue
        subject = dated(name, day)
        if standing.first() != curve:
            note = msg(
                "%(curve)s: that of %(name)s still counts.", curve=subject, name=old.batch.name
            )
            report.warnings.add(note)
        elif old.origin != origin:
            note = msg(
                "%(curve)s: it replaces that of %(name)s.", curve=subject, name=old.batch.name
            )
            report.changes.add(note)
        else:
            sides = ({f"{du} du": rate for du, rate in c.vertices} for c in (old, curve))
            report.compare(subject, *sides)
