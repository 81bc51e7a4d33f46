"""The curves of earlier days, each read at the term that a paper then had left."""

from contextlib import suppress
from datetime import date

import numpy as np

from mam.core.calendars import Ints
from mam.core.rounding import Floats
from marketdata.curve_units import ETTJ
from marketdata.models import Curve
from pricing import engine
from pricing.market.day_curves import RateCurves
from pricing.market.inputs import Inputs

# Maturities are read this many at a time, since one call to a curve costs more than its terms.
_BLOCK = 256


class PastCurves:
    """ANBIMA's curve of each business day, or else B3's. Get it by `inputs.derived`.

    Every array has one place for each of those days, oldest first.
    """

    def __init__(self, inputs: Inputs, name: str) -> None:
        self._calendar = calendar = inputs.calendar
        rows = Curve.objects.filter(name__in=(name, ETTJ[name]), day__lt=inputs.day)
        in_order = inputs.snapshot.filter(rows).order_by("batch_id", "pk")
        latest = {row.day: row for row in sorted(in_order, key=lambda row: row.name != name)}
        self.curves: dict[date, engine.Curve] = {}
        for day in sorted(filter(calendar.is_business_day, latest)):
            market = inputs.market.moved_to(day, RateCurves({name: latest[day]}, calendar))
            # A day whose curve has no usable rate counts as a day without one.
            with suppress(engine.MissingInput):
                self.curves[day] = market.curve(name)
        self._opens = np.array([day.toordinal() for day in self.curves], dtype=np.int64)
        self.ranks = calendar.ranks(self._opens)
        self._closes = calendar.ordinals_at(self.ranks + 1)
        self._blocks: dict[int, Floats] = {}

    def rates_to(self, maturity: date) -> Floats:
        """As fractions."""
        block, place = divmod(self._calendar.rank(maturity), _BLOCK)
        if block not in self._blocks:
            ends = block * _BLOCK + np.arange(_BLOCK)
            days = zip(self.curves.values(), self.ranks, strict=True)
            rates = [curve.rates_at(ends - rank) / 100 for curve, rank in days]
            self._blocks[block] = np.reshape(rates, (-1, _BLOCK))
        return self._blocks[block][:, place]

    def days_between(self, since: date, until: date) -> Ints:
        """How many calendar days each curve serves: its own, and those without trading after it."""
        opens = np.maximum(self._opens, since.toordinal())
        return np.maximum(np.minimum(self._closes, until.toordinal()) - opens, 0)
