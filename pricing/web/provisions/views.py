"""The roll-forward, its ageing chart, and the ladders."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments.models import Fund
from mam.core import audit
from mam.core.charts import Series, bar_chart, chart_response
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.parsing import parse_date
from mam.core.roles import STAFF
from mam.core.visibility import period_of, require_day, today_for, visible
from mam.core.web.access import actor_of, allow
from mam.core.web.downloads import table_download
from mam.core.web.editing import GridForm
from mam.core.web.forms import NumberField, ReasonField
from mam.core.web.ids import id_from
from mam.core.web.lists import ExportedPage
from mam.core.web.periods import PeriodForm
from mam.core.wording import say
from pricing.analysis.fidc.study.findings import ladder_on, study_of
from pricing.analysis.provisions import RollForward, ageing, roll_forwards
from pricing.engine.months import month_end
from pricing.models.selectors import standing_runs
from pricing.models.standing import Standing
from pricing.policies.kinds.provisions import Ladder, ProvisionOverride
from pricing.policies.ladder_study import STUDY, Study
from pricing.policies.selectors import in_force
from pricing.policies.services import policy_draft
from pricing.valuation.tally import ZERO
from pricing.web.policies.forms import ContentForm
from pricing.web.policies.views import DraftPage

_AMOUNTS = RollForward._fields[1:]


class MonthForm(PeriodForm):
    """By default, the month that `month` names in the address, or else the last one priced."""

    fund = forms.ModelChoiceField(
        Fund.objects.order_by("key"), label=_("Fund"), required=False, empty_label=_("All")
    )

    def __init__(self, request: HttpRequest) -> None:
        self.viewer = viewer = actor_of(request)
        asked = {name: text for name, text in request.GET.dict().items() if text}
        run = visible(viewer, standing_runs()).order_by("day").last()
        day = parse_date(asked["month"]) if "month" in asked else run and run.day
        first, (earliest, latest) = (day or today_for(viewer)).replace(day=1), period_of(viewer)
        last = month_end(first)
        super().__init__({"since": max(first, earliest), "until": min(last, latest)} | asked)

    def rows(self) -> list[RollForward]:
        if not self.is_valid():
            return []
        first, last = (require_day(self.viewer, day) for day in self.period)
        fund = self.cleaned_data["fund"]
        return roll_forwards(first, fund and fund.pk, self.viewer, last)


@allow(STAFF)
def roll_forward(request: HttpRequest) -> HttpResponse:
    form = MonthForm(request)
    rows = form.rows()
    labels = [
        gettext("Opening provision"),
        gettext("Provision added"),
        gettext("Provision reversed"),
        gettext("Written off"),
        gettext("Closing provision"),
    ]
    if extension := request.GET.get("export"):
        header = [gettext("Fund"), gettext("Date"), *labels]
        header += [gettext("Version"), gettext("Publication")]
        closes = [Standing.of_value(row.value) for row in rows]
        lines = (
            (str(row.fund), close.day, *row[1:], close.version, close.badge[0])
            for row, close in zip(rows, closes, strict=True)
        )
        name = "pdd-{}-{}".format(*form.period) if closes else "pdd"
        return table_download(header, lines, name, extension)
    context = {
        "form": form,
        "labels": labels,
        "rows": rows,
        "totals": [sum((getattr(row, name) for row in rows), ZERO) for name in _AMOUNTS],
        "ages": ageing([row.value for row in rows]),
    }
    return render(request, "provisions/roll_forward.html", context)


@allow(STAFF)
def ageing_chart(request: HttpRequest) -> HttpResponse:
    ages = ageing([row.value for row in MonthForm(request).rows()])
    names = [say(age.label) for age in ages]
    series = Series(gettext("Provision (R$)"), names, [age.provision for age in ages])
    return chart_response(bar_chart(series))


class LadderList(ExportedPage):
    roles = STAFF
    title = _("Ladders")
    intro = _("The percentages in force today. A change needs the committee's approval.")
    template_name = "provisions/ladders.html"
    export_header = [_("Policy"), _("Days late"), _("Provision (%)")]

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        today = today_for(actor_of(self.request))
        approved = in_force(Ladder, today)
        ladders: list[Any] = [] if "" in approved else [(None, Ladder())]
        ladders += [(policy, policy.content) for policy in approved.values()]
        overrides = in_force(ProvisionOverride, today).values()
        return super().get_context_data(ladders=ladders, overrides=overrides, **kwargs)

    def export_rows(self, context: dict[str, Any]) -> Iterator[list[Any]]:
        for policy, ladder in context["ladders"]:
            for days, percent in ladder.bands():
                yield [policy or gettext("Customary ladder"), say(days), percent]
        for policy in context["overrides"]:
            yield [policy, None, policy.content.applied_percent]


class StepForm(forms.Form):
    days = forms.IntegerField(label=_("From (days late)"), min_value=0, max_value=36_500)
    percent = NumberField(label=_("Provision (%)"), plausible=(Decimal(0), Decimal(100)))


class LadderForm(GridForm, ContentForm):
    row_form = StepForm


class StudiedLadderForm(LadderForm):
    adjustment = ReasonField(
        label=_("Why it departs from the study"),
        required=False,
        help_text=_("Needed only if you change the suggested percentages."),
    )
    shown = forms.CharField(widget=forms.HiddenInput)


class LadderDraft(DraftPage):
    """With `?study=` and a fund's id, it starts from that study, and keeps it as evidence."""

    kind = Ladder
    template_name = "grid_page.html"

    @cached_property
    def study(self) -> Study | None:
        if (number := self.request.GET.get("study", "")).isdecimal():
            return study_of(get_object_or_404(Fund, pk=id_from(number)), self.actor)
        return Study.kept_in(self.draft.evidence) if self.draft else None

    def get_initial(self) -> dict[str, Any]:
        study = self.study
        ladder = ladder_on(timezone.localdate(), study.fund if study else None)
        initial = ladder.model_dump() | super().get_initial()
        if study:
            initial |= {"fund": study.fund, "shown": audit.digest(study.model_dump(mode="json"))}
            if self.draft:
                initial["adjustment"] = self.draft.evidence.get("adjustment")
        steps = Ladder.model_validate(self.origin.data).steps if self.origin else ladder.steps
        if study and not self.origin:
            steps = tuple(study.suggested) or steps
        return initial | {"rows": [{"days": days, "percent": percent} for days, percent in steps]}

    def get_form(self, form_class: Any = None) -> LadderForm:
        return (StudiedLadderForm if self.study else LadderForm)(Ladder, **self.get_form_kwargs())

    def save(self, form: LadderForm) -> Any:
        steps = sorted((row["days"], row["percent"]) for row in form.cleaned_data["rows"])
        content: Any = form.content(steps=steps)
        evidence = _evidence(self.study, content, form.cleaned_data) if self.study else None
        return policy_draft(
            actor=self.actor, content=content, draft=self.draft, evidence=evidence, **form.terms()
        )


def _evidence(study: Study, ladder: Ladder, typed: dict[str, Any]) -> dict[str, Any]:
    ladder.check()
    kept = study.model_dump(mode="json")
    if typed["shown"] != audit.digest(kept):
        raise Refused(msg("The study changed meanwhile. Open it again, and draft from there."))
    if (ladder.fund, ladder.wagon, ladder.by_group) != (study.fund, study.wagon, study.by_group):
        raise Refused(
            msg(
                "The study holds only for its own fund and efeito vagão. To change those, draft "
                "a ladder without it."
            )
        )
    if not ladder.departures(study):
        return {STUDY: kept}
    if not typed["adjustment"]:
        raise Refused(msg("Say why the ladder departs from the study."))
    return {STUDY: kept, "adjustment": typed["adjustment"]}
