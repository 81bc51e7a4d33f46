"""A day's fit: all that estimating and explaining need, rounded so that it is stored as it is."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np

from pricing.engine.estimator.evidence import Columns, Flags, Floats, Integers
from pricing.engine.estimator.likeness import Places, whole
from pricing.engine.estimator.traits import Effects, UsualRates

PLACES = 6


@dataclass(frozen=True)
class Points(Places):
    """Each paper that has evidence, by party, with the party's peers first."""

    key: Integers
    party: Integers
    group: Integers
    exempt: Flags
    duration: Floats
    # Whether it is among the few that inform the party's other papers.
    peer: Flags
    # Its pooled evidence: the level, less that of similar paper, its variance and its mean age.
    level: Floats
    gap: Floats
    noise: Floats
    age: Floats
    # The age of the day that weighs most in it.
    dated: Integers
    # The part of it that no issue rate explains: its own issue, or a quote for a party and a term.
    bare: Floats
    # The variance by which it is a case of its own.
    apart: Floats
    # Its party's weights, already applied to the gaps and to the bare parts.
    pull: Floats
    bare_pull: Floats
    # What its evidence adds for itself alone.
    own: Floats
    own_bare: Floats
    # The variance left in its level, and how scattered its party's papers are, where 1 is usual.
    doubt: Floats
    scatter: Floats

    @property
    def places(self) -> Places:
        return Places(self.member, self.segment, self.term, self.premium, self.vintage)


@dataclass(frozen=True)
class Parts(Columns):
    """The days' readings that each point pools, moved to today."""

    point: Integers
    kind: Integers
    age: Integers
    level: Floats
    share: Floats


@dataclass(frozen=True)
class Groups(Columns):
    group: Integers
    gap: Floats
    bare: Floats
    doubt: Floats


@dataclass(frozen=True)
class Issuers(Columns):
    """The issue premiums of a party's papers, each weighted by how sure its evidence is."""

    party: Integers
    total: Floats
    weight: Floats


@dataclass(frozen=True)
class Markets(Columns):
    market: Integers
    papers: Integers
    parties: Integers
    age: Integers


_TABLES: dict[str, type[Columns]] = {
    "points": Points,
    "parts": Parts,
    "groups": Groups,
    "issuers": Issuers,
    "markets": Markets,
}
_TYPES: dict[Any, type] = {Floats: np.float64, Integers: np.int64, Flags: np.bool_}


@dataclass(frozen=True, eq=False)
class Fit:
    """A fresh fit is rebuilt from its data, so it gives what it will give once stored."""

    usual_rates: UsualRates
    effects: Effects
    points: Points
    parts: Parts
    groups: Groups
    issuers: Issuers
    markets: Markets

    def as_data(self) -> dict[str, Any]:
        """Plain rounded data, fit for JSON."""
        tables = {
            name: {key: _plain(column) for key, column in vars(getattr(self, name)).items()}
            for name in _TABLES
        }
        return {"usual_rates": self.usual_rates, "effects": self.effects, **tables}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Self:
        tables: dict[str, Any] = {
            name: _table(kind, data.get(name, {})) for name, kind in _TABLES.items()
        }
        return cls(data.get("usual_rates", {}), data.get("effects", {}), **tables)

    @cached_property
    def by_key(self) -> Integers:
        return np.argsort(self.points.key, kind="stable")

    @cached_property
    def peers(self) -> Integers:
        return np.flatnonzero(self.points.peer)

    @cached_property
    def whole(self) -> Floats:
        return whole(self.points)


def _plain(column: np.ndarray) -> list[Any]:
    # Adding zero turns -0.0 into 0.0, which a database would do after the data was hashed.
    return list((column.round(PLACES) + 0.0 if column.dtype.kind == "f" else column).tolist())


def _table(kind: type[Columns], data: dict[str, list[Any]]) -> Columns:
    return kind(*(np.array(data.get(f.name, []), _TYPES[f.type]) for f in fields(kind)))
