"""A group of exceptions in words and totals, for a page's row and the report's."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from mam.core.bulk import among
from pricing.checks.groups import Group
from pricing.checks.materiality import Size
from pricing.checks.review import Review
from pricing.models import Finding, Justification


@dataclass
class Summary:
    group: Group
    # The largest first.
    findings: list[Finding]
    since: date
    total: Size
    # Of net assets, in the fund where it weighs most.
    basis_points: Decimal | None
    held_count: int
    justifications: list[Justification]

    @property
    def lead(self) -> Finding:
        return self.findings[0]

    @property
    def subjects(self) -> list[str]:
        return list(dict.fromkeys(finding.subject for finding in self.findings))

    @property
    def checks(self) -> list[str]:
        by_kind = {finding.kind: finding for finding in self.findings}
        return [finding.get_kind_display() for finding in by_kind.values()]

    @property
    def likely(self) -> dict[str, Any] | None:
        return next((finding.likely for finding in self.findings if finding.likely), None)

    @property
    def to_mend(self) -> Finding | None:
        """The largest that names a remedy."""
        return next((finding for finding in self.findings if finding.need), None)


def summaries_of(review: Review, groups: list[Group], fund_id: int | None = None) -> list[Summary]:
    """With a fund, the figures are that fund's alone."""
    members = [one for group in groups for one in group.shown]
    rows = Finding.objects.filter(pk__in=among(one.pk for one in members)).defer("effects")
    findings = {row.pk: row for row in rows.select_related("asset", "fund")}
    reasons = Justification.objects.filter(
        pk__in=among({pk for one in members for pk in one.justifications})
    )
    by_id = {reason.pk: reason for reason in reasons.select_related("actor")}
    since, summaries = review.since(members), []
    for group in groups:
        sizes = {pk: size for pk, size in group.sizes.items() if fund_id in (None, pk)}
        shares = [review.basis_points(pk, size.effect) for pk, size in sizes.items()]
        given = [by_id[pk] for pk in sorted({p for one in group.shown for p in one.justifications})]
        summaries.append(
            Summary(
                group,
                [findings[one.pk] for one in group.shown],
                min(since[one.pk] for one in group.shown),
                Size.sum(list(sizes.values())),
                max(filter(None, shares), key=abs, default=None),
                len(group.holds & sizes.keys()),
                # One decision stores a justification for each finding.
                list({(one.actor_id, one.reason): one for one in given}.values()),
            )
        )
    return summaries
