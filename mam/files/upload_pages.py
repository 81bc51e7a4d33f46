"""Sending files, following their import, and its results."""

from collections.abc import Sequence
from datetime import timedelta
from functools import cached_property
from typing import Any

from django import forms
from django.contrib import messages
from django.core.files.base import File
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse_lazy
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django_htmx.http import HttpResponseClientRefresh

from mam.core import background
from mam.core.batches import IMPORTERS
from mam.core.errors import Refused
from mam.core.models import ColumnMapping, Upload, UploadPart
from mam.core.roles import ADMINS, ANALYSTS
from mam.core.web.forms import DayField, FormPage
from mam.core.wording import say
from mam.files import upload_summary, uploads
from mam.files.upload_progress import progress_of

# Up to this size an import is over before a page could show its progress, and needs no worker.
INSTANT_BYTES = 300_000
UNCLAIMED_AFTER = timedelta(seconds=10)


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
        help_text=_(
            "Text, CSV, Excel, XML or zip. Choose several, in any order, or a zipped folder."
        ),
        error_messages={"required": _("Choose at least one file.")},
    )
    day = DayField(label=_("Date"), required=False, help_text=_("Only for files that carry none."))


class UploadPage(FormPage):
    form_class = UploadForm
    template_name = "files/upload.html"
    title = _("Import files")
    intro = _(
        "The layout is told from the content. A template goes in whole or not at all. Of a "
        "publisher's file, odd rows are set aside and the rest goes in."
    )
    submit_label = _("Import")

    def last_upload(self) -> Upload | None:
        return Upload.objects.filter(actor=self.actor).order_by("pk").last()

    def unmatched(self) -> list[UploadPart]:
        """The files that wait for a column mapping, except those in this page's own results."""
        if not self.actor.has_role(ANALYSTS):
            return []
        return list(uploads.unmatched(self.actor).exclude(upload=self.kwargs.get("pk")))

    def form_valid(self, form: UploadForm) -> HttpResponse:
        return start_import(self, form, form.cleaned_data["uploads"])


class PeoplePage(UploadPage):
    roles = ADMINS
    template_name = "files/people.html"
    title = _("Import people")
    intro = _(
        "A spreadsheet with the columns usuario, nome, email and papel, and no password. Each new "
        "person is invited by e-mail. Voiding the file undoes it."
    )
    cancel_url = reverse_lazy("people:list")

    def get_form(self, form_class: Any = None) -> Any:
        form = super().get_form(form_class)
        del form.fields["day"]
        form.fields["uploads"].help_text = ""
        return form


class ResultsPage(UploadPage):
    """An upload's progress, then its results. Errors quote the file, so only its sender sees it."""

    roles = IMPORTERS
    shows_record = False

    @cached_property
    def upload(self) -> Upload:
        return get_object_or_404(Upload, pk=self.kwargs["pk"], actor=self.actor)

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        upload = self.upload
        if state := progress_of(upload):
            unclaimed = not upload.taken_at and timezone.now() - upload.started_at > UNCLAIMED_AFTER
            return render(request, "files/progress.html", {"state": state, "unclaimed": unclaimed})
        if "HX-Request" in request.headers:
            return HttpResponseClientRefresh()
        return _to_only_batch(request, upload) or super().get(request, *args, **kwargs)

    def get_initial(self) -> dict[str, Any]:
        return {"day": self.upload.day}

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        parts = self.upload.parts.select_related("batch").defer("batch__report").order_by("pk")
        summary = (
            upload_summary.Summary(list(parts)) if len(parts) > upload_summary.LISTED else None
        )
        explained = [p for p in parts if upload_summary.needs_section(p, summarised=bool(summary))]
        return super().get_context_data(
            upload=self.upload, parts=parts, summary=summary, explained=explained, **kwargs
        )


def start_import(
    page: FormPage, form: forms.Form, files: Sequence[File], mapping: ColumnMapping | None = None
) -> HttpResponse:
    day = form.cleaned_data.get("day")
    try:
        upload = uploads.upload_open(
            actor=page.actor, files=files, day=day, mapping=mapping, once=True
        )
        if sum(file.size for file in files) <= INSTANT_BYTES:
            uploads.upload_run(upload.pk)
        else:
            background.start_job(background.task_named("mam.tasks.upload_import"), upload)
    except uploads.UnderWay as same:
        return redirect(same.upload)
    except Refused as error:
        return page.refused(form, error)
    return _to_only_batch(page.request, upload) or redirect(upload)


def _to_only_batch(request: HttpRequest, upload: Upload) -> HttpResponse | None:
    """A single file that went in leads straight to its page."""
    first, *others = upload.parts.all()
    if others or not (first.batch and first.result):
        return None
    level = messages.INFO if first.result["repeated"] else messages.SUCCESS
    if first.result.get("set_aside") or first.result.get("superseded"):
        level = messages.WARNING
    messages.add_message(request, level, say(first.result["summary"]))
    return redirect(first.batch)
