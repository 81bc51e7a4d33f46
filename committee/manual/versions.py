"""The manual's versions. Each is a methodology with a text of the house: 2.1 is the second
methodology with the first text. Number 0 is the default of each, which nobody approved.
"""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from django.db.models import QuerySet
from django.utils import timezone

from committee.manual.text import ManualText
from committee.models import (
    Ata,
    AtaStatus,
    ManualAccess,
    ManualRegistration,
    Meeting,
    Proposal,
    ProposalStatus,
)
from committee.proposals.record import presented_of
from committee.rules import CommitteeRules
from mam.core.models import StoredFile
from pricing.models import Policy, PolicyStatus
from pricing.policies import selectors
from pricing.policies.content import Content
from pricing.policies.default_style import DefaultStyles, default_methodology
from pricing.policies.kinds.methodology import Methodology
from pricing.policies.kinds.new_kind import NewKind
from pricing.policies.kinds.provisions import Ladder
from pricing.policies.timeline import decisions_of, version_on

KINDS = (Methodology.kind, ManualText.kind)
ONE_DAY = timedelta(1)


class Approval:
    """How a policy was decided."""

    def __init__(self, policy: Policy | None) -> None:
        self.policy = policy

    @cached_property
    def proposal(self) -> Proposal | None:
        approved = Proposal.objects.filter(status=ProposalStatus.APPROVED)
        own = self.policy and (self.policy.whole_id or self.policy.pk)
        return approved.filter(policy=own).first() if own else None

    @cached_property
    def meeting(self) -> Meeting | None:
        meetings = Meeting.objects.filter(items__proposal=self.proposal)
        return meetings.first() if self.proposal else None

    @cached_property
    def ata(self) -> Ata | None:
        sealed = Ata.objects.filter(meeting=self.meeting, status=AtaStatus.SEALED)
        return sealed.order_by("edition").last() if self.meeting else None


@dataclass
class Version(Approval):
    """Its `policy` is the methodology."""

    number: int
    # None in version 0, which nobody approved.
    policy: Policy | None
    # The day whose calendar and committee rules it shows: today, while it is in force.
    day: date
    in_force: bool
    text_number: int = 0
    text_policy: Policy | None = None
    previous: "Version | None" = field(default=None, repr=False)
    is_draft: bool = False

    @property
    def label(self) -> str:
        return f"{self.number}.{self.text_number}" if self.text_number else str(self.number)

    @property
    def query(self) -> str:
        """What follows its number in an address."""
        return f"?text={self.text_number}" if self.text_number else ""

    @property
    def policies(self) -> list[Policy]:
        return [one for one in (self.policy, self.text_policy) if one]

    @property
    def since(self) -> date | None:
        return max((one.effective_from for one in self.policies), default=None)

    @property
    def until(self) -> date | None:
        return min((one.expires_on for one in self.policies if one.expires_on), default=None)

    @property
    def is_future(self) -> bool:
        return self.day > timezone.localdate()

    @cached_property
    def methodology(self) -> Methodology:
        if self.policy is None:
            return default_methodology(self.day)
        if self.policy.lifts_id:
            return selectors.methodology_on(self.policy.effective_from)
        return Methodology.model_validate(self.policy.data)

    @cached_property
    def text(self) -> ManualText:
        return ManualText.model_validate(self.text_policy.data if self.text_policy else {})

    @cached_property
    def approvals(self) -> list[Approval]:
        """Of what the version before it did not have."""
        earlier = self.previous.policies if self.previous else []
        return [Approval(one) for one in self.policies if one not in earlier and one.approved_at]

    @cached_property
    def changes(self) -> list[selectors.Change]:
        """In the methodology."""
        if (before := self.previous) is None or before.policy == self.policy:
            return []
        # The default style may have been corrected since the members compared this one with it.
        shown = presented_of(self.proposal) if self.proposal and not before.policy else None
        if shown and not shown.parts:
            return [change for change in shown.changes if change.differs]
        return _differences(before.methodology, self.methodology)

    @property
    def has_first_text(self) -> bool:
        return bool(self.text_policy and self.previous and not self.previous.text_policy)

    @cached_property
    def text_changes(self) -> list[selectors.Change]:
        if self.previous is None or self.has_first_text:
            return []
        return _differences(self.previous.text, self.text)

    @property
    def registrations(self) -> QuerySet[ManualRegistration]:
        own = ManualRegistration.objects.filter(policy=self.policy, text=self.text_policy)
        return own.select_related("file").order_by("pk") if self.policy else own.none()

    @cached_property
    def registration(self) -> ManualRegistration | None:
        return self.registrations.last()

    @property
    def stored_copy(self) -> StoredFile | None:
        """The PDF of its registration, while that is kept."""
        file = self.registration.file if self.registration else None
        return file if file and not file.disposed_at else None


def _differences(before: Content, after: Content) -> list[selectors.Change]:
    sides = before.facts_beside(after), after.facts_beside(before)
    old, new = ({str(fact.label): fact for fact in facts} for facts in sides)
    changes = (
        selectors.Change(
            fact.label, *(side[key].value if key in side else None for side in (old, new))
        )
        for key, fact in (new | old).items()
    )
    return [change for change in changes if change.differs]


class _Timeline:
    """The approved methodologies and texts, numbered in the order of their approval."""

    def __init__(self) -> None:
        approved = Policy.objects.filter(kind__in=KINDS, status=PolicyStatus.APPROVED)
        self.policies = list(approved.order_by("approved_at", "pk"))
        self.methods = [None, *(one for one in self.policies if one.kind == Methodology.kind)]
        texts = (one for one in self.policies if one.kind == ManualText.kind and not one.lifts_id)
        self.texts = [None, *texts]
        decisions = decisions_of(approved)
        self.decisions = [decisions.get((kind, ""), []) for kind in KINDS]

    def on(self, day: date) -> tuple[int, int]:
        """The numbers in force."""
        method, text = (
            [one and one.pk for one in listed].index(version_on(decisions, day))
            for listed, decisions in zip((self.methods, self.texts), self.decisions, strict=True)
        )
        return method, text

    def first_days(self) -> dict[tuple[int, int], date]:
        """Of each pair that is ever in force, and of each policy that never comes to be."""
        turns = {one.effective_from for one in self.policies}
        turns |= {one.expires_on + ONE_DAY for one in self.policies if one.expires_on}
        found = {(0, 0): min(turns, default=timezone.localdate()) - ONE_DAY}
        for day in sorted(turns):
            found.setdefault(self.on(day), day)
        for side, listed in enumerate((self.methods, self.texts)):
            for number, policy in enumerate(listed):
                if policy and all(pair[side] != number for pair in found):
                    method, text = self.on(day := policy.effective_from)
                    found[(method, number) if side else (number, text)] = day
        return found

    def place(self, pair: tuple[int, int]) -> tuple[int, tuple[int, int]]:
        own = (self.methods[pair[0]], self.texts[pair[1]])
        return max((self.policies.index(one) for one in own if one), default=-1), pair


def all_versions() -> list[Version]:
    """In the order of their approval. A version's number never changes."""
    line, today = _Timeline(), timezone.localdate()
    current, days = line.on(today), line.first_days()
    versions: list[Version] = []
    for method, text in sorted(days, key=line.place):
        in_force = (method, text) == current
        day = today if in_force else days[method, text]
        before = versions[-1] if versions else None
        versions.append(
            Version(method, line.methods[method], day, in_force, text, line.texts[text], before)
        )
    return versions


def as_drafted(draft: Policy, history: list[Version]) -> Version:
    """The version that the draft of a methodology or of a text would make."""
    line, day = _Timeline(), draft.effective_from
    before = _numbered(history, line.on(day))
    version = replace(before, day=day, in_force=False, previous=before, is_draft=True)
    if draft.kind == Methodology.kind:
        return replace(version, number=len(line.methods), policy=draft)
    return replace(version, text_number=len(line.texts), text_policy=draft)


class Stretch(NamedTuple):
    """Consecutive days on which the manual said the same, and the versions up to that one."""

    first: date
    last: date
    version: Version
    history: list[Version]


def stretches(first: date, last: date) -> list[Stretch]:
    """A default style, the committee's rules and the house's ladder may change within a version."""
    line, history, styles = _Timeline(), all_versions(), DefaultStyles.now()
    printed = Policy.objects.filter(kind__in=(CommitteeRules.kind, NewKind.kind))
    others = decisions_of(printed | Policy.objects.filter(kind=Ladder.kind, key="")).values()

    def state(day: date) -> tuple[tuple[int, int], str, list[int | None]]:
        pair = line.on(day)
        style = "" if pair[0] else styles.style_on(day)
        return pair, style, [version_on(decisions, day) for decisions in others]

    found = []
    period = (first + timedelta(passed) for passed in range((last - first).days + 1))
    for (pair, *_), group in groupby(period, state):
        days, own = list(group), _numbered(history, pair)
        earlier = [replace(one, in_force=False) for one in history[: history.index(own)]]
        nearest = min(max(timezone.localdate(), days[0]), days[-1])
        version = replace(own, day=nearest, in_force=True)
        found.append(Stretch(days[0], days[-1], version, [*earlier, version]))
    return found


def _numbered(history: list[Version], pair: tuple[int, int]) -> Version:
    return next(one for one in history if (one.number, one.text_number) == pair)


def is_public() -> bool:
    return ManualAccess.objects.filter(is_public=True).exists()
