from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from mam.core.batches import open_batch
from mam.core.errors import Refused
from mam.core.models import User
from marketdata.models import Trade
from pricing.analysis.drafting.calibration import Calibration, curve_draft
from pricing.market.credit.curves import Scope, crossings, reviews_due
from pricing.market.credit.samples import sample_of
from pricing.market.inputs import Inputs
from pricing.policies.curve_evidence import TRADE
from pricing.policies.kinds.methodology import house_style
from pricing.policies.kinds.ratings import Buckets
from tests.books import shared
from tests.made_up import DAY, approve, load, publish, use_sources
from tests.pricing.market.credit.book import (
    CALENDAR,
    LONG_AGO,
    bought,
    bullet,
    curve,
    flat_curve,
    issuer_id,
    over,
    priced,
)

EARLIER = date(2025, 2, 4)


@pytest.fixture(autouse=True)
@shared
def _market(db):
    flat_curve()


def use_mean_spreads(*sources):
    changes = {"waterfalls": {"other_credit": sources}, "deals_mean": "spread"}
    approve(house_style("pmr").model_copy(update=changes))


def trade(code, day=DAY, volume=1000, **figure):
    with open_batch(actor=User.objects.system(), kind="test", name="Trade") as batch:
        Trade.objects.create(
            batch=batch, publisher="template", day=day, code=code, volume=volume, **figure
        )


def calibrated(family="bank_senior", bucket="AA"):
    """By band means."""
    inputs = Inputs.freeze(DAY)
    method = inputs.methodology.model_copy(update={"calibration": "band_means"})
    inputs = replace(inputs, methodology=method)
    return Calibration(inputs, Scope(family, bucket=bucket), inputs.window_start)


@pytest.mark.parametrize(("du", "spread"), [(63, "1"), (378, "1.5"), (1008, "2")])
def test_a_cdb_is_discounted_at_its_buckets_curve(du, spread):
    use_sources(bank=["spread_curve"])
    bullet("A1", du, spread="3")
    policy = approve(curve({252: 1, 504: 2}, sampled_on=EARLIER))
    price = priced("A1")
    redemption = 1000 * 1.133 ** ((CALENDAR.count(LONG_AGO, DAY) + du) / 252)
    expected = redemption / (1.1 * (1 + float(spread) / 100)) ** (du / 252)
    assert float(price.pu) == pytest.approx(expected, abs=1e-5)
    assert (price.policy_id, price.as_of, price.level) == (policy.pk, EARLIER, 2)


def test_the_nearest_curve_applies():
    use_sources(bank=["spread_curve"])
    bullet("A1", kind="LCA", commodity="BGI")
    approve(curve({252: 9}))
    approve(curve({252: 9}, "A", "agribusiness"))
    approve(curve({252: 9}, "AA", "agribusiness", commodity="CCM"))
    assert priced("A1").need == "spread_curve"
    nearer = [{"bucket": ""}, {}, {"commodity": "BGI"}, {"bucket": "", "issuer": issuer_id()}]
    for spread, scope in enumerate(nearer):
        approve(curve({252: spread}, family="agribusiness", **scope))
        assert priced("A1").spread == spread
    assert priced("A1").level == 3


def test_subordinated_paper_needs_both_the_senior_curve_and_a_premium():
    use_sources(bank=["spread_curve"])
    bullet("SUB", kind="LFS", spread="2.5", issued=DAY)
    approve(curve({252: "0.7"}, "", "bank_subordinated"))
    assert priced("SUB").pu is None
    assert len(calibrated("bank_subordinated").sample.left_out) == 1
    approve(curve({252: 1}))
    assert priced("SUB").spread == Decimal("1.7")
    assert calibrated("bank_subordinated").vertices == ((189, Decimal("1.5")),)


def test_calibration_weighs_by_volume_in_bands_without_the_outlier():
    for code, du in {"A1": 100, "A2": 120, "A3": 110, "WILD": 115, "LONG": 600}.items():
        bullet(code, du)
    bullet("NEW", 90, "1.2", issued=DAY)
    bullet("OTHER", 90, "1.3", issued=DAY, rating="A")
    bought(("A1", 3, "1", DAY), ("A2", 50, "1.05", date(2025, 1, 26)))
    trade("A2", rate=over("1.1"))
    trade("WILD", rate=over(7))
    trade("LONG", rate=over("1.4"), volume=2000)
    publish(EARLIER, {"A3": ("20,0", "N/D")})
    publish(DAY, {"A3": ("11,21", "N/D")})
    found = calibrated()
    assert [point.deal.paper.code for point in found.fit.outliers] == ["WILD"]
    # The issue and ANBIMA's rate weigh the median volume: (3 × 1 + 1.1 + 2 × 1.2 + 2 × 1.1) / 8.
    assert found.vertices == ((63, Decimal("1.0875")), (567, Decimal("1.4")))
    assert found.curve(found.vertices).at(315) == Decimal("1.2438")


def test_a_deal_is_read_on_its_own_days_curve_or_says_that_it_was_not():
    bullet("A1", spread="2")
    trade("A1", EARLIER, rate=over(1, curve=8))
    par = 1000 * (1 + over(2) / 100) ** (Decimal(CALENDAR.count(LONG_AGO, EARLIER)) / 252)
    bullet("A2", spread="2")
    trade("A2", EARLIER, pu=round(par, 6))

    def read():
        return [(round(float(p.spread), 3), p.borrowed) for p in calibrated().sample.points]

    assert read() == [(round(108 * 1.01 / 1.1 - 100, 3), True), (2, True)]
    flat_curve(EARLIER, 8)
    assert read() == [(1, False), (round(110 * 1.02 / 1.08 - 100, 3), False)]


def test_an_adjustment_needs_a_reason_and_the_draft_prices_nothing(analyst):
    bullet("A1", issued=DAY)
    draft = {
        "actor": analyst,
        "calibration": calibrated(),
        "reason": "Review",
        "effective_from": DAY,
    }
    with pytest.raises(Refused, match="Say why"):
        curve_draft(vertices=[(189, Decimal(2))], **draft)
    policy = curve_draft(vertices=[(189, Decimal(2))], adjustment="Issuer news", **draft)
    assert policy.evidence["calibrated"] == [[189, "1.0000"]]
    assert policy.evidence["points"][0][:2] == ["A1", "issue"]
    use_sources(bank=["spread_curve"])
    assert priced("A1").pu is None


def test_only_curves_of_one_family_that_are_out_of_order_cross():
    curves = [
        curve({252: 2}, "A"),
        curve({126: 1, 756: "2.5"}, "AAA"),
        curve({252: 3}, "BBB"),
        curve({252: 0}, "BBB", "dpge"),
        curve({252: 0}, "NR"),
    ]
    found = [(c.better.bucket, c.worse.bucket, c.du) for c in crossings(curves, Buckets())]
    assert found == [("AAA", "A", 756)]


def test_reviews_fall_due_as_the_methodology_says():
    policy = approve(curve({252: 1}), since=date(2025, 1, 31))
    approve(curve({252: 1}, "A", scheme="groups"))
    assert reviews_due(DAY) == [(policy, date(2025, 2, 28))]
    approve(house_style("pmr").model_copy(update={"waterfalls": {}, "spread_review": "weekly"}))
    assert reviews_due(DAY) == [(policy, date(2025, 2, 7))]


def test_the_holdings_curve_is_built_from_the_windows_purchases():
    use_sources(bank=["holdings_curve"])
    for code, du in {"SHORT": 63, "MIDDLE": 189, "LONG": 315}.items():
        bullet(code, du)
    bought(("MIDDLE", 1, "5", LONG_AGO))
    assert priced("MIDDLE").pu is None
    bought(("SHORT", 3, "1", DAY), ("SHORT", 1, "1.4", DAY), ("LONG", 1, "2.1", DAY))
    assert priced("MIDDLE").spread == Decimal("1.6")


def test_similar_paper_is_of_its_kind_first_and_of_its_credit_and_term():
    use_mean_spreads("similar", "similar_other")
    bullet("A1", kind="CRI")
    bullet("FAR", 1000, "4", "CRI", issued=DAY)
    bullet("WORSE", 252, "4", "CRI", "BBB", issued=DAY)
    assert priced("A1").pu is None
    bullet("NOTE", 300, "3", "NC", issued=DAY)
    assert (priced("A1").source, priced("A1").spread) == ("similar_other", 3)
    bullet("TWIN", 200, kind="CRI", emissor="Outra Fictícia")
    trade("TWIN", EARLIER, rate=over(2))
    trade("A1", rate=over(1), volume=3000)
    assert (priced("A1").source, priced("A1").spread) == ("similar", Decimal("1.25"))


def test_unrated_issuers_are_not_taken_for_each_other():
    use_sources(bank=["similar"])
    bullet("A1", rating="")
    bullet("THEIRS", rating="", issued=DAY, emissor="Outro Fictício")
    assert priced("A1").pu is None
    bullet("OURS", spread="2", rating="", issued=DAY)
    assert priced("A1").spread == 2


def test_a_commoditys_mean_spans_its_own_window():
    use_mean_spreads("commodity_rate")
    bullet("A1", kind="CPR", commodity="BGI")
    bullet("NONE", kind="CPR")
    for code, age, spread, commodity in [
        ("B1", 15, "2", "BGI"),
        ("B2", 0, "3", "BGI"),
        ("OLD", 16, "5", "BGI"),
        ("CORN", 0, "5", "CCM"),
    ]:
        bullet(code, 400, spread, "CDCA", issued=CALENDAR.shift(DAY, -age), commodity=commodity)
    assert priced("A1").spread == Decimal("2.5")
    assert priced("NONE").pu is None


@pytest.mark.parametrize(
    ("convention", "du", "curve_rate"),
    [({"interpolation": "linear"}, 300, 12), ({"extrapolation": "last_rate"}, 900, 14)],
)
def test_a_deals_spread_is_measured_on_the_curve_as_the_methodology_reads_it(
    convention, du, curve_rate
):
    load(f"curva;data;dias_uteis;taxa\nPRE;{DAY};100;10\nPRE;{DAY};500;14")
    approve(house_style("pmr").model_copy(update=convention))
    bullet("A1", du)
    trade("A1", rate=over(1, curve=curve_rate))
    assert [point.spread for point in calibrated().sample.points] == [1]


def test_a_later_file_does_not_change_how_a_frozen_sample_was_read():
    session, shut = date(2024, 12, 23), date(2024, 12, 24)
    flat_curve(session, rate=8)
    bullet("A1")
    trade("A1", shut, rate=over(1))
    frozen = Inputs.freeze(DAY).to_json()

    def spreads():
        return [point.spread for point in sample_of(Inputs.from_json(frozen), shut, [TRADE]).points]

    before = spreads()
    flat_curve(shut, rate=9)
    assert spreads() == before == [1]
