"""The committee's own ratings, and the buckets that share a spread curve."""

from bisect import bisect_left
from decimal import Decimal
from itertools import pairwise
from typing import ClassVar

from instruments.ratings import GRADES, RANKS
from mam.core.errors import Refused
from mam.core.messages import Message, msg, noop
from pricing.policies.content import Concern, Content, Fact, entry, register
from pricing.policies.subjects import issuer_name, issuer_names, key_of_issuer

# Best first.
GROUPS = (
    *("Aaa", "Aa", "A", "Baa", "Ba", "B", "Caa", "Ca", "C"),
    *("Daa", "Da", "D", "Eaa", "Ea", "E"),
)
AGENCY, BY_ISSUE_RATE = "agency", "groups"
SCHEMES = {AGENCY: noop("Agency ratings"), BY_ISSUE_RATE: noop("15 groups by issue rate")}
UNRATED = "NR"


def bucket_label(bucket: str) -> Message | str:
    return msg("Unrated") if bucket == UNRATED else bucket


@register
class InternalRating(Content):
    kind: ClassVar[str] = "internal_rating"
    label: ClassVar[str] = noop("Internal rating")
    purpose: ClassVar[str] = noop(
        "The committee's rating of an issuer or an asset. It prevails over the agencies'."
    )

    issuer: int | None = entry(noop("Issuer"), None, choices=issuer_names)
    asset: str = entry(noop("Or one asset"), "", asset=True)
    grade: str = entry(noop("Rating"), "", choices={grade: grade for grade in GRADES})
    group: str = entry(
        noop("Group"),
        "",
        choices={group: group for group in GROUPS},
        help=noop("Applies where the buckets are the 15 groups."),
    )

    def key(self) -> str:
        return self.asset or key_of_issuer(self.issuer or 0)

    def concerns(self) -> Concern:
        return Concern(self.asset, self.issuer)

    def title(self) -> Message:
        name = issuer_name(self.issuer) if self.issuer else self.asset
        return msg("Internal rating of %(name)s", name=name)

    def check(self) -> None:
        if bool(self.issuer) == bool(self.asset):
            raise Refused(msg("Give either an issuer or an asset."))
        if not self.grade and not self.group:
            raise Refused(msg("Give a rating, a group or both."))


@register
class Buckets(Content):
    kind: ClassVar[str] = "rating_buckets"
    label: ClassVar[str] = noop("Rating buckets")
    purpose: ClassVar[str] = noop(
        "Which issuers share a spread curve: by agency rating, or in 15 groups by issue rate."
    )
    draft_route: ClassVar[str] = "credit:buckets_draft"

    scheme: str = entry(noop("Classification"), AGENCY, choices=SCHEMES)
    # Each bucket's name and lowest grade, best first.
    floors: tuple[tuple[str, str], ...] = (
        ("AAA", "AAA"),
        ("AA", "AA-"),
        ("A", "A-"),
        ("BBB", "BBB-"),
        ("BB-D", "D"),
    )
    # The highest mean issue spread of each group but the last.
    cutoffs: tuple[Decimal, ...] = ()
    # Each issuer's mean issue spread. Kept here, so that only the committee moves an issuer.
    issue_spreads: dict[int, Decimal] = {}

    def names(self) -> list[str]:
        """Best first."""
        rated = GROUPS if self.scheme == BY_ISSUE_RATE else [name for name, _ in self.floors]
        return [*rated, UNRATED]

    def of_grade(self, grade: str) -> str:
        fitting = (name for name, floor in self.floors if grade and RANKS[grade] <= RANKS[floor])
        return next(fitting, UNRATED)

    def of_issuer(self, issuer: int | None) -> str:
        spread = self.issue_spreads.get(issuer or 0)
        if spread is None or not self.cutoffs:
            return UNRATED
        return GROUPS[bisect_left(self.cutoffs, spread)]

    def check(self) -> None:
        if self.scheme == BY_ISSUE_RATE:
            rising = all(low <= high for low, high in pairwise(self.cutoffs))
            if len(self.cutoffs) != len(GROUPS) - 1 or not rising:
                raise Refused(msg("Give 14 cut-offs, none below the one before it."))
            return
        names, ranks = self.names(), [RANKS.get(floor, -1) for _, floor in self.floors]
        if not all(names) or len(set(names)) < len(names):
            raise Refused(msg("Each bucket needs a name of its own. NR is kept for unrated paper."))
        if ranks != sorted(set(ranks) - {-1}) or RANKS["D"] not in ranks:
            raise Refused(msg("Each bucket must end below the one before it, and the last at D."))

    def facts(self) -> list[Fact]:
        if self.scheme == AGENCY:
            return super().facts() + [
                Fact(msg("Lowest rating in %(bucket)s", bucket=name), floor)
                for name, floor in self.floors
            ]
        limits = [
            Fact(msg("Highest issue spread in %(group)s (%%)", group=group), cutoff)
            for group, cutoff in zip(GROUPS, self.cutoffs, strict=False)
        ]
        members = [
            Fact(msg("Group of %(issuer)s", issuer=name), self.of_issuer(pk))
            for pk, name in issuer_names().items()
            if pk in self.issue_spreads
        ]
        return super().facts() + limits + members
