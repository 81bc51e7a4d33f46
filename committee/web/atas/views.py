"""An ata's page, and the actions on it."""

from typing import Any

from django import forms
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST
from django.views.generic import DetailView

from committee.atas import document, selectors, services
from committee.models import Ata, Meeting
from committee.signing.selectors import pdf_of
from committee.web.atas.listing import ATAS
from mam.core import pdf
from mam.core.errors import NotAllowed, Refused
from mam.core.roles import COMPLIANCE, STAFF
from mam.core.web.access import actor_of, allow
from mam.core.web.downloads import attachment
from mam.core.web.forms import FormPage, ReasonField


class AtaPage(DetailView):
    roles = STAFF
    template_name = "atas/ata.html"
    queryset = ATAS

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        ata, user = self.object, actor_of(self.request)
        return super().get_context_data(
            file=ata.file,
            is_secretary=selectors.may_issue(user, ata.meeting),
            has_signed=ata.signatures.filter(signer=user).exists(),
            items=ata.meeting.items.select_related("proposal"),
            **kwargs,
        )


@allow(STAFF)
def preview(request: HttpRequest, pk: int) -> HttpResponse:
    meeting = get_object_or_404(Meeting, pk=pk)
    return _draft(services.ata_draft(actor=actor_of(request), meeting=meeting))


@allow(STAFF)
@require_POST
def issue(request: HttpRequest, pk: int) -> HttpResponse:
    meeting = get_object_or_404(Meeting, pk=pk)
    return redirect(services.ata_issue(actor=actor_of(request), meeting=meeting))


@allow(STAFF)
@require_POST
def retry(request: HttpRequest, pk: int) -> HttpResponse:
    ata = get_object_or_404(Ata, pk=pk)
    services.ata_retry(actor=actor_of(request), ata=ata)
    return redirect(ata)


@allow(STAFF)
def download(request: HttpRequest, pk: int) -> HttpResponse:
    ata = get_object_or_404(Ata, pk=pk)
    if ata.original_id is None:
        raise Http404
    return attachment(pdf_of(ata), selectors.file_name(ata), pdf.CONTENT_TYPE)


def _draft(ata: Ata) -> HttpResponse:
    return attachment(document.render(ata), f"minuta-{selectors.file_name(ata)}", pdf.CONTENT_TYPE)


class AtaAction(FormPage):
    template_name = "atas/form.html"

    def setup(self, request: HttpRequest, *args: Any, **kwargs: Any) -> None:
        super().setup(request, *args, **kwargs)
        self.ata = get_object_or_404(Ata, pk=kwargs["pk"])
        self.cancel_url = self.ata.get_absolute_url()


class AttestForm(forms.Form):
    remarks = ReasonField(label=_("Remarks"), required=False)


class Attest(AtaAction):
    roles = COMPLIANCE
    form_class = AttestForm
    title = _("Attest the ata")
    intro = _("You record that compliance received and read this sealed ata. It cannot be undone.")
    submit_label = _("Attest")
    done_message = _("The ata was attested.")

    def save(self, form: AttestForm) -> Ata:
        return services.ata_attest(actor=self.actor, ata=self.ata, **form.cleaned_data).ata


class CorrectionForm(forms.Form):
    correction_text = ReasonField(
        label=_("What is corrected"),
        help_text=_("In Portuguese, as it will be printed: what the ata says, and what it should."),
        max_length=10_000,
        widget=forms.Textarea({"rows": 6}),
    )


class Correct(AtaAction):
    roles = STAFF
    form_class = CorrectionForm
    title = _("Correct the ata")
    intro = _(
        "A correction is a new ata, which the members sign again. "
        "The earlier one is kept, and no vote or decision changes."
    )
    submit_label = _("Issue the correction")
    done_message = _("The correction was issued.")
    has_preview = True

    def form_valid(self, form: CorrectionForm) -> HttpResponse:
        if hasattr(self.ata, "correction"):
            form.add_error(None, _("This ata was already corrected. Correct the latest one."))
            return self.form_invalid(form)
        if "preview" not in self.request.POST:
            return super().form_valid(form)
        try:
            ata = services.ata_draft(
                actor=self.actor, meeting=self.ata.meeting, **form.cleaned_data
            )
        except NotAllowed:
            raise
        except Refused as error:
            return self.refused(form, error)
        return _draft(ata)

    def save(self, form: CorrectionForm) -> Ata:
        return services.ata_issue(actor=self.actor, meeting=self.ata.meeting, **form.cleaned_data)
