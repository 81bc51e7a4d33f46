"""The administrator's pages on certificates."""

from collections.abc import Iterator
from typing import Any

from django.urls import reverse_lazy
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from committee.web.signing import forms
from mam.core.models import PersonalKey, TrustEntry, TrustKind
from mam.core.roles import ADMINS, COMPLIANCE
from mam.core.signing import authority, certificates, pades, trust
from mam.core.web.editing import EditPage
from mam.core.web.forms import FormPage, ReasonForm
from mam.core.web.lists import ExportedPage

LIST = reverse_lazy("signing:certificates")


class CertificatesPage(ExportedPage):
    roles = ADMINS | COMPLIANCE
    template_name = "signing/certificates.html"
    title = _("Certificates")
    intro = _("The keys that sign here, and the outside certificates that are believed.")
    export_header = (
        _("Name"),
        _("Kind"),
        _("Expires"),
        "SHA-256",
        _("Added by"),
        _("Added at"),
        _("Withdrawn at"),
    )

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

    def export_rows(self, context: dict[str, Any]) -> Iterator[tuple[Any, ...]]:
        """The page's three lists as one. A CPF stays masked."""
        for own in context["own"]:
            yield own["name"], str(own["use"]), own["expires_at"], own["fingerprint"], *[None] * 3
        for entry in (*context["authorities"], *context["bindings"]):
            held = None if entry.kind == TrustKind.CPF else certificates.from_pem(entry.value)
            yield (
                str(entry),
                entry.get_kind_display(),
                entry.expires_at,
                held and certificates.fingerprint(held),
                str(entry.added_by),
                entry.added_at,
                entry.withdrawn_at,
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
