"""Which held assets need quotes on a day."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

from django.db.models import Max, QuerySet
from django.utils.translation import gettext

from instruments.models import Asset, AssetTerms, Position
from instruments.products import PRODUCTS, AssetClass, parse_federal
from instruments.registry import IN_LIMIT
from mam.core.batches import state_of
from mam.core.bulk import among, chunked
from mam.core.memo import Memo
from mam.core.models import Batch
from marketdata.families import quoted_family
from marketdata.models import Quote
from marketdata.quotes.consensus import Consensus, Rules, is_enough
from marketdata.quotes.selectors import by_code, quotes_in_force
from marketdata.quotes.services import QUOTES
from pricing.market.credit.issuer_quotes import (
    PartyFamily,
    consensus_by_term,
    issuer_quotes,
    terms_of,
)
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.quotes import (
    pool_of,
    pricing_consensus,
    quoted_codes,
    quotes_in_window,
    quotes_of,
    rules_for,
)
from pricing.models import Price, Run
from pricing.models.selectors import finished_runs
from pricing.sources.published import figures
from pricing.valuation.lots import units_held

# The sources that quotes feed.
QUOTED = ("consensus", "dealers", "brokers_and_auction")
# A consensus that would be gone this many business days from now is about to expire.
NOTICE_DU = 2
_TERMS = [
    f"terms__{name}"
    for name in (
        "product",
        "face",
        "issuer",
        "debtor",
        "subordinated",
        "tax_exempt",
        "maturity",
        "call_date",
    )
]


class Held(NamedTuple):
    """An asset that rests on quotes, with its source and PU in the last run."""

    id: int
    code: str
    source: str
    # Its face value, where that run had no price.
    pu: Decimal | None
    # The funds' holding at that PU.
    worth: float = 0
    party: PartyFamily | None = None
    is_bank: bool = False
    # Its maturity or, for perpetual paper, its call.
    ends: date = date.max


class Need(NamedTuple):
    paper: Paper
    # At the last PU, else at face value. None where neither is known.
    value: Decimal | None
    consensus: Consensus
    # What priced it in the last run, if anything did.
    source: str

    @property
    def badge(self) -> tuple[str, str]:
        if self.consensus.value is not None:
            return gettext("Quotes about to expire"), "warn"
        return (gettext("Too few quotes") if self.consensus.count else gettext("No quotes")), "bad"


_rankings: Memo[list[Held]] = Memo(kept=2)
_coverages: Memo[dict[int, bool]] = Memo()


def last_run(day: date) -> Run | None:
    return _runs_up_to(day).last()


def last_prices(day: date) -> QuerySet[Price]:
    """The prices of the last run dated up to `day`."""
    run = last_run(day)
    return run.prices.all() if run else Price.objects.none()


def uses_dealers(inputs: Inputs, paper: Paper) -> bool:
    sources = inputs.methodology.sources_for(paper.product) if paper.product else ()
    return next((key for key in sources if key in QUOTED), "") == "dealers"


def resting_on_quotes(inputs: Inputs) -> list[Held]:
    """Held assets that no source above the quotes prices, the most valuable first."""
    others = Batch.objects.exclude(kind=QUOTES)
    return _rankings.get(_state(inputs, others), lambda: _ranking(inputs))


def described(inputs: Inputs, codes: Collection[str]) -> list[Held]:
    """These live assets by code, as if each were worth the same, so their order tells nothing."""
    live = _live(inputs).filter(code__in=codes).order_by("code")
    return [
        Held(pk, code, "", face, 1, *_credit(inputs, product, *credit))
        for pk, code, product, face, *credit in live.values_list("pk", "code", *_TERMS)
    ]


def open_needs(inputs: Inputs) -> list[Held]:
    """The held assets whose quotes are too few, or about to expire."""
    covered = _covered(inputs)
    return [held for held in resting_on_quotes(inputs) if covered.get(held.id, True)]


def shortfall(inputs: Inputs) -> tuple[int, int]:
    """How many have too few quotes, and how many have quotes about to expire."""
    covered = _covered(inputs)
    return len(resting_on_quotes(inputs)) - len(covered), sum(covered.values())


def needs_of(inputs: Inputs, assets: Iterable[Held]) -> Iterator[Need]:
    for part in chunked(assets, IN_LIMIT):
        ids, quotes = [held.id for held in part], quotes_of(inputs, [held.code for held in part])
        papers = {paper.id: paper for paper in inputs.papers(ids)}
        quantities: dict[int, Decimal] = defaultdict(Decimal)
        lots = _lots(inputs).filter(asset__in=among(ids))
        for pk, quantity in lots.values_list("asset", "quantity"):
            quantities[pk] += abs(quantity)
        for pk, code, source, pu, *_ in part:
            value = quantities[pk] * pu if pu else None
            yield Need(papers[pk], value, _consensus(inputs, papers[pk], quotes[code]), source)


def _runs_up_to(day: date) -> QuerySet[Run]:
    return finished_runs().filter(day__lte=day).order_by("day", "pk")


def _state(inputs: Inputs, batches: QuerySet[Batch]) -> list[Any]:
    priced_at = _runs_up_to(inputs.day).values_list("started_at").last()
    rules = [inputs.policy_ids, inputs.methodology.model_dump(mode="json")]
    return [inputs.day, inputs.snapshot.to_json(), rules, state_of(batches), priced_at]


def _covered(inputs: Inputs) -> dict[int, bool]:
    """By id, those that have a consensus, and whether it is about to expire."""
    return _coverages.get(_state(inputs, Batch.objects.all()), lambda: _coverage(inputs))


def _coverage(inputs: Inputs) -> dict[int, bool]:
    quoted, rows = quoted_codes(inputs), quotes_in_window(inputs)
    papers = inputs.papers([held.id for held in resting_on_quotes(inputs) if held.code in quoted])
    # The last day's rates alone settle most, which spares reading their whole window.
    newest = rows.filter(day=inputs.snapshot.filter(rows).aggregate(last=Max("day"))["last"])
    fresh = by_code(quotes_in_force(inputs.snapshot, pool_of(inputs), newest))
    covered = {p.id: False for p in papers if _rates_last(inputs, p, fresh.get(p.code, []))}
    for part in chunked((paper for paper in papers if paper.id not in covered), IN_LIMIT):
        quotes = quotes_of(inputs, [paper.code for paper in part])
        for paper in part:
            if (now := _consensus(inputs, paper, quotes[paper.code])).value is not None:
                covered[paper.id] = not is_enough(quotes[paper.code], _soon(inputs, now.rules))
    for held in resting_on_quotes(inputs) if issuer_quotes(inputs) else ():
        expires = inputs.derived(_party_expires, held.party) if held.party else None
        if expires is not None:
            covered[held.id] = expires and covered.get(held.id, True)
    return covered


def _party_expires(inputs: Inputs, key: PartyFamily) -> bool | None:
    """Whether no term will keep its consensus. None if none has one."""
    if all(term.consensus.value is None for term in terms_of(inputs, key)):
        return None
    rules = _soon(inputs, rules_for(inputs, None, "rate"))
    later = consensus_by_term(inputs, issuer_quotes(inputs)[key], rules)
    return all(term.consensus.value is None for term in later)


def _live(inputs: Inputs) -> QuerySet[Asset]:
    return Asset.objects.exclude(terms=None).exclude(terms__maturity__lte=inputs.day)


def _lots(inputs: Inputs) -> QuerySet[Position]:
    portfolios = [portfolio.pk for portfolio in inputs.portfolios.values()]
    return inputs.lots.filter(portfolio__in=among(portfolios))


def _ranking(inputs: Inputs) -> list[Held]:
    units, prices = units_held(inputs, gross=True), last_prices(inputs.day)
    last = {pk: (key, pu) for pk, key, pu in prices.values_list("asset_id", "source", "pu")}
    published = inputs.derived(figures)
    files_in = {parse_federal(code) is None for code in published}
    wanted, despite_anbima = {}, []
    for pk, code, product, face, *credit in _live(inputs).values_list("pk", "code", *_TERMS):
        sources = inputs.derived(_around_quotes, product)
        if sources is None or not units.get(pk):
            continue
        above, rest = sources
        source, pu = last.get(pk, ("", None))
        # Until the day's file comes, what ANBIMA priced last time is expected in it again.
        dropped = source == "anbima" and (parse_federal(code) is None) in files_in
        quote = published.get(code) if "anbima" in above else None
        listed = quote and (quote.rate, quote.pu) != (None, None)
        if not (dropped or not source or source in rest) or (listed and source == "anbima"):
            continue
        worth = units[pk] * float(pu or face or 0)
        wanted[pk] = Held(pk, code, source, pu or face, worth, *_credit(inputs, product, *credit))
        if listed:
            despite_anbima.append(pk)
    # What ANBIMA lists needs no quotes, unless the last run had that price and passed it over.
    for part in chunked(despite_anbima, IN_LIMIT):
        passed = dict(prices.filter(asset__in=part).values_list("asset", "detour__steps"))
        for pk in part:
            if not any(key == "anbima" and not need for key, _, need in passed.get(pk) or ()):
                del wanted[pk]
    return sorted(wanted.values(), key=lambda h: (-h.worth, h.code))


def _credit(
    inputs: Inputs,
    product: str,
    issuer: int | None,
    debtor: int | None,
    subordinated: bool,
    exempt: bool | None,
    maturity: date | None,
    call: date | None,
) -> tuple[PartyFamily | None, bool, date]:
    payer, family = inputs.merges.issuer(debtor or issuer), _family(product, subordinated, exempt)
    is_bank = PRODUCTS[product].asset_class is AssetClass.BANK
    return (payer, family) if payer and family else None, is_bank, maturity or call or date.max


@cache
def _family(product: str, subordinated: bool, exempt: bool | None) -> str:
    return quoted_family(AssetTerms(product=product, subordinated=subordinated, tax_exempt=exempt))


def _around_quotes(inputs: Inputs, product: str) -> tuple[tuple[str, ...], ...] | None:
    """A product's sources above the quotes, and the others. None if it takes no quotes."""
    sources = inputs.methodology.sources_for(PRODUCTS[product])
    place = next((i for i, key in enumerate(sources) if key in QUOTED), None)
    return None if place is None else (sources[:place], sources[place:])


def _consensus(inputs: Inputs, paper: Paper, quotes: list[Quote]) -> Consensus:
    return pricing_consensus(inputs, paper, quotes, uses_dealers(inputs, paper))


def _rates_last(inputs: Inputs, paper: Paper, quotes: list[Quote]) -> bool:
    rules = rules_for(inputs, paper, "rate", uses_dealers(inputs, paper))
    return is_enough(quotes, _soon(inputs, rules))


def _soon(inputs: Inputs, rules: Rules) -> Rules:
    start = inputs.on(inputs.calendar.shift(inputs.day, NOTICE_DU)).window_start
    return replace(rules, window_start=min(start, inputs.day))
