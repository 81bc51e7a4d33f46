"""Who is in the pool, and when."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

from django.utils import timezone

from mam.core.batches import Snapshot
from mam.core.messages import Message, msg
from mam.core.parsing import ParseError, fold, parse_cnpj
from marketdata.models import Membership


def cited_as(text: str) -> str:
    """The one spelling of a contributor's name or CNPJ."""
    try:
        return parse_cnpj(text)
    except ParseError:
        return fold(text)[:200]


@dataclass(frozen=True)
class Contributor:
    # Oldest first.
    stays: list[Membership]

    @property
    def latest(self) -> Membership:
        return self.stays[-1]

    def stay_on(self, day: date) -> Membership | None:
        return next((stay for stay in self.stays if stay.covers(day)), None)

    @property
    def last_review(self) -> date:
        stay = self.latest
        return stay.reviewed_on or stay.since or timezone.localdate(stay.batch.created_at)


class Pool:
    """The contributors that a snapshot sees, found by any name or CNPJ that they have had."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.contributors: dict[str, Contributor] = {}
        self._keys: dict[str, str] = {}
        for stay in snapshot.filter(Membership.objects.all()).order_by("batch_id", "pk"):
            known = self.contributors.get(stay.contributor)
            others = known.stays if known and known.latest.batch_id == stay.batch_id else []
            self.contributors[stay.contributor] = Contributor(in_order([*others, stay]))
            for alias in filter(None, (stay.contributor, cited_as(stay.name), stay.cnpj)):
                self._keys[alias] = stay.contributor

    def key_of(self, cited: str) -> str:
        """A known contributor's key or, for an unknown one, the name as it was cited."""
        return self._keys.get(cited, cited)

    def aliases(self, key: str) -> list[str]:
        return [key, *(alias for alias, owner in self._keys.items() if owner == key)]

    def find(self, cited: str) -> Contributor | None:
        return self.contributors.get(self.key_of(cited))

    def members(self, day: date) -> dict[str, Membership]:
        """By key, in order of name."""
        stays = filter(None, (one.stay_on(day) for one in self.contributors.values()))
        return {stay.contributor: stay for stay in sorted(stays, key=lambda stay: fold(stay.name))}


def in_order(stays: list[Membership]) -> list[Membership]:
    return sorted(stays, key=lambda stay: stay.since or date.min)


def date_problems(stays: list[Membership]) -> Iterator[tuple[Membership, Message]]:
    """What is wrong with one contributor's stays."""
    for stay in stays:
        if stay.since and stay.until and stay.until < stay.since:
            yield stay, msg("The stay in the pool ends before it starts.")
    for earlier, later in pairwise(in_order(stays)):
        if (later.since or date.min) <= (earlier.until or date.max):
            yield (
                later,
                msg("%(name)s has another stay in the pool on these dates.", name=later.name),
            )
