"""Proving one's identity at the identity provider, where others would type their password."""

from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import IdentityProof, ProviderLink, User

GOOD_FOR = timedelta(minutes=5)


def link_of(person: User) -> ProviderLink | None:
    """A link to a provider that is no longer the installation's counts as none."""
    return ProviderLink.objects.filter(person=person, issuer=settings.OIDC_ISSUER).first()


def live(person: User, act: str) -> QuerySet[IdentityProof]:
    return IdentityProof.objects.filter(person=person, act=act, expires_at__gt=timezone.now())


def require_live(*, actor: User, act: str, proof: IdentityProof | None) -> None:
    """For an act that does slow work before it spends the proof."""
    if proof is None or not live(actor, act).filter(pk=proof.pk).exists():
        raise _lapsed()


def spend(*, actor: User, act: str, proof: IdentityProof | None) -> dict[str, Any]:
    """Use it up in the act's own transaction, and return what the act's record should keep."""
    if proof is None or not live(actor, act).filter(pk=proof.pk).delete()[0]:
        raise _lapsed()
    return proof.facts


def _lapsed() -> Refused:
    return Refused(msg("Confirm your identity again. A confirmation serves once, for 5 minutes."))
