"""The book's dates and names, and how its tables are imported."""

from datetime import date, timedelta
from decimal import Decimal
from textwrap import dedent

from marketdata.quotes.selectors import unchecked_prices
from marketdata.quotes.services import vendor_prices_check
from tests.made_up import load

DAY, EVE = date(2025, 3, 18), date(2025, 3, 17)
# The date of the positions. Coupons and adjustments fall between it and DAY.
HELD_ON = date(2025, 3, 13)
# The daily series start here, so no paper accrues from earlier.
START = date(2024, 12, 2)
BROKERS = ("Corretora Fictícia A", "Corretora Fictícia B", "Corretora Fictícia C")
OUTLIER = "Corretora Fictícia D"

# Listed here, so that a change in the product's calendar does not change the data too.
_HOLIDAYS = ("2024-11-15", "2024-11-20", "2024-12-25", "2025-01-01", "2025-03-03", "2025-03-04")


def days_since(first):
    """The business days from `first` to DAY."""
    days = (first + timedelta(n) for n in range((DAY - first).days + 1))
    return [day for day in days if day.weekday() < 5 and str(day) not in _HOLIDAYS]


SESSIONS = days_since(date(2025, 3, 12))


def drifting(last, step, days=SESSIONS):
    """Each day with its value, which moves by `step` a day and is `last` on the last."""
    return [(day, Decimal(last) - Decimal(step) * (len(days) - n)) for n, day in enumerate(days, 1)]


def wandering(last, days):
    """Prices that end at `last`, in calm and agitated spells. No float enters them."""
    prices = [Decimal(last)]
    for n in range(1, len(days)):
        move = ((n * n * 37 + n * 11) % 101 - 50) * (7 if n // 15 % 2 else 2)
        prices.append(round(prices[-1] * (10_000 + move) / 10_000, 2))
    return list(zip(days, reversed(prices), strict=True))


def table(text, **shared):
    """Import a template. `shared` are columns with one value, and short rows end in blanks."""
    header, *lines = dedent(text).strip().splitlines()
    width = header.count(";")
    padded = (line + ";" * (width - line.count(";")) for line in lines)
    rows(";".join([header, *shared]), ((line, *shared.values()) for line in padded))


def rows(header, values):
    load("\n".join([header, *(";".join(map(_cell, row)) for row in values)]))


def quotes(measure, middles, step="0.02"):
    """Uneven, so that mean and median differ, and with one far enough to be an outlier."""
    offsets = zip((*BROKERS, OUTLIER), (EVE, EVE, DAY, EVE), (-1, 0, 3, 40), strict=True)
    rows(
        f"data;contribuidor;codigo;{measure}",
        (
            (day, broker, code, Decimal(middle) + Decimal(step) * offset)
            for broker, day, offset in offsets
            for code, middle in middles.items()
        ),
    )


def vendor_prices(text):
    table(text, fornecedor="Fornecedor Fictício", data=DAY)


def check_vendor_prices(analyst):
    waiting = list(unchecked_prices().values_list("pk", flat=True))
    vendor_prices_check(actor=analyst, price_ids=waiting, accepted=True)


def _cell(value):
    return f"{value:f}".replace(".", ",") if isinstance(value, Decimal) else str(value)
