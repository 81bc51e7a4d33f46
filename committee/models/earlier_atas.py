"""Atas from before MaM, filed as they came."""

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from mam.core.models import Frozen, StoredFile, User
from pricing.policies.origins import AtaNumber


class EarlierAta(Frozen):
    """MaM vouches only that the file has not changed since it was filed."""

    year = models.SmallIntegerField()
    number = models.SmallIntegerField(_("number"))
    suffix = models.CharField(max_length=5, blank=True)
    day = models.DateField(_("date of the meeting"))
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    name = models.CharField(_("name"), max_length=255)
    # False for a scan, which is found only by its number and its file's name.
    has_text = models.BooleanField()
    search = models.TextField(editable=False)
    filed_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    filed_at = models.DateTimeField(default=timezone.now)
    withdrawn_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    withdrawn_at = models.DateTimeField(null=True)
    withdrawal_reason = models.TextField(blank=True)

    mutable_fields = ("withdrawn_by", "withdrawn_at", "withdrawal_reason")
    refused_when = "OLD.withdrawn_at IS NOT NULL"

    class Meta:
        verbose_name = _("earlier ata")
        constraints = [
            models.UniqueConstraint(
                fields=["year", "number", "suffix"],
                condition=models.Q(withdrawn_at=None),
                name="earlier_ata_number",
            )
        ]

    def __str__(self) -> str:
        return gettext("Earlier ata %(number)s") % {"number": self.reference}

    def get_absolute_url(self) -> str:
        return reverse("atas:earlier", args=[self.pk])

    @property
    def ata_number(self) -> AtaNumber:
        return AtaNumber(self.year, self.number, self.suffix)

    @property
    def reference(self) -> str:
        return str(self.ata_number)

    @property
    def file_name(self) -> str:
        suffix = f"-{self.suffix}" if self.suffix else ""
        return f"ata-anterior-{self.year}-{self.number:03}{suffix}.pdf"
