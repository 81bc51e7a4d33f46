"""What is wrong with a row's figures, and what is only unlikely."""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from itertools import pairwise

from instruments.products import Family
from mam.core.messages import Message, msg
from pricing.analysis.matrix.rows import Row
from pricing.market.credit.curves import crossings, inversion
from pricing.policies.content import joined
from pricing.policies.kinds.ratings import Buckets
from pricing.policies.kinds.spread_curve import (
    PERCENT,
    PERCENT_LIMITS,
    SPREAD_LIMITS,
    SpreadCurve,
)
from pricing.policies.matrix import FLAT, PREMIUM, Figures, term_label, with_figures

# What is usual, and the largest usual step from the term before or from the figure in force.
_SPREADS = (Decimal(-3), Decimal(15)), Decimal(2)
_PERCENTS = (Decimal(70), Decimal(250)), Decimal(20)


def fault_of(figure: Decimal, unit: str) -> Message | None:
    """Why a row in this unit cannot have this figure."""
    low, high = PERCENT_LIMITS if unit == PERCENT else SPREAD_LIMITS
    if low <= figure <= high:
        return None
    if unit != PERCENT:
        return msg("%(figure)s is no spread in %% a year. Is the row in %% of CDI?", figure=figure)
    (least, most), _ = _PERCENTS
    for meant in (figure.scaleb(1), figure.scaleb(-1)):
        if least <= meant <= most:
            return msg(
                "%(figure)s is no %% of CDI. Did you mean %(meant)s?", figure=figure, meant=meant
            )
    return msg("%(figure)s is no %% of CDI. Is it a spread over the CDI?", figure=figure)


def doubts_of(rows: Iterable[Row], buckets: Buckets) -> dict[str, list[Message]]:
    """By key, about the rows that change. Give every row, because some doubts compare two."""
    live = {row.key: (row, figures) for row in rows if (figures := row.proposed)}
    doubts = {
        key: [*_of_shape(figures), *_of_change(row.current, figures), *_of_seniority(row, live)]
        for key, (row, figures) in live.items()
        if row.edit.figures
    }
    spreads = (with_figures(row.subject, figures) for row, figures in live.values())
    curves = [one for one in spreads if isinstance(one, SpreadCurve)]
    for curve in curves:
        if curve.key() in doubts and (inverted := inversion(curve)):
            doubts[curve.key()].append(inverted)
    for crossing in crossings(curves, buckets):
        for key in doubts.keys() & {crossing.better.key(), crossing.worse.key()}:
            doubts[key].append(crossing.message)
    return doubts


def _of_shape(figures: Figures) -> Iterator[Message]:
    (low, high), step = _PERCENTS if figures.unit == PERCENT else _SPREADS
    for du, figure in figures.vertices:
        if not low <= figure <= high:
            yield msg(
                "%(term)s: %(figure)s is outside the usual range, %(low)s to %(high)s.",
                term=term_label(du),
                figure=figure,
                low=low,
                high=high,
            )
            return
    for (short, near), (long, far) in () if figures.unit == FLAT else pairwise(figures.vertices):
        said = {"short": term_label(short), "near": near, "long": term_label(long), "far": far}
        if far - near > step:
            yield msg("It leaps from %(near)s at %(short)s to %(far)s at %(long)s.", **said)
            return


def _of_change(current: Figures | None, figures: Figures) -> Iterator[Message]:
    if current is None:
        return
    if current.unit != figures.unit:
        yield msg(
            "Its unit changes from “%(old)s” to “%(new)s”.",
            old=current.unit_label,
            new=figures.unit_label,
        )
    else:
        _, step = _PERCENTS if figures.unit == PERCENT else _SPREADS
        for du, new in figures.vertices:
            if (old := current.at(du)) is not None and abs(new - old) > step:
                said = {"term": term_label(du), "old": old, "new": new}
                yield msg("%(term)s: it moves far, from %(old)s to %(new)s.", **said)
                break
    if len(figures.vertices) == 1 < len(current.vertices):
        yield msg("Only “%(term)s” is left with a figure.", term=term_label(figures.terms[0]))


def _of_seniority(row: Row, live: Mapping[str, tuple[Row, Figures]]) -> Iterator[Message]:
    own = row.edit.figures
    if own is None or row.section != Family.BANK_SUBORDINATED or row.subject.codes_named():
        return
    if own.unit == PREMIUM:
        below = [du for du, premium in own.vertices if premium < 0]
    else:
        key = row.subject.model_copy(update={"family": Family.BANK_SENIOR.value}).key()
        senior = live[key][1] if key in live else None
        if senior is None or senior.unit != own.unit:
            return
        below = [du for du, figure in own.vertices if figure < (senior.at(du) or 0)]
    if below:
        terms = joined([term_label(du) for du in below])
        yield msg("It pays less than the senior paper at %(terms)s.", terms=terms)
