"""Learns from the day's evidence what similar paper pays, and how each party differs from it.

This is a Gaussian process with a linear mean. Parties are independent but for their group's level,
so it is solved party by party.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pricing.engine.estimator import assumptions as a
from pricing.engine.estimator import traits
from pricing.engine.estimator.evidence import (
    Family,
    Flags,
    Floats,
    Integers,
    Kind,
    Papers,
    Readings,
    Settings,
)
from pricing.engine.estimator.levels import numbered, totals
from pricing.engine.estimator.likeness import Places, among, places_of, shared, unknown_beside
from pricing.engine.estimator.pooling import Pooled, pool
from pricing.engine.estimator.stored import Fit, Groups, Issuers, Markets, Parts, Points

_ROUNDS = 3
# A day with less than this share of its paper's evidence is not listed.
_LEAST_SHARE = 0.002
# Parties at a time, so that what is copied to solve them stays small.
_BATCH = 32


class _Parties:
    """The inverse covariance of each party's peers. Parties with as many are solved together."""

    def __init__(self, points: Points) -> None:
        self.of = numbered(points.party)[0]
        peers = np.flatnonzero(points.peer)
        peers = peers[np.argsort(self.of[peers], kind="stable")]
        _, starts, sizes = np.unique(self.of[peers], return_index=True, return_counts=True)
        lines = [peers[starts[sizes == size, None] + np.arange(size)] for size in np.unique(sizes)]
        lines = [one[at : at + _BATCH] for one in lines for at in range(0, len(one), _BATCH)]
        places, noise = points.places, points.noise + points.apart
        self._blocks = [
            (one, np.linalg.inv(among(places, one, noise, points.age))) for one in lines
        ]

    def solve(self, values: Floats) -> Floats:
        columns = values.reshape(len(self.of), -1)
        solved = np.zeros(columns.shape)
        for rows, inverse in self._blocks:
            solved[rows] = inverse @ columns[rows]
        return solved.reshape(values.shape)

    def precision(self) -> Floats:
        """One over the variance with which its party's other peers foretell each one."""
        found = np.full(len(self.of), 1e-12)
        for rows, inverse in self._blocks:
            found[rows] = np.einsum("bii->bi", inverse)
        return found


def fit(
    papers: Papers,
    readings: Readings,
    settings: Settings | None = None,
    usual: traits.UsualRates | None = None,
) -> Fit:
    """Several fits of the same papers may share their `usual_rates`."""
    pooled = pool(papers, readings, settings or Settings())
    if not len(pooled.rows):
        return Fit.from_data({})
    usual = usual or traits.usual_rates(papers)
    papers = _each_with_a_party(papers.take(pooled.rows))
    premium = traits.issue_premium(papers, usual)
    points = _points(papers, pooled, premium)

    explained = 1 - points.bare
    issuers, of_party = _issuers(papers, premium, explained / (1 + points.noise / a.SEGMENT**2))
    of_issue = traits.issue_traits(papers, premium * explained, of_party * explained)
    design = traits.Design([*traits.standing_traits(papers), *of_issue])
    parties = _Parties(points)
    solution = _regress(design.matrix, points.level - design.presumed, parties)
    gap = points.level - design.presumed - design.matrix @ solution
    noise, apart = _doubted(points.noise, gap, parties), points.apart + _apart(gap, parties)
    points, groups = _solved(replace(points, gap=gap, noise=noise, apart=apart))

    order = np.lexsort((~points.peer, points.party))
    tables = points.take(order), _parts(pooled, order), groups, issuers, _markets(papers, points)
    return Fit.from_data(Fit(usual, design.effects(solution), *tables).as_data())


def _points(papers: Papers, pooled: Pooled, premium: Floats) -> Points:
    """With what their own evidence says. What is still to be solved is zero."""
    days, places, zero = pooled.days, places_of(papers, premium), np.zeros(len(papers))
    issued = totals(days.paper, pooled.shares * (days.kind == Kind.ISSUE))
    own_deal = issued * (papers.family != Family.BANK)
    heaviest = np.lexsort((-pooled.shares, days.paper))
    return Points(
        **vars(places),
        key=papers.key,
        party=papers.payer,
        group=papers.circle,
        exempt=papers.exempt,
        duration=papers.duration,
        peer=_is_peer(papers, places, pooled.variance),
        level=pooled.level,
        noise=pooled.variance,
        age=pooled.age,
        dated=days.age[heaviest][numbered(days.paper[heaviest])[1]],
        bare=np.where(np.isnan(papers.issue_rate), 1, issued),
        apart=own_deal * a.ISSUE_APART**2,
        doubt=own_deal * a.ISSUE_DOUBT**2,
        gap=zero,
        pull=zero,
        bare_pull=zero,
        own=zero,
        own_bare=zero,
        scatter=zero,
    )


def _solved(points: Points) -> tuple[Points, Groups]:
    """Shares each gap out among the paper's group, its party and the paper itself."""
    parties = _Parties(points)
    ones = parties.solve(np.ones(len(points)))
    group, first = numbered(points.group)
    unsure = 1 / (1 / a.GROUP**2 + totals(group, ones))
    gap, bare = (unsure * totals(group, ones * one) for one in (points.gap, points.bare))
    # The gaps and the bare parts are weighed alike, so they go through as two columns.
    left = np.column_stack([points.gap - gap[group], points.bare - bare[group]])
    pull = parties.solve(left)
    own = (a.OWN**2 + points.apart)[:, None] * pull

    error = points.noise + a.PARTY_DRIFT**2 * points.age
    # What the party's peers leave unknown of a paper, before its own evidence.
    unknown = np.maximum(1 / parties.precision() - error, a.OWN**2)
    for rows, peers in _beyond_the_peers(parties.of, points.peer):
        foretold = shared(points.take(rows[:, None]), points.take(peers)) @ pull[peers]
        unknown[rows] = unknown_beside(points, rows, peers) + points.apart[rows]
        own[rows] = (unknown / (unknown + error))[rows, None] * (left[rows] - foretold)
    sureness = unknown / (unknown + error)
    misfit = np.maximum(totals(parties.of, left[:, 0] * pull[:, 0]), 0)
    count = totals(parties.of, points.peer * sureness)
    points = replace(
        points,
        pull=pull[:, 0],
        bare_pull=pull[:, 1],
        own=own[:, 0],
        own_bare=own[:, 1],
        doubt=sureness * (error + points.doubt) + (error * ones) ** 2 * unsure[group],
        scatter=((a.SCATTER_PAPERS + misfit) / (a.SCATTER_PAPERS + count))[parties.of],
    )
    return points, Groups(points.group[first], gap, bare, unsure)


def _each_with_a_party(papers: Papers) -> Papers:
    """A row with neither a party nor a key informs only what similar paper pays."""
    nameless = (papers.party < 0) & (papers.key < 0)
    unique = -(2**40) - np.arange(len(papers))
    return replace(papers, party=np.where(nameless, unique, papers.party))


def _issuers(papers: Papers, premium: Floats, sureness: Floats) -> tuple[Issuers, Floats]:
    sets, first = numbered(papers.payer)
    total, weight = totals(sets, sureness * premium), totals(sets, sureness)
    of_party = traits.party_premium(premium, total[sets], weight[sets])
    return Issuers(papers.payer[first], total, weight), of_party


def _is_peer(papers: Papers, places: Places, variance: Floats) -> Flags:
    """A party's peers are taken in turns: the surest of each segment and term, then the next."""
    terms = np.floor(places.term * 2).astype(np.int64)
    cells = numbered(papers.payer, places.member, places.segment, terms)[0]
    turn = _ranks(cells, np.lexsort((papers.key, variance, cells)))
    order = np.lexsort((papers.key, variance, turn, papers.payer))
    return _ranks(papers.payer, order) < a.MOST_PEERS


def _ranks(sets: Integers, order: Integers) -> Integers:
    ranks = np.empty(len(sets), np.int64)
    ranks[order] = np.arange(len(sets)) - np.searchsorted(sets[order], sets[order])
    return ranks


def _beyond_the_peers(party: Integers, is_peer: Flags) -> Iterator[tuple[Integers, Integers]]:
    for one in np.unique(party[~is_peer]):
        rows = np.flatnonzero(party == one)
        yield rows[~is_peer[rows]], rows[is_peer[rows]]


def _regress(matrix: Floats, levels: Floats, parties: _Parties) -> Floats:
    """Ridge regression on the levels of parties, and on how each one's papers differ.

    A party's level counts less the more unusual it is, and its differences the more scattered.
    """
    party = parties.of
    ones, solved = parties.solve(np.ones(len(levels))), parties.solve(matrix)
    precision, others = totals(party, ones), np.bincount(party, ones != 0) - 1
    means = np.zeros((len(precision), matrix.shape[1]))
    np.add.at(means, party, solved)
    means /= precision[:, None]
    mean_levels = totals(party, ones * levels) / precision
    # The group's level is one more thing that a party's papers share.
    kept = 1 / (1 + a.GROUP**2 * precision)
    trust = calm = applied = np.ones(len(precision))
    for _ in range(_ROUNDS):
        # All of a party's evidence weighs `calm`, and its mean is then brought to its own weight.
        solved *= (calm / applied)[party, None]
        applied = calm
        between = means.T * (precision * (kept * trust - calm))
        solution = np.linalg.solve(
            solved.T @ matrix + between @ means + np.eye(len(between)),
            solved.T @ levels + between @ mean_levels,
        )
        left = levels - matrix @ solution
        gaps = totals(party, ones * left) / precision
        left -= gaps[party]
        trust = 1 / (1 + (gaps * (1 - kept) / a.UNUSUAL) ** 2)
        misfit = totals(party, left * parties.solve(left))
        calm = (a.SCATTER_PAPERS + others) / (a.SCATTER_PAPERS + misfit)
    return solution.astype(np.float64)


def _doubted(noise: Floats, gap: Floats, parties: _Parties) -> Floats:
    """Errors have long tails, so unsure evidence that the rest contradicts is less sure still."""
    party, ones = parties.of, parties.solve(np.ones(len(gap)))
    of_group = totals(party, ones * gap) / (1 / a.GROUP**2 + totals(party, ones))
    correction = noise * parties.solve(gap - of_group[party])
    return noise + (correction / a.STRAY) ** 2


def _apart(gap: Floats, parties: _Parties) -> Floats:
    """Extra variance for a paper far from its party's others, so that it does not drag them."""
    party, ones = parties.of, parties.solve(np.ones(len(gap)))
    level = totals(party, ones * gap) / totals(party, ones)
    precision = parties.precision()
    surprise = parties.solve(gap - level[party]) / precision
    return np.maximum(surprise**2 - a.APART**2 / precision, 0)


def _parts(pooled: Pooled, order: Integers) -> Parts:
    days = pooled.days
    parts = Parts(np.argsort(order)[days.paper], days.kind, days.age, days.level, pooled.shares)
    return parts.take(pooled.shares >= _LEAST_SHARE)


def _markets(papers: Papers, points: Points) -> Markets:
    sets, first = numbered(papers.market)
    parties = np.bincount(sets[numbered(sets, papers.payer)[1]])
    ages = [np.median(points.dated[sets == one]) for one in range(len(first))]
    return Markets(papers.market[first], np.bincount(sets), parties, np.array(ages, np.int64))
