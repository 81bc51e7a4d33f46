"""The `curvas` template: a day's rates by term."""

from decimal import Decimal

from instruments.usual_rates import LEAST_FIXED_RATE
from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.parsing import fold
from mam.core.reading import Column, Day, Integer, Number, Table, Template, Text
from mam.core.reading.column_types import like_a_fraction
from mam.core.reading.kinds import squeeze
from marketdata import selectors
from marketdata.curve_units import ETTJ, PAIRS, UNITS
from marketdata.layouts.checks import warn_of_closed_days
from marketdata.models import Curve, Vertex

# No whole curve lies under this, in percent.
_LEAST_CURVE = Decimal("0.2")

TEMPLATE = Template(
    (
        Column(
            "curva",
            Text(40),
            required=True,
            help=noop("The curve's code, such as PRE, DIC or DOC."),
            example="PRE",
        ),
        Column("data", Day(), required=True, help=noop("The curve's date."), example="11/02/2025"),
        Column(
            "dias_uteis",
            Integer(positive=True, maximum=30_000),
            required=True,
            help=noop("The vertex's term, in business days."),
            example="252",
            aliases=("du",),
        ),
        Column(
            "taxa",
            Number((-30, 60), percent=True, minimum=-99),
            required=True,
            help=noop(
                "The rate for that term, as a yearly percentage. For a pair of currencies, such as "
                "EURUSD, the forward price."
            ),
            example="14,9",
        ),
    ),
    day_column="data",
    whole=("curva", "data"),
)


@register
class Curves(Layout):
    key = "curvas"
    label = noop("Curves")
    description = noop("Rates by term. A file replaces all the vertices of a curve on its date.")
    template: Template | None = TEMPLATE
    origin = Curve.Origin.TEMPLATE

    def check(self, table: Table) -> None:
        table.convert("curva", _curve_name)
        table.require_unique("curva", "data", "dias_uteis")
        groups = table.groups("curva", "data")
        warn_of_closed_days(table, (indexes[0] for indexes in groups.values()))
        for (name,), indexes in table.groups("curva").items():
            if name not in (*UNITS, *PAIRS, *ETTJ.values()) and not name.startswith("CUPOM_"):
                cause = msg(
                    "The curve %(name)s is unknown. It was kept, but pricing looks for codes "
                    "such as PRE, DIC and DOC.",
                    name=name,
                )
                table.warn(indexes[0], "curva", cause)
        for (name, _), indexes in groups.items():
            if name in PAIRS:
                for index in (index for index in indexes if table["taxa"][index] <= 0):
                    table.refuse(index, "taxa", msg("Must be greater than zero."))
                continue
            least = LEAST_FIXED_RATE if name == "PRE" else _LEAST_CURVE
            rates = {index: table["taxa"][index] for index in indexes}
            # A coupon may cross zero at some vertex, but the pré never does.
            if name == "PRE" or all(abs(rate) < least for rate in rates.values()):
                low = [index for index, rate in rates.items() if 0 < rate < least]
                for first in low[:1]:
                    table.warn_once(low, "taxa", like_a_fraction(rates[first]))

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        same_days = selectors.curves().filter(day__range=table.span("data"))
        earlier = CURRENT.latest(same_days, "name", "day")
        rows = []
        for key, indexes in table.groups("curva", "data").items():
            vertices = _vertices(table, indexes)
            if old := earlier.get(key):
                sides = ({f"{du} du": rate for du, rate in v} for v in (old.vertices, vertices))
                report.compare(dated(*key), *sides)
            rows.append((batch.pk, *key, Curve.pack(vertices), self.origin.value))
        bulk.insert(Curve, ["batch", "name", "day", "points", "origin"], rows)


def _curve_name(text: str) -> str:
    name = fold(text).upper()[:40]
    return pair if (pair := squeeze(name).upper()) in PAIRS else name


def _vertices(table: Table, indexes: list[int]) -> list[Vertex]:
    return [(table["dias_uteis"][index], table["taxa"][index]) for index in indexes]
