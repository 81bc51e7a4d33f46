"""The page on which the house drafts its own sections of the manual, and adds its logo."""

from functools import cached_property
from typing import Any

from django import forms
from django.urls import reverse_lazy
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from committee.manual import logos
from committee.manual.text import DEFAULTS, LONGEST, ManualText
from mam.core.errors import Refused
from mam.core.wording import say
from pricing.models import Policy
from pricing.policies.selectors import in_force
from pricing.web.policies.forms import PolicyForm
from pricing.web.policies.views import DraftPage


class SectionField(forms.CharField):
    def to_python(self, value: Any) -> str:
        return (super().to_python(value) or "").replace("\r\n", "\n")


class TextForm(PolicyForm):
    image = forms.FileField(
        label=_("Logo"),
        required=False,
        help_text=_("A PNG or JPEG of up to 2 MB. Leave it blank to keep the logo as it is."),
        widget=forms.FileInput({"accept": "image/png,image/jpeg"}),
    )
    no_logo = forms.BooleanField(label=_("Remove the logo"), required=False)

    def __init__(self, start: ManualText, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.start = start
        sections = {
            name: SectionField(
                label=gettext(spec.label),
                required=name in DEFAULTS,
                max_length=LONGEST,
                initial=getattr(start, name),
                widget=forms.Textarea({"rows": _rows(getattr(start, name)), "lang": "pt-BR"}),
            )
            for name, spec in ManualText.entries().items()
        }
        self.fields = {**sections, **self.fields}
        self.order_fields([*sections, "image", "no_logo"])
        if not start.logo:
            del self.fields["no_logo"]

    def clean_image(self) -> str:
        if (upload := self.cleaned_data["image"]) is None:
            return ""
        try:
            return logos.from_upload(upload.read(logos.MOST_BYTES + 1))
        except Refused as refusal:
            raise forms.ValidationError(say(refusal.message)) from None

    def content(self) -> ManualText:
        data = self.cleaned_data
        logo = data["image"] or ("" if data.get("no_logo") else self.start.logo)
        return ManualText(logo=logo, **{name: data[name] for name in ManualText.entries()})


def _rows(text: str) -> int:
    return min(2 + sum(1 + len(line) // 120 for line in text.split("\n")), 20)


class TextDraft(DraftPage):
    """With no `?from=id`, it starts from the text in force."""

    template_name = "manual/text_form.html"
    kind = ManualText
    done_message = _("Draft saved. The manual does not change until the committee approves it.")
    cancel_url = reverse_lazy("manual:manual")

    @cached_property
    def origin(self) -> Policy | None:
        return super().origin or in_force(ManualText, timezone.localdate()).get("")

    def get_form(self, form_class: Any = None) -> TextForm:
        start = ManualText.model_validate(self.origin.data if self.origin else {})
        return TextForm(start, **self.get_form_kwargs())

    def form_invalid(self, form: Any) -> Any:
        # A browser does not send the file a second time.
        if form.cleaned_data.get("image"):
            form.add_error("image", _("Choose the logo's file again."))
        return super().form_invalid(form)
