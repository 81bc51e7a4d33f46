from datetime import timedelta
from typing import Any

import django_filters
import django_tables2 as tables
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from django import forms
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse_lazy
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.views.generic import DetailView

from mam.core import background, signing, storage
from mam.core.errors import BadFields, Refused
from mam.core.messages import msg
from mam.core.models import EvidencePack
from mam.core.reading import BadFile
from mam.core.roles import COMPLIANCE
from mam.core.web import columns
from mam.core.web.access import actor_of, allow
from mam.core.web.forms import DayField, FormPage, ReasonField
from mam.core.web.lists import ListPage
from mam.evidence import sample_list, services
from mam.evidence.auditors_copy import copy_for


class PackTable(columns.Table):
    started_at = columns.DayColumn(_("when"), linkify=True)
    first_day = columns.DayColumn(_("from"))
    last_day = columns.DayColumn(_("until"))
    sample = columns.NumberColumn(_("assets and dates"), accessor="sample_size", orderable=False)
    actor = tables.Column(_("who"), orderable=False)
    reason = tables.Column(_("reason"), orderable=False)
    status = columns.StatusColumn(_("Status"), status=lambda pack: pack.badge)


class PackList(ListPage):
    roles = COMPLIANCE
    title = _("Evidence packs")
    intro = _("A period's atas, policies, prices, source files and log, in one signed zip.")
    empty_text = _("No pack has been built yet.")
    actions = [
        (_("Build a pack"), "evidence:new"),
        (_("Pack for a list of assets"), "evidence:sample"),
    ]
    dated_by = "started_at__date"
    table_class = PackTable
    filterset_class = django_filters.FilterSet
    queryset = EvidencePack.objects.select_related("actor").order_by("-pk")


class PackForm(forms.Form):
    first_day = DayField(label=_("From"))
    last_day = DayField(label=_("Until"))
    reason = ReasonField(help_text=_("Who asked for it, and why."))


class NewPack(FormPage):
    roles = COMPLIANCE
    form_class = PackForm
    title = submit_label = _("Build a pack")
    intro = _("The audit log goes in whole, from its first event, so that it can be recomputed.")
    done_message = _("The pack was requested.")
    cancel_url = reverse_lazy("evidence:packs")
    shows_record = False

    def get_initial(self) -> dict[str, Any]:
        """Last month."""
        last_day = timezone.localdate().replace(day=1) - timedelta(days=1)
        return {"first_day": last_day.replace(day=1), "last_day": last_day}

    def save(self, form: Any) -> EvidencePack:
        pack = services.pack_request(actor=self.actor, **form.cleaned_data)
        background.start_job(background.task_named("mam.tasks.evidence_pack"), pack)
        return pack


class SampleForm(forms.Form):
    pasted = forms.CharField(
        label=_("Assets and dates"),
        required=False,
        strip=False,
        widget=forms.Textarea({"rows": 8, "placeholder": "PETR16 11/02/2025"}),
        help_text=_("A code and a date on each line. An ISIN, a CNPJ or an internal code will do."),
    )
    file = forms.FileField(
        label=_("Or a spreadsheet"),
        required=False,
        help_text=_("CSV or Excel, with the columns codigo and data."),
    )
    reason = ReasonField(help_text=_("Who asked for it, and why."))


class NewSample(FormPage):
    roles = COMPLIANCE
    form_class = SampleForm
    title = _("Pack for a list of assets")
    intro = _("The evidence of these prices alone, in one signed zip.")
    submit_label = _("Build a pack")
    done_message = _("The pack was requested.")
    cancel_url = reverse_lazy("evidence:packs")
    shows_record = False

    def save(self, form: Any) -> EvidencePack:
        text, file = form.cleaned_data["pasted"], form.cleaned_data["file"]
        if bool(text.strip()) == bool(file):
            raise Refused(msg("Paste the list or choose a file, but not both."))
        try:
            if file:
                items = sample_list.from_file(self.actor, file.name, file.read())
            else:
                items = sample_list.from_text(self.actor, text)
        except BadFile as bad:
            field = "file" if file else "pasted"
            raise BadFields((None, field, one.message) for one in bad.problems[:50]) from None
        reason = form.cleaned_data["reason"]
        pack = services.sample_request(actor=self.actor, items=items, reason=reason)
        background.start_job(background.task_named("mam.tasks.evidence_pack"), pack)
        return pack


class PackPage(DetailView):
    roles = COMPLIANCE
    template_name = "evidence/pack.html"
    model = EvidencePack
    context_object_name = "pack"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        if self.object.succeeded:
            # The newest, which is the one that the README's command prints.
            root, *_older = x509.load_pem_x509_certificates(signing.root_certificate_pem())
            kwargs["fingerprint"] = root.fingerprint(hashes.SHA256()).hex(":").upper()
        return super().get_context_data(has_zip=services.has_zip(self.object), **kwargs)

    def post(self, request: HttpRequest, pk: int) -> HttpResponse:
        pack = self.get_object()
        services.pack_remove(actor=actor_of(request), pack=pack)
        return redirect(pack)


@allow(COMPLIANCE)
def download(request: HttpRequest, pk: int) -> FileResponse:
    pack = get_object_or_404(EvidencePack, pk=pk)
    if not services.has_zip(pack):
        raise Http404
    viewer = actor_of(request)
    # A sample has no log from which to leave events out.
    if viewer.is_auditor and not pack.sample:
        zipped = copy_for(viewer, pack)
    else:
        zipped = storage.open_intact(pack.path, pack.sha256, str(pack))
    return FileResponse(zipped, as_attachment=True, filename=str(pack))
