"""Volatility surfaces by delta: B3's SupVol.txt, and the `superficies` template."""

import re
from datetime import date
from decimal import Decimal

from instruments.products.options import normal_underlying
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.parsing import fold, parse_date
from mam.core.reading import BadFile, Column, Day, Document, Integer, Number, Table, Template, Text
from mam.core.reading.outlines import Lines
from marketdata.layouts.checks import check_days, warn_of_closed_days
from marketdata.layouts.line_files import read_lines, starts_like
from marketdata.models import VolatilitySurface
from marketdata.quotes.pool import cited_as

_LINE = re.compile(
    r"\w+ *; *VOL (?P<ativo_objeto>[^;]{1,50}) DELTA (?P<delta>[0-9]{1,2}) *;"
    r"(?P<dias_uteis>[0-9]{1,5});[0-9]{1,5};(?P<volatilidade>[0-9]{21})",
    re.IGNORECASE,
)
_HEADER = re.compile(r"\s*([0-9]{8});")
# B3's names that are not the underlying's code.
_CODES = {
    "BOI GORDO": "BGI",
    "CAFE ARABICA": "ICF",
    "MILHO FINANCEIRO": "CCM",
    "ETANOL": "ETH",
    "OURO": "OZ1",
    "SOJA ESALQ": "SFI",
    "ACUCAR": "ACF",
}
_SURFACE = ("data", "ativo_objeto", "contribuidor")


class _Surfaces(Layout):
    def check(self, table: Table) -> None:
        check_days(table)
        table.convert("ativo_objeto", _underlying)
        table.convert("contribuidor", lambda name: name and cited_as(name))
        for index, row in table.records():
            if not 0 < row["delta"] < 100:
                table.refuse(index, "delta", msg("A delta lies between 0 and 100."))
        table.require_unique(*_SURFACE, "dias_uteis", "delta")
        warn_of_closed_days(table, (index for index, _ in table.records()))

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        found: dict[tuple[date, str, str], list[list[int | str]]] = {}
        for _, row in table.records():
            key = row["data"], row["ativo_objeto"], row["contribuidor"] or ""
            point = [row["dias_uteis"], f"{row['delta']:f}", f"{row['volatilidade']:f}"]
            found.setdefault(key, []).append(point)
        held = VolatilitySurface.objects.filter(day__in=set(table["data"]))
        earlier = CURRENT.latest(held, "day", "underlying", "contributor")
        for (day, underlying, contributor), points in found.items():
            new = VolatilitySurface.objects.create(
                batch=batch, day=day, underlying=underlying, contributor=contributor, points=points
            )
            if old := earlier.get((day, underlying, contributor)):
                subject = dated(f"{underlying}, {contributor or 'B3'}", day)
                report.compare(subject, _by_point(old), _by_point(new))


def _underlying(name: str) -> str:
    code = normal_underlying(_CODES.get(fold(name).upper(), name))
    # One surface serves the dollar, however it is quoted.
    return "USD" if code == "DOL" else code


def _by_point(surface: VolatilitySurface) -> dict[str, Decimal]:
    return {f"{du} du, delta {float(delta):g}": Decimal(v) for du, delta, v in surface.points}


@register
class SupVol(_Surfaces):
    key = "b3_sup_vol"
    label = noop("B3 volatility surfaces")
    description = noop("Volatilities by term and delta: SupVol.txt, or its archive.")
    subject_column, keeps_odd_rows = "ativo_objeto", True
    outline = Lines(_LINE.pattern, f"BG1;VOL BOI GORDO DELTA 50 ;0021;0034;{200_000_000:021}")
    file_names = r"SupVol"

    def fit(self, document: Document) -> tuple[int, int] | None:
        return starts_like(document, r"\w{3};(?i:VOL [^;]+ DELTA )[0-9]+ *;")

    def read(self, document: Document) -> Table:
        if not (header := _HEADER.match(document.text)):
            raise BadFile(msg("The first line of SupVol.txt, which has its date, is missing."))
        table = read_lines(document, _LINE, "SupVol.txt", skip=1)
        table.columns["data"] = [header[1]] * len(table)
        table.columns["contribuidor"] = [""] * len(table)
        table.convert("data", parse_date)
        table.convert("dias_uteis", int)
        table.convert("delta", Decimal)
        table.convert("volatilidade", lambda digits: Decimal(digits).scaleb(-7))
        for index, row in table.records():
            for column in ("dias_uteis", "volatilidade"):
                if not row[column]:
                    table.refuse(index, column, msg("Must be greater than zero."))
        self.check(table)
        return table


@register
class SurfaceTemplate(_Surfaces):
    key = "superficies"
    label = noop("Volatility surfaces")
    description = noop("B3's surface of a share or an index, or a broker's of any underlying.")
    template = Template(
        (
            Column(
                "data", Day(), required=True, help=noop("The day quoted."), example="11/02/2025"
            ),
            Column(
                "ativo_objeto",
                Text(60, upper=True),
                required=True,
                help=noop("A share's ticker, an index, a currency or a future's commodity."),
                example="USD",
            ),
            Column(
                "dias_uteis",
                Integer(positive=True, maximum=30_000),
                required=True,
                help=noop("Business days to the option's expiry."),
                example="63",
            ),
            Column(
                "delta",
                Number(plausible=(1, 99), percent=True),
                required=True,
                help=noop("The call's delta, as a percentage: 50 is at the money."),
                example="25",
            ),
            Column(
                "volatilidade",
                Number(plausible=(1, 200), percent=True, positive=True, maximum=1000),
                required=True,
                help=noop("An option's volatility, as a yearly percentage."),
                example="15,2",
            ),
            Column(
                "contribuidor",
                Text(),
                help=noop("The broker's name or CNPJ. Blank for B3's own surface."),
                example="Corretora Exemplo",
            ),
        ),
        day_column="data",
        whole=("data", "ativo_objeto", "contribuidor"),
    )
