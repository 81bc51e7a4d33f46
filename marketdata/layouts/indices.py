"""The `indices` template: rates, price indices and their projections."""

import re
from decimal import Decimal
from typing import Any

from instruments.models import AssetTerms
from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.parsing import fold
from mam.core.reading import Column, Day, Number, Table, Template, Text
from mam.core.reading.column_types import like_a_fraction, unlikely_value
from mam.core.reading.kinds import squeeze
from marketdata.layouts.checks import warn_of_closed_days
from marketdata.models import IndexValue

DAILY_RATES = ("CDI", "SELIC")
INDEX_NUMBERS = ("IPCA", "IGPM", "INPC", "IGPDI", "INCC", "IPC")
PROJECTIONS = tuple(f"{name}_PROJECAO" for name in INDEX_NUMBERS)
VNAS = {bond: f"VNA_{bond}" for bond in ("NTN-B", "NTN-C", "LFT")}
# Tight enough to catch a daily rate given for a yearly one, or a change for an index number.
USUAL_RANGES = {
    **dict.fromkeys(DAILY_RATES, (1, 60)),
    **dict.fromkeys(INDEX_NUMBERS, (50, 50_000)),
    **dict.fromkeys(PROJECTIONS, (-3, 6)),
    **dict.fromkeys(VNAS.values(), (1000, 100_000)),
    "PTAX": (Decimal("0.5"), 20),
    **dict.fromkeys(("PTAX_EUR", "PTAX_GBP", "PTAX_CHF"), (1, 30)),
    **dict.fromkeys(("PTAX_AUD", "PTAX_CAD"), (Decimal("0.5"), 20)),
    **dict.fromkeys(("PTAX_DKK", "PTAX_NOK", "PTAX_SEK"), (Decimal("0.1"), 3)),
    "PTAX_JPY": (Decimal("0.005"), Decimal("0.5")),
    **dict.fromkeys(("IDI2003", "IDI2009", "IBOV"), (1000, 10_000_000)),
    **dict.fromkeys(("IPCA_PRO_RATA", "IGPM_PRO_RATA"), (50, 50_000)),
    **{f"A_VISTA_{code}": (1, 50_000) for code in ("BGI", "CCM", "ETH", "ICF", "SJC")},
    **dict.fromkeys(("DOLAR_CUPOM_LIMPO", "DOLAR_B3", "TCAM"), (Decimal("0.5"), 20)),
    **{f"PARIDADE_{code}": (Decimal("0.001"), 5) for code in ("EUR", "GBP", "JPY", "CHF")},
    "TR": (0, 3),
    "JUROS_PJ": (5, 100),
}
_SERIES = {squeeze(name): name for name in USUAL_RANGES} | {"di": "CDI"}

TEMPLATE = Template(
    (
        Column(
            "serie",
            Text(40),
            required=True,
            help=noop(
                "CDI, SELIC, IPCA, IGPM, IGPDI, INPC, INCC, IPC, a projection such as "
                "IPCA_PROJECAO, TR, PTAX for the dollar, or PTAX_EUR and the like."
            ),
            example="CDI",
        ),
        Column(
            "data",
            Day(),
            required=True,
            help=noop("A monthly series is dated the 1st of its month."),
            example="11/02/2025",
        ),
        Column(
            "valor",
            Number(percent=True),
            required=True,
            help=noop(
                "CDI and SELIC as a yearly percentage, price indices as index numbers, a "
                "projection or the TR as that month's percentage, and a currency in reais."
            ),
            example="13,15",
        ),
        Column(
            "divulgacao",
            Day(),
            help=noop("When it was released. No earlier day is priced with it."),
            aliases=("data de divulgacao",),
        ),
    ),
    day_column="data",
)


@register
class Indices(Layout):
    key = "indices"
    label = noop("Indices")
    description = noop("Interest rates, price indices and projections, for any number of dates.")
    template: Template | None = TEMPLATE

    def check(self, table: Table) -> None:
        table.convert("serie", _series_name)
        table.require_unique("serie", "data", "divulgacao")
        for index, row in table.records():
            _check_value(table, index, row)
        daily = []
        for (series,), indexes in table.groups("serie").items():
            if series in DAILY_RATES:
                daily += indexes
            elif series not in USUAL_RANGES and not _is_underlying(series):
                cause = msg("The series %(name)s is unknown. It was kept.", name=series)
                table.warn(indexes[0], "serie", cause)
        warn_of_closed_days(table, daily)

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        same_days = IndexValue.objects.filter(day__range=table.span("data"))
        earlier = CURRENT.latest(same_days, "series", "day", "released")
        last = CURRENT.latest(same_days.exclude(series__in=PROJECTIONS), "series", "day")
        rows = []
        for _, row in table.records():
            key = row["serie"], row["data"], row["divulgacao"]
            if old := earlier.get(key) or last.get(key[:2]):
                report.compare(dated(*key[:2]), {"valor": old.value}, {"valor": row["valor"]})
            rows.append((batch.pk, *key, row["valor"]))
        bulk.insert(IndexValue, ["batch", "series", "day", "released", "value"], rows)


def _series_name(text: str) -> str:
    """`IGP-M` is IGPM, and `IPCA projeção` is IPCA_PROJECAO."""
    return _SERIES.get(squeeze(text)) or re.sub(r"\s", "_", fold(text)).upper()[:40]


def _is_fraction(series: str, value: Decimal) -> bool:
    """A month's change may be next to nothing, but has no more places than are published."""
    places = 2 if series in PROJECTIONS else 4 if series == "TR" else None
    return bool(places and abs(value) < Decimal("0.02") and value != round(value, places))


def _check_value(table: Table, index: int, row: dict[str, Any]) -> None:
    series, day, value = row["serie"], row["data"], row["valor"]
    if series in (*INDEX_NUMBERS, *PROJECTIONS) and day.day != 1:
        table.refuse(index, "data", msg("A monthly series is dated the 1st of its month."))
    if series in INDEX_NUMBERS and value <= 0:
        cause = msg("Give the index number, which is above zero, and not the month's change.")
        table.refuse(index, "valor", cause)
    elif series in (*DAILY_RATES, *PROJECTIONS) and value <= -100:
        table.refuse(index, "valor", msg("A rate must be above -100%."))
    elif (usual := USUAL_RANGES.get(series)) and not usual[0] <= value <= usual[1]:
        table.warn(index, "valor", unlikely_value(value, *usual))
    elif _is_fraction(series, value):
        table.warn(index, "valor", like_a_fraction(value))
    if series not in PROJECTIONS and row["divulgacao"] and row["divulgacao"] < day:
        table.warn(index, "divulgacao", msg("This is before the date that the value refers to."))


def _is_underlying(series: str) -> bool:
    return CURRENT.filter(AssetTerms.objects.filter(details__ativo_objeto=series)).exists()
