"""The five roles. A person may hold several."""

from collections.abc import Collection
from typing import TYPE_CHECKING

from django.db import models
from django.utils.translation import gettext_lazy as _

from mam.core.errors import NotAllowed
from mam.core.messages import msg

if TYPE_CHECKING:
    from mam.core.models import User


class Role(models.TextChoices):
    ANALYST = "analyst", _("Risk analyst")
    MEMBER = "member", _("Committee member")
    COMPLIANCE = "compliance", _("Compliance")
    ADMIN = "admin", _("Administrator")
    READER = "reader", _("Reader")


Roles = Collection[Role]

EVERYONE = frozenset(Role)
STAFF = EVERYONE - {Role.READER}
ANALYSTS = frozenset({Role.ANALYST})
MEMBERS = frozenset({Role.MEMBER})
COMPLIANCE = frozenset({Role.COMPLIANCE})
ADMINS = frozenset({Role.ADMIN})


def require(actor: "User", roles: Roles) -> None:
    """The first line of every service that writes."""
    if not actor.has_role(roles):
        raise NotAllowed(msg("%(name)s does not have a role that allows this.", name=str(actor)))
