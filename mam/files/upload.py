"""The upload page."""

from functools import partial
from typing import Any

from django import forms
from django.contrib import messages
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from mam.core.importing import import_many
from mam.core.importing.service import MAX_FILE_BYTES
from mam.core.web.forms import DayField, FormPage
from mam.core.wording import say

FAULTS_SHOWN = 1000


class FileInput(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    widget = FileInput

    def clean(self, data: Any, initial: Any = None) -> list[UploadedFile]:
        clean_one = super().clean
        return [clean_one(file, initial) for file in data or [None]]


class UploadForm(forms.Form):
    uploads = FilesField(
        label=_("Files"),
        # An empty file is refused with the others' results, and does not hold them back.
        allow_empty_file=True,
        help_text=_("Text, CSV, Excel, XML or zip. Choose several at once, in any order."),
        error_messages={"required": _("Choose at least one file.")},
    )
    day = DayField(label=_("Date"), required=False, help_text=_("Only for files that carry none."))


class UploadPage(FormPage):
    form_class = UploadForm
    template_name = "files/upload.html"
    title = _("Import files")
    intro = _("The layout is told from the content. Each file goes in whole or not at all.")
    submit_label = _("Import")

    def form_valid(self, form: UploadForm) -> HttpResponse:
        sources = [(file.name, partial(_load, file)) for file in form.cleaned_data["uploads"]]
        outcomes = list(
            import_many(actor=self.actor, sources=sources, day=form.cleaned_data["day"])
        )
        if len(outcomes) == 1 and (batch := outcomes[0].batch):
            level = messages.INFO if outcomes[0].repeated else messages.SUCCESS
            messages.add_message(self.request, level, say(outcomes[0].summary))
            return redirect(batch)
        refused = [
            (outcome, outcome.problems[:FAULTS_SHOWN], len(outcome.problems[FAULTS_SHOWN:]))
            for outcome in outcomes
            if outcome.problems
        ]
        context = self.get_context_data(form=form, outcomes=outcomes, refused=refused)
        return self.render_to_response(context)


def _load(file: UploadedFile) -> bytes:
    file.seek(0)
    return file.read(MAX_FILE_BYTES + 1)
