"""What similar paper pays: a level that is a sum of effects, one for each of a paper's traits."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pricing.engine.estimator import assumptions as a
from pricing.engine.estimator.evidence import NONE, Floats, Index, Integers, Papers
from pricing.engine.estimator.levels import middle

_TERMS = np.log([0.25, 1, 2.7, 4.5, 10])
_AGES = np.array([0.0, 1, 2, 3, 5, 8])
_ISSUE_AGES = np.arange(0, 12.1, 0.125)
_ANY_FAMILY = "floating"

# By name: for each of `_ISSUE_AGES`, the usual issue rate and how well it is known, from 0 to 1.
UsualRates = dict[str, list[list[float]]]
# By name: the classes that the evidence had, and how far each one's effect is from the presumed.
Effects = dict[str, list[list[float]]]


class Trait(NamedTuple):
    """A paper gains `amount` times the effect of its class."""

    name: str
    classes: Integers
    amount: Floats
    leeway: float
    presumed: float = 0.0


def log_term(papers: Papers) -> Floats:
    return np.log(np.clip(papers.duration, 0.25, 15))


def issue_age(papers: Papers) -> Floats:
    return np.clip(np.nan_to_num(papers.issue_age), 0, None)


def usual_rates(papers: Papers) -> UsualRates:
    """A floating rate is compared with its family's, and any other with the issues of its time."""
    rates, found = _issue_rates(papers), {}
    known = np.isfinite(rates) & ~papers.distressed
    for name, rows in _rate_classes(papers):
        if not (rows := rows & known).any():
            continue
        if name.startswith(_ANY_FAMILY):
            usual = middle(np.zeros(rows.sum(), np.int64), rates[rows], np.ones(rows.sum()))[0]
            found[name] = [usual.round(4).tolist() * len(_ISSUE_AGES), [1.0] * len(_ISSUE_AGES)]
            continue
        apart = (_ISSUE_AGES[:, None] - issue_age(papers)[rows]) / a.SAME_TIME
        near = 1 / (1 + apart**2) ** 2
        sets = np.repeat(np.arange(len(near)), rows.sum())
        usual, count = middle(sets, np.tile(rates[rows], len(near)), near.ravel())[0], near.sum(1)
        found[name] = [usual.round(4).tolist(), (count / (count + a.FEW_PEERS)).round(4).tolist()]
    return found


def issue_premium(papers: Papers, usual: UsualRates) -> Floats:
    """How much more than usual each paper paid at issue, or 0 where that is not known."""
    rates, ages, premium = _issue_rates(papers), issue_age(papers), np.zeros(len(papers))
    for name, rows in _rate_classes(papers):
        if name in usual:
            rate, trust = (np.interp(ages[rows], _ISSUE_AGES, column) for column in usual[name])
            premium[rows] = np.arcsinh(rates[rows] - rate) * trust
    return np.nan_to_num(premium)


def _issue_rates(papers: Papers) -> Floats:
    as_spread = (papers.issue_rate / 100 - 1) * a.USUAL_CDI
    return np.where(papers.index == Index.PERCENT_OF_CDI, as_spread, papers.issue_rate)


def _rate_classes(papers: Papers) -> Iterator[tuple[str, np.ndarray]]:
    """The wider class first, for a family that the evidence lacks."""
    yield _ANY_FAMILY, papers.floating
    for family in np.unique(papers.family):
        own = papers.family == family
        yield f"{_ANY_FAMILY} {family}", own & papers.floating
        for index in (Index.FIXED, Index.INFLATION):
            yield f"{index.name.lower()} {family}", own & (papers.index == index)


def standing_traits(papers: Papers) -> Iterator[Trait]:
    one, same = np.ones(len(papers)), np.zeros(len(papers), np.int64)
    yield Trait("all", same, one, 10 * a.MARKET_LEVEL)
    yield Trait("family", papers.family, one, a.MARKET_LEVEL)
    yield Trait("basis", papers.basis, one, a.MARKET_LEVEL)
    yield Trait("market", papers.market, one, a.TRAIT)
    yield Trait("sector", papers.sector, one * (papers.sector != NONE), a.SECTOR)
    notches = np.nan_to_num(papers.rating - a.USUAL_NOTCH)
    yield Trait("rating", same, notches, a.PER_NOTCH / 2, a.PER_NOTCH)
    yield Trait("unrated", papers.family, one * np.isnan(papers.rating), a.TRAIT)
    yield Trait("guarantee", papers.family, one * papers.guaranteed, a.MARKET_TRAIT)
    yield Trait("subordination", papers.family, one * papers.subordinated, a.TRAIT, a.SUBORDINATION)
    yield from _along("term", log_term(papers), _TERMS, papers.basis, a.SHAPE)
    yield from _along("market's term", log_term(papers), _TERMS, papers.market, a.MARKET_TRAIT)
    yield from _along("age", issue_age(papers), _AGES, papers.market, a.MARKET_TRAIT)


def issue_traits(papers: Papers, premium: Floats, party_premium: Floats) -> Iterator[Trait]:
    """What a party paid at issue tells of its credit, and what one paper paid tells much less.

    Either may say more of a young or a short paper, and a high rate more than a low one.
    """
    kinds = ("premium", premium, 0.0), ("party's premium", party_premium, a.PER_ISSUE_RATE)
    for name, amount, presumed in kinds:
        yield Trait(name, papers.basis, amount, a.SHAPE, presumed)
        yield Trait(f"{name}, size", papers.market, np.abs(amount), a.SHAPE)
        yield Trait(f"{name}, young", papers.market, amount / (1 + issue_age(papers)), a.SHAPE)
        yield Trait(f"{name}, long", papers.market, amount * (log_term(papers) - 1), a.SHAPE)


def party_premium(premium: Floats, total: Floats, weight: Floats) -> Floats:
    """The mean premium of the party's papers that have evidence, or else the paper's own."""
    return (total + a.OWN_PREMIUM * premium) / (weight + a.OWN_PREMIUM)


def _along(
    name: str, values: Floats, knots: Floats, classes: Integers, leeway: float
) -> Iterator[Trait]:
    """A broken line for each class: a value shares in the effects of the knots on its two sides."""
    place = np.interp(values, knots, np.arange(len(knots)))
    below = np.minimum(np.nan_to_num(place).astype(np.int64), len(knots) - 2)
    yield Trait(name, classes * len(knots) + below, 1 - (place - below), leeway)
    yield Trait(name, classes * len(knots) + below + 1, place - below, leeway)


def level_from(traits: Iterator[Trait], effects: Effects) -> Floats:
    level: Floats = np.zeros(1)
    for trait in traits:
        classes, learned = map(np.array, effects[trait.name])
        at = np.minimum(np.searchsorted(classes, trait.classes), len(classes) - 1)
        effect = trait.presumed + np.where(classes[at] == trait.classes, learned[at], 0)
        level = level + trait.amount * effect
    return level


class Design:
    """The traits as a matrix with a column for each class, scaled so that each leeway is 1."""

    def __init__(self, traits: list[Trait]) -> None:
        self._parts, cells, width = [], [], 0
        for name in dict.fromkeys(trait.name for trait in traits):
            own = [trait for trait in traits if trait.name == name]
            classes = np.unique([trait.classes for trait in own])
            cells += [(width + classes.searchsorted(t.classes), t.amount * t.leeway) for t in own]
            self._parts.append((name, classes, own[0].leeway))
            width += len(classes)
        rows = np.arange(len(traits[0].amount))
        self.matrix = np.zeros((len(rows), width))
        for columns, amounts in cells:
            self.matrix[rows, columns] += amounts
        self.presumed = sum(trait.amount * trait.presumed for trait in traits)

    def effects(self, solution: Floats) -> Effects:
        ends = np.cumsum([len(classes) for _, classes, _ in self._parts])
        return {
            name: [classes.tolist(), (own * leeway).round(6).tolist()]
            for (name, classes, leeway), own in zip(
                self._parts, np.split(solution, ends[:-1]), strict=True
            )
        }
