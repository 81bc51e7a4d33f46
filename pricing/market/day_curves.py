"""A day's curves: those that came, those built in their absence, and their form for the engine."""

from collections.abc import Collection, Iterator, Mapping
from copy import copy
from datetime import date
from decimal import Decimal
from itertools import dropwhile
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone

from instruments.products import parse_federal
from mam.core import bulk
from mam.core.batches import CURRENT, Snapshot
from mam.core.calendars import Calendar
from marketdata import selectors
from marketdata.curve_units import ETTJ, Unit
from marketdata.models import Curve, PublishedPrice, Vertex
from pricing import engine
from pricing.engine.bootstrap import zero_rates
from pricing.models import Policy
from pricing.policies.kinds import overrides
from pricing.policies.timeline import ids_in_force

REAL_CURVE = "DIC"
# B3 fills the first vertices of these with the overnight DI, which is no real rate.
_OPENED_BY_THE_DI = (REAL_CURVE, "DIM")

# By code, the day from which an NTN-B is left out of the real curve.
SetAside = Mapping[str, date]
_NONE: SetAside = {}


def curves_of(snapshot: Snapshot, day: date, set_aside: SetAside = _NONE) -> dict[str, Curve]:
    curves = _received(snapshot, day)
    calendar = snapshot.calendar(day)
    session = calendar.last_session(day) if calendar.is_business_day(day) else day
    if session != day:
        # With the exchange shut, the last session's rates stand at the same terms.
        curves = _received(snapshot, session) | curves
    # ANBIMA publishes while B3 is shut, so a curve that B3 never gave follows the day's NTN-B.
    for source_day in dict.fromkeys((day, session)):
        if REAL_CURVE not in curves and (built := real_curve(snapshot, source_day, set_aside)):
            curves[REAL_CURVE] = built
    for name, own_name in ETTJ.items():
        if name not in curves and own_name in curves:
            curves[name] = copy(curves[own_name])
            curves[name].name = name
    return curves


def _received(snapshot: Snapshot, day: date) -> dict[str, Curve]:
    rows = snapshot.filter(Curve.objects.filter(day=day)).order_by("name")
    curves = {curve.name: curve for curve in rows}
    # A run asks for each date of purchase, and the query that picks among rivals is slow to build.
    if len(curves) < len(rows):
        curves = {curve.name: curve for curve in selectors.curves(snapshot).filter(day=day)}
    return curves


def ntn_b_set_aside(policy_ids: Collection[int]) -> SetAside:
    """Those whose ANBIMA rate these policies distrust."""
    if not policy_ids:
        return _NONE
    rows = Policy.objects.filter(kind=overrides.SetAside.kind, pk__in=bulk.among(policy_ids))
    rules = rows.filter(key__startswith=overrides.NTN_B_AT_ANBIMA)
    return {data["asset"]: since for data, since in rules.values_list("data", "effective_from")}


def set_aside_on(day: date) -> SetAside:
    """For pages and exports, by the policies that are in force on that day."""
    return ntn_b_set_aside(ids_in_force(day, Policy.objects.filter(kind=overrides.SetAside.kind)))


def last_day() -> date | None:
    """The latest day that has a curve, or the rates to build one."""
    rows = CURRENT.filter(Curve.objects.all()), CURRENT.filter(ntn_b_rates())
    days = (kind.order_by("-day").values_list("day", flat=True).first() for kind in rows)
    return max(filter(None, days), default=None)


def first_day_with(snapshot: Snapshot, name: str, first: date, last: date) -> date | None:
    """The first day of a period that has this curve, one to stand in, or the rates to build it."""
    kinds: list[QuerySet[Any]] = [Curve.objects.filter(name__in=(name, ETTJ.get(name, name)))]
    if name == REAL_CURVE:
        kinds.append(ntn_b_rates().exclude(rate=None))
    found = None
    for rows in kinds:
        days = snapshot.filter(rows).filter(day__range=(first, found or last)).order_by("day")
        found = days.values_list("day", flat=True).first() or found
    return found


def ntn_b_rates() -> QuerySet[PublishedPrice]:
    return PublishedPrice.objects.filter(code__regex=r"^NTN-B [0-9]")


def real_curve(snapshot: Snapshot, day: date, set_aside: SetAside = _NONE) -> Curve | None:
    """Bootstrapped from the day's NTN-B. It is not stored; its batch is the last that fed it."""
    left_out = [code for code, since in set_aside.items() if since <= day]
    rows = ntn_b_rates().filter(day=day).exclude(code__in=left_out)
    quotes = snapshot.latest(rows, "code").values()
    if not quotes:
        return None
    yields = [
        (engine.Terms(quote.code, *bond), quote.rate)
        for quote in quotes
        if quote.rate is not None and (bond := parse_federal(quote.code))
    ]
    try:
        rates = zero_rates(yields, engine.Market(day, snapshot.calendar(day), {}, {}))
    except engine.MissingInput:
        return None
    if not rates:
        return None
    return Curve(
        name=REAL_CURVE,
        day=day,
        points=Curve.pack(list(rates.items())),
        origin=Curve.Origin.NTN_B,
        batch_id=max(quote.batch_id for quote in quotes),
    )


class RateCurves(Mapping[str, engine.Curve]):
    """The engine's view, each built when first asked for: every rate on 252 du, and no prices."""

    def __init__(self, curves: Mapping[str, Curve], calendar: Calendar) -> None:
        self._curves = {name: c for name, c in curves.items() if c.unit is not Unit.PRICE}
        self._calendar = calendar
        self._built: dict[str, engine.Curve] = {}

    def __getitem__(self, name: str) -> engine.Curve:
        if name not in self._built:
            rates = dict(_on_252(self._curves[name], self._calendar))
            self._built[name] = engine.Curve(list(rates), list(rates.values()))
        return self._built[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._curves)

    def __len__(self) -> int:
        return len(self._curves)


def _on_252(curve: Curve, calendar: Calendar) -> list[Vertex]:
    vertices = curve.vertices
    if curve.name in _OPENED_BY_THE_DI and curve.origin in (
        curve.Origin.TAXA_SWAP,
        curve.Origin.WEB,
    ):
        return list(dropwhile(lambda vertex: vertex[1] == vertices[0][1], vertices))
    if curve.unit is Unit.COMPOUND_252:
        return vertices
    spans = curve.calendar_days or [
        (calendar.shift(curve.day, du) - curve.day).days for du, _ in vertices
    ]
    # The same factor at each vertex. One that is not positive becomes a rate the engine refuses.
    return [
        (du, (max(1 + rate * dc / 36000, Decimal(0)) ** (Decimal(252) / du) - 1) * 100)
        for (du, rate), dc in zip(vertices, spans, strict=True)
    ]


def market_day(until: date | None = None) -> date:
    """The last day that has a rate curve, which is what turns a rate into a spread."""
    today = until or timezone.localdate()
    curves = CURRENT.filter(Curve.objects.filter(day__lte=today)).order_by("day")
    return curves.values_list("day", flat=True).last() or today
