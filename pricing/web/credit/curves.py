"""The curves in force, and the page that calibrates one."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse_lazy
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments.products import Family
from mam.core import audit, wording
from mam.core.charts import COLOURS, Series, chart_response
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.roles import STAFF
from mam.core.visibility import visible
from mam.core.web.access import actor_of, allow
from mam.core.web.downloads import table_download
from mam.core.web.ids import id_from
from mam.core.web.lists import ExportedPage
from mam.core.web.periods import EachDay
from pricing.analysis.drafting.calibration import Calibration, curve_draft
from pricing.engine.indices import DI_CURVE
from pricing.market.credit.curves import (
    Scope,
    crossings,
    is_usable,
    reviews_due,
    scope_of,
    spread_on,
)
from pricing.market.credit.published_curves import anbima_curve_of
from pricing.market.credit.ratings import buckets_of
from pricing.market.credit.traits import Traits, usual_traits
from pricing.market.inputs import Inputs
from pricing.models import Policy, PolicyStatus
from pricing.policies import curve_evidence
from pricing.policies.curve_evidence import ORIGINS
from pricing.policies.kinds.ratings import SCHEMES, Buckets
from pricing.policies.kinds.spread_curve import (
    FAMILIES,
    PERCENT,
    SpreadCurve,
)
from pricing.policies.selectors import in_force
from pricing.web.credit.forms import CurveForm, PercentCurveForm, ScopeForm
from pricing.web.credit.ratings import market_day
from pricing.web.parts.asset_codes import asset_with_code
from pricing.web.parts.days import asked_day
from pricing.web.policies.views import DraftPage

YEARS_SHOWN = (1, 2, 3, 5, 10)
_OPEN = (PolicyStatus.DRAFT, PolicyStatus.SUBMITTED)


class Line(NamedTuple):
    policy: Policy
    curve: SpreadCurve

    @property
    def name(self) -> str:
        """Within its family."""
        return " · ".join(map(wording.say, [self.curve.holder(), *self.curve.narrowing()]))

    @property
    def spreads(self) -> list[Any]:
        return [self.curve.at(years * 252) for years in YEARS_SHOWN]


def _lines(day: date, buckets: Buckets) -> list[Line]:
    """By family, best bucket first, then the general curve and the issuers'."""
    policies = in_force(SpreadCurve, day).values()
    ranks = {name: rank for rank, name in enumerate(buckets.names())}
    return sorted(
        (Line(policy, SpreadCurve.model_validate(policy.data)) for policy in policies),
        key=lambda line: (
            list(FAMILIES).index(line.curve.family),
            line.curve.commodity,
            ranks.get(line.curve.bucket, len(ranks)),
            line.curve.issuer or 0,
        ),
    )


class Overview(EachDay, ExportedPage):
    roles = STAFF
    title = _("Spread curves")
    intro = _("Spreads over the risk-free curve, by business days to maturity.")
    template_name = "credit/curves.html"
    export_header = [_("Policy"), _("In force from"), "du", _("Spread (% a year)"), _("% of CDI")]

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        day = asked_day(self.request) or timezone.localdate()
        buckets = buckets_of(Inputs.current(day))
        lines, due = _lines(day, buckets), dict(reviews_due(day))
        crossed = crossings((line.curve for line in lines), buckets)
        keys = {curve.key() for crossing in crossed for curve in crossing[:2]}
        families = defaultdict(list)
        for line in lines:
            row = (line, due.get(line.policy), line.policy.key in keys)
            families[line.curve.family, gettext(FAMILIES[line.curve.family])].append(row)
        drafts = Policy.objects.filter(kind__in=(SpreadCurve.kind, Buckets.kind), status__in=_OPEN)
        return super().get_context_data(
            day=day,
            scheme=gettext(SCHEMES[buckets.scheme]),
            families=list(families.items()),
            years=YEARS_SHOWN,
            crossings=crossed,
            overdue=[(policy, last) for policy, last in due.items() if last < day],
            drafts=visible(actor_of(self.request), drafts).defer("evidence").order_by("-pk"),
            **kwargs,
        )

    def export_rows(self, context: dict[str, Any]) -> Iterator[list[Any]]:
        for _family, rows in context["families"]:
            for line, *_state in rows:
                for du, figure in line.curve.vertices:
                    figures = [None, figure] if line.curve.unit == PERCENT else [figure, None]
                    yield [line.policy, line.policy.effective_from, du, *figures]


@allow(STAFF)
def family_chart(request: HttpRequest, family: str) -> HttpResponse:
    day = asked_day(request) or timezone.localdate()
    inputs = Inputs.current(day)
    buckets = buckets_of(inputs)
    lines = [line for line in _lines(day, buckets) if line.curve.family == family]
    if not lines:
        raise Http404
    is_premium, market = lines[0].curve.is_premium, inputs.on(min(day, market_day())).market
    series: list[Series] = []
    colours: dict[str, int] = {}
    for line in lines:
        curve, colour = line.curve, len(series) % len(COLOURS)
        can_convert = curve.unit != PERCENT or DI_CURVE in market.curves
        if is_usable(curve, buckets) and curve.is_premium == is_premium and can_convert:
            spreads = [(du, spread_on(curve, du, market)) for du, _ in curve.vertices]
            series.append(curve_evidence.series_of(line.name, spreads, "marked", colour))
            colours.setdefault(curve.bucket, colour)
    ours = list(series)
    for bucket, colour in colours.items():
        if not is_premium and (anbima := anbima_curve_of(inputs, bucket)):
            published = anbima.grade, anbima.day, anbima.vertices
            series += curve_evidence.anbima_series(*published, ours, colour)
    return chart_response(curve_evidence.spread_chart(series, is_premium))


@allow(STAFF)
def sample_download(request: HttpRequest, pk: int) -> HttpResponse:
    policy = get_object_or_404(Policy, pk=pk, kind=SpreadCurve.kind)
    header = [
        gettext("Asset"),
        gettext("Origin"),
        gettext("Date"),
        gettext("Term to maturity (du)"),
        gettext("Spread (% a year)"),
        gettext("Volume (R$)"),
        gettext("Outlier"),
        gettext("On the last day's curves"),
        gettext("% of CDI"),
    ]
    rows = (
        (row.code, wording.say(row.origin), *row[2:6], *map(wording.say, row[6:8]), row.percent)
        for row in curve_evidence.rows_of(policy.evidence)
    )
    return table_download(header, rows, f"sample-{pk}", request.GET.get("export", "xlsx"))


class Calibrate(DraftPage):
    """The address names the curve and its sample.

    `?asset=` starts from that asset's curve, and `?buckets=` works under a draft of the buckets,
    so that one meeting can approve a classification together with its curves.
    """

    kind = SpreadCurve
    template_name = "credit/calibrate.html"
    cancel_url = reverse_lazy("credit:curves")

    @cached_property
    def classification(self) -> Policy | None:
        number = self.request.GET.get("buckets", "")
        policies = Policy.objects.filter(kind=Buckets.kind, lifts=None)
        return get_object_or_404(policies, pk=id_from(number)) if number.isdecimal() else None

    def inputs_on(self, day: date) -> Inputs:
        """That day's market under today's policies, which are the ones the curve will join."""
        inputs = Inputs.current(max(day, timezone.localdate()))
        return (inputs.with_policy(self.classification) if self.classification else inputs).on(day)

    @cached_property
    def scope_form(self) -> ScopeForm:
        inputs = self.inputs_on(market_day())
        data = self.request.GET.copy()
        if "day" not in data:
            # Here it names the asset whose curve is wanted, which need not be its own.
            data.pop("asset", None)
            for name, value in self._defaults(inputs).items():
                data.setlistdefault(name, value if isinstance(value, list) else [value or ""])
        return ScopeForm(data, buckets_of(inputs))

    def _defaults(self, inputs: Inputs) -> dict[str, Any]:
        scope: Any = None
        unit = ""
        if self.origin:
            scope = self.origin.content
            unit = scope.unit
        elif asset := asset_with_code(self.request.GET.get("asset", "")):
            found = scope_of(inputs.papers([asset.pk])[0], inputs)
            scope = found and Scope(found.family, found.commodity, found.bucket)
            if found and found.exempt and Traits.EXEMPT not in usual_traits(found.family):
                scope = scope._replace(exempt=True)
        scope = scope or Scope(Family.BANK_SENIOR.value, bucket=buckets_of(inputs).names()[0])
        kept = self.draft.evidence if self.draft else {}
        day = date.fromisoformat(kept["last"]) if kept else inputs.day
        return {name: getattr(scope, name) for name in Scope._fields} | {
            "exempt": "" if scope.exempt is None else str(scope.exempt),
            "unit": unit,
            "day": wording.day(day),
            "first": wording.day(date.fromisoformat(kept["first"])) if kept else "",
            "origins": kept.get("origins", list(ORIGINS)),
        }

    @cached_property
    def calibration(self) -> Calibration | None:
        if not self.scope_form.is_valid():
            return None
        data = self.scope_form.cleaned_data
        inputs = self.inputs_on(data["day"])
        first = data["first"] or inputs.window_start
        return Calibration(inputs, self.scope_form.scope(), first, data["origins"], data["unit"])

    @property
    def in_percent(self) -> bool:
        return bool(self.calibration and self.calibration.curve(()).unit == PERCENT)

    @property
    def vertex_form(self) -> type[CurveForm]:
        return PercentCurveForm if self.in_percent else CurveForm

    def get_initial(self) -> dict[str, Any]:
        initial, calibration = super().get_initial(), self.calibration
        if calibration is None:
            return initial
        vertices = calibration.vertices or calibration.current
        if self.draft and "day" not in self.request.GET:
            vertices = SpreadCurve.model_validate(self.draft.data).vertices
            initial["adjustment"] = self.draft.evidence.get("adjustment", "")
        rows = [{"du": du, "spread": spread} for du, spread in vertices]
        return initial | {"rows": rows, "seen": audit.digest(calibration.evidence)}

    def get_form(self, form_class: Any = None) -> CurveForm:
        return self.vertex_form(**self.get_form_kwargs())

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        if calibration := self.calibration:
            form = context["form"]
            rows = form.initial["rows"]
            vertices = form.vertices() if form.is_bound else [tuple(r.values()) for r in rows]
            proposed = calibration.curve(vertices)
            rules = calibration.inputs.policies(SpreadCurve)
            others = [rule.content for key, rule in rules.items() if key != proposed.key()]
            inputs = calibration.inputs
            crossed = (
                crossings([proposed, *others], buckets_of(inputs), inputs.market)
                if vertices
                else []
            )
            context |= {
                "curve": proposed,
                # The warnings go above the chart.
                "sample": curve_evidence.summary_of(calibration.evidence) | {"warnings": []},
                "warnings": calibration.result.warnings,
                "crossings": [crossing for crossing in crossed if proposed in crossing[:2]],
                "query": self.request.GET.urlencode(),
            }
        return context

    def save(self, form: Any) -> Policy:
        if (calibration := self.calibration) is None:
            raise Refused(msg("Choose the curve first."))
        digest = audit.digest(calibration.evidence)
        if form.cleaned_data["seen"] not in ("", digest):
            form.data = form.data.copy()
            form.data["seen"] = digest
            raise Refused(
                msg("The sample changed after you opened the page. Check it and save again.")
            )
        return curve_draft(
            actor=self.actor,
            calibration=calibration,
            vertices=form.vertices(),
            adjustment=form.cleaned_data["adjustment"],
            draft=self.draft,
            **form.terms(),
        )


class CalibrationChart(Calibrate):
    """Draws the vertices in the address, if it has any, and else the calibrated ones."""

    http_method_names = ["get"]

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if (calibration := self.calibration) is None:
            raise Http404
        if "row-du" in request.GET:
            vertices = self.vertex_form(request.GET).vertices()
        else:
            vertices = [(row["du"], row["spread"]) for row in self.get_initial()["rows"]]
        premium = calibration.curve(()).is_premium
        svg = curve_evidence.curve_chart(
            calibration.evidence, vertices, calibration.current, premium, self.in_percent
        )
        return chart_response(svg)
