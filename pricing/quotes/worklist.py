"""Which held assets need quotes on a day."""

from collections import defaultdict
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import FloatField, QuerySet
from django.db.models.functions import Cast
from django.utils.translation import gettext

from instruments.holdings import standing
from instruments.models import Asset, Portfolio, Position
from instruments.products import PRODUCTS, parse_federal
from instruments.registry import IN_LIMIT
from mam.core.bulk import chunked
from marketdata.quotes.consensus import Consensus, consensus
from pricing.inputs import Inputs, Paper
from pricing.models import Price, Run, RunStatus
from pricing.sources.consensus import pricing_consensus, quotes_by_code

# The sources that quotes feed.
QUOTED = ("consensus", "dealers", "brokers_and_auction")
# A consensus that would be gone this many business days from now is about to expire.
NOTICE_DU = 2


class Need(NamedTuple):
    paper: Paper
    # At the last PU, else at face value. None where neither is known.
    value: Decimal | None
    consensus: Consensus
    # What priced it in the last run, if anything did.
    source: str
    expiring: bool

    @property
    def is_open(self) -> bool:
        return self.consensus.value is None or self.expiring

    @property
    def badge(self) -> tuple[str, str]:
        if self.consensus.value is not None:
            return gettext("Quotes about to expire"), "warn"
        return (gettext("Too few quotes") if self.consensus.count else gettext("No quotes")), "bad"


def last_prices(day: date) -> QuerySet[Price]:
    """Those of the last run dated up to `day`."""
    run = Run.objects.filter(status=RunStatus.DONE, day__lte=day).order_by("day", "pk").last()
    return run.prices.all() if run else Price.objects.none()


def uses_dealers(inputs: Inputs, paper: Paper) -> bool:
    sources = inputs.methodology.sources_for(paper.product) if paper.product else ()
    return next((key for key in sources if key in QUOTED), "") == "dealers"


def needs(inputs: Inputs) -> list[Need]:
    """Held assets that no source above the quotes prices, the most valuable first."""
    lots, wanted = _lots(inputs), _wanted(inputs)
    quantities: dict[int, Decimal] = defaultdict(Decimal)
    for pk, quantity in lots.values_list("asset", "quantity").iterator():
        quantities[pk] += abs(quantity)
    found = []
    for paper in inputs.papers(wanted):
        now, expiring = _standing_quotes(inputs, paper)
        _, source, last_pu = wanted[paper.id]
        pu = last_pu or (paper.terms and paper.terms.face)
        value = quantities[paper.id] * pu if pu else None
        found.append(Need(paper, value, now, source, expiring))
    return sorted(found, key=lambda need: (-(need.value or 0), need.paper.code))


def shortfall(inputs: Inputs) -> tuple[int, int]:
    """How many of `needs` have too few quotes, and how many have quotes about to expire."""
    wanted, quotes = _wanted(inputs), quotes_by_code(inputs)
    papers = inputs.papers([pk for pk, (code, *_) in wanted.items() if code in quotes])
    states = (_standing_quotes(inputs, paper) for paper in papers)
    expiring = [soon for now, soon in states if now.value is not None]
    return len(wanted) - len(expiring), sum(expiring)


def _lots(inputs: Inputs) -> QuerySet[Position]:
    portfolios = standing(Portfolio, inputs.snapshot, inputs.day).values()
    return Position.objects.filter(portfolio__in=portfolios)


def _wanted(inputs: Inputs) -> dict[int, tuple[str, str, Decimal | None]]:
    """By asset id: its code, and its source and PU in the last run."""
    # On SQLite a quantity is text, in which zero has many spellings.
    lots = _lots(inputs).alias(units=Cast("quantity", FloatField())).exclude(units=0)
    held = set(lots.values_list("asset", flat=True).distinct())
    prices = last_prices(inputs.day)
    last = {pk: (key, pu) for pk, key, pu in prices.values_list("asset_id", "source", "pu")}
    published = inputs.published
    files_in = {parse_federal(code) is None for code in published}
    wanted, despite_anbima = {}, []
    live = Asset.objects.exclude(terms=None).exclude(terms__maturity__lte=inputs.day)
    for pk, code, product in live.values_list("pk", "code", "terms__product"):
        sources = inputs.derived(_around_quotes, product)
        if sources is None or pk not in held:
            continue
        above, rest = sources
        source, pu = last.get(pk, ("", None))
        # Until the day's file comes, what ANBIMA priced last time is expected in it again.
        dropped = source == "anbima" and (parse_federal(code) is None) in files_in
        quote = published.get(code) if "anbima" in above else None
        listed = quote and (quote.rate, quote.pu) != (None, None)
        if not (dropped or not source or source in rest) or (listed and source == "anbima"):
            continue
        wanted[pk] = code, source, pu
        if listed:
            despite_anbima.append(pk)
    # What ANBIMA lists needs no quotes, unless the last run had that price and passed it over.
    for part in chunked(despite_anbima, IN_LIMIT):
        passed = dict(prices.filter(asset__in=part).values_list("asset", "detour__steps"))
        for pk in part:
            if not any(key == "anbima" and not need for key, _, need in passed.get(pk) or ()):
                del wanted[pk]
    return wanted


def _around_quotes(inputs: Inputs, product: str) -> tuple[tuple[str, ...], ...] | None:
    """A product's sources above the quotes, and the others. None if it takes no quotes."""
    sources = inputs.methodology.sources_for(PRODUCTS[product])
    place = next((i for i, key in enumerate(sources) if key in QUOTED), None)
    return None if place is None else (sources[:place], sources[place:])


def _standing_quotes(inputs: Inputs, paper: Paper) -> tuple[Consensus, bool]:
    """The day's consensus, and whether there would soon be none."""
    quotes = quotes_by_code(inputs).get(paper.code, [])
    now = pricing_consensus(inputs, paper, quotes, uses_dealers(inputs, paper))
    soon = inputs.on(inputs.calendar.shift(inputs.day, NOTICE_DU)).window_start
    later = consensus(quotes, replace(now.rules, window_start=min(soon, inputs.day)))
    return now, later.value is None
