from collections import Counter
from typing import Any

from django.db.models import Case, Count, OuterRef, QuerySet, Subquery, When
from django.db.models.functions import Coalesce
from django.shortcuts import get_object_or_404
from django.urls import reverse_lazy
from django.utils.translation import gettext_lazy as _

from instruments import services
from instruments.merges import Merges
from instruments.models import Asset, Issuer
from instruments.parties import naming
from instruments.web import tables
from instruments.web.assets import AssetList, warn_of_twins
from instruments.web.forms.issuers import IssuerForm
from mam.core.roles import EVERYONE, STAFF
from mam.core.visibility import visible
from mam.core.web import history
from mam.core.web.access import actor_of
from mam.core.web.editing import EditPage
from mam.core.web.lists import ListPage

FIELDS = ("name", "cnpj", "sector", "group")


class IssuerList(ListPage):
    roles = EVERYONE
    title = _("Issuers")
    empty_text = _("No issuers yet. They are registered with their assets, or one by one.")
    actions = [(_("New issuer"), "instruments:issuer_new")]
    table_class = tables.IssuerTable
    filterset_class = tables.Search

    def get_queryset(self) -> QuerySet[Issuer]:
        merged, inherited = Merges.of().issuers, Counter[int]()
        assets = visible(actor_of(self.request), Asset.objects.all())
        of_twins = assets.filter(naming(merged, "terms__"))
        for named in of_twins.values_list("terms__issuer", "terms__debtor"):
            inherited.update(merged[pk] for pk in named if pk in merged)
        more = Case(*(When(pk=pk, then=n) for pk, n in inherited.items()), default=0)
        count = _count_as("terms__issuer", assets) + _count_as("terms__debtor", assets) + more
        return Issuer.objects.exclude(pk__in=merged).annotate(assets=count).order_by("search")


def _count_as(role: str, assets: QuerySet[Asset]) -> Coalesce:
    named = assets.filter(**{role: OuterRef("pk")}).values(role)
    return Coalesce(Subquery(named.annotate(count=Count("pk")).values("count")), 0)


class IssuerPage(AssetList):
    template_name = "instruments/issuer.html"
    empty_text = _("No asset names this issuer.")
    empty_actions = [(_("New asset"), "instruments:asset_new")]

    def get_queryset(self) -> QuerySet[Asset]:
        self.issuer = get_object_or_404(Issuer, pk=self.kwargs["pk"])
        self.title = self.issuer.name
        return super().get_queryset().filter(naming(Merges.of().family(self.issuer), "terms__"))

    def get_table_kwargs(self) -> dict[str, Any]:
        has_debtors = self.object_list.exclude(terms__debtor=None).exists()
        return {"exclude": [] if has_debtors else ["issuer", "debtor"]}

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        if actor_of(self.request).reads_as(STAFF):
            kwargs["versions"] = history.row_versions(self.issuer, FIELDS)
        kwargs |= Merges.of().relatives(self.issuer)
        facts = history.facts(self.issuer, FIELDS[1:])
        return super().get_context_data(issuer=self.issuer, facts=facts, **kwargs)


class IssuerEdit(EditPage):
    model = Issuer
    form_class = IssuerForm
    list_url = reverse_lazy("instruments:issuers")
    lock = "register"

    @property
    def title(self) -> Any:
        return _("Edit %(name)s") % {"name": self.record} if self.record else _("New issuer")

    def get_initial(self) -> dict[str, Any]:
        return {name: getattr(self.record, name, "") for name in FIELDS}

    def save(self, form: Any) -> Issuer:
        issuer = services.issuer_save(actor=self.actor, issuer=self.record, **form.cleaned_data)
        warn_of_twins(self.request, [issuer])
        return issuer
