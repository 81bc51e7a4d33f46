"""Filing earlier atas: the PDFs are sent, and then their numbers and dates are confirmed."""

from functools import cached_property, partial
from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse, reverse_lazy
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from committee.atas import earlier
from committee.atas.suggestions import suggest
from mam.core import storage
from mam.core.errors import BadFields, Refused
from mam.core.messages import msg
from mam.core.models import Upload, UploadPart
from mam.core.web.forms import DayField, FormPage
from mam.core.wording import say
from mam.files import uploads
from mam.files.upload_pages import FilesField
from pricing.policies.origins import AtaNumber


class SendForm(forms.Form):
    atas = FilesField(
        label=_("Atas"),
        allow_empty_file=True,
        help_text=_("PDFs, signed or not, scanned or not. Choose several at once."),
        error_messages={"required": _("Choose at least one file.")},
    )


class SendPage(FormPage):
    form_class = SendForm
    title = _("File earlier atas")
    intro = _(
        "Each is kept exactly as it is. You confirm its number and its date on the next page."
    )
    submit_label = _("Continue")
    cancel_url = reverse_lazy("atas:list")

    def form_valid(self, form: SendForm) -> HttpResponse:
        upload = uploads.upload_keep(actor=self.actor, files=form.cleaned_data["atas"])
        for part in upload.parts.all():
            part.result = {"summary": uploads.UNCHECKED.to_json(), "ata": _first_look(part)}
            part.save()
        return redirect("files:atas_confirm", upload.pk)


def _first_look(part: UploadPart) -> dict[str, Any]:
    try:
        text = earlier.text_of(uploads.load(part), pages=1)
    except Refused as refusal:
        storage.discard(part.path)
        return {"refusal": refusal.message.to_json()}
    number, day = suggest(part.name, text)
    return {
        "number": str(number or ""),
        "day": f"{day:%d/%m/%Y}" if day else "",
        "text": text[:160],
    }


class ConfirmForm(forms.Form):
    """A number and a date for each file. With neither, the file is left out."""

    def __init__(self, parts: list[UploadPart], *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.parts = parts
        self.papers: dict[int, earlier.Paper] = {}
        for part in parts:
            seen: Any = part.result
            for name, field in (("number", forms.CharField(max_length=30)), ("day", DayField())):
                label = gettext("Number") if name == "number" else gettext("Date")
                field.required, field.initial = False, seen["ata"][name]
                field.widget.attrs |= {"aria-label": f"{label}: {part.name}", "size": 12}
                self.fields[f"{name}-{part.pk}"] = field

    def rows(self) -> list[tuple[UploadPart, list[Any]]]:
        return [(one, [self[f"number-{one.pk}"], self[f"day-{one.pk}"]]) for one in self.parts]

    def clean(self) -> None:
        for part in self.parts:
            names = f"number-{part.pk}", f"day-{part.pk}"
            number, day = map(self.cleaned_data.get, names)
            if self.errors.keys() & names or not (number or day):
                continue
            if not (number and day):
                self.add_error(names[bool(number)], forms.Field.default_error_messages["required"])
                continue
            try:
                read = AtaNumber.parse(number, day)
                self.papers[part.pk] = earlier.Paper(
                    part.name, partial(uploads.load, part), read, day
                )
            except Refused as refusal:
                self.add_error(names[0], say(refusal.message))
        if self.errors:
            self.add_error(None, gettext("Nothing was saved. Correct the marked fields."))


class ConfirmPage(FormPage):
    template_name = "files/atas.html"
    title = SendPage.title
    intro = _("Check each number and date. To leave a file out, clear both.")
    submit_label = _("File the atas")
    done_message = _("The atas were filed.")
    cancel_url = SendPage.cancel_url
    shows_record = False

    @cached_property
    def parts(self) -> list[Any]:
        upload = get_object_or_404(Upload, pk=self.kwargs["pk"], actor=self.actor)
        return list(upload.parts.filter(result__has_key="ata").order_by("name"))

    def refusals(self) -> list[Any]:
        return [part for part in self.parts if "refusal" in part.result["ata"]]

    def get_form(self, form_class: Any = None) -> ConfirmForm:
        usable = [part for part in self.parts if "refusal" not in part.result["ata"]]
        return ConfirmForm(usable, **self.get_form_kwargs())

    def save(self, form: ConfirmForm) -> str:
        if not form.papers:
            raise Refused(msg("Give the number and the date of at least one ata."))
        try:
            earlier.earlier_atas_file(actor=self.actor, papers=list(form.papers.values()))
        except BadFields as refusal:
            ids = list(form.papers)
            faults = [(at, f"{name}-{ids[at]}", cause) for at, name, cause in refusal.faults]
            summary = None, "", msg("Nothing was saved. Correct the marked fields.")
            raise BadFields([summary, *faults]) from refusal
        return reverse("atas:list")
