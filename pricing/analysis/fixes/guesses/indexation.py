"""How the index is applied, and since when."""

from collections.abc import Iterator
from itertools import product

from instruments.models import ProRata
from instruments.products import DAILY_INDEXES, MONTHLY_INDEXES
from mam.core.messages import Message, msg
from pricing.analysis.fixes.drafts import Draft
from pricing.analysis.fixes.guesses.clue import Clue
from pricing.engine.terms import USUAL_ANNIVERSARY

# In bp. None of these clauses moves a PU par by more.
_REACH = 1_200
_LAGS = (1, 2, 3)
_DI_LAGS = range(6)
# How many business days the start of the accrual may be off by.
_START_REACH = 65


def usual_clauses(clue: Clue) -> Iterator[Draft]:
    draft, terms = clue.draft, clue.draft.terms
    if clue.par_ratio is None:
        return
    if terms.accrual_start and terms.issue and terms.accrual_start != terms.issue:
        yield draft.but(_starts(draft, terms.issue), accrual_start=terms.issue)
    if draft.contract.index_on(clue.today) in DAILY_INDEXES:
        for lag in (lag for lag in _DI_LAGS if lag != draft.contract.di_lag):
            words = msg("Each day accrues the rate of %(lag)s business days before.", lag=lag)
            yield draft.but(words, di_lag=lag or None)
    if not _is_monthly(clue):
        return
    if terms.ignores_deflation:
        yield draft.but(msg("A month of deflation lowers the VNA."), ignores_deflation=False)
    else:
        words = msg("A month of deflation leaves the VNA as it was.")
        yield draft.but(words, ignores_deflation=True)
    yield from _anniversaries(draft, {USUAL_ANNIVERSARY, draft.contract.maturity.day})
    yield from _lags(draft)
    if terms.pro_rata == ProRata.CALENDAR:
        yield draft.but(msg("The index accrues by business days."), pro_rata="")
    else:
        words = msg("The index accrues by calendar days.")
        yield draft.but(words, pro_rata=ProRata.CALENDAR.value)


def anniversary_and_lag(clue: Clue) -> Iterator[Draft]:
    if _is_monthly(clue) and clue.par_is_off_by_under(_REACH):
        others = list(_anniversaries(clue.draft, set(range(1, 32))))
        yield from others
        for draft in others:
            yield from _lags(draft)


def rare_clauses(clue: Clue) -> Iterator[Draft]:
    if not (_is_monthly(clue) and clue.par_is_off_by_under(_REACH)):
        return
    draft = clue.draft
    if clue.par_is_off_by_under(50):
        for dut in range(18, 24):
            words = msg("The index's first period counts %(dut)s days.", dut=dut)
            yield draft.but(words, first_dut=dut)
    for month, lagged in product(range(1, 13), [draft, *_lags(draft)]):
        words = msg("The VNA is updated once a year, in month %(month)s.", month=month)
        yield lagged.but(words, update_month=month)
    if draft.terms.update_month:
        yield draft.but(msg("The VNA is updated every day."), update_month=None)


def accrual_start(clue: Clue) -> Iterator[Draft]:
    """After the first payment, only an index or incorporated interest still shows the start."""
    draft = clue.draft
    shows = _is_monthly(clue) or not any(step.pays for step in clue.past[:1])
    if not (clue.par_is_off_by_under(_REACH) and (shows or draft.terms.grace_end)):
        return
    for shift in sorted(range(-_START_REACH, _START_REACH + 1), key=abs)[1:]:
        day = clue.calendar.shift(draft.start, shift)
        if (draft.terms.issue or day) <= day <= clue.today:
            yield draft.but(_starts(draft, day), accrual_start=day)


def _is_monthly(clue: Clue) -> bool:
    return clue.draft.contract.index_on(clue.today) in MONTHLY_INDEXES


def _starts(draft: Draft, day: object) -> Message:
    return msg("It accrues from %(right)s, not from %(wrong)s.", right=day, wrong=draft.start)


def _anniversaries(draft: Draft, days: set[int]) -> Iterator[Draft]:
    ours = draft.contract.indexation.anniversary
    for day in sorted(days - {ours}):
        words = msg("The anniversary is day %(right)s, not day %(wrong)s.", right=day, wrong=ours)
        yield draft.but(words, anniversary=day)


def _lags(draft: Draft) -> Iterator[Draft]:
    ours = draft.contract.index_lag_months
    for lag in (lag for lag in _LAGS if lag != ours):
        words = msg("The index's lag in months is %(right)s, not %(wrong)s.", right=lag, wrong=ours)
        yield draft.but(words, index_lag_months=lag)
