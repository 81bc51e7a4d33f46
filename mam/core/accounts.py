"""The account that `createsuperuser` makes."""

from typing import Any

from django.db import transaction

from mam.core import audit
from mam.core.messages import noop
from mam.core.models import User
from mam.core.roles import Role

USER_CREATED = audit.Action("core.user.created", noop("Person added"))


@transaction.atomic
def first_administrator_create(
    username: str, email: str | None = None, password: str | None = None, **fields: Any
) -> User:
    """Also an analyst, so that one person can try a whole day before adding colleagues."""
    system = User.objects.system()
    fields.setdefault("roles", [Role.ADMIN, Role.ANALYST])
    user = User(username=username, email=email or "", is_superuser=True, **fields)
    user.set_password(password)
    audit.save_version(user, actor=system)
    audit.record(USER_CREATED, actor=system, subject=user, roles=user.roles)
    return user
