"""The evidence in words, and what is known of a paper that no correction explains."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import takewhile

from mam.core.messages import Message, msg
from pricing import engine
from pricing.analysis.fixes.evidence import NO_PRICE, Gap
from pricing.analysis.fixes.guesses.clue import Clue, rounded
from pricing.analysis.fixes.guesses.described import described_maturity, described_rate


def evidence(before: list[Gap], after: list[Gap]) -> Message:
    """The largest gaps on the days that the fix explains. With no fix, those of all the days."""
    pairs = [(was, now) for was, now in zip(before, after, strict=False) if now.agrees]
    was = [was for was, _ in pairs] or before
    days = len(pairs) or sum(not gap.agrees for gap in before) or len(before)
    counts = {"days": days, "total": len(before)}
    if NO_PRICE in was:
        gap = msg("No PU")
    elif all(gap.agrees for gap in was):
        duration = _largest((gap.duration or 0 for gap in was), 2)
        gap = msg("The PU agrees, but the duration is off by %(gap)s du", gap=duration)
    else:
        gap = msg("Off by %(gap)s bp", gap=_largest((gap.pu for gap in was), 1))
    if not after:
        return msg("%(gap)s, on %(days)s of %(total)s days.", gap=gap, **counts)
    return msg(
        "%(gap)s before, and %(after)s bp after, on %(days)s of %(total)s days.",
        gap=gap,
        after=_largest((now.pu for _, now in pairs), 1),
        **counts,
    )


def describe(
    clue: Clue, wrong: list[bool], partial: list[Clue], searched: bool
) -> Iterator[Message]:
    """`wrong` says whether it disagreed on each day, and `partial` what explained one figure."""
    yield from _figures(clue)
    if described_rate(clue):
        yield msg("ANBIMA says that it pays %(rate)s.", rate=clue.quote.remuneration)
    if day := described_maturity(clue):
        yield msg("ANBIMA says that it matures or is repriced on %(day)s.", day=day)
    lasted = len(list(takewhile(bool, reversed(wrong))))
    if not searched:
        yield msg("It has disagreed on one day only, which is too little to go by.")
    elif lasted < len(wrong):
        yield msg("It agreed until %(day)s.", day=clue.days[-lasted - 1].day)
    for one in partial:
        words = one.draft.words[-1]
        if clue.par_ratio and not one.par_ratio:
            yield msg("This would explain the PU par alone: %(words)s", words=words)
            break
        if clue.payments_differ and not one.payments_differ:
            yield msg("This would explain the duration alone: %(words)s", words=words)
            break


def _largest(gaps: Iterable[float], places: int) -> Decimal:
    return Decimal(f"{max(map(abs, gaps)):.{places}f}")


def _figures(clue: Clue) -> Iterator[Message]:
    gap = clue.gap
    if gap == NO_PRICE:
        (lack,) = engine.Book([clue.draft.contract], clue.day.market).pu_from_rate(
            [clue.quote.rate]
        )
        cause = lack.message if isinstance(lack, engine.MissingInput) else ""
        yield msg("Our terms give no PU. %(cause)s", cause=cause)
        return
    _, _, same_duration = clue.within
    if gap.par is None or gap.duration is None:
        yield msg("ANBIMA gives no PU par or no duration, so less can be told.")
    if clue.par_ratio:
        yield msg(
            "ANBIMA's PU par is %(percent)s%% of ours, so the balance or the accrual differs.",
            percent=rounded(clue.par_ratio * 100, 4),
        )
    if not same_duration:
        yield msg(
            "ANBIMA's duration is %(theirs)s du and ours %(ours)s, so the payments to come differ.",
            theirs=clue.quote.duration,
            ours=rounded(float(clue.quote.duration or 0) + (gap.duration or 0), 2),
        )
    if same_duration and not clue.par_ratio and None not in gap:
        yield msg("Only the PU differs: the PU par and the duration agree.")
