"""How much two papers of one party have in common, beyond what their traits explain."""

from dataclasses import dataclass

import numpy as np

from pricing.engine.estimator import assumptions as a
from pricing.engine.estimator.evidence import Columns, Family, Floats, Integers, Papers
from pricing.engine.estimator.traits import issue_age, log_term


@dataclass(frozen=True)
class Places(Columns):
    """Where each paper stands among its party's."""

    # Which of the party's sisters must pay it.
    member: Integers
    segment: Integers
    term: Floats
    premium: Floats
    vintage: Floats


def places_of(papers: Papers, premium: Floats) -> Places:
    segment = (papers.family * 4 + papers.basis) * 2 + papers.subordinated
    # A bank's issue rates are its evidence, so they cannot also say which papers are alike.
    premium = premium * (papers.family != Family.BANK)
    return Places(papers.party, segment, log_term(papers) - 1, premium, issue_age(papers))


def shared(one: Places, other: Places) -> Floats:
    """The covariance of the two papers' levels, leaving out their group's part."""
    near = (
        a.SEGMENT**2
        + a.TERM**2 * np.exp(np.abs(one.term - other.term) / -a.TERM_REACH)
        + a.ISSUE_RATE**2 * np.exp(np.abs(one.premium - other.premium) / -a.ISSUE_RATE_REACH)
        + a.VINTAGE**2 * np.exp(np.abs(one.vintage - other.vintage) / -a.VINTAGE_REACH)
    )
    near *= np.exp(-a.SHORTNESS * (one.term + other.term))
    return (
        a.PARTY**2
        + (one.member == other.member) * a.MEMBER**2
        + (one.segment == other.segment) * near
    )


def whole(places: Places) -> Floats:
    """The variance of a paper's level where nothing is known of it or of its party."""
    return shared(places, places) + a.OWN**2


def unknown_beside(places: Places, rows: Integers, peers: Integers) -> Floats:
    """The variance left in the level of each of `rows` once its nearest peer's is known."""
    common = shared(places.take(rows[:, None]), places.take(peers))
    return whole(places.take(rows)) - (common**2 / whole(places.take(peers))).max(axis=1)


def among(places: Places, rows: Integers, noise: Floats, age: Floats) -> Floats:
    """For each line of `rows`, which is one party's, the covariance of those papers' evidence.

    Two old readings both miss what has happened to the party since, so a fresh one corrects both.
    """
    down, across = rows[..., :, None], rows[..., None, :]
    missed = a.PARTY_DRIFT**2 * np.minimum(age[down], age[across])
    own = (a.OWN**2 + noise[down]) * (down == across)
    return shared(places.take(down), places.take(across)) + missed + own
