from collections.abc import Iterable
from typing import Any

from django.db.models import QuerySet
from django.urls import reverse_lazy
from django.utils.translation import gettext_lazy as _
from django.views.generic import DetailView

from instruments import forms, selectors, services, tables
from instruments.models import Asset, AssetTerms, EventKind, Issuer, Schedule
from instruments.terms import TERMS_FIELDS
from mam.core import wording
from mam.core.roles import EVERYONE, STAFF
from mam.core.web import history
from mam.core.web.access import actor_of
from mam.core.web.editing import EditPage
from mam.core.web.lists import ListPage


class AssetList(ListPage):
    roles = EVERYONE
    title: Any = _("Assets")
    empty_text = _("No assets yet. Import the ativos template, or add one here.")
    actions = [(_("New asset"), "instruments:asset_new")]
    table_class = tables.AssetTable
    filterset_class = tables.AssetFilter

    def get_queryset(self) -> QuerySet[Asset]:
        return Asset.objects.select_related("terms__issuer").order_by("code")


def terms_facts(terms: AssetTerms, names: Iterable[str] = TERMS_FIELDS) -> dict[str, str]:
    product = history.label_of(AssetTerms._meta.get_field("product"))
    return history.facts(terms, names) | {product: terms.product_label}


def schedule_facts(schedule: Schedule) -> dict[str, str]:
    return {
        f"{wording.day(day)} · {EventKind(kind).label}": (
            wording.say(True) if percent is None else f"{wording.number(percent)}%"
        )
        for day, kind, percent in schedule.rows
    }


class AssetPage(DetailView):
    roles = EVERYONE
    template_name = "instruments/asset.html"
    queryset = Asset.objects.select_related("terms__issuer")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        asset = self.object
        schedule = selectors.in_force(asset.schedules.all())
        rows = schedule.rows if schedule else []
        if terms := asset.terms:
            defaults = AssetTerms()
            given = [n for n in TERMS_FIELDS if getattr(terms, n) != getattr(defaults, n)]
            kwargs["facts"] = terms_facts(terms, given)
            kwargs["remuneration"] = tables.remuneration(terms) if terms.index else ""
        if actor_of(self.request).has_role(STAFF):
            kwargs["versions"] = history.merged(
                history.observed_versions(asset.versions.select_related("issuer"), terms_facts),
                history.observed_versions(asset.schedules.all(), schedule_facts),
            )
        return super().get_context_data(
            status=tables.asset_status(asset),
            is_federal=bool(terms and forms.is_federal(terms.product)),
            events=[(day, EventKind(kind).label, percent) for day, kind, percent in rows],
            holders=selectors.holders(asset),
            **kwargs,
        )


class AssetEdit(EditPage):
    model = Asset
    form_class = forms.AssetForm
    template_name = "instruments/asset_form.html"
    list_url = reverse_lazy("instruments:assets")
    intro = _("Prices already calculated keep the terms they used. Reprice a day to apply these.")

    @property
    def title(self) -> Any:
        return _("Terms of %(code)s") % {"code": self.record} if self.record else _("New asset")

    def issuer_names(self) -> QuerySet[Issuer, str]:
        return Issuer.objects.order_by("search").values_list("name", flat=True)

    def get_form_kwargs(self) -> dict[str, Any]:
        return super().get_form_kwargs() | {"asset": self.record}

    def get_initial(self) -> dict[str, Any]:
        if self.record is None:
            return {}
        initial = {"code": self.record.code}
        if terms := self.record.terms:
            initial |= {name: getattr(terms, name) for name in forms.PLAIN_TERMS}
            if terms.issuer:
                initial |= {"issuer_name": terms.issuer.name, "issuer_cnpj": terms.issuer.cnpj}
        return initial

    def save(self, form: Any) -> Asset:
        given = ("code", "issuer_name", "issuer_cnpj", "reason")
        values = {name: form.cleaned_data.get(name, "") for name in given}
        return services.asset_save(actor=self.actor, terms=form.terms, **values)


class EventsEdit(EditPage):
    model = Asset
    form_class = forms.EventsForm
    template_name = "grid_page.html"
    intro = _(
        "An amortisation is a percentage of the issue value, or of the balance if the terms say "
        "so. What is left is repaid at maturity. Listed dates replace the generated ones."
    )

    @property
    def title(self) -> Any:
        return _("Events of %(code)s") % {"code": self.record}

    def get_form_kwargs(self) -> dict[str, Any]:
        return super().get_form_kwargs() | {"of_balance": self.record.amortises_balance}

    def get_initial(self) -> dict[str, Any]:
        self.schedule = selectors.in_force(self.record.schedules.all())
        rows = self.schedule.rows if self.schedule else []
        return {"rows": [dict(zip(forms.EventForm.base_fields, row, strict=True)) for row in rows]}

    def get_form(self, form_class: Any = None) -> Any:
        form = super().get_form(form_class)
        form.fields["reason"].required = self.schedule is not None
        return form

    def save(self, form: Any) -> Asset:
        data = form.cleaned_data
        rows = [(row["day"], row["kind"], row["percent"]) for row in data["rows"]]
        services.events_save(actor=self.actor, asset=self.record, rows=rows, reason=data["reason"])
        return self.record
