"""What a source is asked, and how it answers."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from instruments.products import AssetClass
from mam.core.discovery import load_modules
from mam.core.messages import Message
from pricing.engine import Gap

if TYPE_CHECKING:
    from pricing.inputs import Inputs
    from pricing.models import Price
    from pricing.papers import Paper

CREDIT = (AssetClass.DEBENTURE, AssetClass.BANK, AssetClass.OTHER_CREDIT, AssetClass.REPO)
FIXED_INCOME = (AssetClass.FEDERAL, *CREDIT)

T = TypeVar("T")
S = TypeVar("S", bound="Source")
_registered: dict[str, Source] = {}


class Answer(NamedTuple):
    """A PU, a rate or a spread. Beside a rate, a PU is official and the rate checks it."""

    # The date of the evidence, from which its age is shown.
    as_of: date
    pu: Decimal | None = None
    # In %, as ANBIMA quotes that paper.
    rate: Decimal | None = None
    # In % a year over the risk-free curve of the paper's index.
    spread: Decimal | None = None
    # Plain JSON with the ids and key figures that `details` needs. Keep it small.
    evidence: dict[str, Any] | None = None
    policy_id: int | None = None
    # The fair-value level, where it differs from the source's.
    level: int | None = None
    # For an asset with no contract: our own figure, from its rate or a model.
    computed_pu: Decimal | None = None


class Passed(NamedTuple):
    """Why a source has no answer. `need` names what would give one: see `pricing.remedies`."""

    why: Message
    need: str = ""

    @classmethod
    def of(cls, gap: Gap) -> Passed:
        return cls(gap.message, gap.need)


def needed(result: T | Passed) -> T:
    """The result, in code that raises a `Gap` for what it lacks."""
    if isinstance(result, Passed):
        raise Gap(*result)
    return result


class Source:
    """Reads only through `inputs` and its snapshot, never the latest rows or the clock."""

    # Stored with prices and in methodologies, so it never changes.
    key: str
    # What `export` calls it.
    fonte: str
    label: str
    # The method in a sentence or two, for the explanation and the manual.
    description: str
    # For the manual, where the method has a formula of its own.
    formula: str = ""
    # What explains its answers, where that is not `pricing/sources/<key>.html`.
    template: str = ""
    level: int = 2
    # The classes whose waterfall may name it.
    classes: Collection[AssetClass] = CREDIT
    # Set to be asked ahead of every waterfall, lowest first, wherever `claims` says so.
    priority: int | None = None
    needs_terms: bool = True
    # Its figures are someone else's, so ours from its rate is a check on its PU.
    is_publisher: bool = False
    # It works from other assets' prices, so a preview of any draft asks it again.
    reads_prices: bool = False
    # It passes on someone's quote, so a rate that never changes is suspect.
    is_quote: bool = False
    # Off where the evidence is as old as it is meant to be, or stands until it expires.
    goes_stale: bool = True
    # What would mend a doubt about its price: see `pricing.remedies`.
    remedy: str = ""

    def claims(self, paper: Paper, inputs: Inputs) -> bool:
        return False

    def answers(self, papers: Sequence[Paper], inputs: Inputs) -> list[Answer | Passed]:
        """One result for each paper. Load what they need once, with `inputs.derived`."""
        return [self.answer(paper, inputs) for paper in papers]

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | Passed:
        raise NotImplementedError

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        """What `pricing/sources/<key>.html` gets as `details`, on "why this price"."""
        return {}


def register(source: type[S]) -> type[S]:
    _registered[source.key] = source()
    return source


@cache
def all_sources() -> dict[str, Source]:
    load_modules("pricing.sources")
    return dict(sorted(_registered.items()))
