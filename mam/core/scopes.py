"""How far a person's sight goes: some funds for a reader, and a period for an auditor."""

from collections.abc import Collection
from dataclasses import dataclass, fields
from datetime import date
from typing import Any

from django.utils import timezone

from mam.core.calendars import FIRST_DAY, LAST_DAY
from mam.core.errors import BadFields, Refused
from mam.core.messages import Message, msg
from mam.core.roles import Role

DATES = ("period_start", "period_end", "access_until")


@dataclass(frozen=True, kw_only=True)
class Scope:
    """`Scope()` limits nothing. Each field is stored in the person's field of the same name."""

    # Kept apart from the two lists, so that lists which come to name no fund show nothing.
    all_funds: bool = True
    fund_ids: Collection[int] = ()
    # The ids of `instruments.Firm`s, so that a manager who is renamed keeps their readers.
    managers: Collection[int] = ()
    period_start: date | None = None
    period_end: date | None = None
    access_until: date | None = None

    @classmethod
    def of_funds(cls, fund_ids: Collection[int] = (), managers: Collection[int] = ()) -> "Scope":
        """These funds, and whichever funds these managers have at the moment of looking."""
        return cls(all_funds=False, fund_ids=fund_ids, managers=managers)

    def values(self) -> dict[str, Any]:
        """As stored, in one order, so that the same scope is never taken for a change."""
        return {field.name: getattr(self, field.name) for field in fields(self)} | {
            "fund_ids": sorted(set(self.fund_ids)),
            "managers": sorted(set(self.managers)),
        }


FIELDS = tuple(field.name for field in fields(Scope))


def check(roles: Collection[str], scope: Scope, before: Scope | None = None) -> None:
    """Refuse a scope that does not go with the roles."""
    faults = [*_fund_faults(roles, scope), *_period_faults(roles, scope, before or Scope())]
    if faults:
        raise BadFields((None, field, cause) for field, cause in faults)


def require_current(scope: Scope) -> None:
    if scope.access_until and scope.access_until < timezone.localdate():
        raise Refused(
            msg(
                "Your access ended on %(day)s. An administrator can extend it.",
                day=scope.access_until,
            )
        )


def _fund_faults(roles: Collection[str], scope: Scope) -> list[tuple[str, Message]]:
    if scope.all_funds and (scope.fund_ids or scope.managers):
        cause = msg("Limit the reader to the chosen managers and funds, or choose none.")
        return [("all_funds", cause)]
    if not scope.all_funds and set(roles) != {Role.READER}:
        return [("roles", msg("Only a reader with no other role can be limited to some funds."))]
    return []


def _period_faults(roles: Collection[str], scope: Scope, old: Scope) -> list[tuple[str, Message]]:
    if Role.AUDITOR not in roles:
        given = [name for name in DATES if getattr(scope, name)]
        return [(name, msg("Only an auditor has a period and a last day.")) for name in given]
    if len(set(roles)) > 1:
        return [("roles", msg("An auditor has no other role."))]
    if not (scope.period_start and scope.period_end and scope.access_until):
        cause = msg("An auditor needs the period's first and last day, and a last day of access.")
        return [(name, cause) for name in DATES if not getattr(scope, name)]
    for name in DATES:
        if not FIRST_DAY.year < (day := getattr(scope, name)).year < LAST_DAY.year:
            return [(name, msg("%(day)s is outside the calendar.", day=day))]
    if scope.period_end < scope.period_start:
        return [("period_end", msg("The period ends before it starts."))]
    if scope.access_until != old.access_until and scope.access_until < timezone.localdate():
        return [("access_until", msg("%(day)s is in the past.", day=scope.access_until))]
    return []
