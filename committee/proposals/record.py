"""What a proposal keeps for good: what the members were shown, and how they decided."""

from collections import Counter
from dataclasses import asdict, dataclass, field
from datetime import date, datetime
from typing import Any, NamedTuple, Self

from django.conf import settings
from django.utils import translation

from committee.models import Choice, Proposal, Vote
from committee.proposals.exhibits import Exhibit, pack, unpack
from committee.proposals.policy_exhibits import exhibits_of
from committee.proposals.tally import Rules, Tally
from mam.core import audit, wording
from mam.core.messages import Message, noop
from pricing.analysis.impact.effects import Impact
from pricing.analysis.impact.parts import PartShown, parts_context
from pricing.analysis.impact.preview import impact_of
from pricing.models import Policy
from pricing.policies.content import all_kinds
from pricing.policies.course_words import cautions
from pricing.policies.outlook import Course, outlook_of
from pricing.policies.parts import digest_of_parts
from pricing.policies.selectors import Change, changes_of, replaced_by

STANCES = {
    "yes": noop("In favour"),
    "no": noop("Against"),
    "abstain": noop("Abstention"),
    "recused": noop("Stepped aside"),
    "waiting": noop("Did not vote"),
    "absent": noop("Absent"),
}


@dataclass(frozen=True)
class Presented:
    """A policy as the members saw it."""

    name: Message
    reason: str
    effective_from: date
    expires_on: date | None
    changes: list[Change]
    # SVG by language code.
    charts: dict[str, str]
    impact: Impact | None
    # These four are empty in what the first release kept.
    outlook: list[Course] = field(default_factory=list)
    cautions: list[Message] = field(default_factory=list)
    parts: list[PartShown] = field(default_factory=list)
    # What the kind of a whole shows around its parts.
    setting: Any = None
    # None where an earlier release opened the voting.
    exhibits: list[Exhibit] | None = None

    @property
    def chart(self) -> bytes | None:
        """In the active language."""
        svg = self.charts.get("pt-br" if wording.in_portuguese() else "en")
        return svg.encode() if svg else None

    @property
    def effect_from(self) -> date | None:
        """The day on which it first makes a difference, if that is not its first."""
        turns = [course.turn.first for course in self.outlook if course.turn]
        first = min(turns, default=None)
        return first if first and first > self.outlook[0].periods[0].first else None

    @property
    def left_incomplete(self) -> list[str]:
        """The funds that would lose their net assets, which the total in reais does not show."""
        funds = self.impact.funds if self.impact else []
        return [fund.name for fund in funds if fund.before is not None and fund.after is None]


@dataclass(frozen=True)
class Voter:
    person: int
    name: str
    title: str
    breaks_ties: bool
    # A `Choice`, or recused, waiting or absent.
    stance: str
    # A vote's statement, or a recusal's reason.
    statement: str = ""

    @property
    def stance_label(self) -> Message:
        return Message(STANCES[self.stance])


@dataclass(frozen=True)
class Poll:
    """The electorate and the rules, with each member's stance."""

    electorate: list[Voter]
    rules: Rules
    casting: Voter | None = None

    @property
    def tie_breaker(self) -> Voter | None:
        able = (one for one in self.electorate if one.stance not in ("absent", "recused"))
        return next((one for one in able if one.breaks_ties), None)

    @property
    def tally(self) -> Tally:
        count = Counter(one.stance for one in self.electorate)
        return Tally(
            self.rules,
            yes=count["yes"],
            no=count["no"],
            abstained=count["abstain"],
            waiting=count["waiting"],
            absent=count["absent"],
            recused=count["recused"],
            can_break_tie=self.tie_breaker is not None,
            casting=self.casting.stance == Choice.YES if self.casting else None,
        )

    def voter(self, person_id: int) -> Voter | None:
        return next((one for one in self.electorate if one.person == person_id), None)

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        casting = Voter(**data["casting"]) if data["casting"] else None
        return cls([Voter(**one) for one in data["electorate"]], Rules(**data["rules"]), casting)


@dataclass(frozen=True)
class Result(Poll):
    """A closed poll. Its sentences are stored, so that no later version rewords a decision."""

    outcome: Message | None = None
    quorum: Message | None = None
    majority: Message | None = None
    # What it did: from when a policy applies, and whether that date had to move.
    effects: tuple[Message, ...] = ()


def pack_result(poll: Poll, outcome: Message, effects: list[Message]) -> dict[str, Any]:
    return {
        "poll": poll.to_json(),
        "outcome": outcome.to_json(),
        "quorum": poll.tally.quorum_in_words().to_json(),
        "majority": poll.tally.majority_in_words().to_json(),
        "effects": [effect.to_json() for effect in effects],
    }


def result_of(proposal: Proposal) -> Result | None:
    """None until a voting has closed."""
    if not (data := proposal.result):
        return None
    poll = Poll.from_json(data["poll"])
    return Result(
        poll.electorate,
        poll.rules,
        poll.casting,
        outcome=Message.from_json(data["outcome"]),
        quorum=Message.from_json(data["quorum"]),
        majority=Message.from_json(data["majority"]),
        effects=tuple(map(Message.from_json, data["effects"])),
    )


def pack_policy(policy: Policy, urgent_until: date | None = None) -> dict[str, Any]:
    """Prices the whole book twice, so call it outside a transaction."""
    content, before, charts = policy.content, replaced_by(policy), {}
    for language, _name in () if policy.lifts_id else settings.LANGUAGES:
        with translation.override(language):
            if svg := content.chart(policy, before):
                charts[language] = svg.decode()
    impact = impact_of(policy) if policy.affects_prices else None
    courses, whole = outlook_of(policy, urgent_until), parts_context(policy, impact)
    return pack_terms(policy) | {
        "changes": _pack_changes(changes_of(policy)),
        "charts": charts,
        "impact": impact.to_json() if impact else None,
        "outlook": [course.to_json() for course in courses],
        "cautions": [caution.to_json() for caution in cautions(policy, courses)],
        "parts": [_pack_part(part) for part in whole.get("parts", ())],
        "setting": whole.get("setting"),
        "exhibits": [one.to_json() for one in exhibits_of(policy, impact)],
    }


def is_same(shown: dict[str, Any], other: dict[str, Any]) -> bool:
    """Less their charts and exhibits, which follow from the rest."""
    without = {"charts": None, "exhibits": None}
    return audit.digest(shown | without) == audit.digest(other | without)


def pack_terms(policy: Policy) -> dict[str, Any]:
    return {
        "name": policy.title,
        "reason": policy.reason,
        "effective_from": policy.effective_from.isoformat(),
        "expires_on": policy.expires_on.isoformat() if policy.expires_on else None,
        "digest": policy_digest(policy),
    }


def policy_digest(policy: Policy) -> str:
    covered = [policy.kind, policy.key, policy.data, policy.evidence, policy.lifts_id]
    covered += [policy.reason, policy.effective_from, policy.expires_on]
    return audit.digest([*covered, digest_of_parts(policy)] if policy.has_parts else covered)


def shown_of(proposal: Proposal) -> dict[str, Any] | None:
    """The latest figures, as stored. None for plain text, and until voting opens."""
    revised = proposal.revisions.order_by("number").values_list("shown", flat=True).last()
    return revised or (proposal.presented or {}).get("policy")


def presented_of(proposal: Proposal) -> Presented | None:
    return unpack_policy(data) if (data := shown_of(proposal)) else None


class Version(NamedTuple):
    """One set of figures that members were shown, with the votes cast on it."""

    number: int
    at: datetime | None
    presented: Presented
    # Why it set the earlier votes aside.
    cause: Message | None
    votes: list[Vote]
    # Whether those votes count.
    stands: bool


def versions_of(proposal: Proposal) -> list[Version]:
    """From the opening's to the latest."""
    if not (opening := (proposal.presented or {}).get("policy")):
        return []
    later = proposal.revisions.order_by("number").values_list("at", "shown", "cause")
    votes, first = list(proposal.votes.order_by("pk")), proposal.first_standing_revision()
    return [
        Version(
            number,
            at,
            unpack_policy(shown),
            Message.from_json(cause) if cause else None,
            [vote for vote in votes if vote.revision == number],
            number >= first,
        )
        for number, (at, shown, cause) in enumerate([(proposal.opened_at, opening, None), *later])
    ]


def unpack_policy(data: dict[str, Any]) -> Presented:
    return Presented(
        name=Message.from_json(data["name"]),
        reason=data["reason"],
        effective_from=date.fromisoformat(data["effective_from"]),
        expires_on=date.fromisoformat(data["expires_on"]) if data["expires_on"] else None,
        changes=_unpack_changes(data["changes"]),
        charts=data["charts"],
        impact=Impact.from_json(data["impact"]) if data["impact"] else None,
        outlook=[Course.from_json(course) for course in data.get("outlook", ())],
        cautions=[Message.from_json(caution) for caution in data.get("cautions", ())],
        parts=[_unpack_part(part) for part in data.get("parts", ())],
        setting=data.get("setting"),
        exhibits=list(map(Exhibit.from_json, data["exhibits"])) if "exhibits" in data else None,
    )


def _pack_part(part: PartShown) -> dict[str, Any]:
    sides = [one and [one.kind, one.model_dump(mode="json")] for one in (part.before, part.after)]
    return {
        "id": part.id,
        "name": part.name.to_json(),
        "sides": sides,
        "changes": _pack_changes(part.changes),
        "effect": pack(part.effect),
    }


def _unpack_part(data: dict[str, Any]) -> PartShown:
    before, after = (one and all_kinds()[one[0]].model_validate(one[1]) for one in data["sides"])
    name, changes = Message.from_json(data["name"]), _unpack_changes(data["changes"])
    return PartShown(data["id"], name, before, after, changes, unpack(data["effect"]))


def _pack_changes(changes: list[Change]) -> list[list[Any]]:
    return [[pack(value) for value in change] for change in changes]


def _unpack_changes(rows: list[list[Any]]) -> list[Change]:
    return [Change(*map(unpack, row)) for row in rows]
