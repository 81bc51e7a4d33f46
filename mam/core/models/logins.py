"""How people come in: by a file, by an invitation, and through the identity provider."""

from django.db import models
from django.utils import timezone

from mam.core.models.batches import Observation
from mam.core.models.people import User


class PersonEntry(Observation):
    """One row of a file of people. It prices nothing, and is kept to undo the file."""

    KEY = ("person",)

    person = models.ForeignKey(User, models.PROTECT, related_name="+")
    # The person's fields as the row left them, and what those that it changed had held.
    state = models.JSONField()
    replaced = models.JSONField()

    def __str__(self) -> str:
        return str(self.person)


class Invitation(models.Model):
    """A person's latest invitation, until they take it up. The link's secret is not stored."""

    person = models.OneToOneField(User, models.PROTECT, primary_key=True)
    address = models.CharField(max_length=254, blank=True)
    # It then only points to single sign-on, and sets no password.
    by_provider = models.BooleanField(default=False)
    created_at = models.DateTimeField(default=timezone.now)
    expires_at = models.DateTimeField()
    # Null once it was sent, and for a link that an administrator passes on.
    next_attempt_at = models.DateTimeField(null=True)
    sent_at = models.DateTimeField(null=True)
    error = models.TextField(blank=True)

    def __str__(self) -> str:
        return str(self.person)


class ProviderLink(models.Model):
    """Who a person is at the identity provider."""

    person = models.OneToOneField(User, models.PROTECT, primary_key=True, related_name="link")
    issuer = models.CharField(max_length=255)
    subject = models.CharField(max_length=255)
    # The latest authentication that the provider reported. A proof of identity needs a later one.
    authenticated_at = models.DateTimeField(null=True)
    # When the provider last told MaM their groups.
    seen_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint("issuer", "subject", name="one_person_a_subject")]

    def __str__(self) -> str:
        return str(self.person)


class IdentityProof(models.Model):
    """A new authentication at the provider, made for one act. Using it deletes it."""

    person = models.ForeignKey(User, models.PROTECT, related_name="+")
    act = models.CharField(max_length=60)
    # What the act's own record keeps of it.
    facts = models.JSONField()
    expires_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"{self.person} · {self.act}"
