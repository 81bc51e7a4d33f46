"""Decisions that a house took before it came to MaM, and the atas that record them."""

import re
from datetime import date
from typing import Any, NamedTuple, Self

from django.db.models import F, QuerySet

from mam.core.messages import Message, msg, noop
from mam.core.parsing import ParseError, excerpt, fold
from pricing.models import Policy, PolicyStatus

# The key of a policy's evidence that holds its origin.
ORIGIN = "origin"
ORIGINAL_ATA = noop("Original ata")

_NUMBER = re.compile(
    r"(?:ata ?)?(?:n[.o°]* ?)?"
    r"(?:(?P<first_year>(?:19|20)\d\d) ?[/.-] ?(?=\d{1,3}(?!\d)))?(?P<number>\d{1,4})[ao]?"
    r"(?: ?[/.-] ?(?P<year>(?:19|20)\d\d|\d\d))?(?: ?- ?(?P<suffix>[a-z][a-z0-9]{0,4}))?",
    re.ASCII,
)


class AtaNumber(NamedTuple):
    year: int
    number: int
    # What tells apart two atas of one number, such as R1 for a correction.
    suffix: str = ""

    def __str__(self) -> str:
        return f"{self.number}/{self.year}" + (f"-{self.suffix}" if self.suffix else "")

    @classmethod
    def parse(cls, text: str, day: date | None = None) -> Self:
        """Reads 1/2026, 001/26, 2026-1 and Ata nº 1/2026-R1. A bare number is of `day`'s year."""
        found = _NUMBER.fullmatch(fold(text))
        year = found and (found["first_year"] or found["year"] or (day and day.year))
        if not (found and year and int(found["number"])):
            cause = msg("“%(text)s” is not an ata's number, such as 1/2026.", text=excerpt(text))
            raise ParseError(cause)
        full_year = int(year) + (2000 if int(year) < 100 else 0)
        if day and abs(full_year - day.year) > 1:
            cause = msg("Ata %(ata)s cannot be of %(day)s.", ata=excerpt(text), day=day)
            raise ParseError(cause)
        return cls(full_year, int(found["number"]), (found["suffix"] or "").upper())


class Origin(NamedTuple):
    ata: AtaNumber
    day: date

    def in_words(self) -> Message:
        return msg("Ata %(ata)s, of %(day)s", ata=str(self.ata), day=self.day)

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        return cls(AtaNumber.parse(data["ata"]), date.fromisoformat(data["day"]))


def with_origins(policies: QuerySet[Policy]) -> QuerySet[Policy]:
    """For `origin_of`, without the rest of their evidence, which may be large."""
    return policies.defer("evidence").annotate(cited=F(f"evidence__{ORIGIN}"))


def origin_of(policy: Policy) -> Origin | None:
    """None too once the draft was edited, since the earlier ata then decided something else."""
    stored = policy.cited if hasattr(policy, "cited") else policy.evidence.get(ORIGIN)
    return Origin.from_json(stored) if stored and stored["data"] == policy.data else None


def decided_on(policy: Policy) -> date:
    """The day from which its age counts."""
    origin = origin_of(policy)
    return origin.day if origin else policy.effective_from


def taken_over(policies: QuerySet[Policy] | None = None) -> QuerySet[Policy]:
    """Those that cite an earlier ata, less the withdrawn and the rejected."""
    rows = Policy.objects.all() if policies is None else policies
    return rows.filter(evidence__has_key=ORIGIN).exclude(status=PolicyStatus.CLOSED)


def atas_cited(policies: QuerySet[Policy] | None = None) -> set[AtaNumber]:
    return {origin.ata for one in with_origins(taken_over(policies)) if (origin := origin_of(one))}
