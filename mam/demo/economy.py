"""Made-up indices and curves."""

from datetime import date
from decimal import Decimal
from math import exp, sin
from random import Random

from mam.core.calendars import Calendar
from pricing.engine import Curve, IndexValue, Market
from pricing.engine.months import day_in, month_of

# Federal bonds are indexed from here.
BASE_DAY = date(2000, 7, 1)
SELIC = 13.65
CDI = 13.55
VERTICES = (1, 21, 42, 63, 126, 189, 252, 378, 504, 756, 1008, 1260, 1764, 2520, 3780)


def decimal(value: float, places: int) -> Decimal:
    return Decimal(f"{value:.{places}f}")


def walk(random: Random, steps: int, size: float) -> list[float]:
    """A random walk that starts near zero and is pulled back to it."""
    path = [random.gauss(0, size)]
    while len(path) < steps:
        path.append(0.95 * path[-1] + random.gauss(0, size))
    return path


class Economy:
    """Every index value counts as released no sooner than the first of `days`.

    An earlier day, priced from real files, therefore sees none of them.
    """

    def __init__(self, random: Random, calendar: Calendar, days: list[date], since: date) -> None:
        self.calendar, self.days = calendar, days
        self.series = {
            "SELIC": self._daily(BASE_DAY, SELIC),
            "CDI": self._daily(since, CDI),
            **self._monthly(random, "IPCA", first=1600, usual=0.49, out_on=10),
            **self._monthly(random, "IGPM", first=185, usual=0.59, out_on=1),
        }
        self._fixed_shifts = dict(zip(days, walk(random, len(days), 0.045), strict=True))
        self._real_shifts = dict(zip(days, walk(random, len(days), 0.02), strict=True))

    def fixed_rate(self, day: date, du: float) -> float:
        """Cuts are expected for two years or so, and then a term premium takes over."""
        years = (du - 1) / 252
        shift = self._fixed_shifts[day] * (1 - exp(-1.5 * years))
        return CDI - 1.5 * (1 - exp(-years)) + 1.4 * (1 - exp(-years / 4)) + shift

    def real_rate(self, day: date, du: float) -> float:
        return 6.9 + 1.9 * exp(-du / 700) + self._real_shifts[day]

    def curves(self, day: date) -> dict[str, Curve]:
        return {
            name: Curve(VERTICES, [decimal(rate(day, du), 4) for du in VERTICES])
            for name, rate in (("PRE", self.fixed_rate), ("DIC", self.real_rate))
        }

    def market(self, day: date) -> Market:
        return Market(day, self.calendar, self.series, self.curves(day))

    def _daily(self, start: date, latest: float) -> list[IndexValue]:
        """A rate that moves in quarter points at meetings 32 business days apart."""
        first, values = self.days[0], []
        for age, day in enumerate(reversed(self.calendar.business_days(start, self.days[-1]))):
            meetings = age // 32
            swing = 3 * sin(meetings / 5) - 2.5 * (1 - exp(-meetings / 12))
            rate = decimal(latest + round(4 * swing) / 4, 2)
            values.append(IndexValue(day, rate, first if day < first else None))
        return values[::-1]

    def _monthly(
        self, random: Random, name: str, first: float, usual: float, out_on: int
    ) -> dict[str, list[IndexValue]]:
        start, end = self.days[0], self.days[-1]
        numbers, projections, number = [], [], first
        for month in range(month_of(BASE_DAY) - 1, month_of(end) + 1):
            change = random.gauss(usual, 0.18)
            number *= 1 + change / 100
            day, out = day_in(month, 1), self.calendar.preceding(day_in(month + 1, out_on))
            if out <= end:
                numbers.append(IndexValue(day, decimal(number, 2), max(out, start)))
            if out > start:
                guess = decimal(random.gauss(change, 0.03), 2)
                projections.append(IndexValue(day, guess, max(day, start)))
        return {name: numbers, f"{name}_PROJECAO": projections}
