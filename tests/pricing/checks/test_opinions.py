"""A mark against estimates that the test dictates, so that no change of method moves these.

The fund has R$ 100 million, nearly all in cash, and 10,000 of a two-year bullet bought at 12%.
"""

from decimal import Decimal as D

import pytest

from pricing.checks.opinions import Opinion
from pricing.checks.review import review_of
from pricing.checks.sightings import State
from pricing.market.estimates import Estimate
from pricing.policies.kinds.methodology import house_style
from tests.books import shared
from tests.made_up import DAY, approve, load, price_day, publish
from tests.pricing.checks.scripted import justify
from tests.pricing.market.credit.book import CALENDAR, bullet, flat_curve

DAYS = [CALENDAR.shift(DAY, n) for n in range(5)]


@pytest.fixture
@shared
def book(db, tasks_run):
    bullet("ZZ11", du=504, kind="DEBENTURE", issued=DAY, taxa=12)
    load(f"fundo;data;codigo;quantidade;taxa_compra;data_compra\nF;{DAY};ZZ11;10000;12;{DAY}")
    load(f"fundo;data;caixa\nF;{DAY};90000000")
    for day in DAYS:
        flat_curve(day)


@pytest.fixture
def price(book, monkeypatch):
    """`price(n, estimate)` prices the nth day with a range of 0.3 to each side."""

    def priced(n, rate, score=6):
        one = Estimate(D(rate), D(rate) - D("0.3"), D(rate) + D("0.3"), score, DAYS[n])
        for module in ("sources.waterfall", "checks.opinions"):
            found = lambda _, papers, *__: {paper.id: one for paper in papers}  # noqa: E731
            monkeypatch.setattr(f"pricing.{module}.estimates_of", found)
        return price_day(DAYS[n])

    return priced


def raised(run):
    return next((one for one in review_of(run).sightings if one.kind == "outside_range"), None)


def test_it_opens_above_the_threshold_and_its_effect_is_the_gap_to_the_estimate(price):
    # 0.05 point beyond the range is R$ 8,900, and 1 bp of the fund is R$ 10,000.
    assert raised(price(0, "12.35")) is None
    one = raised(price(0, "12.45"))
    assert float(one.effect) == pytest.approx(1e7 * (1 - (1.12 / 1.1245) ** 2), abs=1)
    assert one.holds and one.group.startswith("issuer:")
    assert raised(price(0, "11.5")).amount < 0


@pytest.mark.parametrize("setting", [{"estimate_gap": D(3)}, {"estimate_floor": D(30_000)}])
def test_the_committee_sets_both_thresholds(price, setting):
    approve(house_style("pmr").model_copy(update=setting))
    assert raised(price(0, "12.45")) is None
    assert raised(price(0, "12.5"))


@pytest.mark.parametrize(("lots", "is_raised"), [((5000, 5000), True), ((15000, -10000), False)])
def test_a_funds_lots_count_together(price, lots, is_raised):
    rows = (f"F;{DAY};ZZ11;{quantity};12;{DAY}" for quantity in lots)
    load("\n".join(["fundo;data;codigo;quantidade;taxa_compra;data_compra", *rows]))
    assert bool(raised(price(0, "12.38"))) == is_raised


def test_one_decision_lasts_across_the_edge_until_the_gap_grows_or_closes(price, analyst):
    justify(analyst, price(0, "12.5"))
    inside = price(1, "12.25")
    assert raised(inside).state == State.JUSTIFIED
    assert "inside the range" in inside.findings.get(kind="outside_range").message["text"]
    assert raised(price(2, "12.52")).state == State.JUSTIFIED
    assert raised(price(3, "12.7")).state == State.GROWN
    assert raised(price(4, "12.1")) is None


def test_an_estimate_with_no_evidence_raises_nothing(price):
    assert raised(price(0, "15", score=1)) is None


def test_it_does_not_repeat_another_check_unless_it_finds_far_more(price):
    publish(CALENDAR.shift(DAY, -1), {"ZZ11": ("14", "N/D")})
    flat_curve(CALENDAR.shift(DAY, -1))
    style = house_style("pmr")
    waterfalls = style.waterfalls | {"debenture": ("purchase_spread",)}
    approve(style.model_copy(update={"waterfalls": waterfalls}))
    kinds = lambda run: set(run.findings.values_list("kind", flat=True))  # noqa: E731
    assert kinds(price(0, "14")) == {"evidence"}
    assert kinds(price(0, "20")) == {"evidence", "outside_range"}


def test_a_percentage_of_the_cdi_is_weighed_as_such():
    day = 1.1 ** (1 / 252) - 1
    exact = 1000 * (1 - ((1 + day * 1.05) / (1 + day * 1.15)) ** 504)
    one = Opinion(
        1,
        1,
        pu=1000,
        rate=105,
        duration=504,
        estimate=115,
        estimate_low=110,
        estimate_high=120,
        cdi=10,
    )
    assert one.gap == pytest.approx(exact, rel=1e-3)
    assert one.beyond() == pytest.approx(exact / 2, rel=1e-2)
