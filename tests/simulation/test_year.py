"""A few days here. `make simulate` lives whole years."""

import os
from datetime import date
from random import Random

import pytest

from instruments.products import PRODUCTS
from pricing.policies.styles import STYLE_LABELS
from tests.simulation.book import holdings_of
from tests.simulation.house import House
from tests.simulation.market import Year

# The first days take in two on which only B3 is shut, a holiday, and the turn of a month.
FIRST = date(2024, 12, 19)
DAYS = int(os.environ.get("DAYS") or 11)
SEEDS = [int(seed) for seed in (os.environ.get("SEEDS") or "0").split()]


@pytest.mark.long
@pytest.mark.parametrize("seed", SEEDS)
def test_a_house_lives_through_its_days(seed, db, tasks_run, monkeypatch):
    # The report's PDF is slow to lay out, and has tests of its own.
    monkeypatch.setattr("pricing.publishing.report.make_once", lambda *args: None)
    style = list(STYLE_LABELS)[seed % len(STYLE_LABELS)]
    faults = House(seed, FIRST, DAYS, style).live()
    assert not faults, "\n".join(["", *faults])


def test_the_book_has_every_product():
    held = {one.terms["tipo"] for one in holdings_of(Year(FIRST, DAYS, Random(0)), Random(0))}
    assert held == PRODUCTS.keys()
