"""Learns from the day's evidence what similar paper pays, and how each party differs from it.

This is a Gaussian process with a linear mean. Parties are independent but for their group's level,
so it is solved party by party.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pricing.engine.estimator import assumptions as a
from pricing.engine.estimator import traits
from pricing.engine.estimator.evidence import Floats, Integers, Kind, Papers, Readings, Settings
from pricing.engine.estimator.levels import numbered, totals
from pricing.engine.estimator.likeness import Places, among, places_of, shared, whole
from pricing.engine.estimator.pooling import Pooled, pool
from pricing.engine.estimator.stored import Fit, Groups, Issuers, Markets, Parts, Points

_ROUNDS = 3
# A day with less than this share of its paper's evidence is not listed.
_LEAST_SHARE = 0.002


class _Parties:
    """The inverse covariance of each party's peers. Parties with as many are solved together."""

    def __init__(
        self, party: Integers, peers: Integers, places: Places, noise: Floats, age: Floats
    ) -> None:
        self._count = len(party)
        _, starts, sizes = np.unique(party[peers], return_index=True, return_counts=True)
        lines = [peers[starts[sizes == size, None] + np.arange(size)] for size in np.unique(sizes)]
        self._blocks = [(rows, np.linalg.inv(among(places, rows, noise, age))) for rows in lines]

    def solve(self, values: Floats) -> Floats:
        columns = values.reshape(self._count, -1)
        solved = np.zeros(columns.shape)
        for rows, inverse in self._blocks:
            solved[rows] = inverse @ columns[rows]
        return solved.reshape(values.shape)

    def precision(self) -> Floats:
        """One over the variance with which its party's other peers foretell each one."""
        found = np.zeros(self._count)
        for rows, inverse in self._blocks:
            found[rows] = np.einsum("bii->bi", inverse)
        return found


def fit(papers: Papers, readings: Readings, settings: Settings | None = None) -> Fit:
    pooled = pool(papers, readings, settings or Settings())
    if not len(pooled.rows):
        return Fit.from_data({})
    usual = traits.usual_rates(papers)
    papers = _each_with_a_party(papers.take(pooled.rows))
    issued = totals(pooled.days.paper, pooled.shares * (pooled.days.kind == Kind.ISSUE))
    bare = np.where(np.isnan(papers.issue_rate), 1, issued)
    premium = traits.issue_premium(papers, usual)
    issuers, of_party = _issuers(papers, premium, (1 - bare) / (1 + pooled.variance / a.SEGMENT**2))
    premium, of_party = premium * (1 - bare), of_party * (1 - bare)
    places = places_of(papers, premium)
    order, is_peer = _peers(papers, places, pooled.variance)
    peers, party = order[is_peer[order]], numbered(papers.party)[0]

    design = traits.Design(
        [*traits.standing_traits(papers), *traits.issue_traits(papers, premium, of_party)]
    )
    parties = _Parties(party, peers, places, pooled.variance, pooled.age)
    solution = _regress(design.matrix, pooled.level - design.presumed, party, parties)
    gap = pooled.level - design.presumed - design.matrix @ solution
    apart = _apart(gap, party, parties)
    noise = pooled.variance + apart
    parties = _Parties(party, peers, places, noise, pooled.age)

    ones = parties.solve(np.ones(len(papers)))
    group, first = numbered(papers.circle)
    doubt = 1 / (1 / a.GROUP**2 + totals(group, ones))
    groups = Groups(
        papers.circle[first],
        doubt * totals(group, ones * gap),
        doubt * totals(group, ones * bare),
        doubt,
    )
    left, bare_left = gap - groups.gap[group], bare - groups.bare[group]
    pull, bare_pull = parties.solve(left), parties.solve(bare_left)
    own, own_bare = (a.OWN**2 + apart) * pull, (a.OWN**2 + apart) * bare_pull
    error = pooled.variance + a.PARTY_DRIFT**2 * pooled.age
    # What the peers leave unknown of a paper, before its own evidence.
    unknown = np.maximum(1 / np.maximum(parties.precision(), 1e-12) - error, a.OWN**2)
    for rows, near in _beyond_the_peers(party, is_peer):
        common = shared(places.take(rows[:, None]), places.take(near))
        unknown[rows] = whole(places.take(rows)) - common.max(axis=1)
        gain = unknown[rows] / (unknown[rows] + error[rows])
        own[rows] = gain * (left[rows] - common @ pull[near])
        own_bare[rows] = gain * (bare_left[rows] - common @ bare_pull[near])
    misfit = np.maximum(totals(party, left * pull), 0)
    scatter = (a.SCATTER_PAPERS + misfit) / (a.SCATTER_PAPERS + totals(party, is_peer * 1.0))

    heaviest = np.lexsort((-pooled.shares, pooled.days.paper))
    dated = pooled.days.age[heaviest][numbered(pooled.days.paper[heaviest])[1]]
    points = Points(
        **vars(places),
        key=papers.key,
        party=papers.party,
        group=papers.circle,
        exempt=papers.exempt,
        duration=papers.duration,
        peer=is_peer,
        level=pooled.level,
        gap=gap,
        noise=pooled.variance,
        age=pooled.age,
        dated=dated,
        bare=bare,
        apart=apart,
        pull=pull,
        bare_pull=bare_pull,
        own=own,
        own_bare=own_bare,
        doubt=1 / (1 / unknown + 1 / error),
        scatter=scatter[party],
    )
    parts, markets = _parts(pooled, order), _markets(papers, dated)
    exact = Fit(
        usual, design.effects(solution), points.take(order), parts, groups, issuers, markets
    )
    return Fit.from_data(exact.as_data())


def _each_with_a_party(papers: Papers) -> Papers:
    """A row with neither a party nor a key informs only what similar paper pays."""
    nameless = (papers.party < 0) & (papers.key < 0)
    unique = -(2**40) - np.arange(len(papers))
    return replace(papers, party=np.where(nameless, unique, papers.payer))


def _issuers(papers: Papers, premium: Floats, sureness: Floats) -> tuple[Issuers, Floats]:
    sets, first = numbered(papers.payer)
    total, weight = totals(sets, sureness * premium), totals(sets, sureness)
    of_party = traits.party_premium(premium, total[sets], weight[sets])
    return Issuers(papers.payer[first], total, weight), of_party


def _peers(papers: Papers, places: Places, variance: Floats) -> tuple[Integers, np.ndarray]:
    """The order stored, and which are peers: the surest of each segment and term come first."""
    cells = numbered(papers.party, places.segment, np.floor(places.term * 2).astype(np.int64))[0]
    turn = _ranks(cells, np.lexsort((papers.key, variance, cells)))
    order = np.lexsort((papers.key, variance, turn, papers.party))
    return order, _ranks(papers.party, order) < a.MOST_PEERS


def _ranks(sets: Integers, order: Integers) -> Integers:
    ranks = np.empty(len(sets), np.int64)
    ranks[order] = np.arange(len(sets)) - np.searchsorted(sets[order], sets[order])
    return ranks


def _beyond_the_peers(party: Integers, is_peer: np.ndarray) -> Iterator[tuple[Integers, Integers]]:
    for one in np.unique(party[~is_peer]):
        rows = np.flatnonzero(party == one)
        yield rows[~is_peer[rows]], rows[is_peer[rows]]


def _regress(matrix: Floats, levels: Floats, party: Integers, parties: _Parties) -> Floats:
    """Ridge regression in which a party counts about once, and less the more unusual it is."""
    ones, solved = parties.solve(np.ones(len(levels))), parties.solve(matrix)
    precision, trust = totals(party, ones), np.ones(party.max() + 1)
    # The group's level is one more thing that a party's papers share.
    common = np.zeros((len(precision), matrix.shape[1]))
    np.add.at(common, party, solved)
    solved -= ones[:, None] * (common / (1 / a.GROUP**2 + precision)[:, None])[party]
    for _ in range(_ROUNDS):
        weighted = (solved * trust[party, None]).T
        solution = np.linalg.solve(weighted @ matrix + np.eye(len(weighted)), weighted @ levels)
        gaps = totals(party, ones * (levels - matrix @ solution)) / (1 / a.GROUP**2 + precision)
        trust = 1 / (1 + (gaps / a.UNUSUAL) ** 2)
    return solution


def _apart(gap: Floats, party: Integers, parties: _Parties) -> Floats:
    """Extra variance for a paper far from its party's others, so that it does not drag them."""
    ones = parties.solve(np.ones(len(gap)))
    level = totals(party, ones * gap) / totals(party, ones)
    precision = np.maximum(parties.precision(), 1e-12)
    surprise = parties.solve(gap - level[party]) / precision
    return np.maximum(surprise**2 - a.APART**2 / precision, 0)


def _parts(pooled: Pooled, order: Integers) -> Parts:
    days = pooled.days
    parts = Parts(np.argsort(order)[days.paper], days.kind, days.age, days.level, pooled.shares)
    return parts.take(pooled.shares >= _LEAST_SHARE)


def _markets(papers: Papers, dated: Integers) -> Markets:
    sets, first = numbered(papers.market)
    parties = np.bincount(sets[numbered(sets, papers.party)[1]])
    ages = [np.median(dated[sets == one]) for one in range(len(first))]
    return Markets(papers.market[first], np.bincount(sets), parties, np.array(ages, np.int64))
