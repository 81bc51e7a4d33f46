"""Storing a file of people: what each row would make of its person, and then making it so."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from committee import mail
from instruments.firms import FirmDirectory
from instruments.fund_directory import FundNames
from instruments.models import Firm, Fund
from mam.core import accounts, locks, proofs, scopes
from mam.core.errors import BadFields, Refused
from mam.core.importing import Report
from mam.core.importing.report import listed
from mam.core.messages import Message, msg
from mam.core.models import Batch, PersonEntry, User
from mam.core.parsing import excerpt, fold
from mam.core.reading import Table
from mam.core.roles import ADMINS, Role
from mam.core.scopes import Scope
from mam.people import entries, invitations
from mam.people.entries import State
from mam.people.role_names import in_words, roles_in

DATE_COLUMNS = {
    "period_start": "periodo_inicio",
    "period_end": "periodo_fim",
    "access_until": "acesso_ate",
}
_ALL_FUNDS = {"todos", "todos os fundos", "all", "all funds"}


@dataclass
class _Row:
    index: int
    # Not saved yet, if the row adds them.
    person: User
    state: State


class PeopleImport:
    def __init__(self, batch: Batch, table: Table, report: Report) -> None:
        locks.hold("people")
        self.batch, self.table, self.report = batch, table, report
        self.people = {person.username.casefold(): person for person in User.objects.all()}

    def run(self) -> None:
        rows = list(self._rows())
        self._check_addresses(rows)
        self._check_administrators(rows)
        self.table.raise_problems()
        # Administrators come first, so that there is one at every step.
        for row in sorted(rows, key=lambda row: not entries.administers(row.state)):
            self._store(row)
        self._invite([row.person for row in rows])

    def _rows(self) -> Iterator[_Row]:
        seen: dict[str, int] = {}
        for index, cells in self.table.records():
            key = cells["usuario"].casefold()
            person = self.people.get(key) or User(username=cells["usuario"])
            if seen.setdefault(key, index) != index:
                line = self.table.lines[seen[key]]
                cause = msg("Row %(row)s is the same person. Keep one of them.", row=str(line))
                self.table.refuse(index, "usuario", cause)
            elif not (person.is_active or entries.was_undone(person)):
                cause = msg(
                    "%(name)s is deactivated, and was left so. Reactivate them on their page.",
                    name=str(person),
                )
                self.table.warn(index, "usuario", cause)
            else:
                try:
                    yield _Row(index, person, self._state(index, person, cells))
                except BadFields as error:
                    for _entry, field, cause in error.faults:
                        column = (DATE_COLUMNS | {"roles": "papel"}).get(field, field)
                        self.table.refuse(index, column, cause)

    def _state(self, index: int, person: User, cells: dict[str, Any]) -> State:
        roles, scope = list(roles_in(cells["papel"])), self._scope(person, cells)
        scopes.check(roles, scope, person.scope)
        state = entries.state_of(person) | entries.scope_state(scope)
        state |= {"roles": roles, "is_active": True, "email": cells["email"] or person.email}
        first, *rest = f"{cells['nome']} {cells['sobrenome'] or ''}".split()
        if " ".join([first, *rest]) != person.get_full_name():
            state |= {"first_name": first, "last_name": " ".join(rest)[:150]}
        if not (person.pk or state["email"]):
            raise _fault("email", msg("An invitation needs the person's e-mail."))
        if person.pk and (seat := entries.seat_lost(person, state)):
            cause = msg(
                "%(name)s holds the seat %(seat)s, and could no longer vote. Keep the role membro, "
                "or end the term first.",
                name=str(person),
                seat=str(seat),
            )
            raise _fault("papel", cause)
        for column, doubt in _doubts(person, state, cells):
            self.table.warn(index, column, doubt)
        return state

    def _scope(self, person: User, cells: dict[str, Any]) -> Scope:
        """Blank cells keep what the person has, while they keep the role that it limits."""
        scope, roles = Scope(), set(roles_in(cells["papel"]))
        if fold(cells["fundos"] or "") in _ALL_FUNDS:
            # With a manager, it means all of that manager's.
            cells = cells | {"fundos": None}
        elif roles == {Role.READER} and not person.all_funds:
            scope = person.scope
        if cells["fundos"] or cells["gestor"]:
            funds = _found(cells["fundos"], "fundos", self._funds.find)
            scope = Scope.of_funds(funds, _found(cells["gestor"], "gestor", self._firms.find))
        kept = person.scope if Role.AUDITOR in roles else Scope()
        dates = {name: cells[title] or getattr(kept, name) for name, title in DATE_COLUMNS.items()}
        return replace(scope, **dates)

    @cached_property
    def _funds(self) -> FundNames:
        return FundNames()

    @cached_property
    def _firms(self) -> FirmDirectory:
        return FirmDirectory()

    def _check_addresses(self, rows: list[_Row]) -> None:
        """An address that two people share is often one person under two user names."""
        addresses = {person.username: person.email.lower() for person in self.people.values()}
        addresses |= {row.person.username: row.state["email"].lower() for row in rows}
        owners: dict[str, list[str]] = {}
        for username, address in addresses.items():
            owners.setdefault(address, []).append(username)
        for row in rows:
            address = row.state["email"].lower()
            others = [name for name in owners[address] if name != row.person.username]
            if others and address != row.person.email.lower():
                cause = msg("The user %(name)s has this e-mail too.", name=others[0])
                self.table.refuse(row.index, "email", cause)

    def _check_administrators(self, rows: list[_Row]) -> None:
        """One who is only invited does not count: the invitation may never arrive."""
        after = {row.person.pk: entries.administers(row.state) for row in rows}
        if any(
            after.get(person.pk, person.has_role(ADMINS))
            and (person.has_usable_password() or proofs.link_of(person))
            for person in self.people.values()
        ):
            return
        for row in rows:
            if row.person.has_role(ADMINS) and not entries.administers(row.state):
                cause = msg("%(name)s is the last active administrator.", name=str(row.person))
                self.table.refuse(row.index, "papel", cause)

    def _store(self, row: _Row) -> None:
        actor, state, username = self.batch.actor, row.state, row.person.username
        if row.person.pk:
            before = entries.state_of(row.person)
            entries.restate(actor=actor, person=row.person, state=state, reason=self.batch.name)
            if before != state:
                self.report.compare(username, _in_columns(before), _in_columns(state))
        else:
            before = state | {"is_active": False}
            details = {name: state[name] for name in entries.DETAILS}
            scope = entries.scope_in(state)
            row.person = accounts.person_add(
                actor=actor, username=username, password=None, scope=scope, **details
            )
        if not before["is_active"]:
            roles = in_words(state["roles"])
            added = msg("Person added: %(name)s (%(roles)s)", name=username, roles=roles)
            self.report.additions.add(added)
        replaced = {name: value for name, value in before.items() if value != state[name]}
        PersonEntry.objects.create(
            batch=self.batch, person=row.person, state=state, replaced=replaced
        )

    def _invite(self, people: list[User]) -> None:
        """Once for each address. Inviting again is an administrator's own act."""
        invited = []
        for person in User.objects.filter(pk__in=[one.pk for one in people]).order_by("pk"):
            earlier = getattr(person, "invitation", None)
            is_due = person.email and (earlier is None or invitations.is_void(earlier))
            if is_due and not invitations.against_inviting(person):
                invitations.person_invite(actor=self.batch.actor, person=person)
                invited.append(person.email)
        if invited and mail.is_configured():
            self.report.additions.add(msg("Invitations go to: %(names)s.", names=listed(invited)))
        elif invited:
            self.report.warnings.add(invitations.NO_MAIL)


def _doubts(person: User, state: State, cells: dict[str, Any]) -> Iterator[tuple[str, Message]]:
    is_new_reader = state["roles"] == [Role.READER] and state["roles"] != person.roles
    if is_new_reader and state["all_funds"] and not cells["fundos"]:
        cause = msg("This reader will see every fund. To limit them, fill in fundos or gestor.")
        yield "papel", cause
    if not person.pk:
        return
    if state["email"] != person.email and state["first_name"] != person.first_name:
        cause = msg(
            "This user was %(name)s. If the row is about someone else, void the file and give "
            "them another user name.",
            name=str(person),
        )
        yield "usuario", cause
    if set(state["roles"]) != set(person.roles) and proofs.link_of(person):
        yield "papel", msg("Their groups will set their roles again at the next single sign-on.")


def _found(cell: str | None, column: str, find: Callable[[str], Any]) -> list[int]:
    """A comma separates only where it is no part of a name."""
    ids = []
    for part in filter(None, map(str.strip, re.split(r"[|;\n]", cell or ""))):
        try:
            names = [part] if "," not in part or _is_one(part, find) else part.split(",")
            for name in filter(None, map(str.strip, names)):
                if (record := find(name)) is None:
                    raise Refused(
                        msg(
                            "“%(text)s” is not registered. Correct it, or first import it in the "
                            "fundos template.",
                            text=excerpt(name),
                        )
                    )
                ids.append(record.pk)
        except Refused as error:
            raise _fault(column, error.message) from None
    return ids


def _is_one(text: str, find: Callable[[str], Any]) -> bool:
    try:
        return find(text) is not None
    except Refused:
        return False


def _fault(column: str, cause: Message) -> BadFields:
    return BadFields([(None, column, cause)])


def _in_columns(state: State) -> dict[str, Any]:
    scope = entries.scope_in(state)
    funds = Fund.objects.filter(pk__in=scope.fund_ids).order_by("key")
    return {
        "nome": f"{state['first_name']} {state['last_name']}".strip(),
        "email": state["email"],
        "papel": in_words(state["roles"]),
        "fundos": "todos" if scope.all_funds else " | ".join(map(str, funds)),
        "gestor": " | ".join(map(str, Firm.objects.filter(pk__in=scope.managers).order_by("name"))),
    } | {title: getattr(scope, name) for name, title in DATE_COLUMNS.items()}
