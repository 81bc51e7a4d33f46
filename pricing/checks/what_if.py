"""What the funds would be worth if a doubtful input were different. Nothing here writes."""

from collections import ChainMap
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from decimal import Decimal
from functools import cached_property
from typing import Any, cast

from django.db.models import Q

from instruments.models import Portfolio
from instruments.products import PRODUCTS
from mam.core import bulk
from pricing import engine
from pricing.market.credit_events.exchanges import exchanges
from pricing.market.inputs import Inputs
from pricing.models import FundValue, Price, Run
from pricing.sources import all_sources
from pricing.sources.base import CREDIT
from pricing.sources.marks import Mark, marks_among
from pricing.valuation.fidc.credits import parts_of
from pricing.valuation.valuer import mark_papers, value_funds

Effects = Iterator[tuple[int, Decimal]]


@dataclass(frozen=True)
class Altered(Inputs):
    """A day's inputs with other series, curves or portfolios in place of those that came."""

    other_series: Mapping[str, Sequence[engine.IndexValue]] = field(default_factory=dict)
    # Those of another day, such as a purchase's, stay as they are.
    other_curves: Mapping[tuple[str, Any], engine.Curve] = field(default_factory=dict)
    other_portfolios: Mapping[int, Portfolio] | None = None

    @classmethod
    def of(cls, inputs: Inputs, **others: Any) -> "Altered":
        same = {one.name: getattr(inputs, one.name) for one in fields(Inputs) if one.init}
        return cls(**same, **others)

    @cached_property
    def market(self) -> engine.Market:
        real = super().market
        curves = {name: c for (name, day), c in self.other_curves.items() if day == self.day}
        return engine.Market(
            real.day,
            real.calendar,
            ChainMap(dict(self.other_series), cast(Any, real.series)),
            ChainMap(curves, cast(Any, real.curves)),
            real.conventions,
        )

    @cached_property
    def portfolios(self) -> dict[int, Portfolio]:
        return super().portfolios if self.other_portfolios is None else dict(self.other_portfolios)


def earlier_inputs(inputs: Inputs) -> Inputs | None:
    """Those of the run of the day before. Get it by `inputs.derived`."""
    if inputs.previous_run is None:
        return None
    return Inputs.stored_by(Run.objects.get(pk=inputs.previous_run))


def batches_since(inputs: Inputs) -> list[int]:
    """The ids of those that came or were voided since that run. Get it by `inputs.derived`."""
    then = inputs.derived(earlier_inputs)
    return inputs.snapshot.difference(then.snapshot) if then else []


def stored_marks(inputs: Inputs, run_id: int) -> dict[int, Mark]:
    """Get it by `inputs.derived`."""
    return Mark.stored(Price.objects.filter(run=run_id))


def stored_values(inputs: Inputs, run_id: int) -> dict[int, FundValue]:
    """By fund id. Get it by `inputs.derived`."""
    rows = FundValue.objects.filter(run=run_id).defer("income", "own_prices", "provisions")
    return {value.fund_id: value for value in rows.order_by("fund")}


def assets_value(value: Any) -> Decimal:
    """What a `FundValue` or a `Valued` holds beside its balance, even while it is incomplete."""
    credits = sum(amount for _, amount in parts_of(value.fidc or {}))
    gross = value.holdings_value + value.income_value + value.overdue_value + credits
    return gross - value.provision_value


def effects(inputs: Inputs, run_id: int, indexes: Collection[str], **others: Any) -> Effects:
    """Each fund that would be worth something else, and by how much the run has it higher.

    `others` are fields of `Altered`. Of private credit, only paper on `indexes` is priced again.
    """
    altered, values = Altered.of(inputs, **others), inputs.derived(stored_values, run_id)
    reached = _reached(inputs, run_id, indexes)
    if not reached and not altered.other_series:
        return
    marks = inputs.derived(stored_marks, run_id)
    kept = {pk: mark for pk, mark in marks.items() if pk not in reached}
    kept |= mark_papers(altered, altered.papers(reached), lambda ids: marks_among(kept, ids))
    for valued in value_funds(altered, values.keys(), kept):
        if excess := assets_value(values[valued.fund_id]) - assets_value(valued):
            yield valued.fund_id, excess


def _reached(inputs: Inputs, run_id: int, indexes: Collection[str]) -> set[int]:
    """The held assets whose price is ours. A publisher's PU reads none of our inputs."""
    publishers = {key for key, source in all_sources().items() if source.is_publisher}
    lots = inputs.lots.filter(
        portfolio__in=bulk.among(one.pk for one in inputs.portfolios.values())
    )
    received = [one.successor for one in exchanges(inputs).values()]
    held = Q(asset__in=lots.values("asset")) | Q(asset__in=received)
    prices = Price.objects.filter(held, run=run_id, pu__isnull=False)
    names = ("source", "pu", "computed_pu", "terms__product", "terms__index")
    return {
        pk
        for pk, source, pu, ours, product, index, substitute in prices.values_list(
            "asset", *names, "terms__substitute_index"
        )
        if (source not in publishers or pu == ours)
        and not (
            index
            and PRODUCTS[product].asset_class in CREDIT
            and index not in indexes
            and substitute not in indexes
        )
    }
