"""The demonstration's logins."""

from django.contrib.auth.hashers import make_password
from django.db import transaction

from mam.core.accounts import person_add
from mam.core.models import User
from mam.core.roles import Role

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
def add_people() -> None:
    system = User.objects.system()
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
            first_name=first_name,
            last_name=last_name,
            email=f"{username}@example.com",
        )
        User.objects.filter(pk=person.pk).update(password=password)
