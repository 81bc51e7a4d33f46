"""Each paper's rating and bucket on a day."""

from collections import defaultdict
from typing import NamedTuple

from instruments.models import Rating
from instruments.ratings import RANKS, grade_in
from mam.core.messages import Message, msg
from pricing.market.inputs import Inputs, Rule
from pricing.market.papers import Paper
from pricing.policies.kinds.ratings import AGENCY, Buckets, InternalRating
from pricing.policies.subjects import issuer_key

_DEFAULT_BUCKETS = Buckets()
# An issuer's id and None, or None and an asset's id.
_Subject = tuple[int | None, int | None]


class _Opinion(NamedTuple):
    grade: str
    # None for the rating in an asset's terms.
    row: Rating | None = None


def rating_of(paper: Paper, inputs: Inputs) -> str:
    """Its grade on the common scale, such as AA+, or "" if it has none."""
    if rule := _internal(paper, inputs, "grade"):
        return rule.content.grade
    return _agencies(paper, inputs).grade


def buckets_of(inputs: Inputs) -> Buckets:
    rule = inputs.policies(Buckets).get("")
    return rule.content if rule else _DEFAULT_BUCKETS


def bucket_of(paper: Paper, inputs: Inputs) -> str:
    buckets = buckets_of(inputs)
    if buckets.scheme == AGENCY:
        return buckets.of_grade(rating_of(paper, inputs))
    if rule := _internal(paper, inputs, "group"):
        return rule.content.group
    return buckets.of_issuer(payer_of(paper))


def why_bucket(paper: Paper, inputs: Inputs) -> Message:
    buckets = buckets_of(inputs)
    field = "grade" if buckets.scheme == AGENCY else "group"
    if rule := _internal(paper, inputs, field):
        grade = getattr(rule.content, field)
        return msg("Internal rating %(grade)s (%(decision)s).", grade=grade, decision=rule.decision)
    if buckets.scheme != AGENCY:
        if (spread := buckets.issue_spreads.get(payer_of(paper) or 0)) is None:
            return msg("Its issuer is in none of the approved groups.")
        return msg("Its issuer's mean issue spread is %(spread)s%% a year.", spread=spread)
    grade, row = _agencies(paper, inputs)
    if row:
        said = {"rating": row.published, "agency": row.agency, "day": row.day}
        if row.asset_id:
            return msg("%(agency)s rated the issue %(rating)s on %(day)s.", **said)
        return msg("%(agency)s rated the issuer %(rating)s on %(day)s.", **said)
    if grade:
        return msg("Its terms give the rating %(grade)s.", grade=grade)
    return msg("Neither it nor its issuer has a rating.")


def payer_of(paper: Paper) -> int | None:
    """The party that must pay: the paper's debtor, or else its issuer."""
    return paper.terms.payer_id if paper.terms else None


def standing_ratings(inputs: Inputs) -> dict[_Subject, list[Rating]]:
    """Each agency's latest rating up to the day, unless it was withdrawn."""
    rows = inputs.snapshot.filter(inputs.merges.rows(Rating).filter(day__lte=inputs.day))
    latest = {(r.issuer_id, r.asset_id, r.agency): r for r in rows.order_by("day", "batch", "pk")}
    standing = defaultdict(list)
    for row in latest.values():
        if row.grade:
            standing[row.issuer_id, row.asset_id].append(row)
    return dict(standing)


def _internal(paper: Paper, inputs: Inputs, field: str) -> Rule[InternalRating] | None:
    if rules := inputs.policies(InternalRating):
        for key in (paper.code, issuer_key(paper.terms)):
            if key in rules and getattr(rules[key].content, field):
                return rules[key]
    return None


def _agencies(paper: Paper, inputs: Inputs) -> _Opinion:
    """The lowest rating of the issue, else of its issuer."""
    standing = inputs.derived(standing_ratings)
    opinions = [_Opinion(row.grade, row) for row in standing.get((None, paper.id), ())]
    if paper.terms and (grade := grade_in(paper.terms.rating)):
        opinions.append(_Opinion(grade))
    if not opinions:
        opinions = [_Opinion(row.grade, row) for row in standing.get((payer_of(paper), None), ())]
    return max(opinions, key=lambda opinion: RANKS[opinion.grade], default=_Opinion(""))
