from collections.abc import Iterable
from datetime import date
from functools import partial
from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import reverse_lazy
from django.utils import timezone
from django.utils.text import capfirst
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.generic import DetailView

from instruments import amendments, listings, periods, selectors, services
from instruments.cvm.entries import entry_of
from instruments.guarantees import guarantee_words
from instruments.masters import fund_cnpj
from instruments.merges import Merges
from instruments.models import Asset, AssetTerms, EventKind, Fund, Issuer, Schedule
from instruments.parties import PARTIES
from instruments.products import CLASS_LABELS, DETAILS, PRODUCTS, Product
from instruments.products.derivatives import FUTURE
from instruments.products.equities import FUND_CNPJ, UNLISTED_QUOTA
from instruments.products.options import LISTED_OPTION
from instruments.terms import TERMS_FIELDS
from instruments.twins import notice_of, twin_issuers
from instruments.web import snd, tables
from instruments.web.credit import credit_today
from instruments.web.dated import AMENDS, DatedEdit
from instruments.web.forms.assets import PLAIN_TERMS, AssetForm, EventForm, EventsForm, is_federal
from instruments.web.forms.shaped import ShapedForm
from mam.core import wording
from mam.core.batches import holidays_read_once
from mam.core.roles import EVERYONE, STAFF
from mam.core.visibility import visible
from mam.core.web import history
from mam.core.web.access import actor_of
from mam.core.web.lists import IMPORT_FILES, ListPage


class AssetList(ListPage):
    roles = EVERYONE
    title: Any = _("Assets")
    empty_text = _("No assets yet. Import the ativos template, or add one here.")
    empty_actions = [IMPORT_FILES, (_("New asset"), "instruments:asset_new")]
    actions = [(_("New asset"), "instruments:asset_new")]
    table_class = tables.AssetTable
    filterset_class = tables.AssetFilter

    def get_queryset(self) -> QuerySet[Asset]:
        assets = Asset.objects.exclude(pk__in=Merges.of().assets)
        return assets.select_related(*PARTIES).order_by("code")


def terms_facts(terms: AssetTerms, names: Iterable[str] = TERMS_FIELDS) -> dict[str, str]:
    product = history.label_of(AssetTerms._meta.get_field("product"))
    facts = history.facts(terms, (name for name in names if name != "details"))
    for name, text in (terms.details or {}).items():
        detail = DETAILS[name]
        value = gettext(detail.labels[text]) if text in detail.labels else detail.read(text)
        value = wording.cnpj(text) if detail is FUND_CNPJ else value
        facts[capfirst(gettext(detail.label))] = wording.say(value)
    return facts | {product: terms.product_label}


def schedule_facts(schedule: Schedule) -> dict[str, str]:
    return _since(schedule) | snd.event_facts(schedule.rows)


def _version_facts(terms: AssetTerms) -> dict[str, str]:
    return _since(terms) | terms_facts(terms)


def _since(row: AssetTerms | Schedule) -> dict[str, str]:
    return history.facts(row, ["applies_from"] if row.applies_from else [])


def _listing(code: str, terms: AssetTerms) -> dict[str, Any] | None:
    if not (row := listings.latest([code]).get(code)):
        return None
    facts = {
        wording.say(listings.label_of(name)): wording.say(listings.in_words(name, value))
        for name, value in listings.terms_of(row).items()
    }
    notes = [one.message(code) for one in listings.disagreements(terms, row)]
    return {"row": row, "facts": facts, "disagreements": notes}


class AssetPage(DetailView):
    roles = EVERYONE
    template_name = "instruments/asset.html"
    queryset = Asset.objects.select_related(*PARTIES)

    @holidays_read_once()
    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        # Rendered here, because the template's tags ask for the calendar too.
        page: Any = super().get(request, *args, **kwargs)
        return page.render()

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        asset = self.object
        own, credit = periods.history_of(asset), credit_today()
        rows = periods.listed_on(own, date.max)
        if terms := periods.period_on(own, timezone.localdate()).terms:
            defaults = AssetTerms()
            given = [n for n in TERMS_FIELDS if getattr(terms, n) != getattr(defaults, n)]
            kwargs["facts"] = terms_facts(terms, given)
            paying = credit.paying.get(asset.pk)
            kwargs["remuneration"] = tables.remuneration(terms, paying) if terms.index else ""
            if terms.product in (LISTED_OPTION, FUTURE):
                kwargs["listing"] = _listing(asset.code, terms)
            if terms.product == UNLISTED_QUOTA:
                cnpj = fund_cnpj(asset.code, (terms.details or {}).get(FUND_CNPJ.name))
                funds = visible(actor_of(self.request), Fund.objects.all())
                kwargs["master"] = cnpj and funds.filter(cnpj=cnpj).first()
        if actor_of(self.request).reads_as(STAFF):
            kwargs["versions"] = history.merged(
                history.observed_versions(
                    asset.versions.select_related("issuer", "debtor"), _version_facts
                ),
                history.observed_versions(asset.schedules.all(), schedule_facts),
            )
            kwargs["case_url"] = credit.case_urls.get(asset.pk)
        merges = Merges.of()
        return super().get_context_data(
            **merges.relatives(asset),
            issuer=terms and terms.issuer and merges.kept(terms.issuer),
            debtor=terms and terms.debtor and merges.kept(terms.debtor),
            status=tables.status_today(asset, credit),
            takes_events=not terms
            or not (is_federal(terms.product) or PRODUCTS[terms.product].shape),
            events=[(day, EventKind(kind).label, percent) for day, kind, percent in rows],
            origin=snd.origin_of(asset),
            cvm=entry_of(fund_cnpj(asset.code, terms.detail(FUND_CNPJ.name) if terms else None)),
            holders=selectors.holders(asset, actor_of(self.request)),
            **kwargs,
        )


def warn_of_twins(request: HttpRequest, issuers: list[Issuer]) -> None:
    for pair in twin_issuers(issuers):
        messages.warning(request, wording.say(notice_of(pair)))


class AssetEdit(DatedEdit):
    list_url = reverse_lazy("instruments:assets")
    lock = "batch:ativos"

    @property
    def intro(self) -> Any:
        if not self.period.terms:
            return ""
        return _(
            "Prices already calculated keep the terms they used. Reprice a day to apply these."
        )

    @property
    def shaped(self) -> Product | None:
        """The product asked for, or the asset's own, unless it is fixed income."""
        terms = self.record.terms if self.record else None
        product = PRODUCTS.get(self.request.GET.get("product", terms.product if terms else ""))
        return product if product and product.shape else None

    @property
    def title(self) -> Any:
        title = _("Terms of %(code)s") % {"code": self.record} if self.record else _("New asset")
        title = f"{title} · {self.period_name}" if self.chosen else title
        return f"{title} · {gettext(self.shaped.label)}" if self.shaped else title

    def other_products(self) -> list[tuple[str, list[Product]]]:
        shaped = [product for product in PRODUCTS.values() if product.shape]
        groups = (
            (label, [p for p in shaped if p.asset_class is c]) for c, label in CLASS_LABELS.items()
        )
        return [group for group in groups if group[1]]

    def get_template_names(self) -> list[str]:
        return [f"instruments/{'shaped' if self.shaped else 'asset'}_form.html"]

    def get_form_class(self) -> Any:
        return partial(ShapedForm, product=self.shaped) if self.shaped else AssetForm

    def issuer_names(self) -> QuerySet[Issuer, str]:
        return Issuer.objects.order_by("search").values_list("name", flat=True)

    def get_form_kwargs(self) -> dict[str, Any]:
        kwargs = super().get_form_kwargs()
        # A suggestion, and so not among the stored values that the form is marked with.
        if self.request.method == "GET" and not kwargs["initial"].get("debtor_name"):
            kwargs["initial"]["debtor_name"] = self.request.GET.get("debtor", "")
        return kwargs | {"asset": self.record}

    def get_initial(self) -> dict[str, Any]:
        if self.record is None:
            return {}
        initial = {"code": self.record.code}
        if terms := self.period.terms:
            initial |= {name: getattr(terms, name) for name in PLAIN_TERMS}
            initial |= {name: terms.detail(name) for name in terms.details or ()}
            if terms.issuer:
                initial |= {"issuer_name": terms.issuer.name, "issuer_cnpj": terms.issuer.cnpj}
            if terms.debtor:
                initial |= {"debtor_name": terms.debtor.name, "debtor_cnpj": terms.debtor.cnpj}
            initial["guarantee_words"] = guarantee_words(terms)
        return initial

    def save(self, form: Any) -> Asset:
        given = ("code", "issuer_name", "issuer_cnpj", "debtor_name", "debtor_cnpj", "reason")
        values = {name: form.cleaned_data.get(name, "") for name in given}
        newest = Issuer.objects.order_by("pk").values_list("pk", flat=True).last() or 0
        form.terms.applies_from = since = self.applies_from(form)
        asset = services.asset_save(
            actor=self.actor, terms=form.terms, applies_from=since, **values
        )
        warn_of_twins(self.request, list(Issuer.objects.filter(pk__gt=newest)))
        for doubt in amendments.amendment_doubts(self.history, form.terms) if since else ():
            messages.warning(self.request, wording.say(doubt))
        return asset


class EventsEdit(DatedEdit):
    form_class = EventsForm
    template_name = "grid_page.html"
    intro = _(
        "An amortisation is a percentage of the issue value, or of the balance if the terms say "
        "so. What is left is repaid at maturity. Listed dates replace the generated ones."
    )
    lock = "batch:eventos"

    @property
    def title(self) -> Any:
        title = _("Events of %(code)s") % {"code": self.record}
        return f"{title} · {self.period_name}" if self.chosen else title

    def get_form_kwargs(self) -> dict[str, Any]:
        own = {"of_balance": self.record.amortises_balance, "history": self.history}
        return super().get_form_kwargs() | own

    def get_initial(self) -> dict[str, Any]:
        rows = periods.listed_on(self.history, self.period.since)
        return {"rows": [dict(zip(EventForm.base_fields, row, strict=True)) for row in rows]}

    def get_form(self, form_class: Any = None) -> Any:
        form = super().get_form(form_class)
        form.fields["reason"].required = (
            self.period.schedule is not None
            or bool(self.history[1:])
            or form.data.get("change") == AMENDS
        )
        return form

    def save(self, form: Any) -> Asset:
        data = form.cleaned_data
        rows = [(row["day"], row["kind"], row["percent"]) for row in data["rows"]]
        services.events_save(
            actor=self.actor,
            asset=self.record,
            rows=rows,
            reason=data["reason"],
            applies_from=self.applies_from(form),
        )
        return self.record
