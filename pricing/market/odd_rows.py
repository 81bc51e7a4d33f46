"""The figures that a day lacks because a publisher's row was set aside. Nothing here writes."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date, timedelta

from mam.core.messages import Message, msg
from mam.core.models import OddRow
from marketdata.curve_units import ETTJ
from marketdata.models import IndexValue
from pricing.engine.indices import MONTHLY
from pricing.market.answers import NoAnswer
from pricing.market.inputs import Inputs

# The layouts that bring each kind of figure.
ANBIMA_FILES = ("anbima_titulos", "anbima_debentures", "anbima_data_debentures", "anbima_cri_cra")
SETTLEMENT_FILES = ("b3_ajustes", "b3_consolidado")
CLOSE_FILES = ("b3_cotahist", *SETTLEMENT_FILES)
PREMIUM_FILES = ("b3_premio",)
QUOTA_FILES = ("cvm_inf_diario",)
TRADE_FILES = ("b3_negocios", "snd_negocios")

# Long enough for a monthly index, which is dated the 1st of its month.
_LOOK_BACK = timedelta(days=93)
# A missing daily rate leaves no price. In place of these, an older figure would serve.
_ESTIMATED = (*MONTHLY, *(f"{name}_PROJECAO" for name in MONTHLY))


def odd_rows(inputs: Inputs) -> dict[str, list[OddRow]]:
    """By subject, those of the last three months, oldest first."""
    return inputs.derived(_load)


def odd_row(inputs: Inputs, files: Collection[str], subject: str, since: date) -> OddRow | None:
    """The last one about `subject` in these layouts, if it is dated `since` or later."""
    rows = reversed(odd_rows(inputs).get(subject, ()))
    return next((row for row in rows if row.day >= since and row.batch.kind in files), None)


def row_set_aside(row: OddRow) -> NoAnswer:
    why = msg(
        "Its row in %(file)s was set aside. %(cause)s",
        file=row.batch.name,
        cause=Message.from_json(row.cause),
    )
    return NoAnswer(why, "file")


def why_absent(inputs: Inputs, files: Collection[str], subject: str, usual: NoAnswer) -> NoAnswer:
    """Why the day has no figure for `subject`: its odd row if it has one, else `usual`."""
    row = odd_row(inputs, files, subject, inputs.day)
    return row_set_aside(row) if row else usual


def odd_inputs(inputs: Inputs) -> list[OddRow]:
    """The vertices and monthly figures that the day's prices are worked out without."""
    found = odd_rows(inputs)
    if not found:
        return []
    lacking = [
        row
        for name, curve in inputs.curves.items()
        for subject in (name, ETTJ.get(name, ""))
        for row in found.get(subject, ())
        if name not in ETTJ.values() and (row.batch_id, row.day) == (curve.batch_id, curve.day)
    ]
    monthly = (row for series in _ESTIMATED for row in found.get(series, ()))
    return lacking + [row for row in monthly if _is_still_lacking(row, inputs)]


def _is_still_lacking(row: OddRow, inputs: Inputs) -> bool:
    """A month's number ends the need for it and for its projection, as a later projection does."""
    values = inputs.snapshot.filter(IndexValue.objects.filter(day=row.day))
    values = values.exclude(released__gt=inputs.day)
    return not (
        (row.batch.day or row.day) > inputs.day
        or values.filter(series=row.subject.removesuffix("_PROJECAO")).exists()
        or values.filter(series=row.subject, batch__gt=row.batch_id).exists()
    )


def _load(inputs: Inputs) -> dict[str, list[OddRow]]:
    rows = OddRow.objects.filter(day__range=(inputs.day - _LOOK_BACK, inputs.day))
    rows = inputs.snapshot.filter(rows).select_related("batch").defer("batch__report")
    found = defaultdict(list)
    for row in rows.order_by("day", "batch_id", "pk"):
        found[row.subject].append(row)
    return dict(found)
