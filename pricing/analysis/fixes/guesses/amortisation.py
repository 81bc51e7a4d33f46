"""When the principal is repaid, and in what shares."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import combinations

from instruments.models import AMORTISATIONS, EventRow
from mam.core.messages import Message, msg
from pricing import engine
from pricing.analysis.fixes.drafts import Draft
from pricing.analysis.fixes.evidence import Gap
from pricing.analysis.fixes.guesses.clue import FREQUENCIES, Clue, every, rounded
from pricing.engine.months import months_after
from pricing.engine.schedule import Step

OF_ISSUE, OF_BALANCE = engine.AMORTISATION, engine.BALANCE_AMORTISATION
HUNDRED = Decimal(100)
_SHIFTS = (-12, -6, -3, -1, 1, 3, 6, 12)
_MOST_INSTALMENTS = 60
# With more dates than this, some round shares would match by chance.
_FEW_DATES = 3

Shares = Sequence[tuple[date, Decimal]]


def read_otherwise(clue: Clue) -> Iterator[Draft]:
    """The same list with one slip undone: its base, its dates, or one row too many."""
    draft = clue.draft
    listed, rest = [row for row in draft.rows if row[1] in AMORTISATIONS], _other_rows(draft)
    if listed or draft.terms.first_amortisation:
        words = msg("The whole principal is repaid at maturity.")
        yield draft.but(words, rest, first_amortisation=None, amortisation_months=None)
    if not listed:
        return
    for kind, words in (
        (OF_BALANCE, msg("Its amortisations are shares of the balance.")),
        (OF_ISSUE, msg("Its amortisations are shares of the issue value.")),
    ):
        rows = [(day, kind if was in engine.INSTALMENTS else was, p) for day, was, p in listed]
        yield draft.but(words, rest + rows, amortises_balance=False)
    if draft.terms.first_amortisation:
        words = msg(
            "Its amortisations are equal, from %(day)s.", day=draft.terms.first_amortisation
        )
        yield draft.but(words, rest)
    last = clue.calendar.preceding(draft.contract.maturity)
    for months in _SHIFTS:
        rows = [(months_after(d, months) if d < last else d, kind, p) for d, kind, p in listed]
        words = msg(
            "Its amortisations start on %(right)s, not %(wrong)s.",
            right=rows[0][0],
            wrong=listed[0][0],
        )
        if draft.start < rows[0][0]:
            yield draft.but(words, rest + [row for row in rows if row[0] < last])
    for row in listed[:_MOST_INSTALMENTS]:
        if clue.par_ratio if row[0] <= clue.today else clue.payments_differ:
            words = msg("There is no amortisation on %(day)s.", day=row[0])
            yield draft.but(words, [other for other in draft.rows if other != row])


def equal_instalments(clue: Clue) -> Iterator[Draft]:
    draft, maturity = clue.draft, clue.draft.contract.maturity
    if not clue.payments_differ and clue.par_ratio is None:
        return
    for months in FREQUENCIES:
        days = list(every(months, maturity, draft.start, maturity))[-_MOST_INSTALMENTS:]
        for paid, first in enumerate(days[:-1]):
            left = sum(day > clue.today for day in days[paid:]) / (len(days) - paid)
            if first.day == maturity.day and _may_be_owed(clue, left):
                words = msg(
                    "It amortises in %(count)s equal instalments, from %(day)s.",
                    count=len(days) - paid,
                    day=first,
                )
                rule = {"first_amortisation": first, "amortisation_months": months}
                yield draft.but(words, _other_rows(draft), **rule)


def round_balance(clue: Clue) -> Iterator[Draft]:
    """The share still owed, if ANBIMA's PU par makes it a figure that a deed would state."""
    if not (clue.par_ratio and clue.coming and clue.past):
        return
    ours = clue.coming[0].owed_before
    paid = _shares(clue.past)
    # Where the terms know of no amortisation at all, only a whole percentage is believed.
    owed = rounded(float(ours) * clue.par_ratio, 2 if paid else 0)
    if not 0 < owed < 100:
        return
    if paid:
        words = msg(
            "Past amortisations leave %(right)s%% of the issue value, not %(wrong)s%%. How they "
            "were split between their dates is an estimate.",
            right=owed,
            wrong=rounded(float(ours), 4),
        )
    else:
        paid = [(clue.past[-1].closes, HUNDRED)]
        words = msg(
            "%(percent)s%% of the issue value was amortised by %(day)s. The date is an estimate.",
            percent=100 - owed,
            day=paid[0][0],
        )
    yield _with_shares(
        clue, words, [*_scaled(paid, 100 - owed), *_scaled(_shares(clue.coming), owed)]
    )


def round_instalments(clue: Clue) -> Iterator[Draft]:
    """Other shares on the dates to come: a few multiples of 5%, or equal ones, in steps of 0.5%."""
    days = [day for day, _ in _shares(clue.coming)]
    if clue.par_ratio or not clue.payments_differ or len(days) < 2:
        return
    owed, past = clue.coming[0].owed_before, _shares(clue.past)

    def paying(shares: Sequence[Decimal]) -> Draft:
        words = msg(
            "Its amortisations from %(day)s are %(shares)s of the issue value, and the rest is "
            "repaid at maturity.",
            day=days[0],
            shares=" + ".join(f"{share:f}%".replace(".", ",") for share in shares)
            if len(set(shares)) > 1
            else f"{len(shares)} × {shares[0]:f}%".replace(".", ","),
        )
        return _with_shares(clue, words, [*past, *zip(days, shares, strict=False)])

    if len(days) == _FEW_DATES:
        for first, both in combinations(range(5, int(owed), 5), 2):
            yield paying([Decimal(first), Decimal(both - first)])
    # Each end of the range gives a duration, and the duration's miss is nearly linear between them.
    count, highest = len(days) - 1, float(owed) / (len(days) - 1) * 0.999
    ends = clue.day.gaps([paying([rounded(p, 6)] * count).contract for p in (0, highest)])
    low, high = (
        gap.duration * (1 + gap.pu / 10_000) if isinstance(gap, Gap) and gap.duration else 0
        for gap in ends
    )
    if low > 0 > high:
        halves = round(2 * highest * low / (low - high))
        yield paying([rounded(halves / 2, 1)] * count)


def _may_be_owed(clue: Clue, share: float) -> bool:
    """A share that makes the PU par ANBIMA's, unless incorporated interest is wrong too."""
    if not clue.coming:
        return True
    ours = float(clue.coming[0].owed_before) / 100
    return abs(share / (ours * (clue.par_ratio or 1)) - 1) < 1e-3 or share == ours == 1


def _shares(steps: Sequence[Step]) -> Shares:
    """In % of the issue value."""
    return [(s.closes, s.owed_before - s.owed_after) for s in steps if s.owed_after < s.owed_before]


def _scaled(shares: Shares, total: Decimal) -> Shares:
    """To four decimals. The last takes what rounding leaves."""
    ratio = float(total / sum(share for _, share in shares))
    others = [(day, rounded(float(share) * ratio, 4)) for day, share in shares[:-1]]
    return [*others, (shares[-1][0], total - sum(share for _, share in others))]


def _with_shares(clue: Clue, words: Message, shares: Shares) -> Draft:
    rows: list[EventRow] = [(day, OF_ISSUE, rounded(float(share), 8)) for day, share in shares]
    return clue.draft.but(words, _other_rows(clue.draft) + rows, amortises_balance=False)


def _other_rows(draft: Draft) -> list[EventRow]:
    return [row for row in draft.rows if row[1] not in AMORTISATIONS]
