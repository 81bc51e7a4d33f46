"""Agencies' ratings, and the buckets that they fall in."""

from collections import Counter
from functools import cached_property
from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.urls import reverse_lazy
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments.codes import with_code
from instruments.models import Issuer, Rating
from instruments.ratings import GRADES, agency_name, rating_add
from mam.core.batches import CURRENT
from mam.core.parsing import fold
from mam.core.visibility import today_for
from mam.core.web.access import actor_of
from mam.core.web.columns import BatchColumn, DayColumn, StatusColumn, Table
from mam.core.web.forms import FormPage
from mam.core.web.lists import ChoiceFilter, ListPage, SearchFilter
from pricing.analysis.drafting.groups import IssueSpread, issue_spreads, quantile_cutoffs
from pricing.market.credit.ratings import buckets_of, standing_ratings
from pricing.market.day_curves import market_day
from pricing.market.inputs import Inputs
from pricing.models import Policy
from pricing.policies.kinds.ratings import BY_ISSUE_RATE, GROUPS, SCHEMES, Buckets, InternalRating
from pricing.policies.selectors import in_force
from pricing.policies.services import policy_draft
from pricing.web.credit import forms
from pricing.web.policies.views import DraftPage


def _standing_ids(request: HttpRequest) -> set[int]:
    standing = standing_ratings(Inputs.current(today_for(actor_of(request))))
    return {row.pk for rows in standing.values() for row in rows}


class RatingTable(Table):
    issuer = tables.Column(linkify=True, order_by="issuer__search")
    asset = tables.Column(linkify=True, order_by="asset__code")
    agency = tables.Column()
    published = tables.Column(orderable=False)
    grade = tables.Column(_("Common scale"), orderable=False)
    day = DayColumn()
    batch = BatchColumn(_("File or entry"))


class RatingFilters(django_filters.FilterSet):
    q = SearchFilter(method="by_name")
    grade = ChoiceFilter(label=_("Rating"), choices=[(grade, grade) for grade in GRADES])
    status = ChoiceFilter(label=_("Status"), method="by_status", choices=[("now", _("In force"))])

    def by_name(self, rows: QuerySet[Rating], _name: str, text: str) -> QuerySet[Rating]:
        wanted = Q()
        for word in fold(text).split():
            named = Q(issuer__search__contains=word) | Q(asset__search__contains=word)
            wanted &= named | Q(agency__icontains=word)
        return rows.filter(wanted | with_code(text))

    def by_status(self, rows: QuerySet[Rating], *_: str) -> QuerySet[Rating]:
        return rows.filter(pk__in=_standing_ids(self.request))


class RatingList(ListPage):
    title = _("Ratings")
    intro = _(
        "An internal rating prevails. Otherwise a paper takes the lowest rating of the issue, "
        "else the lowest of its issuer."
    )
    empty_text = _("No agency ratings yet. Enter one, or import the ratings template.")
    actions = [(_("Enter a rating"), "credit:rating_new"), (_("Import files"), "files:upload")]
    template_name = "credit/ratings.html"
    dated_by = "day"
    table_class = RatingTable
    filterset_class = RatingFilters

    def get_queryset(self) -> QuerySet[Rating]:
        rows = CURRENT.filter(Rating.objects.select_related("issuer", "asset", "batch"))
        return rows.defer("batch__report").order_by("-day", "-pk")

    def get_table_kwargs(self) -> dict[str, Any]:
        standing, today = _standing_ids(self.request), timezone.localdate()

        def state(row: Rating) -> tuple[str, str]:
            if row.pk in standing:
                return gettext("In force"), "good"
            if row.day > today:
                return gettext("Not yet in force"), "info"
            return gettext("Superseded") if row.grade else gettext("Rating withdrawn"), "neutral"

        column = StatusColumn(_("Status"), status=state)
        return {"extra_columns": [("status", column)], "sequence": ("...", "status", "batch")}

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        internal = in_force(InternalRating, today_for(actor_of(self.request))).values()
        return super().get_context_data(internal=internal, **kwargs)


class RatingEntry(FormPage):
    title = _("Enter a rating")
    intro = _("It replaces the same agency's earlier rating from its date.")
    form_class = forms.RatingForm
    cancel_url = reverse_lazy("credit:ratings")
    shows_record = False
    observed = Rating
    lock = "batch:ratings"

    def get_initial(self) -> dict[str, Any]:
        return self.request.GET.dict()

    def save(self, form: Any) -> str:
        rating_add(actor=self.actor, **form.cleaned_data)
        return "credit:ratings"

    def replaced(self, data: dict[str, Any]) -> QuerySet[Rating]:
        key = {name: data[name] for name in ("issuer", "asset", "day")}
        return Rating.objects.filter(agency=agency_name(data["agency"]), **key)


class BucketsDraft(DraftPage):
    """`?scheme=` chooses between the two classifications."""

    kind = Buckets
    template_name = "credit/buckets.html"
    cancel_url = reverse_lazy("credit:curves")

    @cached_property
    def base(self) -> Buckets:
        if self.origin:
            return Buckets.model_validate(self.origin.data)
        return buckets_of(Inputs.current(timezone.localdate()))

    @cached_property
    def scheme(self) -> str:
        asked = self.request.GET.get("scheme", "")
        return asked if asked in SCHEMES else self.base.scheme

    @cached_property
    def spreads(self) -> dict[int, IssueSpread]:
        return issue_spreads(Inputs.current(market_day())) if self.scheme == BY_ISSUE_RATE else {}

    @cached_property
    def proposal(self) -> Buckets:
        """The base, with every issuer's mean brought up to date."""
        means = {issuer: found.mean for issuer, found in self.spreads.items()}
        cutoffs = self.base.cutoffs
        if means and (not cutoffs or "quantiles" in self.request.GET):
            cutoffs = quantile_cutoffs(means.values())
        changes = {"scheme": self.scheme, "cutoffs": cutoffs, "issue_spreads": means}
        return self.base.model_copy(update=changes)

    def get_initial(self) -> dict[str, Any]:
        rows = [{"name": name, "floor": floor} for name, floor in self.base.floors]
        limits = dict(zip(GROUPS, self.proposal.cutoffs, strict=False))
        return super().get_initial() | limits | {"rows": rows}

    def get_form(self, form_class: Any = None) -> Any:
        form = forms.GroupsForm if self.scheme == BY_ISSUE_RATE else forms.AgencyBucketsForm
        return form(**self.get_form_kwargs())

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        issuers, groups = Issuer.objects.in_bulk(self.spreads), self.proposal
        ranked = sorted(self.spreads.items(), key=lambda item: item[1].mean)
        members = [(issuers[pk], found, groups.of_issuer(pk)) for pk, found in ranked]
        sizes = Counter(group for *_, group in members)
        return super().get_context_data(
            schemes=[(key, gettext(label)) for key, label in SCHEMES.items()],
            members=members,
            sizes=[(group, sizes[group]) for group in GROUPS],
            **kwargs,
        )

    def save(self, form: Any) -> Policy:
        grouped = self.scheme == BY_ISSUE_RATE
        typed = {"cutoffs": form.cutoffs()} if grouped else {"floors": form.floors()}
        content = self.proposal.model_copy(update=typed)
        return policy_draft(actor=self.actor, content=content, draft=self.draft, **form.terms())
