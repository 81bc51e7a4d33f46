"""The demonstration's logins."""

from datetime import timedelta

from django.contrib.auth.hashers import make_password
from django.db import transaction
from django.utils import timezone

from instruments.models import Firm
from mam.core.accounts import person_add, person_change
from mam.core.models import User
from mam.core.roles import Role
from mam.core.scopes import Scope
from mam.demo.funds import CREDIT_MANAGER
from mam.demo.world import World

# No secret: the login page shows it.
PASSWORD = "demonstracao"
PEOPLE = {
    "analista": ("Ana", "Exemplo", Role.ANALYST),
    "analista2": ("Bruno", "Modelo", Role.ANALYST),
    "membro": ("Carla", "Fictícia", Role.MEMBER),
    "membro2": ("Davi", "Hipotético", Role.MEMBER),
    "membro3": ("Elisa", "Imaginária", Role.MEMBER),
    "compliance": ("Fábio", "Simulado", Role.COMPLIANCE),
    "administrador": ("Gina", "Amostra", Role.ADMIN),
    "leitor": ("Heitor", "Inventado", Role.READER),
    "gestor": ("Iara", "Suposta", Role.READER),
    "auditor": ("Jonas", "Figurado", Role.AUDITOR),
}


def logins() -> list[User]:
    """Those who can still log in, leaving out a real person who had one of these usernames."""
    users = User.objects.filter(username__in=PEOPLE, is_active=True, is_superuser=False)
    return list(users.order_by("pk"))


def with_role(role: Role) -> list[User]:
    return [user for user in logins() if role in user.roles]


def analyst() -> User:
    """The one who imports, prices and drafts. The other is left free to publish."""
    return with_role(Role.ANALYST)[0]


@transaction.atomic
def add_people(world: World | None = None) -> None:
    system, scopes = User.objects.system(), _scopes(world or World(timezone.localdate()))
    # Hashing is slow by design, and once is enough for a public password.
    password = make_password(PASSWORD)
    for username, (first_name, last_name, role) in PEOPLE.items():
        if User.objects.filter(username__iexact=username).exists():
            continue
        person = person_add(
            actor=system,
            username=username,
            password=None,
            roles=[role],
            scope=scopes.get(username),
            first_name=first_name,
            last_name=last_name,
            email=f"{username}@example.com",
        )
        User.objects.filter(pk=person.pk).update(password=password)


def limit_the_manager() -> None:
    """Once the funds are registered, `gestor` gets those of one manager."""
    reader = next((user for user in logins() if user.username == "gestor"), None)
    if reader and not (reader.all_funds or reader.managers):
        person_change(
            actor=User.objects.system(),
            person=reader,
            roles=reader.roles,
            scope=Scope.of_funds(managers=[Firm.objects.get(name=CREDIT_MANAGER).pk]),
            reason="Gestora dos fundos de crédito.",
        )


def _scopes(world: World) -> dict[str, Scope]:
    """The auditor has the first half of the days, so that a visitor finds the rest missing."""
    return {
        "gestor": Scope.of_funds(),
        "auditor": Scope(
            period_start=world.days[0],
            period_end=world.days[(len(world.days) - 1) // 2],
            access_until=world.days[-1] + timedelta(days=365),
        ),
    }
