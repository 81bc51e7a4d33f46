"""What ANBIMA's row says outright: the remuneration, the maturity and the size of a unit."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import takewhile
from math import log10

from instruments.products import DAILY_INDEXES, MONTHLY_INDEXES
from instruments.rate_changes import RateChange, read_changes, write_changes
from mam.core.messages import msg
from mam.core.parsing import ParseError
from pricing import engine
from pricing.analysis.fixes.drafts import Draft
from pricing.analysis.fixes.guesses.clue import Clue
from pricing.engine.validity import LATEST

# Clauses that only some indices take, and their value when absent.
_OF_MONTHLY = {
    "anniversary": None,
    "index_lag_months": None,
    "update_month": None,
    "first_dut": None,
    "ignores_deflation": False,
    "pro_rata": "",
}


def as_described(clue: Clue) -> Iterator[Draft]:
    """All that ANBIMA describes otherwise, at once."""
    draft = _maturity(clue)
    yield from _remunerations(clue, draft) or [draft] * (draft is not clue.draft)


def face_value(clue: Clue) -> Iterator[Draft]:
    """Only a slipped decimal. Any other face value would be a factor fitted to the PU."""
    face = clue.draft.terms.face
    if face and clue.par_ratio and (zeros := round(log10(clue.par_ratio))):
        right = Decimal(format(face.scaleb(zeros), "f"))
        words = msg("The face value is %(right)s, not %(wrong)s.", right=right, wrong=face)
        yield clue.draft.but(words, face=right)


def described_rate(clue: Clue) -> RateChange | None:
    """ANBIMA's remuneration, if it can be read and is not ours."""
    try:
        (said,) = read_changes(f"{clue.today}: {clue.quote.remuneration}")
    except (ParseError, ValueError):
        return None
    ours = clue.draft.contract.on(clue.today)
    theirs = ours.paying(engine.Remuneration(*said))
    same = (theirs.index, theirs.share, theirs.coupon) == (ours.index, ours.share, ours.coupon)
    return None if same else said


def described_maturity(clue: Clue) -> date | None:
    """ANBIMA's date, if it is on another business day than our maturity."""
    day, ours = clue.quote.maturity, clue.draft.contract.maturity
    if day and clue.today < day <= LATEST and clue.calendar.count(day, min(ours, LATEST)):
        return day
    return None


def _maturity(clue: Clue) -> Draft:
    draft, terms = clue.draft, clue.draft.terms
    if not (day := described_maturity(clue)):
        return draft
    words = msg(
        "It matures or is repriced on %(right)s, as ANBIMA says, not on %(wrong)s.",
        right=day,
        wrong=terms.maturity,
    )
    if day < draft.contract.maturity:
        words = msg(
            "%(words)s If that is only a repricing, give it a new maturity by then, or it will be "
            "taken as redeemed.",
            words=words,
        )
    # What was left at the old maturity is now repaid at the new one.
    last = min(clue.calendar.preceding(day), clue.calendar.preceding(draft.contract.maturity))
    rows = [row for row in draft.rows if row[0] < last]
    fields: dict[str, object] = {"maturity": day}
    if terms.first_amortisation and not any(row[1] in engine.INSTALMENTS for row in draft.rows):
        # Equal instalments would be resized by the new maturity, the past ones included.
        ruled = [event for event in draft.contract.events if event.kind in engine.INSTALMENTS]
        rows += [(on, kind, round(share or 0, 8)) for on, kind, share in ruled if on < last]  # type: ignore[misc]
    if terms.first_amortisation and terms.first_amortisation >= last:
        fields |= {"first_amortisation": None, "amortisation_months": None}
    if terms.first_coupon and terms.first_coupon > day:
        fields["first_coupon"] = day
    return draft.but(words, rows, **fields)


def _remunerations(clue: Clue, draft: Draft) -> list[Draft]:
    """For its whole life, or from a date: that of a payment, or when ANBIMA's words changed."""
    if not (said := described_rate(clue)):
        return []
    terms, text, code = draft.terms, clue.quote.remuneration, draft.paper.code
    changes = [one for one in read_changes(terms.rate_changes) if one.day <= clue.today]
    later = read_changes(terms.rate_changes)[len(changes) :]
    alike = list(takewhile(lambda day: day.quotes[code].remuneration == text, clue.days[::-1]))
    has_changed = len(alike) < len(clue.days)
    dates = [step.closes for step in clue.past[:-4:-1]] + [alike[-1].day] * has_changed
    dated = [
        draft.but(
            msg("It pays %(rate)s from %(day)s, as ANBIMA says.", rate=text, day=day),
            rate_changes=write_changes(
                [*(one for one in changes if one.day < day), said._replace(day=day), *later]
            ),
        )
        for day in dict.fromkeys([*(one.day for one in changes[-1:]), *dates])
    ]
    if changes or has_changed:
        return dated
    ours = RateChange(clue.today, terms.index, terms.index_percent, terms.rate)
    words = msg(
        "It pays %(right)s, as ANBIMA says, not %(wrong)s.",
        right=text,
        wrong=write_changes([ours]).partition(": ")[2],
    )
    share = (said.index_percent or Decimal(100)) if said.index in DAILY_INDEXES else None
    fields: dict[str, object] = {"index": said.index, "index_percent": share, "rate": said.rate}
    if said.index == terms.index and (share or 100) == (terms.index_percent or 100):
        del fields["index_percent"]
    if said.index != terms.index:
        fields |= {} if said.index in MONTHLY_INDEXES else _OF_MONTHLY
        fields |= {"day_count": ""} if said.index in DAILY_INDEXES else {"di_lag": None}
    return [draft.but(words, None, **fields), *dated]
