"""Bringing a person to what a file says of them, and back again when the file is voided."""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from django.dispatch import receiver
from django.utils import timezone

from committee.meetings.selectors import covering
from committee.models import Seat, Term
from mam.core import accounts, batches, locks, scopes
from mam.core.consequences import Consequence
from mam.core.messages import msg
from mam.core.models import Batch, PersonEntry, User
from mam.core.roles import Role
from mam.core.scopes import Scope

DETAILS = ("first_name", "last_name", "email", "roles")
# A person's `DETAILS`, their scope and `is_active`, as JSON keeps them.
State = dict[str, Any]


class Reversal(NamedTuple):
    person: User
    # None where the person was changed after the file, and so is left alone.
    state: State | None


def state_of(person: User) -> State:
    details = {name: getattr(person, name) for name in (*DETAILS, "is_active")}
    details["roles"] = [role.value for role in Role if role in person.roles]
    return details | scope_state(person.scope)


def scope_state(scope: Scope) -> State:
    values = scope.values().items()
    return {name: v.isoformat() if isinstance(v, date) else v for name, v in values}


def scope_in(state: State) -> Scope:
    dates = {name: state[name] and date.fromisoformat(state[name]) for name in scopes.DATES}
    values: State = {name: state[name] for name in scopes.FIELDS} | dates
    return Scope(**values)


def restate(*, actor: User, person: User, state: State, reason: str) -> None:
    now = state_of(person)
    if any(state[name] != value for name, value in now.items() if name != "is_active"):
        details = {name: state[name] for name in DETAILS}
        accounts.person_change(
            actor=actor, person=person, scope=scope_in(state), reason=reason, **details
        )
    if state["is_active"] != now["is_active"]:
        accounts.person_set_active(
            actor=actor, person=person, active=state["is_active"], reason=reason
        )


def administers(state: State) -> bool:
    return state["is_active"] and Role.ADMIN in state["roles"]


def seat_lost(person: User, state: State) -> Seat | None:
    """A seat, held now or from a later day, in which they could no longer vote."""
    if Role.MEMBER not in person.roles or (state["is_active"] and Role.MEMBER in state["roles"]):
        return None
    today = timezone.localdate()
    terms = Term.objects.filter(person=person).exclude(seat__until__lt=today)
    term = (terms.filter(covering(today)) | terms.filter(since__gt=today)).first()
    return term.seat if term else None


def was_undone(person: User) -> bool:
    """Whether they are deactivated only because the file that added them was voided."""
    added = PersonEntry.objects.filter(person=person, replaced__has_key="is_active")
    reasons = added.exclude(batch__voided_at=None).values_list("batch__void_reason", flat=True)
    return not person.is_active and person.history.first().history_change_reason in reasons


def consequences(batch: Batch) -> Iterator[Consequence]:
    texts = {
        "added": msg("It added these people, who will be deactivated. Their invitations end:"),
        "changed": msg("These people get back the details and roles that they had before it:"),
        "later": msg("These were changed again since, and stay as they are. Edit each if need be:"),
        "seated": msg(
            "These hold a seat on the committee, and stay as they are. End the term, and then "
            "edit or deactivate each:"
        ),
    }
    found: dict[str, list[tuple[str, User]]] = {key: [] for key in texts}
    for person, state in _reversals(batch):
        if state is None:
            key = "later"
        elif seat_lost(person, state):
            key = "seated"
        else:
            key = "added" if person.is_active and not state["is_active"] else "changed"
        found[key].append((str(person), person))
    return (Consequence(texts[key], people) for key, people in found.items() if people)


@receiver(batches.voided)
def _undo(batch: Batch, actor: User, reason: str, **_: Any) -> None:
    if batch.kind != batches.PEOPLE:
        return
    locks.hold("people")
    due = [(p, state) for p, state in _reversals(batch) if state and not seat_lost(p, state)]
    # Administrators come back first, so that there is one at every step.
    for person, state in sorted(due, key=lambda pair: not administers(pair[1])):
        restate(actor=actor, person=person, state=state, reason=reason)


def _reversals(batch: Batch) -> Iterator[Reversal]:
    for entry in PersonEntry.objects.filter(batch=batch).select_related("person").order_by("pk"):
        others = PersonEntry.objects.filter(person=entry.person).select_related("batch")
        now = state = state_of(entry.person)
        is_covered = others.filter(batch__gt=batch.pk, batch__voided_at=None).exists()
        if is_covered or not _still_holds(entry, now):
            if entry.replaced:
                yield Reversal(entry.person, None)
            continue
        state, since = state | entry.replaced, batch.created_at
        # An earlier file that was voided while this one stood over it is undone only now.
        for earlier in others.filter(batch__lt=batch.pk).order_by("-batch"):
            voided_at = earlier.batch.voided_at
            if not (voided_at and voided_at > since and _still_holds(earlier, state)):
                break
            state, since = state | earlier.replaced, earlier.batch.created_at
        if state != now:
            yield Reversal(entry.person, state)


def _still_holds(entry: PersonEntry, state: State) -> bool:
    """Roles and a scope only make sense together, so a change to either counts for both."""
    access = {"roles", *scopes.FIELDS}
    names = entry.replaced.keys() | (access if access & entry.replaced.keys() else set())
    return all(state[name] == entry.state[name] for name in names)
