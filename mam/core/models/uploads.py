"""Files on their way in from a browser, and how their columns are read."""

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from mam.core.models.base import Frozen
from mam.core.models.batches import Batch
from mam.core.models.people import User

# Where files wait to be imported. They come and go, and are no records.
UPLOADS_FOLDER = "uploads"


class ColumnMapping(Frozen):
    """How to read a table with headers of its own as one of the templates."""

    kind = models.CharField(_("layout"), max_length=40)
    # The file that it was made for.
    name = models.CharField(_("name"), max_length=255)
    # Each header with its template column, or with "" if it is not read.
    columns = models.JSONField(_("columns"))
    headers_digest = models.CharField(max_length=64, db_index=True)
    actor = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    forgotten_at = models.DateTimeField(null=True)

    mutable_fields = ("forgotten_at",)
    refused_when = "OLD.forgotten_at IS NOT NULL"

    class Meta:
        verbose_name = _("column mapping")

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("files:mapping", args=[self.pk])

    @property
    def pairs(self) -> str:
        return "; ".join(f"{title} → {name}" for title, name in self.columns if name)


class Upload(models.Model):
    """Files sent together from a browser or the API, kept for a day. Their batches last."""

    actor = models.ForeignKey(User, models.PROTECT, related_name="+")
    day = models.DateField(null=True)
    # The kind and columns of a mapping that is remembered if the file goes in.
    mapping = models.JSONField(null=True)
    started_at = models.DateTimeField(default=timezone.now)
    taken_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)
    failure = models.JSONField(null=True)
    # Of the files' names and bytes, to tell a second click from a corrected file.
    digest = models.CharField(max_length=64, blank=True)
    # Whether a repeated file is imported anew, if a later one stands over it.
    again = models.BooleanField(default=False)
    # The one role of the token that sent it. Blank for a person, who acts in all of theirs.
    role = models.CharField(max_length=20, blank=True)

    def __str__(self) -> str:
        return str(self.pk)

    def get_absolute_url(self) -> str:
        return reverse("files:results", args=[self.pk])


class UploadPart(models.Model):
    upload = models.ForeignKey(Upload, models.CASCADE, related_name="parts")
    name = models.CharField(max_length=255)
    size = models.BigIntegerField()
    batch = models.ForeignKey(Batch, models.PROTECT, null=True, related_name="+")
    result = models.JSONField(null=True)

    def __str__(self) -> str:
        return self.name

    @property
    def path(self) -> str:
        return f"{UPLOADS_FOLDER}/{self.pk}"
