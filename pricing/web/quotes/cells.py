"""A row of the quote sheet, and its cells."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal

from django.utils.translation import gettext

from mam.core.messages import Message
from marketdata.models import Membership, Quote
from marketdata.quotes.by_term import TermConsensus
from marketdata.quotes.consensus import Consensus
from marketdata.quotes.services import FigureMap, replaces
from pricing.market.papers import Paper


@dataclass
class Cell:
    name: str
    broker: Membership
    saved: Quote | None
    # The saved figure, and what the box holds now.
    was: str
    text: str
    # The broker's figure from an earlier day, if that is the one that counts.
    standing: str = ""
    outlier: bool = False
    # Set where the cell changed. Empty excludes the saved quote, and None removes one figure.
    figures: dict[str, Decimal | None] | None = None
    error: str = ""
    question: Message | None = None
    # What the figures are saved under.
    code: str = ""
    # For an issuer: the rate with the unit that it was read in, and a quote in another unit.
    read_as: str = ""
    overtyped: Quote | None = None
    # For an asset: the NTN-B that the rate was typed over.
    benchmark: str = ""

    def changes(self) -> Iterator[tuple[str, FigureMap]]:
        """Each code that this cell changes, with its figures."""
        if self.overtyped:
            yield self.overtyped.code, {}
        if self.figures is not None:
            yield self.code, self.figures

    @property
    def needs_reason(self) -> bool:
        if self.overtyped:
            return True
        return bool(self.saved and self.figures is not None and replaces(self.saved, self.figures))

    @property
    def note(self) -> str:
        if self.error or self.question:
            return self.error or gettext("Unlikely: see below")
        if self.figures == {}:
            return gettext("Will be excluded")
        if self.figures and not any(value is not None for value in self.figures.values()):
            return gettext("Will be removed")
        if self.outlier:
            return gettext("Outlier")
        excluded = self.saved and self.saved.excluded and self.figures is None
        return gettext("Excluded") if excluded else self.read_as

    @property
    def state(self) -> str:
        states = {
            "wrong": self.error,
            "doubtful": self.question or self.outlier,
            "changed": self.figures is not None,
        }
        return next((state for state, holds in states.items() if holds), "")


@dataclass
class Row:
    # None in the row of an issuer's term.
    paper: Paper | None
    unit: Message
    previous: Decimal | None
    consensus: Consensus
    cells: list[Cell] = field(default_factory=list)
    key: str = ""
    name: str = ""
    url: str = ""
    term: TermConsensus | None = None
    # The estimate's range, as it is shown.
    expected: str = ""


def changed_meanwhile(value: str) -> str:
    """The page comes back with `was` as it is now, so the next save goes through."""
    text = gettext("Changed to %(value)s after you opened the sheet. Save again to replace it.")
    return text % {"value": value}
