"""Finding twins, merging them after a preview, and undoing a merge."""

from datetime import date
from functools import cached_property
from typing import Any
from urllib.parse import urlencode

from django import forms
from django.shortcuts import get_object_or_404
from django.urls import reverse, reverse_lazy
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.generic import TemplateView

from instruments import selectors, twins
from instruments.codes import spelt_code
from instruments.holdings import standing_ids
from instruments.merges import Merges
from instruments.models import Asset, Issuer, Merge, Portfolio, Position
from instruments.parties import naming
from instruments.web.assets import schedule_facts, terms_facts
from mam.core import wording
from mam.core.batches import CURRENT
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.roles import STAFF
from mam.core.web import history
from mam.core.web.forms import FormPage, ReasonForm
from pricing.analysis.merges import services
from pricing.analysis.merges.preview import impact_of_merge

SUSPECTS_SHOWN = 200


def merge_url(twin: Asset | Issuer, kept: Asset | Issuer) -> str:
    pair = {"twin": twin, "kept": kept}
    named = {role: one.code if isinstance(one, Asset) else one.pk for role, one in pair.items()}
    return f"{reverse(f'merges:{twin._meta.model_name}')}?{urlencode(named)}"


class TwinsPage(TemplateView):
    roles = STAFF
    template_name = "merges/list.html"
    title = _("Twins")
    intro = _("One asset or one issuer that was registered twice can be merged into one.")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        suspects = twins.twin_assets() + twins.twin_issuers()
        return super().get_context_data(
            suspects=[(one, merge_url(one.twin, one.kept)) for one in suspects[:SUSPECTS_SHOWN]],
            unshown=max(len(suspects) - SUSPECTS_SHOWN, 0),
            merges=Merge.objects.select_related(
                "batch__actor", "twin_asset", "kept_asset", "twin_issuer", "kept_issuer"
            ).order_by("-pk"),
            **kwargs,
        )


class _RegisteredAsset(forms.CharField):
    """Cleans to the asset with this very code, merged or not."""

    def clean(self, value: Any) -> Asset:
        code = spelt_code(super().clean(value))
        if asset := Asset.objects.filter(code=code).first():
            return asset
        raise forms.ValidationError(gettext("No asset has the code %(code)s.") % {"code": code})


class AssetPair(forms.Form):
    twin = _RegisteredAsset(label=_("Twin's code"))
    kept = _RegisteredAsset(label=_("Code that stays"))


class _IssuerField(forms.ModelChoiceField):
    def label_from_instance(self, obj: Any) -> str:
        return f"{obj.name} · {wording.cnpj(obj.cnpj)}" if obj.cnpj else obj.name


class IssuerPair(forms.Form):
    twin = _IssuerField(Issuer.objects.order_by("search"), label=_("Twin"), empty_label="—")
    kept = _IssuerField(
        Issuer.objects.order_by("search"), label=_("Issuer that stays"), empty_label="—"
    )


class _MergePage(FormPage):
    """The address names the pair, so that what is merged is what was previewed."""

    template_name = "merges/merge.html"
    form_class = ReasonForm
    pair_class: type[forms.Form]
    submit_label = _("Merge")
    done_message = _("Merged. Reprice a day to apply it.")
    cancel_url = reverse_lazy("merges:list")

    @cached_property
    def pair(self) -> forms.Form:
        asked = self.request.GET
        return self.pair_class(asked if "kept" in asked else None, initial=asked.dict())

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        if self.pair.is_valid():
            merge = Merge.of(**self.pair.cleaned_data)
            kwargs |= _described(merge) | {"swap_url": merge_url(merge.kept, merge.twin)}
            kwargs["obstacles"] = list(services.obstacles(merge))
            kwargs["impact"] = None if kwargs["obstacles"] else impact_of_merge(merge)
        return super().get_context_data(pair=self.pair, **kwargs)

    def save(self, form: ReasonForm) -> Any:
        if not self.pair.is_valid():
            raise Refused(msg("Choose two different records."))
        services.twins_merge(actor=self.actor, **self.pair.cleaned_data, **form.cleaned_data)
        return self.cancel_url


class MergeAssets(_MergePage):
    title = _("Merge two assets")
    intro = _(
        "The twin's lots, quotes, quotas and ratings count as those of the asset that stays, "
        "whose terms and events apply to all. Files may go on using either code."
    )
    pair_class = AssetPair


class MergeIssuers(_MergePage):
    title = _("Merge two issuers")
    intro = _(
        "The twin's assets and ratings count as those of the issuer that stays, whose policies "
        "apply to all. Files may go on using either name."
    )
    pair_class = IssuerPair


class MergeUndoPage(FormPage):
    template_name = "merges/merge.html"
    form_class = ReasonForm
    intro = _(
        "Whatever names the twin goes back to it, including the files imported since. Prices "
        "already calculated stay as they are until you reprice."
    )
    submit_label = _("Undo the merge")
    done_message = _("Undone. Reprice the days that used it.")
    cancel_url = reverse_lazy("merges:list")

    @cached_property
    def merge(self) -> Merge:
        return get_object_or_404(Merge, pk=self.kwargs["pk"])

    @property
    def title(self) -> str:
        return gettext("Undo the merge of %(name)s") % {"name": self.merge}

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        if self.merge.batch.voided_at:
            kwargs["obstacles"] = [msg("%(name)s is already voided.", name=str(self.merge))]
        else:
            kwargs["impact"] = impact_of_merge(self.merge)
        return super().get_context_data(**_described(self.merge), **kwargs)

    def save(self, form: ReasonForm) -> Any:
        services.merge_undo(actor=self.actor, merge=self.merge, **form.cleaned_data)
        return self.cancel_url


def _described(merge: Merge) -> dict[str, Any]:
    """How the two differ, and what names the twin today."""
    twin, kept = merge.twin, merge.kept
    shown = {"merge": merge, "differences": history.differences(_facts(twin), _facts(kept))}
    family = Merges.of().family(twin)
    if isinstance(twin, Issuer) and isinstance(kept, Issuer):
        roots = {one.cnpj[: twins.CNPJ_ROOT] for one in (twin, kept) if one.cnpj}
        issued = Asset.objects.filter(naming(family, "terms__")).order_by("code")
        return shown | {"assets": issued, "two_firms": len(roots) > 1}
    latest = standing_ids(Portfolio, CURRENT, date.max)
    lots = Position.objects.filter(asset__in=family, portfolio__in=latest)
    return shown | {"lots": lots.select_related("portfolio__fund").order_by("portfolio__fund__key")}


def _facts(record: Asset | Issuer) -> dict[str, str]:
    if isinstance(record, Issuer):
        return history.facts(record, ("name", "cnpj", "sector", "group"))
    schedule = selectors.in_force(record.schedules.all())
    facts = terms_facts(record.terms) if record.terms else {}
    return facts | (schedule_facts(schedule) if schedule else {})
