"""On the recorded book, the run, the replay and the preview agree."""

from decimal import Decimal

import pytest

from mam.core.models import User
from pricing.analysis.impact.preview import impact_of
from pricing.checks.what_if import Altered
from pricing.market.inputs import Inputs
from pricing.models import Phase, Policy, PolicyStatus
from pricing.policies.kinds.methodology import house_style
from pricing.policies.kinds.overrides import ManualPrice
from pricing.policies.services import policy_draft
from pricing.publishing import integrity, replay
from pricing.runs.recompute import Recomputation
from pricing.sources import waterfall
from tests.made_up import price_day

pytestmark = pytest.mark.django_db


def test_a_run_prices_each_holding_once_and_then_the_series(recorded_book, tasks_run, monkeypatch):
    asked, cases = [], waterfall._cases

    def watched(papers, inputs, *rest):
        # A check prices again with the input that it expected, to know its doubt's effect.
        if not isinstance(inputs, Altered):
            asked.extend(paper.id for paper in papers)
        return cases(papers, inputs, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(waterfall, "_cases", watched)
        run = price_day(recorded_book.DAY)

    from_funds = run.prices.filter(source__in=("fidc_series", "master_quota"))
    series = set(from_funds.values_list("asset", flat=True))
    assert len(series) > 2 and series == set(run.chunks.get(phase=Phase.FROM_FUNDS).ids)
    fidcs = run.fund_values.exclude(fidc=None)
    held = set(fidcs.values_list("portfolio__positions__asset", flat=True)) - {None}
    assert held & series and {asked.count(pk) for pk in held - series} == {1}
    assert list(replay.differences(run)) == []
    integrity.check_results(run)


def results(inputs):
    day = Recomputation(inputs)
    prices = {price.asset_id: (price.pu, price.source) for price in day.prices()}
    return prices, {value.fund_id: value.net_assets for value in day.funds()}


def drafts():
    for setting in (
        {"min_contributors": 9},
        {"coe_paths": 2000},
        {"interpolation": "linear"},
    ):
        yield house_style("pmr").model_copy(update=setting)
    yield Policy.objects.get(kind="rating_buckets", status=PolicyStatus.DRAFT).content
    # A FIDC holds it, and another FIDC holds that one's series.
    yield ManualPrice(asset="ZZCDB", pu=Decimal(900))


def test_a_preview_equals_pricing_everything_twice(recorded_book, tasks_run):
    day = recorded_book.DAY
    price_day(day)
    current = Inputs.freeze(day)
    prices, values = results(current)
    for content in drafts():
        dates = {"effective_from": day, "expires_on": day}
        draft = policy_draft(actor=User.objects.system(), content=content, reason="Test", **dates)
        new_prices, new_values = results(current.with_policy(draft))

        impact = impact_of(draft, day)

        moved = {pk: new for pk, new in new_prices.items() if new != prices[pk]}
        assert {e.id: (e.after, e.source_after) for e in impact.assets} == moved != {}, content
        assert {e.id: e.after for e in impact.funds if e.before != e.after} == {
            pk: new for pk, new in new_values.items() if new != values[pk]
        }
