"""Which roles the identity provider's groups give, and how far each then sees."""

from collections.abc import Collection
from ipaddress import ip_address
from urllib.parse import urlsplit

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured

from mam.core.errors import Refused
from mam.core.models import User
from mam.core.roles import Role
from mam.core.scopes import Scope
from mam.people.role_names import roles_in


def mapping() -> dict[str, set[str]]:
    """From `group=role,role; group=role`. A group's name may hold `=` and commas, as in LDAP."""
    roles: dict[str, set[str]] = {}
    for entry in filter(str.strip, settings.OIDC_ROLES.split(";")):
        group, _sign, names = entry.rpartition("=")
        if not group.strip():
            raise ImproperlyConfigured(f"MAM_OIDC_ROLES: write {entry.strip()!r} as group=role.")
        try:
            roles.setdefault(group.strip(), set()).update(roles_in(names))
        except Refused as error:
            raise ImproperlyConfigured(f"MAM_OIDC_ROLES: {error.message}") from None
    return roles


def check_settings() -> None:
    """Stop at start-up, rather than at someone's login."""
    if not settings.OIDC_ISSUER:
        return
    if not (settings.OIDC_CLIENT_ID and mapping()):
        raise ImproperlyConfigured("MAM_OIDC_ISSUER needs MAM_OIDC_CLIENT_ID and MAM_OIDC_ROLES.")
    if "openid" not in settings.OIDC_SCOPES.split():
        raise ImproperlyConfigured("MAM_OIDC_SCOPES must include openid.")
    address = urlsplit(settings.OIDC_ISSUER)
    if address.scheme != "https" and not _is_loopback(address.hostname or ""):
        raise ImproperlyConfigured("MAM_OIDC_ISSUER must start with https://.")


def access_of(person: User, groups: Collection[str]) -> tuple[list[str], Scope]:
    """The roles that these groups give the person, who may be new, and the scope to go with them.

    No group says which funds or which period, so only what an administrator set is ever shown.
    """
    given = {role for group, roles in mapping().items() if group in groups for role in roles}
    if Role.AUDITOR in given and person.access_until:
        return [Role.AUDITOR.value], person.scope
    roles = [role.value for role in Role if role in given - {Role.AUDITOR}]
    if not roles:
        return [], person.scope
    if roles != [Role.READER]:
        return roles, Scope()
    is_set = person.roles == roles or not person.all_funds
    return roles, person.scope if is_set else Scope.of_funds()


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
