"""An asset's or a fund's history as a chart, over a period that the address names."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from dateutil.relativedelta import relativedelta
from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.urls import reverse
from django.utils.http import urlencode
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments.models import Asset, Fund
from mam.core import timelines, wording
from mam.core.charts import COLOURS, chart_response
from mam.core.roles import STAFF
from mam.core.timelines import Lane, Panel
from mam.core.web.access import actor_of
from mam.core.web.forms import DayField
from pricing.analysis import history
from pricing.analysis.history import Point
from pricing.models import selectors
from pricing.sources import all_sources

# Each counts back from the last day that has a figure.
SPANS = ((_("1 month"), 1), (_("3 months"), 3), (_("1 year"), 12))
DEFAULT_MONTHS = 3
# Of a day's assets or exceptions. The rest are counted.
NAMED = 3
_NEAR_PAR = Decimal("0.15")


class PeriodForm(forms.Form):
    since = DayField(label=_("From"), required=False)
    until = DayField(label=_("To"), required=False)

    def clean(self) -> None:
        since, until = self.cleaned_data.get("since"), self.cleaned_data.get("until")
        if since and until and until < since:
            self.add_error("until", gettext("The period ends before it starts."))


class Figure(NamedTuple):
    label: str
    text: str


class Event(NamedTuple):
    # The class that gives its mark.
    kind: str
    label: str
    text: str
    url: str = ""


class Timeline(ABC):
    """What the card, the chart and the table share. Only `between` reads the events."""

    chart_route: str
    table_route: str
    # The fields that `summary` reads.
    summed_up: tuple[str, ...]
    # What a full mark of an exception means.
    open_label: Any

    def __init__(self, subject: Any, request: HttpRequest, months: int | None = None) -> None:
        """With no period in the address it has the last `months`, or else every day."""
        self.subject, self.viewer = subject, actor_of(request)
        self.form = PeriodForm(request.GET, auto_id="period_%s")
        asked = self.form.cleaned_data if self.form.is_valid() else {}
        self._all = list(self.rows.reverse().values("run__day", *self.summed_up))
        self.first: Any = self._all[0]["run__day"] if self._all else None
        self.last: Any = self._all[-1]["run__day"] if self._all else None
        self.until: date = asked.get("until") or self.last or date.max
        usual = self._start(months) if months and self.last and not asked.get("until") else None
        self.since: date = asked.get("since") or max(usual or date.min, self.first or date.min)

    @property
    @abstractmethod
    def rows(self) -> QuerySet[Any]: ...

    @abstractmethod
    def between(self, since: date, until: date) -> list[Point]: ...

    @abstractmethod
    def panels(self) -> list[Panel]: ...

    @abstractmethod
    def figures(self, point: Point) -> list[Figure]: ...

    @abstractmethod
    def summary(self) -> list[Figure]:
        """The period in a few figures."""

    @abstractmethod
    def switches(self, point: Point) -> list[str]: ...

    @abstractmethod
    def payments(self, point: Point) -> list[str]: ...

    @abstractmethod
    def exceptions(self, point: Point) -> list[str]: ...

    @abstractmethod
    def exceptions_url(self, point: Point) -> str: ...

    def events(self, point: Point) -> list[Event]:
        """In few words, for a page."""
        is_open = any(one.is_open for one in point.exceptions)
        events = [
            Event("switch", gettext("Change of source"), _some(self.switches(point))),
            Event("paid", gettext("Payment"), _some(self.payments(point))),
            Event("paid", gettext("Corporate action"), _some([a.summary for a in point.actions])),
            Event(
                "open" if is_open else "settled",
                str(self.open_label) if is_open else gettext("Decided exception"),
                _some(self.exceptions(point)),
                self.exceptions_url(point),
            ),
        ]
        return [event for event in events if event.text]

    @cached_property
    def points(self) -> list[Point]:
        return self.between(self.since, self.until)

    @property
    def shows_drafts(self) -> bool:
        return self.viewer.reads_as(STAFF)

    @property
    def spans(self) -> list[tuple[Any, date, bool]]:
        """Each with its first day, and whether it is the period shown."""
        spans = [(label, self._start(months)) for label, months in SPANS]
        offered = [(label, since) for label, since in spans if since > self.first]
        if not offered and self.since <= self.first and self.until >= self.last:
            return []
        return [
            (label, since, since == max(self.since, self.first) and self.until >= self.last)
            for label, since in [*offered, (_("Every day"), self.first)]
        ]

    @property
    def chart_url(self) -> str:
        return self._url(self.chart_route)

    @property
    def table_url(self) -> str:
        return self._url(self.table_route)

    def response(self, request: HttpRequest) -> HttpResponse:
        """The chart, or with `?readout=1` what the page says of the day under the pointer."""
        points = self.points
        if request.GET.get("readout"):
            return JsonResponse(self._readout())
        lanes = [
            Lane(gettext("Source"), "D", COLOURS[3], [2 * bool(p.switches) for p in points]),
            Lane(
                gettext("Payment"), "s", COLOURS[2], [2 * bool(p.paid or p.actions) for p in points]
            ),
        ]
        if self.shows_drafts:
            weights = [max((1 + one.is_open for one in p.exceptions), default=0) for p in points]
            lanes.append(Lane(gettext("Exception"), "^", COLOURS[1], weights))
        width = timelines.WIDTHS.get(request.GET.get("size", ""), timelines.WIDTHS["wide"])
        days, is_out = [p.day for p in points], [p.is_out for p in points]
        return chart_response(timelines.timeline(days, is_out, self.panels(), lanes, width))

    def _readout(self) -> dict[str, Any]:
        places = timelines.places_of([point.day for point in self.points]) if self.points else []
        days = [
            {
                "place": place,
                "title": wording.day(point.day),
                "url": self.rows.model(pk=point.pk).get_absolute_url(),
                "lines": [line for line in self._lines(point) if line.text],
            }
            for place, point in zip(places, self.points, strict=True)
        ]
        return {"margins": [timelines.LEFT, timelines.RIGHT], "days": days}

    def _lines(self, point: Point) -> Iterator[Figure]:
        yield from self.figures(point)
        yield Figure(gettext("Change"), _signed(point.change))
        out = gettext("Published") if point.is_out else gettext("Not published")
        yield Figure(gettext("Publication"), out)
        yield from (Figure(event.label, event.text) for event in self.events(point))

    def _start(self, months: int) -> date:
        return self.last - relativedelta(months=months) + timedelta(days=1)

    def _url(self, route: str) -> str:
        period = urlencode({"since": wording.day(self.since), "until": wording.day(self.until)})
        return f"{reverse(route, args=[self.subject.pk])}?{period}"

    def _column(self, name: str) -> list[Any]:
        return [point.figures[name] for point in self.points]

    @property
    def _shown(self) -> list[dict[str, Any]]:
        return [row for row in self._all if self.since <= row["run__day"] <= self.until]


class AssetTimeline(Timeline):
    subject: Asset
    chart_route, table_route = "pricing:asset_chart", "pricing:asset_history"
    summed_up = ("pu", "rate", "pu_par")
    open_label = _("Open exception")

    @cached_property
    def rows(self) -> QuerySet[Any]:
        return selectors.prices_of(self.subject, self.viewer)

    def between(self, since: date, until: date) -> list[Point]:
        return history.asset_history(self.subject, self.viewer, since, until)

    @property
    def has_par(self) -> bool:
        """Far from the PU, as in distressed paper, its line would flatten the PU's."""
        pairs = ((row["pu"], row["pu_par"]) for row in self._shown)
        return any(pu and par and abs(pu / par - 1) < _NEAR_PAR for pu, par in pairs)

    def panels(self) -> list[Panel]:
        par = self._column("pu_par") if self.has_par else ()
        panels = [Panel("PU (R$)", self._column("pu"), par)]
        if any(rate is not None for rate in self._column("rate")):
            panels.append(Panel(gettext("Rate (%)"), self._column("rate")))
        return panels

    def figures(self, point: Point) -> list[Figure]:
        pu, rate, par, source = map(point.figures.get, ("pu", "rate", "pu_par", "source"))
        return [
            Figure("PU", gettext("No price") if pu is None else wording.pu(pu)),
            Figure(gettext("Rate (%)"), "" if rate is None else wording.number(rate, 4)),
            Figure("PU par", "" if par is None else wording.number(par, 6)),
            Figure(gettext("Source"), _source(source) if source else ""),
        ]

    def summary(self) -> list[Figure]:
        if not (known := [row for row in self._shown if row["pu"] is not None]):
            return []
        first, last = known[0], known[-1]
        on = {"day": wording.day(last["run__day"])}
        found = [Figure(gettext("PU on %(day)s") % on, wording.pu(last["pu"]))]
        if first is not last:
            change = _signed(history.percent_change(first["pu"], last["pu"]))
            found.append(Figure(gettext("Change in the PU"), change))
        if last["rate"] is not None:
            found.append(Figure(gettext("Rate (%)"), wording.number(last["rate"], 4)))
        if first is not last and first["rate"] is not None and last["rate"] is not None:
            moved = _signed(last["rate"] - first["rate"], 4, " p.p.")
            found.append(Figure(gettext("Change in the rate"), moved))
        return found

    def switches(self, point: Point) -> list[str]:
        return [f"{_source(one.before)} → {_source(one.after)}" for one in point.switches]

    def payments(self, point: Point) -> list[str]:
        return [gettext("Yes") if one is None else wording.pu(one) for one in point.paid.values()]

    def exceptions(self, point: Point) -> list[str]:
        return [one.check for one in point.exceptions]

    def exceptions_url(self, point: Point) -> str:
        query = urlencode({"run": str(point.run_id), "q": self.subject.code})
        return f"{reverse('checks:findings')}?{query}"


class FundTimeline(Timeline):
    subject: Fund
    chart_route, table_route = "pricing:fund_chart", "pricing:fund_history"
    summed_up = ("quota", "net_assets")
    open_label = _("Held by an exception")

    @cached_property
    def rows(self) -> QuerySet[Any]:
        return selectors.values_of(self.subject, self.viewer)

    def between(self, since: date, until: date) -> list[Point]:
        return history.fund_history(self.subject, self.viewer, since, until)

    def panels(self) -> list[Panel]:
        totals, label = self._column("net_assets"), gettext("Net assets (R$)")
        if any(total and abs(total) >= 10**6 for total in totals):
            totals = [total and total / 10**6 for total in totals]
            label = gettext("Net assets (R$ million)")
        if history.main_figure(self._column("quota")) == "quota":
            return [Panel(gettext("Quota"), self._column("quota")), Panel(label, totals)]
        return [Panel(label, totals)]

    def figures(self, point: Point) -> list[Figure]:
        quota, total = point.figures["quota"], point.figures["net_assets"]
        amount = gettext("Incomplete") if total is None else wording.number(total, 2)
        return [
            Figure(gettext("Quota"), "" if quota is None else wording.number(quota)),
            Figure(gettext("Net assets (R$)"), amount),
        ]

    def summary(self) -> list[Figure]:
        rows, found = self._shown, []
        for name, label, places in (
            ("quota", gettext("Quota on %(day)s"), None),
            ("net_assets", gettext("Net assets on %(day)s (R$)"), 2),
        ):
            if known := [row for row in rows if row[name] is not None]:
                on = {"day": wording.day(known[-1]["run__day"])}
                found.append(Figure(label % on, wording.number(known[-1][name], places)))
            if len(known) > 1:
                change = history.percent_change(known[0][name], known[-1][name])
                found.append(Figure(gettext("Change in the period"), _signed(change)))
        return found

    def switches(self, point: Point) -> list[str]:
        return [f"{one.code} → {_source(one.after)}" for one in point.switches]

    def payments(self, point: Point) -> list[str]:
        return sorted(point.paid)

    def exceptions(self, point: Point) -> list[str]:
        """Those that hold it or, if none does, those decided."""
        holding = [one for one in point.exceptions if one.is_open]
        return list(dict.fromkeys(one.code or one.check for one in holding or point.exceptions))

    def exceptions_url(self, point: Point) -> str:
        return f"{reverse('checks:findings')}?run={point.run_id}&fund={self.subject.pk}"


def _source(key: str) -> str:
    return gettext(all_sources()[key].label)


def _some(names: Sequence[str]) -> str:
    text = "; ".join(names[:NAMED])
    if len(names) > NAMED:
        return gettext("%(names)s and %(count)s more") % {
            "names": text,
            "count": len(names) - NAMED,
        }
    return text


def _signed(value: Decimal | None, places: int = 2, unit: str = "%") -> str:
    if value is None:
        return ""
    return f"{'+' if value > 0 else ''}{wording.number(value, places)}{unit}"
