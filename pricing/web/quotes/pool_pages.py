"""The pool of contributors."""

from collections.abc import Iterator
from typing import Any

from django.http import Http404
from django.shortcuts import get_object_or_404
from django.urls import reverse_lazy
from django.utils.translation import gettext_lazy as _

from mam.core.batches import CURRENT
from mam.core.web import history
from mam.core.web.editing import EditPage
from mam.core.web.forms import FormPage, ReasonForm
from mam.core.web.lists import ExportedPage
from mam.core.web.periods import EachDay
from marketdata.models import Membership
from marketdata.quotes.pool import Pool
from marketdata.quotes.services import STAY_FIELDS, contributor_review, contributor_save
from pricing.analysis.quotes.records import records
from pricing.web.quotes.forms import ContributorForm
from pricing.web.quotes.pages import DayPage


class ContributorList(EachDay, DayPage, ExportedPage):
    template_name = "quotes/contributors.html"
    title = _("Contributors")
    intro = _("The pool of brokers, and each one's record over the last 90 days.")
    export_header = [
        _("Contributor"),
        _("Status"),
        _("Next review"),
        _("Quotes"),
        _("Response (%)"),
        _("Distance from the median (%)"),
        _("Outliers"),
    ]

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(records=records(self.inputs).values(), **kwargs)

    def export_rows(self, context: dict[str, Any]) -> Iterator[list[Any]]:
        for record in context["records"]:
            figures = [record.answered, record.response, record.distance, record.outliers]
            yield [
                record.contributor.latest.name,
                str(record.badge[0]),
                record.review_due,
                *figures,
            ]


class ContributorPage(DayPage):
    template_name = "quotes/contributor.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        stay = get_object_or_404(Membership, pk=kwargs["pk"])
        record = records(self.inputs).get(stay.contributor)
        stay = record.contributor.latest if record else stay
        rows = Membership.objects.filter(contributor=stay.contributor)
        # Each version is told by its latest stay.
        latest = {
            row.batch_id: row.pk for row in sorted(rows, key=lambda row: str(row.since or ""))
        }
        return super().get_context_data(
            stay=stay,
            record=record,
            facts=history.facts(stay, STAY_FIELDS[1:]),
            versions=history.observed_versions(
                rows.filter(pk__in=latest.values()), lambda row: history.facts(row, STAY_FIELDS)
            ),
            **kwargs,
        )


class ContributorEdit(EditPage):
    model = Membership
    form_class = ContributorForm
    list_url = reverse_lazy("quotes:contributors")
    title: Any = _("Admit a contributor")
    lock = "batch:contribuidores"

    def get_initial(self) -> dict[str, Any]:
        if self.record is None:
            return {}
        known = Pool(CURRENT).find(self.record.contributor)
        if known is None:
            raise Http404
        self.title = known.latest.name
        return {name: getattr(known.latest, name) for name in STAY_FIELDS}

    def save(self, form: ContributorForm) -> Membership:
        data = dict(form.cleaned_data)
        reason = data.pop("reason", "")
        stay = Membership(contributor=self.record.contributor if self.record else "", **data)
        return contributor_save(actor=self.actor, stay=stay, reason=reason)


class ContributorReview(FormPage):
    form_class = ReasonForm
    intro = _("Say why it stays in the pool. To remove it, edit it and give its last day.")
    submit_label = _("Record the review")

    def setup(self, request: Any, *args: Any, **kwargs: Any) -> None:
        super().setup(request, *args, **kwargs)
        self.stay = get_object_or_404(Membership, pk=kwargs["pk"])
        self.title = _("Review %(name)s") % {"name": self.stay.name}
        self.cancel_url = self.stay.get_absolute_url()

    def save(self, form: ReasonForm) -> Membership:
        reason = form.cleaned_data["reason"]
        return contributor_review(
            actor=self.actor, contributor=self.stay.contributor, reason=reason
        )
