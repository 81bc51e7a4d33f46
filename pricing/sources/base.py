"""What a source is asked, and how it answers."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from functools import cache
from typing import Any, NamedTuple, TypeVar

from instruments.products import AssetClass
from mam.core.discovery import load_modules, require_new_key
from mam.core.messages import Message
from pricing.market.answers import Answer, NoAnswer
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.reads import EVERYTHING, FUND_VALUES, OTHER_PRICES, Reads
from pricing.models import Price
from pricing.policies.catalogue import ListedSource, list_source

CREDIT = (AssetClass.DEBENTURE, AssetClass.BANK, AssetClass.OTHER_CREDIT, AssetClass.REPO)
FIXED_INCOME = (AssetClass.FEDERAL, *CREDIT)

S = TypeVar("S", bound="Source")
_registered: dict[str, "Source"] = {}


class Basis(NamedTuple):
    """The ids of the assets and the funds whose figures a price is worked out from."""

    assets: Collection[int] = ()
    funds: Collection[int] = ()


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
    # All that its answers depend on. It is never inherited, and by default it is everything.
    reads: Reads = EVERYTHING
    # Its figures are someone else's. It may give a PU beside a rate, and ours from that checks it.
    is_publisher: bool = False

    # The rest tells the daily checks how to treat its prices.
    # It passes on someone's quote, so a rate that never changes is suspect.
    is_quote: bool = False
    # Its price is the estimate itself, which is then no second opinion.
    is_estimate: bool = False
    # It is the exchange's close, whose file marks a share that went ex.
    is_listed_close: bool = False
    # It follows an earlier quote, or another paper's, however far that is from the contract.
    follows_quote: bool = False
    # Off where the evidence is as old as it is meant to be, or stands until it expires.
    goes_stale: bool = True
    # Off where the policy behind a price only points to the evidence, whose age still counts.
    policy_is_evidence: bool = True
    # It is meant to give way to a lower source, so that raises no exception.
    is_temporary: bool = False
    # Its price starts at zero and grows by a large share of itself, so no move is too large.
    grows_from_zero: bool = False
    # Its price is what is still owed, which stays the same until something is recovered.
    is_unpaid_amount: bool = False
    # It rests on what the funds paid, which the market has not confirmed since.
    rests_on_purchase: bool = False
    # It goes on from another system's price, which the market has not confirmed since either.
    is_opening_mark: bool = False
    # An opening mark takes its place, for the papers that `giving_way` names.
    yields_to_marks: bool = False
    # It takes the contract's rate for a purchase rate that only repeats the index.
    completes_purchases: bool = False
    # What would mend an exception about its price: see `pricing.web.remedies`.
    remedy: str = ""

    def __init_subclass__(cls) -> None:
        # A subclass may well read more than its parent.
        cls.reads = vars(cls).get("reads", EVERYTHING)

    @property
    def reads_prices(self) -> bool:
        """Whether any other asset's price can change its answer, be it through a fund."""
        return OTHER_PRICES in self.reads or FUND_VALUES in self.reads

    @property
    def is_unconfirmed(self) -> bool:
        return self.rests_on_purchase or self.is_opening_mark

    def giving_way(
        self, papers: Sequence[Paper], marked: Mapping[int, date], inputs: Inputs
    ) -> Collection[int]:
        """The ids of those of which it knows nothing better than a mark of their day in `marked`.

        By default, they are those whose evidence is no later.
        """
        answers = zip(papers, self.answers(papers, inputs), strict=True)
        return [p.id for p, one in answers if isinstance(one, Answer) and one.as_of <= marked[p.id]]

    def claims(self, paper: Paper, inputs: Inputs) -> bool:
        """For a source with a `priority`. It may not depend on the methodology's settings."""
        return False

    def is_alternative(self, paper: Paper, inputs: Inputs) -> bool:
        """Whether it needs the committee's leave, where that is asked and it is not the first."""
        return True

    def answers(self, papers: Sequence[Paper], inputs: Inputs) -> list[Answer | NoAnswer]:
        """One result for each paper. Load what they need once, with `inputs.derived`."""
        return [self.answer(paper, inputs) for paper in papers]

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        raise NotImplementedError

    def floor(self, paper: Paper, inputs: Inputs) -> Answer | None:
        """Where it has no answer, the least that the paper must yield if its purchase prices it."""
        return None

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        """What the source's template gets as `details`, on "why this price"."""
        return {}

    def priced_from(self, paper: Paper, inputs: Inputs) -> Basis:
        """For a source that reads other prices. A correction that reaches those reaches this."""
        return Basis()

    def decided_on(self, papers: Sequence[Paper], inputs: Inputs) -> dict[int, date]:
        """By asset id, the day of the decision or purchase that it would price from.

        ANBIMA's last quote gives way to a later source only where this is after the quote.
        """
        return {}

    def only_for(self, inputs: Inputs) -> Collection[int] | None:
        """The only assets that it may price, if they are few. A preview spares the rest."""
        return None

    def why_repeated(self, as_of: date, inputs: Inputs) -> Message | None:
        """An exception's text, if its price of `as_of` stands only because a file did not come."""
        return None

    def is_final(self, maturity: date | None, as_of: date, inputs: Inputs) -> bool:
        """Whether its price is what the contract pays at its end, so that no jump is suspect."""
        return False

    def codes_without_pu(self, inputs: Inputs) -> Collection[str] | None:
        """Where a publisher gives only a rate, if it can tell. That spares a preview asking it."""
        return None


def register(source: type[S]) -> type[S]:
    require_new_key(source.key, _registered, Price._meta.get_field("source"))
    _registered[source.key] = source()
    list_source(source.key, ListedSource(source.label, source.classes))
    all_sources.cache_clear()
    return source


@cache
def all_sources() -> dict[str, Source]:
    load_modules("pricing.sources")
    return dict(sorted(_registered.items()))
