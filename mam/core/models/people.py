"""People, and the institution that they work for."""

from collections.abc import Callable
from typing import Any, ClassVar, Self

from django.contrib.auth.models import AbstractUser
from django.contrib.auth.models import UserManager as DjangoUserManager
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from mam.core import scopes
from mam.core.roles import Role, Roles, with_auditors

SYSTEM_USERNAME = "sistema"
_UNTRACKED = ["password", "last_login"]


class UserManager(DjangoUserManager["User"]):
    # The service that adds and audits the person. `CoreConfig.ready` sets it, as services import
    # models and not the other way round.
    superuser_service: ClassVar[Callable[..., "User"]]

    def create_superuser(self, *args: Any, **fields: Any) -> "User":
        return UserManager.superuser_service(*args, **fields)

    def system(self) -> "User":
        """The account that commands and scheduled work act as. Nobody can log in to it."""
        user, _created = self.get_or_create(
            username=SYSTEM_USERNAME,
            defaults={
                "first_name": "Sistema",
                "password": "!",
                "roles": [Role.ANALYST, Role.ADMIN],
            },
        )
        return user


class User(AbstractUser):
    """A person. Deactivated, never deleted, so that their work keeps its author."""

    roles = models.JSONField(_("roles"), default=list, blank=True)
    # The person's `Scope`. Funds and managers go by their ids, since this package knows neither.
    all_funds = models.BooleanField(_("sees all funds"), default=True)
    fund_ids = models.JSONField(_("funds"), default=list, blank=True)
    managers = models.JSONField(_("managers"), default=list, blank=True)
    period_start = models.DateField(_("first day of the period"), null=True, blank=True)
    period_end = models.DateField(_("last day of the period"), null=True, blank=True)
    access_until = models.DateField(_("last day of access"), null=True, blank=True)

    objects: ClassVar[UserManager] = UserManager()
    history = HistoricalRecords(excluded_fields=_UNTRACKED)

    def __str__(self) -> str:
        return self.get_full_name() or self.username

    def save(self, *args: Any, **kwargs: Any) -> None:
        """A login makes no version, which would vouch for an edit made in the database."""
        fields = kwargs.get("update_fields")
        if fields and set(fields) <= set(_UNTRACKED):
            self.skip_history_when_saving = True
        try:
            super().save(*args, **kwargs)
        finally:
            vars(self).pop("skip_history_when_saving", None)

    def get_absolute_url(self) -> str:
        return reverse("people:person", args=[self.pk])

    @property
    def is_system(self) -> bool:
        return self.username == SYSTEM_USERNAME

    @property
    def role_labels(self) -> list[str]:
        return [str(role.label) for role in Role if role in self.roles]

    @property
    def scope(self) -> scopes.Scope:
        return scopes.Scope(**{name: getattr(self, name) for name in scopes.FIELDS})

    @property
    def is_auditor(self) -> bool:
        return Role.AUDITOR in self.roles

    @property
    def access_has_ended(self) -> bool:
        return self.access_until is not None and self.access_until < timezone.localdate()

    def has_role(self, roles: Roles) -> bool:
        admitted = self.is_active and not self.access_has_ended
        return admitted and any(role in self.roles for role in roles)

    def reads_as(self, roles: Roles) -> bool:
        """`has_role` for what is only read, where an auditor counts as compliance."""
        return self.has_role(with_auditors(roles))


class Installation(models.Model):
    """The one institution that this installation serves."""

    name = models.CharField(_("institution"), max_length=200, blank=True)
    cnpj = models.CharField("CNPJ", max_length=14, blank=True)
    is_demo = models.BooleanField(_("demonstration"), default=False)
    requires_second_factor = models.BooleanField(_("second factor required"), default=False)

    history = HistoricalRecords()

    def __str__(self) -> str:
        return self.name or "MaM"

    @classmethod
    def get(cls) -> Self:
        return cls.objects.filter(pk=1).first() or cls(pk=1)
