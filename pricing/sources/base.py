"""What a source is asked, and how it answers."""

from collections.abc import Collection, Sequence
from functools import cache
from typing import Any, TypeVar

from instruments.products import AssetClass
from mam.core.discovery import load_modules
from pricing.market.answers import Answer, NoAnswer
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.models import Price
from pricing.policies.catalogue import ListedSource, list_source

CREDIT = (AssetClass.DEBENTURE, AssetClass.BANK, AssetClass.OTHER_CREDIT, AssetClass.REPO)
FIXED_INCOME = (AssetClass.FEDERAL, *CREDIT)

S = TypeVar("S", bound="Source")
_registered: dict[str, "Source"] = {}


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
    # What would mend a doubt about its price: see `pricing.web.remedies`.
    remedy: str = ""

    def claims(self, paper: Paper, inputs: Inputs) -> bool:
        return False

    def answers(self, papers: Sequence[Paper], inputs: Inputs) -> list[Answer | NoAnswer]:
        """One result for each paper. Load what they need once, with `inputs.derived`."""
        return [self.answer(paper, inputs) for paper in papers]

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        raise NotImplementedError

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        """What `pricing/sources/<key>.html` gets as `details`, on "why this price"."""
        return {}


def register(source: type[S]) -> type[S]:
    _registered[source.key] = source()
    list_source(source.key, ListedSource(source.label, source.classes))
    all_sources.cache_clear()
    return source


@cache
def all_sources() -> dict[str, Source]:
    load_modules("pricing.sources")
    return dict(sorted(_registered.items()))
