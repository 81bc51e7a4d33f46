"""The roles. A person may hold several, but an auditor holds no other."""

from collections.abc import Collection
from typing import Protocol

from django.db import models
from django.utils.translation import gettext_lazy as _

from mam.core.errors import NotAllowed
from mam.core.messages import msg


class Role(models.TextChoices):
    ANALYST = "analyst", _("Risk analyst")
    MEMBER = "member", _("Committee member")
    COMPLIANCE = "compliance", _("Compliance")
    ADMIN = "admin", _("Administrator")
    READER = "reader", _("Reader")
    AUDITOR = "auditor", _("Auditor")


Roles = Collection[Role]

EVERYONE = frozenset(Role)
STAFF = EVERYONE - {Role.READER, Role.AUDITOR}
ANALYSTS = frozenset({Role.ANALYST})
MEMBERS = frozenset({Role.MEMBER})
COMPLIANCE = frozenset({Role.COMPLIANCE})
ADMINS = frozenset({Role.ADMIN})
AUDITORS = frozenset({Role.AUDITOR})


def with_auditors(roles: Roles) -> Roles:
    """Who may read what these roles may: an auditor reads what compliance does."""
    return {*roles, Role.AUDITOR} if Role.COMPLIANCE in roles else roles


class _Actor(Protocol):
    def has_role(self, roles: Roles) -> bool: ...


def require(actor: _Actor, roles: Roles) -> None:
    """The first line of every service that writes."""
    if not actor.has_role(roles):
        raise NotAllowed(msg("%(name)s does not have a role that allows this.", name=str(actor)))
