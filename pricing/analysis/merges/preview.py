"""What a merge, or its undoing, would change. Nothing here writes."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import partial

from django.utils import timezone

from instruments import registry
from instruments.merges import Pair, Supposing
from instruments.models import AssetTerms, Fund, Merge, QuotaSeries
from instruments.parties import naming
from mam.core import bulk
from mam.core.batches import CURRENT
from pricing.analysis.impact.effects import Effect, Impact
from pricing.market.credit_events.exchanges import with_predecessors
from pricing.market.fidc_series import standing_series
from pricing.market.inputs import Inputs
from pricing.models.selectors import run_of
from pricing.sources.marks import Mark, marks_among
from pricing.valuation import coverage
from pricing.valuation.lots import holders_of
from pricing.valuation.valuer import mark_papers, value_funds


def impact_of_merge(merge: Merge) -> Impact:
    """On the last day priced: of making it, or of undoing it if it is stored.

    It covers the two records' assets, the funds that hold them, and those funds' feeders.
    """
    before = Inputs.freeze(_last_day())
    seen = before.snapshot
    if merge.pk:
        after = replace(before, snapshot=replace(seen, excluded=(*seen.excluded, merge.batch_id)))
    else:
        pair = Pair(*(getattr(merge, f"{name}_id") for name in Pair._fields))
        after = replace(before, snapshot=Supposing(seen.ceiling, seen.excluded, pair))
    reached = _reached(merge, before, after)
    while True:
        held = with_predecessors(before, reached) | with_predecessors(after, reached)
        fund_ids = sorted(holders_of(before, held) | holders_of(after, held))
        if (quotas := _quotas_of(before, fund_ids) | _quotas_of(after, fund_ids)) <= reached:
            break
        reached |= quotas
    others = _marks(before, coverage.assets_held(before, fund_ids) - reached, {})
    old, new = (_marks(inputs, reached, others) for inputs in (before, after))
    return Impact(
        before.day,
        _on_assets(reached, before, after, old, new),
        _on_funds(fund_ids, before, after, old, new),
    )


def _last_day() -> date:
    run, today = run_of(None), timezone.localdate()
    return run.day if run else CURRENT.calendar(today).preceding(today)


def _reached(merge: Merge, before: Inputs, after: Inputs) -> set[int]:
    if merge.twin_asset_id and merge.kept_asset_id:
        ids = merge.twin_asset_id, merge.kept_asset_id
        return {*ids, *map(before.merges.asset, ids)}
    found: set[int] = set()
    for inputs in (before, after):
        issuers = map(inputs.merges.issuer, (merge.twin_issuer_id, merge.kept_issuer_id))
        versions = inputs.merges.rows(AssetTerms).filter(naming([pk for pk in issuers if pk]))
        found.update(inputs.snapshot.filter(versions).values_list("asset", flat=True))
    return found


def _quotas_of(inputs: Inputs, fund_ids: list[int]) -> set[int]:
    """The assets that may be priced from these funds' values."""
    funds = set(fund_ids)
    sets = [one for pk, one in inputs.derived(standing_series).items() if pk in funds]
    codes = QuotaSeries.objects.filter(series_set__in=sets).values_list("code", flat=True)
    quotas = [pk for pk, master in inputs.masters.items() if master in funds]
    return set(map(inputs.merges.asset, [*quotas, *registry.asset_ids(codes).values()]))


def _marks(inputs: Inputs, asset_ids: set[int], known: dict[int, Mark]) -> dict[int, Mark]:
    live = asset_ids.intersection(inputs.derived(coverage.assets_to_price))
    return known | mark_papers(inputs, inputs.papers(live), partial(marks_among, known))


def _on_assets(
    reached: set[int], before: Inputs, after: Inputs, old: dict[int, Mark], new: dict[int, Mark]
) -> list[Effect]:
    effects = []
    for paper in before.papers(reached):
        was, now = old.get(before.merges.asset(paper.id)), new.get(after.merges.asset(paper.id))
        pus = [mark.pu if mark else None for mark in (was, now)]
        sources = [mark.source if mark else "" for mark in (was, now)]
        if pus[0] != pus[1] or sources[0] != sources[1]:
            effect = Effect(paper.id, paper.code, pus[0], pus[1], None, sources[0], sources[1])
            effects.append(effect)
    return effects


def _on_funds(
    fund_ids: list[int], before: Inputs, after: Inputs, old: dict[int, Mark], new: dict[int, Mark]
) -> list[Effect]:
    funds = Fund.objects.filter(pk__in=bulk.among(fund_ids)).in_bulk()
    values = value_funds(before, fund_ids, old), value_funds(after, fund_ids, new)
    effects = []
    for was, now in zip(*values, strict=True):
        if (one := was.net_assets) != (other := now.net_assets):
            change = None if one is None or other is None else other - one
            effects.append(Effect(was.fund_id, str(funds[was.fund_id]), one, other, change))
    return sorted(effects, key=lambda one: -abs(one.change or Decimal("Infinity")))
