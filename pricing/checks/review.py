"""Where each of a run's exceptions stands, and which funds it holds. Nothing here writes."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

from mam.core.memo import Memo
from mam.core.models import AuditHead
from pricing.checks.decisions import apply_decisions
from pricing.checks.groups import Group, Section, groups_of
from pricing.checks.history import spans_of
from pricing.checks.materiality import causes_that_hold
from pricing.checks.sightings import Sighting, sightings_in
from pricing.models import NO_PRICE, FundValue, Run
from pricing.policies.kinds.methodology import Methodology

_reviews: "Memo[Review]" = Memo(kept=4)


@dataclass
class Review:
    run: Run
    sightings: list[Sighting]

    @cached_property
    def by_id(self) -> dict[int, Sighting]:
        return {one.pk: one for one in self.sightings}

    @cached_property
    def methodology(self) -> Methodology:
        return Methodology.model_validate(self.run.inputs["methodology"])

    @cached_property
    def net_assets(self) -> dict[int, Decimal]:
        return {pk: abs(total) for pk, total in net_assets_in(self.run.pk).items()}

    @cached_property
    def groups(self) -> list[Group]:
        return groups_of(self.sightings)

    def count(self, *sections: Section) -> int:
        return sum(group.section in sections for group in self.groups)

    def basis_points(self, fund_id: int, effect: Decimal | None) -> Decimal | None:
        base = self.net_assets.get(fund_id)
        return effect * 10_000 / base if base and effect is not None else None

    def since(self, sightings: Collection[Sighting] | None = None) -> dict[int, date]:
        """By finding id, the day on which each exception opened."""
        sightings = self.sightings if sightings is None else sightings
        spans = spans_of(self.run, {one.key: one.pk for one in sightings if one.is_lasting})
        opened = {key: span.first for key, span in spans.items()}
        return {one.pk: one.event_day or opened.get(one.key, self.run.day) for one in sightings}

    def work_out_holds(self) -> dict[int, set[int]]:
        """By finding id, the funds that it holds, given what decisions have accepted of it."""
        threshold = self.methodology.exception_materiality
        holds: dict[int, set[int]] = defaultdict(set)
        by_fund: dict[int, list[tuple[Sighting, Decimal]]] = defaultdict(list)
        for one in self.sightings:
            for fund_id, (effect, _) in one.sizes.items():
                if fund_id in one.covered:
                    continue
                if effect is None or threshold is None or one.kind == NO_PRICE:
                    holds[one.pk].add(fund_id)
                elif effect:
                    by_fund[fund_id].append((one, abs(effect) - one.accepted.get(fund_id, 0)))
        for fund_id, effects in by_fund.items():
            assert threshold is not None
            limit = threshold * self.net_assets.get(fund_id, 0) / 10_000
            holding = causes_that_hold(_by_cause(effects), limit)
            for one, _ in effects:
                if one.group in holding:
                    holds[one.pk].add(fund_id)
        return dict(holds)


def net_assets_in(run_id: int) -> dict[int, Decimal]:
    """By fund id, what effects are measured against: of an incomplete fund, its priced holdings."""
    rows = FundValue.objects.filter(run=run_id).values_list("fund", "net_assets", "holdings_value")
    return {pk: priced if total is None else total for pk, total, priced in rows}


def _by_cause(effects: Iterable[tuple[Sighting, Decimal]]) -> dict[str, dict[Any, Decimal]]:
    causes: dict[str, dict[Any, Decimal]] = defaultdict(dict)
    for one, effect in effects:
        subjects, subject = causes[one.group], one.asset_id or one.key
        subjects[subject] = max(effect, subjects.get(subject, effect))
    return causes


def review_of(run: Run) -> Review:
    """As things stand now. It is shared between callers, so leave it unchanged."""
    # Every decision, run and publication is logged, so the log's last hash names them all.
    head = AuditHead.objects.values_list("hash", flat=True).first()
    return _reviews.get([run.pk, run.started_at, run.status, head], lambda: _review(run))


def _review(run: Run) -> Review:
    review = Review(run, sightings_in(run))
    if review.sightings:
        apply_decisions(run, review.sightings, review.methodology.exception_growth)
        for pk, funds in review.work_out_holds().items():
            review.by_id[pk].holds = funds
    return review
