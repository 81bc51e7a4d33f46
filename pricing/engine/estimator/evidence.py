"""What the estimator is given: papers and readings of their spreads, as columns of equal length.

A spread is in percentage points a year over the risk-free curve of the paper's index, at the
paper's duration and compounded: a DI+ paper's own rate, an IPCA paper's rate over the real curve,
and a fixed rate or a share of CDI over the fixed curve.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from enum import IntEnum
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

NONE = -1


class Family(IntEnum):
    CORPORATE = 0
    BANK = 1
    SECURITISED = 2


class Index(IntEnum):
    DI = 0
    PERCENT_OF_CDI = 1
    FIXED = 2
    INFLATION = 3


class Kind(IntEnum):
    ANBIMA = 0
    TRADE = 1
    QUOTE = 2
    ISSUE = 3


@dataclass(frozen=True)
class Settings:
    """What a committee approves. Days are business days, and sizes are in reais."""

    window: int = 40
    half_life: float = 2.0
    retail_size: float = 20_000.0


def _holds(dtype: type, blank: object = None) -> dict[str, object]:
    return {"dtype": dtype, "blank": blank}


@dataclass(frozen=True)
class Columns:
    @classmethod
    def of(cls, **columns: Any) -> Self:
        """One value may stand for a column. A column with a blank may be left out or hold None."""
        if unknown := columns.keys() - {column.name for column in fields(cls)}:
            raise TypeError(f"{cls.__name__} has no column {min(unknown)}")
        count = max(
            (len(values) for values in columns.values() if hasattr(values, "__len__")), default=1
        )
        arrays = {}
        for column in fields(cls):
            blank = column.metadata["blank"]
            values = columns[column.name] if blank is None else columns.get(column.name, blank)
            if isinstance(values, list | tuple):
                values = [blank if value is None else value for value in values]
            arrays[column.name] = np.broadcast_to(
                np.asarray(values, column.metadata["dtype"]), count
            )
        return cls(**arrays)

    @classmethod
    def from_rows(cls, rows: Iterable[Mapping[str, Any]]) -> Self:
        rows = list(rows)
        return cls.of(
            **{column.name: [row.get(column.name) for row in rows] for column in fields(cls)}
        )

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def take(self, rows: Any) -> Self:
        return type(self)(**{name: column[rows] for name, column in vars(self).items()})


@dataclass(frozen=True)
class Papers(Columns):
    """A quote for a party and a term is a reading of a row whose key is NONE."""

    key: Integers = field(metadata=_holds(np.int64, NONE))
    # Who must pay.
    party: Integers = field(metadata=_holds(np.int64, NONE))
    # The party that stands for it and its sisters, who are taken as one credit.
    sister: Integers = field(metadata=_holds(np.int64, NONE))
    group: Integers = field(metadata=_holds(np.int64, NONE))
    family: Integers = field(metadata=_holds(np.int64, Family.CORPORATE))
    index: Integers = field(metadata=_holds(np.int64, Index.DI))
    exempt: Flags = field(metadata=_holds(np.bool_, False))
    # Years.
    duration: Floats = field(metadata=_holds(np.float64))
    # As the contract words it: 1.5 for DI + 1.5%, 110 for 110% of CDI.
    issue_rate: Floats = field(metadata=_holds(np.float64, np.nan))
    # Years since it was issued.
    issue_age: Floats = field(metadata=_holds(np.float64, np.nan))
    # Notches below the best.
    rating: Floats = field(metadata=_holds(np.float64, np.nan))
    sector: Integers = field(metadata=_holds(np.int64, NONE))
    guaranteed: Flags = field(metadata=_holds(np.bool_, False))
    subordinated: Flags = field(metadata=_holds(np.bool_, False))
    # Its readings are left out.
    distressed: Flags = field(metadata=_holds(np.bool_, False))

    @property
    def floating(self) -> Flags:
        return self.index <= Index.PERCENT_OF_CDI

    @property
    def basis(self) -> Integers:
        """Floating or not, and exempt or not: the spreads of one basis compare directly."""
        return self.floating * 2 + self.exempt

    @property
    def market(self) -> Integers:
        return (self.family * len(Index) + self.index) * 2 + self.exempt

    @property
    def payer(self) -> Integers:
        """Its party, with any sisters. A paper without one is a party of its own."""
        own = np.where(self.party == NONE, -3 - self.key, self.party)
        return np.where(self.sister == NONE, own, self.sister)

    @property
    def circle(self) -> Integers:
        """Its group. A party without one is a group of its own."""
        return np.where(self.group == NONE, self.payer * 2 + 1, self.group * 2)


@dataclass(frozen=True)
class Readings(Columns):
    """ANBIMA's rates of earlier days tell how the market has moved since an old reading."""

    # A row of the papers.
    paper: Integers = field(metadata=_holds(np.int64))
    kind: Integers = field(metadata=_holds(np.int64))
    # Business days.
    age: Integers = field(metadata=_holds(np.int64, 0))
    # Over the curve of the reading's own day.
    spread: Floats = field(metadata=_holds(np.float64))
    # For a trade, as it was dealt.
    rate: Floats = field(metadata=_holds(np.float64, np.nan))
    # Reais, for a trade.
    size: Floats = field(metadata=_holds(np.float64, np.nan))
    # A trade that settled after its day.
    next_day: Flags = field(metadata=_holds(np.bool_, False))
    # For a trade with two legs, how far apart their rates were.
    markup: Floats = field(metadata=_holds(np.float64, np.nan))
