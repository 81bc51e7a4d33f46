"""Stored files, how long each is kept, and what compliance does to one."""

from functools import cached_property
from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.template.defaultfilters import filesizeformat
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.views.generic import DetailView

from committee.models import Ata, Attachment, EarlierAta, ManualRegistration, Meeting, Signature
from mam.core import retention, wording
from mam.core.models import Batch, HeldFile, LegalHold, StoredFile
from mam.core.parsing import fold
from mam.core.roles import COMPLIANCE, STAFF
from mam.core.visibility import visible
from mam.core.web import columns
from mam.core.web.access import actor_of, allow
from mam.core.web.downloads import stored_download
from mam.core.web.forms import DayField, FormPage, ReasonField, ReasonForm
from mam.core.web.lists import IMPORT_FILES, ChoiceFilter, ListPage, SearchFilter
from mam.trail import owners
from marketdata.models import Quote

FILES = StoredFile.objects.annotate(
    on_hold=Exists(HeldFile.objects.filter(file=OuterRef("pk"), hold__lifted_at=None))
)
KINDS: dict[str, tuple[Any, tuple[type, ...]]] = {
    "ata": (_("Atas"), (Ata, Signature, EarlierAta)),
    "attachment": (_("Attachments"), (Attachment,)),
    "manual": (_("Registered manual"), (ManualRegistration,)),
    "quote": (_("Quote evidence"), (Quote,)),
    "source": (_("Source files"), (Batch,)),
}
STATES = {
    "kept": (_("Retained"), "good"),
    "held": (_("On legal hold"), "info"),
    "ended": (_("Retention ended"), "warn"),
    "disposed": (_("Disposed of"), "neutral"),
}


def state_of(file: Any) -> str:
    if file.disposed_at:
        return "disposed"
    if file.on_hold:
        return "held"
    return "ended" if file.retain_until < timezone.localdate() else "kept"


def meetings() -> QuerySet[Meeting]:
    return Meeting.objects.order_by("-year", "-number")


class FileTable(columns.Table):
    owner = tables.Column(_("Belongs to"), linkify=True, accessor="pk", orderable=False)
    kind = tables.Column(_("kind"), accessor="pk", orderable=False)
    size = columns.NumberColumn(_("Size"))
    stored_at = columns.DayColumn(_("Stored at"))
    retain_until = columns.DayColumn(_("kept until"))
    status = columns.StatusColumn(_("Status"), status=lambda file: STATES[state_of(file)])
    sha256 = tables.Column("SHA-256", orderable=False)

    owners: dict[int, owners.Summary]

    def render_owner(self, record: StoredFile) -> str:
        known = self.owners[record.pk]
        first = known.firsts[0].label if known.firsts else record.sha256
        return f"{first} (+{wording.number(known.count - 1)})" if known.count > 1 else first

    def render_kind(self, value: int) -> str:
        return ", ".join(dict.fromkeys(owner.kind for owner in self.owners[value].firsts))

    def render_size(self, value: int) -> str:
        return filesizeformat(value)

    def render_sha256(self, value: str) -> str:
        return f"{value[:10]}…"

    def value_sha256(self, value: str) -> str:
        return value


class FileFilter(django_filters.FilterSet):
    q = SearchFilter()
    kind = ChoiceFilter(
        label=_("kind"), choices=[(key, kind[0]) for key, kind in KINDS.items()], method="by_kind"
    )
    status = ChoiceFilter(
        label=_("Status"), choices=[(key, s[0]) for key, s in STATES.items()], method="by_status"
    )
    meeting = django_filters.ModelChoiceFilter(
        label=_("meeting"), queryset=meetings(), empty_label=_("All"), method="by_meeting"
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.filters["q"].method = "by_words"

    def by_words(self, files: QuerySet[Any], name: str, value: str) -> QuerySet[Any]:
        for word in value.split():
            files = files.filter(
                Q(sha256__startswith=word.lower())
                | owners.kept_by(Batch, search__contains=fold(word))
                | owners.kept_by(EarlierAta, search__contains=fold(word))
                | owners.kept_by(ManualRegistration, protocol__icontains=word)
                | owners.kept_by(Attachment, name__icontains=word)
                | owners.kept_by(Quote, evidence_name__icontains=word)
                | owners.kept_by(Quote, code__icontains=word)
                | owners.kept_by(Quote, issuer__name__icontains=word)
            )
        return files

    def by_kind(self, files: QuerySet[Any], name: str, value: str) -> QuerySet[Any]:
        return files.filter(owners.kept_by(*KINDS[value][1]))

    def by_status(self, files: QuerySet[Any], name: str, value: str) -> QuerySet[Any]:
        if value == "disposed":
            return files.exclude(disposed_at=None)
        files = files.filter(disposed_at=None, on_hold=value == "held")
        ended = Q(retain_until__lt=timezone.localdate())
        return files if value == "held" else files.filter(ended if value == "ended" else ~ended)

    def by_meeting(self, files: QuerySet[Any], name: str, value: Meeting) -> QuerySet[Any]:
        return files.filter(pk__in=owners.meeting_files(value))


class FileList(ListPage):
    template_name = "trail/files.html"
    title = _("Retention")
    intro = _("Every stored file is kept for at least five years. Nothing is purged automatically.")
    empty_text = _("No file has been stored yet.")
    empty_actions = [IMPORT_FILES]
    actions = [
        (_("Put a meeting on hold"), "trail:meeting_hold"),
        (_("Legal holds"), "trail:holds"),
    ]
    dated_by = "stored_at__date"
    table_class = FileTable
    filterset_class = FileFilter
    queryset = FILES.order_by("-pk")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        holds = visible(actor_of(self.request), LegalHold.objects.filter(lifted_at=None))
        holds = holds.select_related("placed_by").order_by("pk")
        context = super().get_context_data(holds=holds, **kwargs)
        table = context["table"]
        table.owners = owners.summaries(
            self.object_list.values("pk")
            if self.request.GET.get("export")
            else [row.record.pk for row in table.paginated_rows]
        )
        return context


class FilePage(DetailView):
    roles = STAFF
    template_name = "trail/file.html"
    queryset = FILES
    context_object_name = "file"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        file, shown = self.object, owners.owners_of(self.object)
        holds = visible(actor_of(self.request), file.holds.all())
        return super().get_context_data(
            state=state_of(file),
            status=STATES[state_of(file)],
            is_unerased=retention.is_unerased(file),
            owners=shown,
            more_owners=owners.summaries([file.pk])[file.pk].count - len(shown),
            holds=holds.select_related("placed_by", "lifted_by").order_by("-pk"),
            **kwargs,
        )


@allow(COMPLIANCE)
def download(request: HttpRequest, pk: int) -> HttpResponseBase:
    file = get_object_or_404(StoredFile, pk=pk)
    names = (owner.file_name for owner in owners.owners_of(file) if owner.file_name)
    return stored_download(file, next(names, file.sha256))


class _FileForm(FormPage):
    roles = COMPLIANCE
    template_name = "trail/file_form.html"
    form_class: Any = ReasonForm

    @cached_property
    def file(self) -> StoredFile:
        return get_object_or_404(StoredFile, pk=self.kwargs["pk"])

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        self.cancel_url = self.file.get_absolute_url()
        belongs = owners.owners_of(self.file)
        return super().get_context_data(file=self.file, owners=belongs, **kwargs)


class ExtendForm(forms.Form):
    until = DayField(label=_("Keep until"))
    reason = ReasonField()


class ExtendPage(_FileForm):
    form_class = ExtendForm
    title = _("Extend the retention")
    intro = _("The date can never be brought forward again.")

    def save(self, form: Any) -> StoredFile:
        return retention.retention_extend(actor=self.actor, file=self.file, **form.cleaned_data)


class HoldPage(_FileForm):
    title = submit_label = _("Place a legal hold")
    intro = _("While the hold stands, nobody can dispose of the file, whatever its date.")

    def save(self, form: Any) -> StoredFile:
        file = self.file
        retention.hold_place(actor=self.actor, subject=file, files=[file], **form.cleaned_data)
        return file


class DisposeForm(ReasonForm):
    confirmed = forms.BooleanField(label=_("I understand that the file cannot be recovered."))


class DisposePage(_FileForm):
    form_class = DisposeForm
    title = submit_label = _("Dispose of the file")
    intro = _("Its content is erased for every record below. Its hash and its history stay.")
    done_message = _("The file's content was erased.")

    def save(self, form: Any) -> StoredFile:
        owners.cover_later_files()
        reason = form.cleaned_data["reason"]
        return retention.file_dispose(actor=self.actor, file=self.file, reason=reason)
