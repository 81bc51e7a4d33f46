"""The closes in B3's reports of a whole session, which say less of a ticker than COTAHIST does."""

import re
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Any

from instruments.registry import IN_LIMIT
from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.importing import Report
from mam.core.importing.report import dated
from mam.core.models import Batch
from marketdata.closes import last_closes
from marketdata.models import ListedClose

_ROOT = "[A-Z][A-Z0-9]{3}"
# Odd lots, forwards, exercises and options on futures match none of these.
_MARKETS = {
    ListedClose.Market.CASH: re.compile(rf"{_ROOT}\d\d?B?|OZ\dD"),
    ListedClose.Market.CALL: re.compile(rf"{_ROOT}[A-L]\d{{1,4}}(W\d)?"),
    ListedClose.Market.PUT: re.compile(rf"{_ROOT}[M-X]\d{{1,4}}(W\d)?"),
}
_PRICES = ("close", "average", "bid", "ask")
_DESCRIBING = ("bdi", "issuer_name", "specification", "isin", "strike", "expiry")
_FIELDS = ("batch_id", "day", "code", "market", "term", "trades", "quantity", "volume", "factor")


def market_of(ticker: str) -> int | None:
    return next((market for market, form in _MARKETS.items() if form.fullmatch(ticker)), None)


def store_closes(batch: Batch, day: date, rows: Iterable[dict[str, Any]], report: Report) -> None:
    """What only COTAHIST tells, such as an option's strike, is kept from the last close."""
    names = (*_FIELDS, *_PRICES, *_DESCRIBING)
    for part in bulk.chunked(rows, IN_LIMIT):
        known = last_closes(CURRENT, day, [row["ticker"] for row in part])
        closes = [_close(batch, day, row) for row in part]
        for close in closes:
            old = known.get(close.code)
            if old is None or (old.expiry and old.expiry < day):
                continue
            for name in _DESCRIBING:
                setattr(close, name, getattr(old, name) or getattr(close, name))
            if old.day == day:
                close.bid, close.ask = close.bid or old.bid, close.ask or old.ask
                change = {"fechamento": old.close}, {"fechamento": close.close}
                report.compare(dated(close.code, day), *change)
        values = ([getattr(close, name) for name in names] for close in closes)
        bulk.insert(ListedClose, ["batch", *names[1:]], values)


def _close(batch: Batch, day: date, row: dict[str, Any]) -> ListedClose:
    factor = _factor(row)
    return ListedClose(
        batch_id=batch.pk,
        day=day,
        code=row["ticker"],
        market=int(market_of(row["ticker"]) or 0),
        isin=row.get("isin") or "",
        trades=row["trades"] or 0,
        quantity=row["quantity"] or 0,
        volume=row["volume"] or Decimal(0),
        factor=factor,
        **{name: row[name] / factor if row.get(name) else None for name in _PRICES},
    )


def _factor(row: dict[str, Any]) -> int:
    """These files have no FATCOT, but the volume shows how many units a price is for."""
    if not (row["quantity"] and row["volume"]):
        return 1
    ratio = (row["average"] or row["close"]) * row["quantity"] / row["volume"]
    return 10 ** max(round(ratio.log10()), 0) if ratio > 0 else 1
