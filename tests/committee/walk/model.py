"""The rules of `docs/committee.md`, with none of MaM's code. Policies are all manual prices."""

from dataclasses import dataclass, field
from datetime import date

BANKS = {"ALFA11": "Alfa", "ALFA12": "Alfa", "BETA11": "Beta", "GAMA11": "Gama"}
QUOTED = 1000


@dataclass
class Version:
    code: str
    pu: int
    first: date
    last: date
    urgent: bool = False
    # The urgent measure that it ratifies.
    measure: "Version | None" = None
    ended_from: date = date.max
    number: int = 0

    @property
    def rank(self):
        anchor = self.measure or self
        return anchor.first, anchor.number, self.number

    def is_over(self, day):
        return day > self.last or day >= min(self.ended_from, (self.measure or self).ended_from)


@dataclass
class Model:
    # By the id of the policy.
    versions: dict = field(default_factory=dict)
    # By the id of the declaration: its member, and what it is about.
    conflicts: dict = field(default_factory=dict)
    # By proposal and member.
    votes: dict = field(default_factory=dict)

    def approve(self, pk, version):
        version.number = len(self.versions)
        self.versions[pk] = version

    def end(self, pk, first):
        self.versions[pk].ended_from = min(first, self.versions[pk].ended_from)

    def in_force(self, code, day):
        """The latest that is not over. Only an urgent measure lets an earlier one return."""
        begun = [(pk, v) for pk, v in self.versions.items() if v.code == code and v.first <= day]
        for pk, one in sorted(begun, key=lambda pair: pair[1].rank, reverse=True):
            if one.measure and one.measure.ended_from <= one.first:
                continue
            if not one.is_over(day):
                return pk
            if not one.urgent:
                break
        return None

    def price(self, code, day):
        pk = self.in_force(code, day)
        return self.versions[pk].pu if pk else QUOTED

    def declare(self, pk, member, codes):
        """A conflict follows a bank. Declared on a draft about several, it follows its prices."""
        banks = {BANKS[code] for code in codes}
        self.conflicts[pk] = member, {*codes, *(banks if len(banks) == 1 else ())}

    def conflicted(self, codes):
        about = {*codes, *(BANKS[code] for code in codes)}
        return {member for member, subjects in self.conflicts.values() if subjects & about}
