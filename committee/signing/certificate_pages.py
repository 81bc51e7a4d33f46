"""The administrator's pages on certificates."""

from typing import Any

from django.urls import reverse_lazy
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.views.generic import TemplateView

from committee.signing import forms
from mam.core.models import PersonalKey, TrustEntry, TrustKind
from mam.core.roles import ADMINS, COMPLIANCE
from mam.core.signing import authority, certificates, pades, trust
from mam.core.web.editing import EditPage
from mam.core.web.forms import FormPage, ReasonForm

LIST = reverse_lazy("signing:certificates")


class CertificatesPage(TemplateView):
    roles = ADMINS | COMPLIANCE
    template_name = "signing/certificates.html"
    title = _("Certificates")
    intro = _("The keys that sign here, and the outside certificates that are believed.")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        entries = TrustEntry.objects.select_related("person", "added_by").order_by("-pk")
        keys = PersonalKey.objects.exclude(locked_key="").select_related("person")
        own = [
            *((_("Root"), root) for root in authority.roots()),
            *((_("Institution's seal"), seal) for seal in authority.seals()),
            *((_("Personal key"), certificates.from_pem(key.certificate)) for key in keys),
        ]
        return super().get_context_data(
            own=[
                {
                    "use": use,
                    "name": certificates.name_of(certificate),
                    "expires_at": certificate.not_valid_after_utc,
                    "fingerprint": certificates.fingerprint(certificate),
                }
                for use, certificate in own
            ],
            authorities=entries.filter(kind=TrustKind.ROOT),
            bindings=entries.exclude(kind=TrustKind.ROOT),
            has_timestamps=pades.has_timestamps(),
            now=timezone.now(),
            **kwargs,
        )


class EntryPage(FormPage):
    roles = ADMINS
    cancel_url = LIST
    service: Any

    def save(self, form: Any) -> Any:
        self.service(actor=self.actor, **form.cleaned_data)
        return LIST


class RootsPage(EntryPage):
    title = _("Trust an authority")
    intro = _("A certificate that it issued signs for the person whose CPF it carries.")
    form_class = forms.RootsForm
    service = staticmethod(trust.roots_add)


class PinPage(EntryPage):
    title = _("Pin a certificate")
    intro = _("This one certificate will sign for the person, whoever issued it.")
    form_class = forms.PinForm
    service = staticmethod(trust.certificate_pin)


class CpfPage(EntryPage):
    title = _("Record a CPF")
    intro = _("Any certificate with this CPF, from a trusted authority, will sign for the person.")
    form_class = forms.CpfForm
    service = staticmethod(trust.cpf_record)


class WithdrawPage(EditPage):
    roles = ADMINS
    model = TrustEntry
    form_class = ReasonForm
    intro = _("It stops counting from now on. Earlier signatures stay trusted.")
    submit_label = _("Withdraw")

    @property
    def title(self) -> Any:
        return _("Withdraw %(name)s") % {"name": self.record}

    def save(self, form: Any) -> Any:
        trust.entry_withdraw(actor=self.actor, entry=self.record, **form.cleaned_data)
        return LIST
