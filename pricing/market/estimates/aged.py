"""Where to look before the window: paper stays in distress until something later says otherwise."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence, Set
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from django.db.models import FloatField, OuterRef, Q, QuerySet, Subquery
from django.db.models.functions import Cast

from instruments.models import Asset
from mam.core.bulk import among
from marketdata.models import PublishedPrice, Quote, Trade
from marketdata.trades import counted_trades
from pricing import engine
from pricing.market.credit.ratings import payer_of
from pricing.market.defaults.cases import cases_on
from pricing.market.estimates.measures import by_day, contract_in
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper


class _Seen(NamedTuple):
    code: str
    day: date
    pu: Decimal | None
    rate: Decimal | None


def last_seen_low(
    inputs: Inputs,
    first: date,
    codes: Set[str] | None,
    unseen: Callable[[set[str]], dict[str, Paper]],
) -> dict[date, dict[str, Paper]]:
    """The last days before `first` of paper that may be in distress, and of its payer's other.

    `unseen` gives the live credit among some codes, less what the window has seen.
    """
    last = [one for rows in _observations(inputs) for one in _last_of(rows, first, codes)]
    twins = inputs.merges.codes
    papers = unseen({twins.get(one.code, one.code) for one in last})
    pairs = [(paper, one) for one in last if (paper := papers.get(twins.get(one.code, one.code)))]
    if not pairs:
        return {}
    cases, limit = cases_on(inputs), float(inputs.methodology.distress_price)
    low = {
        paper.id: payer_of(paper)
        for (paper, _), price in zip(pairs, _prices(inputs, pairs), strict=True)
        if not price >= limit or (paper.id in cases and cases[paper.id].is_open)
    }
    payers = set(filter(None, low.values()))
    found: dict[date, dict[str, Paper]] = defaultdict(dict)
    for paper, one in pairs:
        if paper.id in low or payer_of(paper) in payers:
            found[one.day][one.code] = paper
    return found


def _observations(inputs: Inputs) -> Iterator[QuerySet[Any]]:
    yield inputs.snapshot.filter(PublishedPrice.objects.all())
    yield inputs.snapshot.filter(Quote.objects.all())
    trades = counted_trades(inputs.snapshot).filter(origin=Trade.Origin.SECONDARY)
    sized = trades.alias(size=Cast("volume", FloatField()))
    yield sized.filter(size__gte=float(inputs.methodology.retail_trade))


def _last_of(rows: QuerySet[Any], first: date, codes: Set[str] | None) -> list[_Seen]:
    """Each asset's last row before `first`, by one probe of an index."""
    rows = rows.filter(Q(pu__isnull=False) | Q(rate__isnull=False), day__lt=first)
    if not rows.model.objects.filter(day__lt=first).exists():
        return []
    last = rows.filter(code=OuterRef("code")).order_by("-day", "-pk").values("pk")[:1]
    assets = Asset.objects.all() if codes is None else Asset.objects.filter(code__in=codes)
    ids = list(filter(None, assets.annotate(last=Subquery(last)).values_list("last", flat=True)))
    found = rows.model.objects.filter(pk__in=among(ids)).order_by("pk")
    return [_Seen(*row) for row in found.values_list(*_Seen._fields)]


def _prices(inputs: Inputs, pairs: Sequence[tuple[Paper, _Seen]]) -> list[float]:
    """In % of the PU par: a PU's on its own day, and a rate's today. NaN where it is not known."""
    pus = np.array([one.pu or None for _, one in pairs], float)
    rates = np.array([one.rate for _, one in pairs], float)
    days = np.array([(one.day if one.pu else inputs.day).toordinal() for _, one in pairs])
    prices = np.full(len(pairs), np.nan)
    for day, places in by_day(days, days > 0):
        market = inputs.market if day == inputs.day else inputs.market.moved_to(day, {})
        book = engine.Book([contract_in(pairs[place][0]) for place in places], market)
        if day == inputs.day:
            pus[places] = book.pus_at(np.arange(len(places)), rates[places])
        prices[places] = pus[places] / book.pars * 100
    return list(prices)
