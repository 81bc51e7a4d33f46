"""The last price that the market gave each asset, however old. Nothing here writes."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery

from instruments.models import Asset
from instruments.registry import IN_LIMIT
from mam.core.bulk import among, chunked
from mam.core.rounding import truncate
from marketdata.models import PublishedPrice, Quote, Trade
from marketdata.trades import counted_trades
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.published_rates import rate_for
from pricing.market.quotes import less_thinly_quoted, pricing_consensuses

ANBIMA, CONSENSUS, TRADES = "anbima", "consensus", "trades"
# The source that prices from each kind. To set it aside is to distrust that evidence.
SOURCE_OF = {ANBIMA: "anbima", CONSENSUS: "consensus", TRADES: "traded_pu"}
# How many days with quotes too few for a consensus are gone back over.
_QUOTE_DAYS = 5


class Evidence(NamedTuple):
    """A PU, a rate or both. The rate is in %, as ANBIMA quotes that paper."""

    kind: str
    day: date
    pu: Decimal | None
    rate: Decimal | None
    # The id of ANBIMA's row.
    published: int | None = None


_Found = Iterator[tuple[int, Evidence]]


def last_evidence(
    inputs: Inputs, papers: Sequence[Paper], kinds: Collection[str] = tuple(SOURCE_OF)
) -> dict[int, Evidence]:
    """By asset id, the newest up to and including the day. On one day, the earlier kind wins."""
    found: dict[int, Evidence] = {}
    for kind in kinds:
        wanted = {
            paper.id: paper
            for paper in papers
            if not (paper.id in found and found[paper.id].day == inputs.day)
            and not inputs.set_aside(SOURCE_OF[kind], paper.code)
        }
        for pk, evidence in _LOOK_UPS[kind](inputs, wanted) if wanted else ():
            if pk not in found or evidence.day > found[pk].day:
                found[pk] = evidence
    return found


def ever_published(inputs: Inputs) -> set[int]:
    """The assets that ANBIMA has listed up to the day."""
    return _ever_in(inputs, PublishedPrice)


def ever_seen(inputs: Inputs) -> set[int]:
    """Those too that were quoted or traded."""
    return inputs.derived(ever_published) | _ever_in(inputs, Quote) | _ever_in(inputs, Trade)


def _ever_in(inputs: Inputs, model: type[PublishedPrice | Quote | Trade]) -> set[int]:
    rows = model.objects.filter(code=OuterRef("code"), day__lte=inputs.day)
    listed = Asset.objects.filter(Exists(inputs.snapshot.filter(rows)))
    return set(listed.values_list("pk", flat=True))


def _last(rows: QuerySet[Any], field: str, asset_ids: Collection[int]) -> dict[int, Any]:
    """By asset id, a field of the last of these rows with its code, by one probe of an index."""
    last = rows.filter(code=OuterRef("code")).order_by("-day").values(field)[:1]
    assets = Asset.objects.filter(pk__in=among(asset_ids)).annotate(last=Subquery(last))
    return {pk: value for pk, value in assets.values_list("pk", "last") if value is not None}


def _published(inputs: Inputs, papers: dict[int, Paper]) -> _Found:
    rows = inputs.snapshot.winning(PublishedPrice.objects.all(), "code", "day")
    rows = rows.filter(Q(pu__isnull=False) | Q(rate__isnull=False), day__lte=inputs.day)
    assets = {row: pk for pk, row in _last(rows, "pk", papers).items()}
    last = PublishedPrice.objects.filter(pk__in=among(assets))
    names = ("pk", "day", "pu", "rate", "publisher", "remuneration")
    for row in last.values_list(*names, named=True) if assets else ():
        rate = rate_for(papers[assets[row.pk]].contract, row.day, row)
        # Earlier releases stored a zero for a missing PU.
        if row.pu or rate is not None:
            yield assets[row.pk], Evidence(ANBIMA, row.day, row.pu or None, rate, row.pk)


def _traded(inputs: Inputs, papers: dict[int, Paper]) -> _Found:
    trades = counted_trades(inputs.snapshot).exclude(publisher=Trade.Publisher.TEMPLATE)
    days = _last(trades.filter(day__lte=inputs.day), "day", papers)
    for day, group in _by_day(days, papers).items():
        deals = defaultdict(list)
        for codes in chunked((paper.code for paper in group), IN_LIMIT):
            of_day = trades.filter(day=day, code__in=codes)
            for code, quantity, pu in of_day.values_list("code", "quantity", "pu"):
                deals[code].append((quantity, pu))
        for paper in group:
            worth = Decimal(sum(quantity * pu for quantity, pu in deals[paper.code]))
            mean = worth / sum(quantity for quantity, _ in deals[paper.code])
            yield paper.id, Evidence(TRADES, day, truncate(mean, 6), None)


def _agreed(inputs: Inputs, papers: dict[int, Paper]) -> _Found:
    """The consensus as it stood on the last day on which quotes came and made one."""
    quotes = inputs.snapshot.filter(Quote.objects.all())
    days = _last(quotes.filter(day__lte=inputs.day), "day", papers)
    for _ in range(_QUOTE_DAYS):
        groups, days = _by_day(days, papers), {}
        for day, group in groups.items():
            then, short = inputs.on(day), []
            known = pricing_consensuses(then, less_thinly_quoted(then, group))
            for paper in group:
                found = known.get(paper.code)
                if found is None or found.value is None:
                    short.append(paper.id)
                elif found.rules.measure == "pu":
                    yield paper.id, Evidence(CONSENSUS, day, found.value, None)
                else:
                    yield paper.id, Evidence(CONSENSUS, day, None, found.value)
            if short:
                days |= _last(quotes.filter(day__lt=day), "day", short)


def _by_day(days: dict[int, date], papers: dict[int, Paper]) -> dict[date, list[Paper]]:
    groups = defaultdict(list)
    for pk, day in days.items():
        groups[day].append(papers[pk])
    return groups


_LOOK_UPS: dict[str, Callable[[Inputs, dict[int, Paper]], _Found]] = {
    ANBIMA: _published,
    CONSENSUS: _agreed,
    TRADES: _traded,
}
