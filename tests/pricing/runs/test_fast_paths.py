"""What was made fast gives the answer of the plain way."""

import random
from decimal import Decimal as D
from fractions import Fraction

import pytest

from instruments.models import AssetTerms
from mam.core import bulk
from pricing.models import Detour
from pricing.valuation.lines import lines_of
from pricing.valuation.lot_arrays import Lots, UnitValues
from tests.made_up import DAY, approve, load, price_day
from tests.pricing.market.credit.book import bullet, curve, flat_curve

pytestmark = pytest.mark.usefixtures("db", "tasks_run")


def test_holdings_equal_the_sum_of_exact_fractions_cut_to_the_cent(db, tasks_run):
    rng = random.Random(8)
    flat_curve()
    approve(curve({1: "0.5", 2000: "2.5"}))
    codes = [f"ZCDB{number}" for number in range(8)]
    for code in codes:
        bullet(code, du=rng.randint(1, 2000), valor_nominal=rng.choice([1, 1000, 250_000_000]))
    lots = [
        (fund, rng.choice(codes), D(rng.randint(-(10**digits), 10**digits)).scaleb(-places))
        for fund in range(20)
        for digits, places in rng.choices([(1, 0), (4, 0), (3, 8), (12, 2), (20, 8)], k=25)
    ]
    rows = (f"Fictício {f};{DAY};{code};{held:f}".replace(".", ",") for f, code, held in lots)
    load("fundo;data;codigo;quantidade\n" + "\n".join(rows))

    run = price_day()

    pus = dict(run.prices.values_list("asset__code", "pu"))
    for fund in range(20):
        cents = sum(int(Fraction(q) * Fraction(pus[c]) * 100) for f, c, q in lots if f == fund)
        value = run.fund_values.get(fund__name=f"Fictício {fund}")
        assert Fraction(value.holdings_value) == Fraction(cents, 100)
        assert value.holdings_value == sum(line.value for line in lines_of(value))


@pytest.mark.parametrize("digits", [1, 4, 9, 17, 25])
def test_lots_on_arrays_are_cut_to_the_cent_of_exact_fractions(digits):
    rng = random.Random(digits)

    def number(digits, places):
        return D(f"{rng.randint(-(10**digits), 10**digits)}e-{rng.choice(places)}")

    units = {pk: number(rng.randint(1, 10), (0, 2, 2, 6, 8)) for pk in range(1, 200, 2)}
    lots = [(rng.randint(1, 220), number(digits, (0, 0, 2, 8))) for _ in range(5000)]
    # A hair to either side of a whole cent, which floats cannot tell apart.
    units[2] = D("0.07")
    lots += [(2, rng.randint(1, 10**6) + D(rng.choice(["1e-15", "-1e-15"]))) for _ in range(200)]
    columns = range(len(lots)), [pk for pk, _ in lots], [f"{held:f}" for _, held in lots]

    cents, lacking = UnitValues(units).cents(Lots.parse(*(" ".join(map(str, c)) for c in columns)))

    exact = [int(Fraction(held) * Fraction(units.get(pk, 0)) * 100) for pk, held in lots]
    assert cents.tolist() == exact
    assert cents.sum() == sum(exact)
    assert lacking.tolist() == [pk not in units for pk, _ in lots]


def test_prices_share_what_they_passed_over_only_where_it_is_the_same(db, tasks_run):
    flat_curve()
    approve(curve({1: "1"}))
    for code, rating in (("ZUM", "AA"), ("ZDOIS", "AA"), ("ZSEM", "BBB")):
        bullet(code, rating=rating)

    tried = {p.asset.code: [key for key, *_ in p.passed_over] for p in price_day().prices.all()}

    assert tried["ZUM"] == tried["ZDOIS"] == ["anbima", "consensus", "distressed_quote"]
    assert tried["ZSEM"] == [
        "anbima",
        "consensus",
        "distressed_quote",
        "spread_curve",
        "purchase_spread",
        "purchase_estimate",
    ]
    assert Detour.objects.count() == 2


def test_rows_read_in_bulk_are_those_that_django_builds(book):
    def fields(row):
        return vars(row) | {"_state": (row._state.db, row._state.adding)}

    every = AssetTerms.objects.order_by("pk")
    wanted = every.filter(pk__in=bulk.among([*every.values_list("pk", flat=True), 10**12]))
    assert list(map(fields, bulk.instances(wanted))) == list(map(fields, every)) != []
    assert not every.filter(pk__in=bulk.among([]))
