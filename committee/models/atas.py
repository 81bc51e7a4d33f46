"""Atas, their signatures and compliance's attestation."""

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from committee.models.meetings import Meeting
from mam.core.models import Frozen, StoredFile, User


class AtaStatus(models.TextChoices):
    RENDERING = "rendering", _("Being prepared")
    FAILED = "failed", _("Failed")
    SIGNING = "signing", _("Waiting for signatures")
    SEALED = "sealed", _("Sealed")


class Ata(Frozen):
    """A meeting's minutes, rendered once. A correction is another ata that names this one."""

    meeting = models.ForeignKey(Meeting, models.PROTECT, related_name="atas")
    # 1 for the meeting's first, and one more for each correction.
    edition = models.SmallIntegerField(default=1)
    corrects = models.OneToOneField("self", models.PROTECT, null=True, related_name="correction")
    correction_text = models.TextField(_("what is corrected"), blank=True)
    status = models.CharField(_("status"), max_length=10, choices=AtaStatus, default="rendering")
    code = models.CharField(_("verification code"), max_length=30, unique=True)
    # Who must sign, in order: [{"person": id, "name": ..., "title": ...}, ...].
    signers = models.JSONField()
    # The head of the audit chain, which the ata prints and its signatures therefore vouch for.
    head_number = models.BigIntegerField()
    head_hash = models.CharField(max_length=64)
    issued_by = models.ForeignKey(
        User, models.PROTECT, related_name="+", verbose_name=_("issued by")
    )
    issued_at = models.DateTimeField(_("issued at"), default=timezone.now)
    # As rendered, with every signature field still empty. Each `Signature` has a later revision.
    original = models.ForeignKey(StoredFile, models.PROTECT, null=True, related_name="+")
    sealed_at = models.DateTimeField(_("sealed at"), null=True)
    error = models.JSONField(null=True)

    frozen_when = "OLD.status = 'sealed'"

    class Meta:
        verbose_name = _("ata")
        constraints = [models.UniqueConstraint("meeting", "edition", name="ata_edition")]

    def __str__(self) -> str:
        return f"Ata {self.meeting.reference}{self.suffix}"

    def get_absolute_url(self) -> str:
        return reverse("atas:ata", args=[self.pk])

    @property
    def suffix(self) -> str:
        """What a correction adds to the meeting's number."""
        return f"-R{self.edition - 1}" if self.edition > 1 else ""

    @property
    def file(self) -> StoredFile | None:
        """The latest revision."""
        last = self.signatures.order_by("position").last()
        return last.file if last else self.original


class SigningMethod(models.TextChoices):
    PERSONAL_KEY = "personal", _("Personal key issued here")
    PROVIDER = "provider", _("Single sign-on, with a key for this signature alone")
    A1 = "a1", _("Own A1 certificate")
    ELSEWHERE = "elsewhere", _("Signed elsewhere")
    SEAL = "seal", _("Institution's seal")


class Signature(Frozen):
    ata = models.ForeignKey(Ata, models.PROTECT, related_name="signatures")
    position = models.SmallIntegerField()
    # Null for the institution's seal.
    signer = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    method = models.CharField(_("method"), max_length=10, choices=SigningMethod)
    # The whole PDF up to and including this signature.
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    # The SHA-256 of the signature itself, by which an altered copy is still recognised.
    fingerprint = models.CharField(max_length=64, db_index=True)
    signed_at = models.DateTimeField(_("signed at"), default=timezone.now)
    # The validation made at signing, which still stands after the certificate expires.
    report = models.JSONField()

    class Meta:
        verbose_name = _("signature")
        constraints = [
            models.UniqueConstraint("ata", "position", name="signatures_in_line"),
            models.UniqueConstraint("ata", "signer", name="one_signature_a_member"),
        ]

    def __str__(self) -> str:
        return f"{self.ata} · {self.signer or self.get_method_display()}"


class Attestation(Frozen):
    ata = models.OneToOneField(Ata, models.PROTECT, related_name="attestation")
    officer = models.ForeignKey(User, models.PROTECT, related_name="+")
    remarks = models.TextField(_("remarks"), blank=True)
    attested_at = models.DateTimeField(_("attested at"), default=timezone.now)

    class Meta:
        verbose_name = _("attestation")

    def __str__(self) -> str:
        return str(self.ata)
