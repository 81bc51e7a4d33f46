"""Each paper's rating and bucket on a day."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from instruments.models import AssetTerms, Rating
from instruments.parties import paid_by, payer
from instruments.ratings import RANKS, grade_in
from mam.core import bulk
from mam.core.messages import Message, msg
from pricing.market.inputs import Inputs, Rule
from pricing.market.papers import Paper
from pricing.policies.kinds.ratings import AGENCY, Buckets, InternalRating
from pricing.policies.subjects import issuer_key, key_of_issuer

_DEFAULT_BUCKETS = Buckets()
# A party's id and None, or None and an asset's id.
_Subject = tuple[int | None, int | None]


class _Opinion(NamedTuple):
    grade: str
    # None for the rating in an asset's terms.
    row: Rating | None = None


_UNRATED = _Opinion("")


def rating_of(paper: Paper, inputs: Inputs) -> str:
    """Its grade on the common scale, such as AA+, or "" if it has none."""
    if rule := _internal(paper, inputs, "grade"):
        return rule.content.grade
    return _agencies(paper, inputs).grade


def party_rating(party: int, inputs: Inputs) -> str:
    """A party's own grade: the committee's, else the agencies' lowest, else ""."""
    rule = inputs.policies(InternalRating).get(key_of_issuer(party))
    if rule and rule.content.grade:
        return rule.content.grade
    return _lowest(inputs.derived(standing_ratings).get((party, None), ())).grade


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
        if paper.terms and paper.terms.debtor_id:
            return msg("%(agency)s rated the debtor %(rating)s on %(day)s.", **said)
        return msg("%(agency)s rated the issuer %(rating)s on %(day)s.", **said)
    if grade:
        return msg("Its terms give the rating %(grade)s.", grade=grade)
    if paper.terms and paper.terms.debtor_id:
        return msg("Neither it nor its debtor has a rating.")
    return msg("Neither it nor its issuer has a rating.")


def payer_of(paper: Paper) -> int | None:
    """The party that must pay: the paper's debtor, or else its issuer."""
    return paper.terms.payer_id if paper.terms else None


def rating_history(inputs: Inputs) -> dict[_Subject, list[Rating]]:
    """Each subject's ratings up to the day, oldest first, without those that were corrected."""
    rows = inputs.snapshot.filter(inputs.merges.rows(Rating).filter(day__lte=inputs.day))
    in_order = bulk.instances(rows.order_by("day", "batch", "pk"))
    history = defaultdict(list)
    for row in {(r.issuer_id, r.asset_id, r.agency, r.day): r for r in in_order}.values():
        history[row.issuer_id, row.asset_id].append(row)
    return dict(history)


def standing_ratings(inputs: Inputs) -> dict[_Subject, list[Rating]]:
    """Each agency's latest rating up to the day, unless it was withdrawn."""
    return {
        subject: standing
        for subject, rows in inputs.derived(rating_history).items()
        if (standing := [row for row in {r.agency: r for r in rows}.values() if row.grade])
    }


def outranked(inputs: Inputs) -> list[tuple[Paper, str]]:
    """The few papers whose own grade, given here, gave way to their party's newer and lower one."""
    standing = inputs.derived(standing_ratings)
    lowest = {party: _rank(_lowest(rows)) for (party, _), rows in standing.items() if party}
    if not lowest:
        return []
    versions = inputs.snapshot.filter(AssetTerms.objects.all())
    rated = versions.filter(paid_by(inputs.merges.with_twins(lowest)))
    # Thousands of papers share a few grades, so only the parties that differ are read.
    typed = rated.exclude(rating="").values_list(payer(), "rating").distinct()
    parties = {
        party
        for party, text in typed
        if (grade := grade_in(text)) and RANKS[grade] < lowest[inputs.merges.issuer(party) or 0]
    }
    ids = set(versions.filter(paid_by(parties)).exclude(rating="").values_list("asset", flat=True))
    for pk, party in rated.filter(asset__in=bulk.among(pk for _, pk in standing if pk)).values_list(
        "asset", payer()
    ):
        if _rank(_lowest(standing[None, pk])) < lowest[inputs.merges.issuer(party) or 0]:
            ids.add(pk)
    return [
        (paper, own.grade)
        for paper in inputs.papers(ids)
        if (own := _lowest(_of_the_issue(paper, inputs))).grade != _agencies(paper, inputs).grade
        and own.grade
    ]


def _internal(paper: Paper, inputs: Inputs, field: str) -> Rule[InternalRating] | None:
    if rules := inputs.policies(InternalRating):
        for key in (paper.code, issuer_key(paper.terms)):
            if key in rules and getattr(rules[key].content, field):
                return rules[key]
    return None


def _agencies(paper: Paper, inputs: Inputs) -> _Opinion:
    """The issue's lowest rating. Its party's applies if it has none, or if that fell since."""
    standing, party = inputs.derived(standing_ratings), payer_of(paper)
    theirs = standing.get((party, None), [])
    if not theirs and (None, paper.id) not in standing:
        return _in_terms(paper.terms.rating) if paper.terms else _UNRATED
    own = _of_the_issue(paper, inputs)
    if own and theirs and paper.terms:
        # The rating in a paper's terms is as old as those terms.
        undated = paper.terms.applies_from or paper.terms.issue or date.min
        newest = max(one.row.day if one.row else undated for one in own)
        theirs = [row for row in theirs if inputs.derived(_fell_on, party)[row.agency] > newest]
    return _lowest([*own, *theirs])


@lru_cache(maxsize=1024)
def _in_terms(rating: str) -> _Opinion:
    return _Opinion(grade_in(rating) or "")


def _of_the_issue(paper: Paper, inputs: Inputs) -> list[_Opinion]:
    rows = inputs.derived(standing_ratings).get((None, paper.id), ())
    opinions = [_Opinion(row.grade, row) for row in rows]
    if paper.terms and (grade := grade_in(paper.terms.rating)):
        opinions.append(_Opinion(grade))
    return opinions


def _fell_on(inputs: Inputs, party: int) -> dict[str, date]:
    """By agency, when it last lowered the party or first rated it. An affirmation is no news."""
    days, ranks = {}, dict[str, int]()
    for row in inputs.derived(rating_history)[party, None]:
        if row.grade:
            if RANKS[row.grade] > ranks.get(row.agency, -1):
                days[row.agency] = row.day
            ranks[row.agency] = RANKS[row.grade]
    return days


def _lowest(said: Iterable[_Opinion | Rating]) -> _Opinion:
    found = max(said, key=_rank, default=_UNRATED)
    return found if isinstance(found, _Opinion) else _Opinion(found.grade, found)


def _rank(said: _Opinion | Rating) -> int:
    return RANKS[said.grade]
