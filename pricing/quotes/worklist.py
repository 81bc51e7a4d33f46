"""Which held assets need quotes on a day."""

from collections import defaultdict
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import QuerySet
from django.utils.translation import gettext

from instruments.holdings import standing
from instruments.models import Asset, Portfolio, Position
from instruments.products import PRODUCTS, parse_federal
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
    lots = Position.objects.filter(
        portfolio__in=standing(Portfolio, inputs.snapshot, inputs.day).values()
    )
    held = Asset.objects.filter(pk__in=lots.values("asset")).exclude(terms=None)
    rows = last_prices(inputs.day).filter(asset__in=held)
    last = {
        row.asset_id: row
        for row in rows.values_list("asset_id", "source", "pu", "detour__steps", named=True)
    }
    files_in = {parse_federal(code) is None for code in inputs.published}
    wanted = []
    live = held.exclude(terms__maturity__lte=inputs.day)
    for pk, code, product in live.values_list("pk", "code", "terms__product"):
        sources = inputs.methodology.sources_for(PRODUCTS[product])
        place = next((i for i, key in enumerate(sources) if key in QUOTED), None)
        if place is None:
            continue
        source = last[pk].source if pk in last else ""
        if "anbima" in sources[:place] and code in inputs.published:
            # Published, unless the last run had that price and still passed it over.
            passed = pk in last and any(
                k == "anbima" and not need for k, _, need in last[pk].detour__steps or ()
            )
            quote = inputs.published[code]
            if not passed and (quote.rate, quote.pu) != (None, None):
                continue
        # Until the day's file comes, what ANBIMA priced last time is expected in it again.
        dropped = source == "anbima" and (parse_federal(code) is None) in files_in
        if dropped or not source or source in sources[place:]:
            wanted.append(pk)
    quantities: dict[int, Decimal] = defaultdict(Decimal)
    for pk, quantity in lots.values_list("asset", "quantity").iterator():
        quantities[pk] += abs(quantity)
    soon = inputs.on(inputs.calendar.shift(inputs.day, NOTICE_DU)).window_start
    found = []
    for paper in inputs.papers([pk for pk in wanted if quantities[pk]]):
        quotes = quotes_by_code(inputs).get(paper.code, [])
        now = pricing_consensus(inputs, paper, quotes, uses_dealers(inputs, paper))
        later = consensus(quotes, replace(now.rules, window_start=min(soon, inputs.day)))
        price = last.get(paper.id)
        pu = (price and price.pu) or (paper.terms and paper.terms.face)
        value = quantities[paper.id] * pu if pu else None
        found.append(Need(paper, value, now, price.source if price else "", later.value is None))
    return sorted(found, key=lambda need: (-(need.value or 0), need.paper.code))
