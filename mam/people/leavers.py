"""Who may have left. The identity provider tells MaM of nobody who no longer logs in there."""

from datetime import timedelta

from django.conf import settings
from django.utils import timezone

from mam.core.models import Token, User
from mam.core.roles import EVERYONE

UNSEEN_FOR = timedelta(days=14)


def live_tokens(person: User) -> list[Token]:
    tokens = Token.objects.filter(owner=person, revoked_at=None).select_related("owner")
    return [token for token in tokens if token.is_live]


def is_doubtful(person: User) -> bool:
    """Whether the provider has not vouched for them of late, and they can get in without it."""
    link = getattr(person, "link", None)
    if not (link and link.issuer == settings.OIDC_ISSUER and person.has_role(EVERYONE)):
        return False
    is_unseen = timezone.now() - link.seen_at > UNSEEN_FOR
    return is_unseen and (person.has_usable_password() or bool(live_tokens(person)))


def doubtful() -> list[User]:
    linked = User.objects.filter(link__issuer=settings.OIDC_ISSUER).select_related("link")
    return list(filter(is_doubtful, linked.order_by("first_name"))) if settings.OIDC_ISSUER else []
