"""Which of a day's usual inputs have come."""

from datetime import date
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet
from django.utils.translation import gettext

from instruments.models import Portfolio
from mam.core.batches import CURRENT
from mam.core.models import Batch
from marketdata.models import Curve, IndexValue, PublishedPrice
from pricing.day_curves import curves_of


class Arrival(NamedTuple):
    label: str
    # The date that the input must have: accrual stops the day before.
    dated: date
    batch: Batch | None
    # A curve that was built because none came.
    built: Curve | None = None


def arrivals(day: date) -> list[Arrival]:
    eve = CURRENT.calendar(day).shift(day, -1)
    published = PublishedPrice.objects.filter(day=day, publisher="anbima")
    # Federal codes hold their maturity after a space; a debenture's code has none.
    federal = Q(code__contains=" ")
    expected: list[tuple[str, date, QuerySet[Any]]] = [
        (gettext("ANBIMA federal bonds"), day, published.filter(federal)),
        (gettext("ANBIMA debentures"), day, published.exclude(federal)),
        ("CDI", eve, IndexValue.objects.filter(day=eve, series="CDI")),
        ("Selic", eve, IndexValue.objects.filter(day=eve, series="SELIC")),
    ]
    portfolios = Portfolio.objects.filter(day__lte=day)
    last_held = CURRENT.filter(portfolios).order_by("day").last()
    held_on = last_held.day if last_held else day
    expected.append((gettext("Latest fund positions"), held_on, portfolios.filter(day=held_on)))
    curves = curves_of(CURRENT, day)
    return [
        *(Arrival(label, dated, _last_batch(rows)) for label, dated, rows in expected),
        _curve(gettext("Fixed-rate curve (PRE)"), day, curves.get("PRE")),
        _curve(gettext("Real-rate curve (DIC)"), day, curves.get("DIC")),
    ]


def _curve(label: str, day: date, curve: Curve | None) -> Arrival:
    if curve is None:
        return Arrival(label, day, None)
    return Arrival(label, day, curve.batch, curve if curve.is_built else None)


def _last_batch(rows: QuerySet[Any]) -> Batch | None:
    row = CURRENT.filter(rows).select_related("batch").order_by("batch_id").last()
    return row.batch if row else None
