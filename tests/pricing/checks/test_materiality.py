from decimal import Decimal

import pytest

from pricing.checks.materiality import Size, causes_that_hold
from pricing.policies.kinds.methodology import Methodology, house_style
from pricing.policies.styles import STYLE_LABELS
from pricing.publishing.preview import preview_of
from tests.made_up import approve
from tests.pricing.checks.scripted import (  # noqa: F401
    MON,
    book,
    exported,
    hold,
    holds,
    of_fund,
    price,
    state,
)


@pytest.mark.parametrize(
    ("causes", "holding"),
    [
        ({"a": {1: 10}}, ""),
        ({"a": {1: 11}}, "a"),
        ({"a": {1: 6, 2: 6}}, "a"),
        # The smallest pass for as long as they fit.
        ({"a": {1: 3}, "b": {2: 4}, "c": {3: 5}, "d": {4: 6}}, "cd"),
        ({"a": {1: 1}, "b": {2: 500}}, "b"),
        # One asset's error is not counted twice.
        ({"a": {1: 7}, "b": {1: 8}}, ""),
    ],
)
def test_small_causes_add_up(causes, holding):
    assert causes_that_hold(causes, Decimal(10)) == set(holding)
    assert causes_that_hold(causes, None) == set(causes)


@pytest.mark.parametrize(
    ("now", "accepted", "is_within"),
    [
        ((110, 1), (100, 1), True),
        ((111, 1), (100, 1), False),
        ((-50, 1), (-100, 1), True),
        ((-50, 1), (100, 1), False),
        ((None, 1), (100, 1), False),
        ((100, 1), (None, 1), False),
        ((None, 1050), (None, 1000), True),
        ((None, 4000), (None, 1000), False),
        ((None, None), (None, None), True),
    ],
)
def test_what_a_decision_covers(now, accepted, is_within):
    assert Size(*now).is_within(Size(*accepted), Decimal(10)) is is_within


def test_an_exception_holds_only_the_funds_in_which_it_is_material(price):  # noqa: F811
    # R$ 500 is 0.5 bp of Grande and 50 bp of Pequeno.
    run = price(MON, state("AAAA11", -5), state("BBBB11", 1), state("NONE11", 900))
    assert exported(MON, "codigo", "fundo", "efeito", "retem", "situacao") == [
        ("AAAA11", "Grande", -500, False, "aberta"),
        ("AAAA11", "Pequeno", -500, True, "aberta"),
        ("BBBB11", "Grande", 100, False, "aberta"),
        ("NONE11", None, None, False, "aberta"),
    ]
    preview = preview_of(run)
    assert [str(value.fund) for value in preview.new_funds] == ["Grande"]
    withheld = run.prices.filter(asset__in=preview.withheld).order_by("asset__code")
    assert [one.asset.code for one in withheld] == ["AAAA11", "NONE11"]


def test_opposite_errors_add_up_and_a_short_lot_turns_the_sign(price):  # noqa: F811
    hold(MON, small=-100)
    price(MON, state("AAAA11", 6), state("BBBB11", -7))
    assert holds(MON) == [("AAAA11", "Pequeno"), ("BBBB11", "Grande")]
    assert ("Pequeno", -600) in exported(MON, "fundo", "efeito")


def test_a_missing_price_and_an_unknown_effect_always_hold(price):  # noqa: F811
    price(MON, state("BBBB11", None), state("CCCC11", "0.0001", "no_price"), of_fund("Pequeno", 9))
    assert holds(MON) == [("BBBB11", "Grande"), ("CCCC11", "Grande")]


def test_a_methodology_with_no_threshold_holds_for_every_exception(price):  # noqa: F811
    assert {house_style(style).exception_materiality for style in STYLE_LABELS} == {1}
    stored = house_style("pmr").model_dump(exclude={"exception_materiality", "exception_growth"})
    approve(Methodology.model_validate(stored))
    price(MON, state("BBBB11", "0.01"), state("CCCC11", 0))
    assert holds(MON) == [("BBBB11", "Grande"), ("CCCC11", "Grande")]
