"""Whether terms are complete and sane enough to price."""

from __future__ import annotations

from datetime import date
from decimal import Decimal
from itertools import pairwise

from mam.core.messages import Message, msg
from pricing.engine.arithmetic import HUNDRED, ZERO
from pricing.engine.day_counts import BUSINESS, YEAR_FRACTIONS
from pricing.engine.indices import BY_ANNIVERSARY, DAILY, FIXED, INDEXED
from pricing.engine.results import MissingInput
from pricing.engine.terms import AMORTISATION, AMORTISATIONS, CAPITALISATION, INTEREST, Terms

# Inside the calendar, with room for the anniversary or coupon on either side.
EARLIEST = date(1991, 1, 1)
LATEST = date(2198, 12, 31)

_SMALLEST_FACE = Decimal("0.000001")
_LARGEST_FACE = Decimal(10**10)
_HIGHEST_RATE = Decimal(1000)
_LOWEST_RATE = Decimal(-50)
# Rounded instalments such as 7 × 14.29% add up to over 100. The last one is then reduced.
_MOST_AMORTISED = Decimal(101)


def bad_terms(message: Message) -> MissingInput:
    return MissingInput(message, "terms")


def check_date(day: date | None) -> date:
    if day is None:
        raise bad_terms(msg("Supply the asset's issue and maturity dates."))
    if not EARLIEST <= day <= LATEST:
        raise bad_terms(msg("Correct the date %(day)s: it is outside the calendar.", day=day))
    return day


def check_credit(terms: Terms) -> date:
    """Raise a `MissingInput` for the first fault. Returns the day that interest starts."""
    start = check_date(terms.accrual_start or terms.issue)
    if check_date(terms.maturity) <= start:
        raise starts_too_late()
    if terms.face is None or not _within(terms.face, _SMALLEST_FACE, _LARGEST_FACE):
        raise bad_terms(msg("Supply the asset's face value, above zero and up to ten billion."))
    if terms.rate_changes:
        _check_changes(terms)
    else:
        _check_remuneration(terms)
        if terms.has_rare_clause:
            _check_clauses(terms)
    if terms.first_coupon:
        check_date(terms.first_coupon)
    if terms.coupon_months and not 0 < terms.coupon_months <= 1200:
        raise bad_terms(msg("Correct the number of months between interest payments."))
    if terms.events:
        _check_events(terms)
    return start


def starts_too_late() -> MissingInput:
    return bad_terms(msg("Correct the asset's dates: interest must start before maturity."))


def _check_changes(terms: Terms) -> None:
    whole = terms.remunerations
    for earlier, later in pairwise(whole):
        if check_date(later.since) <= earlier.since:
            raise bad_terms(msg("Correct the changes of remuneration: their dates must rise."))
        if terms.substitute_from and later.index != earlier.index:
            raise bad_terms(msg("Give the substitute index as a change of remuneration."))
    for remuneration in whole:
        _check_remuneration(terms.paying(remuneration))
        _check_clauses(terms.paying(remuneration))


def _check_remuneration(terms: Terms) -> None:
    index = terms.index
    if index in DAILY:
        if not terms.share or not _within(terms.share, ZERO, _HIGHEST_RATE):
            raise bad_terms(msg("Correct the percentage of the index: above 0 and up to 1000."))
    elif index in INDEXED:
        if terms.share != HUNDRED:
            raise bad_terms(msg("Only 100%% of %(index)s can be priced.", index=index))
        if not 0 <= (terms.anniversary or 0) <= 31 or not 0 <= terms.index_lag_months <= 11:
            raise bad_terms(msg("Correct the anniversary day or the lag of the index."))
        if terms.first_dut is not None and terms.first_dut < 1:
            raise bad_terms(msg("Correct the dut of the first period."))
    elif not index:
        raise bad_terms(msg("Supply the asset's index."))
    elif index != FIXED:
        raise bad_terms(msg("There is no pricing method for the index %(index)s.", index=index))
    elif terms.rate is None:
        raise bad_terms(msg("Supply the asset's contract rate."))
    if terms.rate and not _within(terms.rate, _LOWEST_RATE, _HIGHEST_RATE):
        raise bad_terms(msg("Correct the contract rate: it must be between -50 and 1000."))


def _check_clauses(terms: Terms) -> None:
    if terms.basis != BUSINESS and (terms.basis not in YEAR_FRACTIONS or terms.index in DAILY):
        raise bad_terms(msg("Correct the day count: it does not suit the index."))
    if not 0 <= terms.di_lag <= 60 or not 0 <= (terms.update_month or 0) <= 12:
        raise bad_terms(msg("Correct the DI lag or the month of the yearly update."))
    pair = {terms.index, terms.substitute_index}
    if terms.substitute_from and not (pair <= DAILY.keys() or pair <= BY_ANNIVERSARY):
        raise bad_terms(msg("Correct the substitute index: it must be of the same kind."))


def _check_events(terms: Terms) -> None:
    amortised = ZERO
    for day, kind, percent in terms.events:
        check_date(day)
        if percent is None:
            sound = kind in (INTEREST, CAPITALISATION)
        elif kind in AMORTISATIONS:
            sound = _within(percent, ZERO, HUNDRED)
            amortised += percent if sound and kind == AMORTISATION else 0
        else:
            sound = kind == INTEREST or (kind == CAPITALISATION and _within(percent, ZERO, HUNDRED))
        if not sound:
            raise bad_terms(
                msg("Correct the kind or the percentage of the event of %(day)s.", day=day)
            )
    if amortised > _MOST_AMORTISED and not terms.amortises_balance:
        raise bad_terms(
            msg("Correct the amortisations: they add up to %(total)s%%.", total=amortised)
        )


def _within(value: Decimal, lowest: Decimal, highest: Decimal) -> bool:
    return value.is_finite() and lowest <= value <= highest
