from datetime import date, timedelta
from decimal import Decimal as D

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from mam.core.calendars import Calendar, OutsideCalendar
from mam.core.rounding import round_half_up, truncate
from pricing.engine.arithmetic import compound, scale

NOW = Calendar.national(date(2025, 2, 11))


@pytest.mark.parametrize(
    ("name", "as_of"),
    [
        ("feriados_nacionais.xls", date(2023, 12, 26)),
        ("feriados_nacionais_ate_2023.xls", date(2023, 12, 22)),
    ],
)
def test_holidays_are_anbimas(shared_data, name, as_of):
    sheet = CalamineWorkbook.from_path(shared_data / "anbima" / name).get_sheet_by_index(0)
    listed = {row[0] for row in sheet.to_python() if isinstance(row[0], date)}
    years = range(min(listed).year, max(listed).year + 1)
    assert len(years) > 70
    assert {day for year in years for day in Calendar.national(as_of).holidays(year)} == listed


def test_the_valuation_date_chooses_the_holiday_list():
    """B3 settled DI1F25 at 79268.97 on 2023-02-02, at 12.972%."""
    day, expiry = date(2023, 2, 2), date(2025, 1, 2)
    du = Calendar.national(day).count(day, expiry)
    assert (du, NOW.count(day, expiry)) == (480, 479)
    assert round_half_up(100_000 / compound(D("12.972"), du), 2) == D("79268.97")


def test_a_decreed_holiday_changes_only_its_own_calendar():
    day = date(2025, 6, 10)
    assert Calendar.national(day, [day]).following(day) == date(2025, 6, 11)
    assert Calendar.national(day).is_business_day(day)


def test_moving_around_carnival():
    friday, sunday, wednesday = date(2025, 2, 28), date(2025, 3, 2), date(2025, 3, 5)
    assert NOW.following(sunday) == NOW.shift(sunday, 1) == NOW.shift(friday, 1) == wednesday
    assert NOW.preceding(sunday) == NOW.shift(sunday, -1) == NOW.shift(wednesday, -1) == friday
    assert NOW.business_days(friday, wednesday) == [friday, wednesday]
    assert NOW.business_days(wednesday, friday) == []


@given(st.dates(date(1990, 1, 1), date(2190, 1, 1)), st.integers(0, 400))
def test_count_equals_walking_the_days(start, length):
    closed = {day for year in range(start.year, start.year + 3) for day in NOW.holidays(year)}
    days = [start + timedelta(n) for n in range(length)]
    expected = sum(day.weekday() < 5 and day not in closed for day in days)
    assert NOW.count(start, start + timedelta(length)) == expected


def test_dates_outside_the_calendar_are_refused():
    with pytest.raises(OutsideCalendar):
        NOW.count(date(1989, 12, 31), date(2025, 1, 1))
    with pytest.raises(OutsideCalendar):
        NOW.shift(date(1990, 1, 2), -5)


def test_rounding_keeps_long_numbers_and_signs():
    long = "1234567890" * 4
    assert str(truncate(D(f"-{long}.129"), 2)) == f"-{long}.12"
    assert str(round_half_up(D(f"-{long}.125"), 2)) == f"-{long}.13"
    assert str(truncate(D("-0.001"), 2)) == "0.00"


@given(st.integers(0, 9 * 10**17), st.integers(0, 10**12))
def test_scale_is_exact_past_64_bits(left, right):
    assert scale(np.array([left]), right, 10**12)[0] == left * right // 10**12
