from typing import Any

from django import forms
from django.template.defaultfilters import filesizeformat
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from mam.core import limits
from mam.core.models import SYSTEM_USERNAME, User
from mam.core.web.forms import ReasonField

MAX_PDF = limits.PDF_MB * limits.MB
MAX_CERTIFICATE = 2**20
CERTIFICATE_TYPES = ".cer,.crt,.pem,.der,.p7b,.p7c"


class BytesField(forms.FileField):
    """A file of bounded size, cleaned to its bytes."""

    def __init__(self, *, accept: str, limit: int, **kwargs: Any) -> None:
        self.limit = limit
        super().__init__(widget=forms.FileInput({"accept": accept}), **kwargs)

    def clean(self, data: Any, initial: Any = None) -> bytes | None:
        upload = super().clean(data, initial)
        if upload and upload.size > self.limit:
            size = filesizeformat(self.limit)
            raise forms.ValidationError(gettext("The limit is %(size)s.") % {"size": size})
        return upload.read() if upload else None


class PasswordForm(forms.Form):
    password = forms.CharField(
        label=_("Your password"),
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "current-password"}),
        help_text=_("The one you log in with. It unlocks the key that was issued to you here."),
    )


class A1Form(forms.Form):
    pfx = BytesField(
        label=_("A1 certificate"),
        accept=".pfx,.p12",
        limit=MAX_CERTIFICATE,
        help_text=_("It is used for this signature only, and is not kept."),
        error_messages={"required": _("Choose a .pfx or .p12 file of up to 1 MB.")},
    )
    password = forms.CharField(
        label=_("The certificate's password"),
        strip=False,
        required=False,
        widget=forms.PasswordInput({"autocomplete": "off"}),
    )


class UploadForm(forms.Form):
    pdf = BytesField(label=_("The signed PDF"), accept=".pdf", limit=MAX_PDF)


class VerifyForm(forms.Form):
    pdf = BytesField(label=_("PDF file"), accept=".pdf", limit=MAX_PDF)


class RootsForm(forms.Form):
    file = BytesField(
        label=_("The authority's certificate"),
        accept=CERTIFICATE_TYPES,
        limit=MAX_CERTIFICATE,
        help_text=_("A root or an intermediate authority. A .p7b or PEM file may hold a chain."),
    )
    reason = ReasonField()


class PersonForm(forms.Form):
    person = forms.ModelChoiceField(
        User.objects.filter(is_active=True)
        .exclude(username=SYSTEM_USERNAME)
        .order_by("first_name", "username"),
        label=_("person"),
        empty_label="—",
    )


class PinForm(PersonForm):
    file = BytesField(
        label=_("The person's certificate"),
        accept=CERTIFICATE_TYPES,
        limit=MAX_CERTIFICATE,
        help_text=_("The public part only, never the .pfx."),
    )
    reason = ReasonField()


class CpfForm(PersonForm):
    cpf = forms.CharField(
        label="CPF", max_length=14, widget=forms.TextInput({"inputmode": "numeric"})
    )
    reason = ReasonField()
