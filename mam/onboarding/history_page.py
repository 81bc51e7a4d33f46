"""The page that lists the history that is needed, fetches it, and follows the progress."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from django import forms
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from mam.core import background
from mam.core.commands import days_between
from mam.core.errors import Refused
from mam.core.parsing import parse_date
from mam.core.web.forms import DayField, FormPage
from mam.onboarding.history_fetching import JOB, untried
from mam.onboarding.history_plan import Part, plan, usual_day
from marketdata.fetching import turns
from marketdata.fetching.book import first_position
from marketdata.fetching.services import require_fetching


class HistoryForm(forms.Form):
    day = DayField(label=_("First day to price"))
    again = forms.BooleanField(
        label=_("Also ask again for the days that a publisher did not have"), required=False
    )


@dataclass
class Row:
    part: Part
    requests: int

    @property
    def is_given_up(self) -> bool:
        return bool(self.part.lacking) and not self.requests

    @property
    def badge(self) -> tuple[Any, str]:
        if not self.part.lacking:
            return _("Complete"), "good"
        if self.is_given_up:
            return _("Not available"), "warn"
        return _("To fetch"), "info"


class HistoryPage(FormPage):
    title = _("Fetch the history")
    intro = _(
        "Asks the publishers for the past files that the first day's prices need. What has come "
        "is not asked for again, so it can be repeated at any time."
    )
    template_name = "onboarding/history.html"
    form_class = HistoryForm
    submit_label = _("Fetch the history")
    done_message = _("Fetching has started. You may leave this page.")
    shows_record = False

    @property
    def cancel_url(self) -> str:
        return reverse("marketdata:fetches")

    def day(self) -> date:
        try:
            day = parse_date(self.request.GET.get("day", ""))
            days_between(day, day)
        except Refused:
            return usual_day()
        return day if day <= timezone.localdate() else usual_day()

    def get_initial(self) -> dict[str, Any]:
        return {"day": self.day()}

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        # Read first, or a fetch that ends in between leaves the page with its old rows.
        day, under_way = self.day(), turns.is_taken(JOB)
        rows = [Row(part, len(untried(part, day))) for part in plan(day)]
        return super().get_context_data(
            day=day,
            rows=rows,
            left=sum(row.requests for row in rows),
            settled=sum(not row.requests for row in rows),
            under_way=under_way,
            # The task may not have begun when the button's answer is drawn.
            is_followed=under_way or "started" in self.request.GET,
            has_book=bool(first_position()),
            **kwargs,
        )

    def save(self, form: HistoryForm) -> str:
        [day] = days_between(form.cleaned_data["day"], form.cleaned_data["day"])
        require_fetching(self.actor, day)
        if turns.is_taken(JOB):
            raise turns.Busy
        task = background.task_named("mam.tasks.history")
        background.send(task, self.actor.pk, day.isoformat(), form.cleaned_data["again"])
        return f"{reverse('onboarding:history')}?day={day}&started=1"
