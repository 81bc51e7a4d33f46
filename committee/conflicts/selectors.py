"""Which declared conflicts reach a proposal, and whom they keep from acting on it."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any, NamedTuple, Self

from django.utils import timezone

from committee.conflicts import subjects
from committee.models import Proposal, ProposalStatus, Recusal
from instruments.merges import Merges
from mam.core.errors import NotAllowed
from mam.core.messages import msg
from mam.core.models import User
from pricing.models import Policy

# A conflict that was taken back is still noted on proposals made this long afterwards.
NOTED_FOR = timedelta(days=90)


class Conflict(NamedTuple):
    """A declaration as pages and atas give it."""

    recusal: int
    person: int
    name: str
    reason: str
    declared_at: datetime
    # The proposal on which it was declared.
    proposal: int
    retracted_at: datetime | None = None
    retraction: str = ""

    @classmethod
    def of(cls, row: Recusal) -> Self:
        declared = cls(
            row.pk, row.member_id, row.name, row.reason, row.declared_at, row.proposal_id
        )
        if not hasattr(row, "retraction"):
            return declared
        return declared._replace(retracted_at=row.retraction.at, retraction=row.retraction.reason)

    def to_json(self) -> dict[str, Any]:
        fields = self._asdict().items()
        return {k: v.isoformat() if isinstance(v, datetime) else v for k, v in fields}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        times: dict[str, Any] = {
            key: datetime.fromisoformat(data[key])
            for key in ("declared_at", "retracted_at")
            if data[key]
        }
        return cls(**data | times)


class Declarations:
    """Every conflict ever declared, read once to answer for many proposals."""

    def __init__(self) -> None:
        self.rows = list(Recusal.objects.select_related("retraction").order_by("pk"))

    def on(self, proposal: Proposal) -> list[Conflict]:
        """Those that stand or were lately taken back. A closed proposal keeps its own list."""
        if proposal.conflicts is not None:
            return [Conflict.from_json(one) for one in proposal.conflicts]
        if proposal.closed_at:
            return [Conflict.of(row) for row in self.rows if row.proposal_id == proposal.pk]
        about = subjects.of_proposal(proposal) if self.rows else set()
        since = proposal.created_at - NOTED_FOR
        return [one for one in self.about(about) if (one.retracted_at or since) >= since]

    def about(self, matter: set[str]) -> list[Conflict]:
        matter = subjects.merged(matter, self._merges) if matter else matter
        return [Conflict.of(row) for row in self.rows if matter & self._subjects[row.pk]]

    @cached_property
    def _merges(self) -> Merges:
        return Merges.of()

    @cached_property
    def _subjects(self) -> dict[int, set[str]]:
        # The first release stored no subjects.
        return {
            row.pk: subjects.merged(
                row.subjects or subjects.declared_on(row.proposal), self._merges
            )
            for row in self.rows
        }


def conflicts_on(proposal: Proposal) -> list[Conflict]:
    return Declarations().on(proposal)


def conflicts_at(proposal: Proposal, moment: datetime | None) -> list[Conflict]:
    """Those declared on the proposal itself, as they stood then: for one that was not voted."""
    moment = moment or timezone.now()
    rows = proposal.recusals.filter(declared_at__lte=moment).select_related("retraction")
    return [
        one._replace(retracted_at=None, retraction="")
        if (one.retracted_at or moment) > moment
        else one
        for one in map(Conflict.of, rows.order_by("pk"))
    ]


def standing(conflicts: Iterable[Conflict]) -> dict[int, Conflict]:
    """By person, the latest that was not taken back."""
    return {one.person: one for one in conflicts if not one.retracted_at}


def conflicted(proposal: Proposal) -> dict[int, Conflict]:
    return standing(conflicts_on(proposal))


def parts_in_conflict(proposal: Proposal) -> dict[int, list[Policy]]:
    """By person, the parts that conflicts reach. Only of those who could vote on the rest."""
    whole = proposal.policy
    if not (whole and whole.has_parts and (declared := Declarations()).rows):
        return {}
    parts, found = subjects.of_policies(whole.pieces()), defaultdict(list)
    for part, matter in parts.items():
        for person in standing(declared.about(matter)):
            found[person].append(part)
    in_all = standing(declared.about({subjects.of_draft(whole)}))
    return {pk: own for pk, own in found.items() if len(own) < len(parts) and pk not in in_all}


def kept_from_voting(proposal: Proposal) -> dict[int, Conflict]:
    """Until the voting opens, a conflict about a part keeps nobody out: that part will come out."""
    aside = conflicted(proposal)
    spared = (
        parts_in_conflict(proposal) if aside and proposal.status == ProposalStatus.PENDING else {}
    )
    return {pk: conflict for pk, conflict in aside.items() if pk not in spared}


def require_no_conflict(actor: User, proposal: Proposal) -> None:
    if conflict := conflicted(proposal).get(actor.pk):
        raise NotAllowed(
            msg(
                "You declared a conflict of interest on proposal %(number)s, "
                "so someone else must act on “%(title)s”.",
                number=str(conflict.proposal),
                title=proposal.title,
            )
        )
