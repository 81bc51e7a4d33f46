"""What a proposal keeps for good: what the members were shown, and how they decided."""

from collections import Counter
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any, Self

from django.conf import settings
from django.utils import translation

from committee.models import Choice, Proposal
from committee.proposals.tally import Rules, Tally
from mam.core import audit, wording
from mam.core.messages import Message, noop
from pricing.analysis.impact.effects import Impact
from pricing.analysis.impact.preview import impact_of
from pricing.models import Policy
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

    @property
    def chart(self) -> bytes | None:
        """In the active language."""
        svg = self.charts.get("pt-br" if wording.in_portuguese() else "en")
        return svg.encode() if svg else None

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


def pack_policy(policy: Policy) -> dict[str, Any]:
    """Prices the whole book twice, so call it outside a transaction."""
    content, before, charts = policy.content, replaced_by(policy), {}
    for language, _name in () if policy.lifts_id else settings.LANGUAGES:
        with translation.override(language):
            if svg := content.chart(policy, before):
                charts[language] = svg.decode()
    return pack_terms(policy) | {
        "changes": [[_pack(value) for value in change] for change in changes_of(policy)],
        "charts": charts,
        "impact": impact_of(policy).to_json() if policy.affects_prices else None,
    }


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


def presented_of(proposal: Proposal) -> Presented | None:
    """None for plain text, and until voting opens."""
    if not (data := (proposal.presented or {}).get("policy")):
        return None
    return Presented(
        name=Message.from_json(data["name"]),
        reason=data["reason"],
        effective_from=date.fromisoformat(data["effective_from"]),
        expires_on=date.fromisoformat(data["expires_on"]) if data["expires_on"] else None,
        changes=[Change(*map(_unpack, change)) for change in data["changes"]],
        charts=data["charts"],
        impact=Impact.from_json(data["impact"]) if data["impact"] else None,
    )


def _pack(value: Any) -> Any:
    return None if value is None else Message("", {"value": value}).to_json()["values"]


def _unpack(values: Any) -> Any:
    return values and Message.from_json({"text": "", "values": values}).values["value"]
