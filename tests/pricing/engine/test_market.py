from datetime import date
from decimal import Decimal as D

import pytest

from pricing.engine import Book, Curve, IndexValue, MissingInput, explain
from tests.pricing.engine.made_up import CURVE, TODAY, bond, daily, market

FLOATING = bond(index="CDI", rate=D(2))
LINKED = bond(index="IPCA", issue=date(2025, 1, 15), first_coupon=None)
JANUARY = date(2025, 1, 1)
NUMBERS = [IndexValue(date(2024, 11, 1), D(100)), IndexValue(date(2024, 12, 1), D(101))]


def test_flat_forward_as_b3_interpolates():
    """B3's DI × pré curve of 2014-12-12 has 11.645% at 21 du."""
    curve = Curve([34, 13], [D("11.679"), D("11.590")])
    assert round(curve.rate_at(21), 3) == D("11.645")
    assert curve.rates_at([0, 5, 13, 21, 34]) == pytest.approx(
        [11.59, 11.59, 11.59, 11.645, 11.679], abs=5e-4
    )


def test_the_last_forward_holds_past_the_end():
    curve = Curve([252, 504], [D(10), D(12)])
    expected = ((1.12**2 * 1.12**2 / 1.10) ** (1 / 3) - 1) * 100
    assert [curve.rates_at([756])[0], float(curve.rate_at(756))] == pytest.approx([expected] * 2)


@pytest.mark.parametrize(("du", "rates"), [([], []), ([5, 5], [D(1), D(2)]), ([5], [D(-100)])])
def test_a_faulty_curve_is_a_gap(du, rates):
    with pytest.raises(MissingInput, match="Correct the curve"):
        Curve(du, rates)


def test_pu_par_needs_no_curve_but_the_price_does():
    book = Book([FLOATING], market(curve=None))
    assert book.pu_par()[0] > 1000
    assert book.pu_from_rate([D(1)])[0].need == "curve"


def test_the_days_own_cdi_is_not_used():
    known = daily(10, last=date(2025, 2, 10))
    later = known + daily(50, first=TODAY)
    first, second = (Book([FLOATING], market(CDI=cdi)).pu_par()[0] for cdi in (known, later))
    assert first == second > 1000


def test_the_first_hole_in_the_cdi_is_named_and_stops_only_who_needs_it():
    holes = date(2025, 1, 20), date(2025, 1, 27)
    cdi = [value for value in daily(10) if value.day not in holes]
    recent = FLOATING._replace(issue=date(2025, 2, 3))
    book = Book([FLOATING, recent], market(CDI=cdi))
    for gap, priced in book.pu_par(), book.pu_from_rate([D(2)] * 2):
        assert (gap.need, str(gap)) == ("index", "Supply the CDI rate of 2025-01-20.")
        assert priced > 1000
    assert book.last_payment_days() == [date(2025, 1, 15), None]


ANBIMA = [
    IndexValue(JANUARY, D("0.30"), date(2025, 1, 16)),
    IndexValue(JANUARY, D("0.40"), date(2025, 1, 27)),
    IndexValue(JANUARY, D("0.90"), date(2025, 2, 12)),
]
BCB = [IndexValue(JANUARY, D("0.50"))]


@pytest.mark.parametrize(
    ("series", "change", "words"),
    [
        ({"IPCA": [*NUMBERS, IndexValue(JANUARY, D("103.02"), TODAY)]}, 1.02, "number of 01/2025"),
        ({"IPCA_PROJECAO": ANBIMA, "IPCA_PROJECAO_BCB": BCB}, 1.004, "ANBIMA's projection"),
        ({"IPCA_PROJECAO_BCB": BCB}, 1.005, "Banco Central's projection"),
        ({}, 1.01, "Last known change"),
        ({"IPCA": [*NUMBERS, IndexValue(JANUARY, D(150))]}, 1.01, "Last known change"),
    ],
)
def test_the_running_month_takes_the_best_figure_released(series, change, words):
    result = explain(LINKED, market(**{"IPCA": NUMBERS} | series), None)
    # 19 of the 23 business days between the anniversaries have gone.
    assert float(result.vna) == pytest.approx(1000 * change ** (19 / 23), abs=1e-5)
    assert any(words in str(item.label) for item in result.inputs)


def test_an_overdue_month_is_a_gap_even_with_a_projection():
    later = market(date(2025, 2, 20), IPCA=NUMBERS, IPCA_PROJECAO=ANBIMA)
    with pytest.raises(MissingInput, match="IPCA number of 01/2025"):
        explain(LINKED, later, None)


def test_an_explanation_adds_up_and_names_its_sources():
    result = explain(FLOATING, market(), D("1.5"))
    assert sum(flow.present_value for flow in result.flows) == result.pu
    for flow in result.flows:
        assert 0 <= flow.amount / flow.discount_factor - flow.present_value < D("0.000001")
        assert 0 <= CURVE.rate_at(flow.du) - flow.curve_rate < D("0.01")
    assert {(i.series, i.curve, i.day) for i in result.inputs if i.day} == {
        ("CDI", "", date(2025, 2, 10)),
        ("", "PRE", TODAY),
    }
