"""When a monthly index's number is due."""

from datetime import date

import pytest

from pricing.engine.indices import MONTHLY
from pricing.engine.months import day_in, month_of


def test_a_number_is_due_in_the_next_month():
    december = month_of(date(2024, 12, 1))
    assert MONTHLY["IPCA"].due_date(december) == date(2025, 1, 15)
    assert MONTHLY["IGPM"].due_date(december) == date(2025, 1, 1)


@pytest.mark.parametrize(
    ("index", "day", "month"),
    [
        ("IPCA", date(2025, 1, 14), date(2024, 11, 1)),
        ("IPCA", date(2025, 1, 15), date(2024, 12, 1)),
        ("IGPM", date(2025, 2, 28), date(2025, 1, 1)),
        ("IGPM", date(2025, 3, 1), date(2025, 2, 1)),
    ],
)
def test_a_month_counts_as_due_from_its_due_date(index, day, month):
    assert day_in(MONTHLY[index].last_month_due(day)) == month
