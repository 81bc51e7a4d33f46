"""What was observed of private credit, as columns, and why a row may be left out."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mam.core.calendars import Ints
from mam.core.messages import Message, msg
from mam.core.rounding import Flags, Floats

CANCELLED = msg("It was cancelled.")
RETAIL = msg("It is of retail size.")
OTHER_LEG = msg("It is another leg of a deal of the same day and quantity, which counts once.")
AT_PAR = msg("Seasoned paper traded exactly at par, as it does between related parties.")
PAID_BETWEEN = msg("It has only a PU, and the paper paid cash before the trade settled.")
BELIED = msg("It has only a PU, and the day's other trades show that the paper's terms are wrong.")
NO_RATE = msg("Its PU gives no rate under the paper's terms.")
UNLIKELY = msg("Its spread is not believable. Check its unit and the paper's terms.")
DISTRESSED = msg("The paper is in distress, so this counts only as a price, and moves no peer.")
AGED = msg("It is from before the window, where only distress counts.")
JUDGED = msg(
    "The brokers' quotes are enough to price it, so the estimate judges them from outside."
)

_BLANKS: dict[str, Any] = {"late": False, "broker": "", "why": None}
_TYPES: dict[str, Any] = {
    **dict.fromkeys(("paper", "kind", "day"), np.int64),
    **dict.fromkeys(("broker", "why"), object),
    "late": bool,
}


@dataclass(frozen=True)
class Evidence:
    """One item for each rate or price observed. A figure that is not known is NaN."""

    # An asset's id. Below zero, a made-up bullet that stands for a party and a term.
    paper: Ints
    kind: Ints  # an `estimator.Kind`
    day: Ints  # an ordinal
    rate: Floats  # in %, as ANBIMA quotes that paper
    pu: Floats
    price: Floats  # in % of the PU par
    spread: Floats
    size: Floats  # in reais
    late: Flags  # it settled after its day
    markup: Floats  # how far apart the rates of an intermediation's legs were
    broker: NDArray[np.object_]
    why: NDArray[np.object_]  # the `Message` that says why it is left out, or None

    @classmethod
    def of(cls, paper: Any = (), **given: Any) -> Self:
        """One value may stand for a column, and a figure may be a decimal or None."""
        columns, given = {}, given | {"paper": paper}
        for name in (one.name for one in fields(cls)):
            kind = _TYPES.get(name, float)
            columns[name] = np.empty(len(paper), kind)
            if len(paper):
                columns[name][:] = np.asarray(given.get(name, _BLANKS.get(name, np.nan)), kind)
        return cls(**columns)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        names, parts = [one.name for one in fields(cls)], [cls.of(), *parts]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    def __len__(self) -> int:
        return len(self.paper)

    def take(self, rows: Any) -> Self:
        return type(self)(*(getattr(self, one.name)[rows] for one in fields(self)))

    @property
    def kept(self) -> Flags:
        return ~self.why.astype(bool)

    def leave_out(self, rows: Flags, why: Message) -> None:
        """A row keeps the first reason that it was given."""
        if rows.any():
            places = np.flatnonzero(rows)
            self.why[places[~self.why[places].astype(bool)]] = why
