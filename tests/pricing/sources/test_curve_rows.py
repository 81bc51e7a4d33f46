"""Curves in % of CDI, and for one asset, index or exemption, on a flat curve of 10%."""

from decimal import Decimal

import pytest

from mam.core.errors import Refused
from pricing.market.credit.curves import crossings
from pricing.market.credit.units import percent_of_spread, spread_of_percent
from pricing.market.inputs import Inputs
from pricing.policies.kinds.ratings import Buckets
from tests.made_up import DAY, approve
from tests.pricing.market.credit.book import bullet, curve, flat_curve, issuer_id, priced

pytestmark = pytest.mark.django_db
# What 110% of the CDI yields in a year, over what the CDI does.
OF_110 = ((1 + 1.1 * (1.1 ** (1 / 252) - 1)) ** 252 / 1.1 - 1) * 100


def test_the_two_units_convert_both_ways():
    flat_curve()
    market = Inputs.current(DAY).market
    spread = spread_of_percent(market, Decimal(110), 504)
    assert float(spread) == pytest.approx(OF_110, abs=5e-5)
    assert float(percent_of_spread(market, spread, 504)) == pytest.approx(110, abs=1e-3)


def test_a_curve_in_percent_prices_paper_on_any_index():
    flat_curve()
    bullet("FIXO", du=378)
    bullet("POS", du=378, indexador="CDI", taxa="", percentual=100, issued=DAY)
    approve(curve({252: "108", 504: "112"}, unit="percent"))
    fixed, floating = priced("FIXO"), priced("POS")
    assert float(fixed.spread) == pytest.approx(OF_110, abs=5e-5)
    assert floating.rate == 110
    daily = 1.1 ** (1 / 252) - 1
    expected = 1000 * ((1 + daily) / (1 + 1.1 * daily)) ** 378
    assert float(floating.pu) == pytest.approx(expected, abs=1e-4)


def test_the_narrowest_curve_of_the_nearest_holder_applies():
    flat_curve()
    bullet("CDB1")
    bullet("LCI1", kind="LCI")
    bullet("LCI2", kind="LCI")
    bullet("POS", indexador="CDI", taxa="1", issued=DAY)

    def spreads():
        return [priced(code).spread for code in ("CDB1", "LCI1", "LCI2", "POS")]

    approve(curve({252: "1"}))
    approve(curve({252: "2"}, index="fixed"))
    approve(curve({252: "3"}, exempt=True))
    assert spreads() == [2, 3, 3, 1]
    approve(curve({252: "4"}, bucket="", issuer=issuer_id(), exempt=False))
    approve(curve({252: "5"}, bucket="", asset="LCI2"))
    assert spreads() == [4, 3, 5, 4]


@pytest.mark.parametrize(
    ("figure", "more", "expected"),
    [
        ("0.5", {}, OF_110 + 0.5),
        ("2.5", {"whole": True}, 2.5),
        ("110", {"unit": "percent"}, OF_110),
    ],
)
def test_a_subordinated_curve_is_a_premium_or_the_whole_spread(figure, more, expected):
    flat_curve()
    bullet("SUB", kind="LFSN")
    approve(curve({252: "110"}, unit="percent"))
    approve(curve({252: figure}, family="bank_subordinated", **more))
    assert float(priced("SUB").spread) == pytest.approx(expected, abs=5e-5)


def test_a_figure_of_the_other_unit_is_refused():
    for wrong in (curve({252: "103.5"}), curve({252: "1.2"}, unit="percent")):
        with pytest.raises(Refused):
            wrong.check()


def test_buckets_in_different_units_are_compared_as_spreads():
    flat_curve()
    market = Inputs.current(DAY).market
    better = curve({252: "110"}, unit="percent")
    assert crossings([better, curve({252: "0.9"}, bucket="A")], Buckets(), market)
    assert not crossings([better, curve({252: "1.0"}, bucket="A")], Buckets(), market)
