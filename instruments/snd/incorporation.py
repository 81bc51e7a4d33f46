"""Interest that joined the principal, which SND's register shows only in the current face value.

A late first coupon is paid in cash about as often as it is incorporated, so the dates cannot tell.
The current value can, once inflation is taken out of it. The register gives that too: it is what
papers of about the same age, with nothing repaid or incorporated, have grown by.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from itertools import count, takewhile
from math import exp, log
from statistics import median

from dateutil.relativedelta import relativedelta

from instruments.models import AssetTerms
from instruments.products import PRICE_INDEXES
from instruments.snd.conversion import Converted, Row
from mam.core.calendars import FIRST_DAY, LAST_DAY, Calendar
from mam.core.messages import msg

_PEERS, _FEWEST_PEERS, _PEERS_WITHIN_DAYS = 5, 3, 120
# How near two growths must be to count as the same. A half-year's coupon is five times this.
_SAME = 0.005
# A smaller excess over inflation may come from a clause that ignores deflation.
_LEAST_EXCESS = 1.02


class Inflation:
    """By how much each price index has moved a face value, as the register's own rows show."""

    def __init__(self, papers: Iterable[tuple[Row, AssetTerms]]) -> None:
        # By index and date of the value: each paper's start, and its mean daily logarithm.
        self._plain: dict[tuple[str, date], list[tuple[date, float]]] = defaultdict(list)
        for row, terms in papers:
            growth, day = _growth(row, terms), row["data_valor_atual"]
            if growth > 1 and not _has_amortised(terms, day) and not _has_grace(terms):
                start = _start(terms)
                self._plain[terms.index, day].append((start, log(growth) / (day - start).days))
        for peers in self._plain.values():
            peers.sort()

    def between(self, index: str, start: date, day: date) -> float | None:
        """None unless several papers that started near `start` agree."""
        peers = self._plain.get((index, day), [])
        place = bisect_left(peers, (start,))
        around = peers[max(place - _PEERS, 0) : place + _PEERS]
        nearest = sorted((abs((since - start).days), daily) for since, daily in around)[:_PEERS]
        logs = [daily * (day - start).days for gap, daily in nearest if gap <= _PEERS_WITHIN_DAYS]
        agreeing = [one for one in logs if abs(one - median(logs)) <= _SAME]
        return exp(median(agreeing)) if len(agreeing) >= _FEWEST_PEERS else None


def incorporate(
    row: Row, converted: Converted, inflation: Inflation, earlier: date | None = None
) -> None:
    """Give the terms the incorporation that the row shows, if any.

    `earlier` is what an older register showed. It stands once amortisations hide the evidence.
    """
    terms, day = converted.terms, row["data_valor_atual"]
    growth = _growth(row, terms)
    prices = inflation.between(terms.index, _start(terms), day) if growth else None
    excess = growth / prices if prices else 0
    shown = _until(terms, day, excess) if excess > _LEAST_EXCESS else None
    if _has_amortised(terms, day):
        until = earlier or shown
    else:
        until = shown or (None if abs(excess - 1) <= _SAME else earlier)
    if until and (first := _first_coupon_after(terms, until)):
        terms.grace_end, terms.first_coupon = until, first
        converted.assumed["grace_end"] = msg(
            "SND's current face value has grown by more than inflation, so interest is taken as "
            "incorporated until %(day)s.",
            day=until,
        )
    elif excess > _LEAST_EXCESS:
        converted.assumed["balance"] = msg(
            "SND's current face value has grown by more than inflation, which its other terms do "
            "not explain. Interest may have been incorporated."
        )


def _until(terms: AssetTerms, day: date, excess: float) -> date | None:
    """The last coupon date whose interest was incorporated."""
    first = terms.first_coupon
    if not (first and terms.rate and FIRST_DAY <= _start(terms) < day <= LAST_DAY):
        return None
    unamortised = [one for one in _coupon_days(terms) if not _has_amortised(terms, one)]
    past = [one for one in unamortised if one <= day]
    calendar, yearly = Calendar.national(day), log(1 + float(terms.rate) / 100)
    # By date, how much more than the excess the interest up to it would have added.
    over = {one: yearly * calendar.count(_start(terms), one) / 252 - log(excess) for one in past}
    if _has_amortised(terms, day):
        # What was repaid is unknown, so the excess is only a floor.
        enough = [one for one in past if over[one] > -_SAME]
        return max((one for one in enough if one <= first), default=min(enough, default=None))
    until = next((one for one in past if abs(over[one]) <= _SAME), None)
    if until and until == past[-1] and until < first:
        # It incorporates at each date, and will until it starts to pay.
        return max(one for one in unamortised if one < first)
    return until


def _coupon_days(terms: AssetTerms) -> list[date]:
    """The rule's dates before maturity, continued backwards through the grace period."""
    first, months, maturity = terms.first_coupon, terms.coupon_months, terms.maturity
    if not (first and months and maturity):
        return []
    back = (first - relativedelta(months=n * months) for n in count(1))
    ahead = (first + relativedelta(months=n * months) for n in count())
    before = takewhile(lambda day: day > _start(terms), back)
    return sorted([*before, *takewhile(lambda day: day < maturity, ahead)])


def _first_coupon_after(terms: AssetTerms, until: date) -> date | None:
    """None if an incorporation on that day does not fit these terms."""
    first, maturity = terms.first_coupon, terms.maturity
    if not (first and maturity and _start(terms) < until < maturity):
        return None
    later = (day for day in _coupon_days(terms) if day > until and day >= first)
    return None if _has_amortised(terms, until) else min(later, default=maturity)


def _growth(row: Row, terms: AssetTerms) -> float:
    """The current face value over that at issue, or 0 if it says nothing of inflation."""
    value, day = row["valor_atual"], row["data_valor_atual"]
    if terms.index in PRICE_INDEXES and value and terms.face and day and day > _start(terms):
        return max(float(value / terms.face), 0)
    return 0


def _start(terms: AssetTerms) -> date:
    start = terms.accrual_start or terms.issue
    assert start
    return start


def _has_amortised(terms: AssetTerms, day: date | None) -> bool:
    return bool(terms.first_amortisation and day and terms.first_amortisation <= day)


def _has_grace(terms: AssetTerms) -> bool:
    first, months = terms.first_coupon, terms.coupon_months
    return bool(first and months and first > _start(terms) + relativedelta(months=months + 1))
