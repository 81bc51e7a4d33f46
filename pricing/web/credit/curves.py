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
from mam.core.charts import chart_response
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.roles import STAFF
from mam.core.web.access import allow
from mam.core.web.downloads import table_download
from mam.core.web.lists import ExportedPage
from pricing.analysis.drafting.calibration import Calibration, curve_draft
from pricing.market.credit.curves import Scope, crossings, is_usable, reviews_due, scope_of
from pricing.market.credit.ratings import buckets_of
from pricing.market.inputs import Inputs
from pricing.models import Policy, PolicyStatus
from pricing.policies import curve_evidence
from pricing.policies.curve_evidence import ORIGINS
from pricing.policies.kinds.ratings import SCHEMES, Buckets
from pricing.policies.kinds.spread_curve import FAMILIES, SpreadCurve
from pricing.policies.selectors import in_force
from pricing.web.credit.forms import CurveForm, ScopeForm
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


class Overview(ExportedPage):
    roles = STAFF
    title = _("Spread curves")
    intro = _("Spreads over the risk-free curve, by business days to maturity.")
    template_name = "credit/curves.html"
    export_header = [_("Policy"), _("In force from"), "du", _("Spread (% a year)")]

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
            drafts=drafts.defer("evidence").order_by("-pk"),
            **kwargs,
        )

    def export_rows(self, context: dict[str, Any]) -> Iterator[list[Any]]:
        for _family, rows in context["families"]:
            for line, *_state in rows:
                for vertex in line.curve.vertices:
                    yield [line.policy, line.policy.effective_from, *vertex]


@allow(STAFF)
def family_chart(request: HttpRequest, family: str) -> HttpResponse:
    day = asked_day(request) or timezone.localdate()
    buckets = buckets_of(Inputs.current(day))
    curves = [line.curve for line in _lines(day, buckets) if line.curve.family == family]
    if not curves:
        raise Http404
    series = [
        curve_evidence.series_of(f"{wording.say(c.holder())} {c.commodity}", c.vertices, "marked")
        for c in curves
        if is_usable(c, buckets)
    ]
    return chart_response(curve_evidence.spread_chart(series, curves[0].is_premium))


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
    ]
    rows = (
        (row.code, wording.say(row.origin), *row[2:6], *map(wording.say, row[6:]))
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
        return get_object_or_404(policies, pk=int(number)) if number.isdecimal() else None

    def inputs_on(self, day: date) -> Inputs:
        """That day's market under today's policies, which are the ones the curve will join."""
        inputs = Inputs.current(max(day, timezone.localdate()))
        return (inputs.with_policy(self.classification) if self.classification else inputs).on(day)

    @cached_property
    def scope_form(self) -> ScopeForm:
        inputs = self.inputs_on(market_day())
        data = self.request.GET.copy()
        if "day" not in data:
            for name, value in self._defaults(inputs).items():
                data.setlistdefault(name, value if isinstance(value, list) else [value or ""])
        return ScopeForm(data, buckets_of(inputs))

    def _defaults(self, inputs: Inputs) -> dict[str, Any]:
        scope: Any = None
        if self.origin:
            scope = self.origin.content
        elif asset := asset_with_code(self.request.GET.get("asset", "")):
            found = scope_of(inputs.papers([asset.pk])[0], inputs)
            scope = found and found._replace(issuer=None)
        scope = scope or Scope(Family.BANK_SENIOR.value, bucket=buckets_of(inputs).names()[0])
        kept = self.draft.evidence if self.draft else {}
        day = date.fromisoformat(kept["last"]) if kept else inputs.day
        return {name: getattr(scope, name) for name in Scope._fields} | {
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
        return Calibration(inputs, self.scope_form.scope(), first, data["origins"])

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
        return CurveForm(**self.get_form_kwargs())

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        if calibration := self.calibration:
            form = context["form"]
            rows = form.initial["rows"]
            vertices = form.vertices() if form.is_bound else [tuple(r.values()) for r in rows]
            proposed = calibration.curve(vertices)
            rules = calibration.inputs.policies(SpreadCurve)
            others = [rule.content for key, rule in rules.items() if key != proposed.key()]
            crossed = (
                crossings([proposed, *others], buckets_of(calibration.inputs)) if vertices else []
            )
            context |= {
                "curve": proposed,
                "sample": curve_evidence.summary_of(calibration.evidence),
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
            vertices = CurveForm(request.GET).vertices()
        else:
            vertices = [(row["du"], row["spread"]) for row in self.get_initial()["rows"]]
        premium = calibration.curve(()).is_premium
        svg = curve_evidence.curve_chart(
            calibration.evidence, vertices, calibration.current, premium
        )
        return chart_response(svg)
