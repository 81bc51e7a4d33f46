"""A window's deals as arrays. They are read once for all curves, and kept while they stand."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from hashlib import blake2b
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from mam.core import bulk
from mam.core.batches import state_of
from mam.core.memo import Memo, SharedMemo
from mam.core.messages import Message, msg
from mam.core.models import Batch
from marketdata.layouts.b3_trades import B3Trades
from marketdata.layouts.snd_trades import SndTrades
from marketdata.layouts.trades import Trades
from marketdata.quotes.services import QUOTES
from pricing import engine
from pricing.engine.indices import DI_CURVE
from pricing.engine.versions import ENGINE_VERSION
from pricing.market.credit.curves import Scope, scope_of
from pricing.market.credit.deals import deals_since
from pricing.market.credit.samples import as_spreads
from pricing.market.inputs import Inputs
from pricing.models import Price
from pricing.models.selectors import standing_runs
from pricing.policies.curve_evidence import ANBIMA, PURCHASE, Row
from pricing.policies.kinds.overrides import SetAside
from pricing.policies.kinds.ratings import Buckets, InternalRating

OUR_OWN = msg("It was dealt at our own curve's PU, so it would only confirm that curve.")
_FROM_A_CURVE = ("spread_curve", "issuer_spread", "holdings_curve")

# One record for each deal, with the fields of `_COLUMNS`.
Deals = NDArray[np.void]
_COLUMNS = np.dtype(
    [
        *((name, np.int64) for name in ("du", "traits", "scope", "payer", "paper", "voice")),
        *((name, np.float64) for name in ("spread", "size")),
        *((name, object) for name in ("label", "origin", "day", "volume")),
        *((name, bool) for name in ("borrowed", "outlier")),
    ]
)


class _Table(NamedTuple):
    """In `deals`, a `scope` is a place in `scopes`. A `voice` is the broker, else the paper."""

    deals: Deals
    scopes: list[Scope]
    # By family, the scope, code and label of each deal that gave no spread, and why.
    left_out: dict[str, list[tuple[Scope, str, str, Message]]]


# Purchases and ANBIMA's rates are most of a large book's deals, and a new quote leaves them alone.
_SLOW = frozenset((PURCHASE, ANBIMA))
_QUICK_FILES = (QUOTES, B3Trades.key, SndTrades.key, Trades.key)
_slow: Memo[_Table] = SharedMemo("deals", kept=2)
_quick: Memo[_Table] = Memo(kept=2)


class Window:
    def __init__(self, inputs: Inputs, first: date, origins: Collection[str]) -> None:
        batches = Batch.objects.all()
        runs = standing_runs().filter(day__range=(inputs.calendar.shift(first, -1), inputs.day))
        slow, quick = sorted(_SLOW & {*origins}), sorted({*origins} - _SLOW)
        state = [_rules_of(inputs), first]
        self._tables = [
            _slow.get(
                [*state, slow, state_of(batches.exclude(kind__in=_QUICK_FILES))],
                lambda: _table(inputs, first, slow, []),
            )
        ]
        ids = sorted(runs.values_list("pk", flat=True))
        self._tables.append(
            _quick.get(
                [*state, quick, state_of(batches), ids],
                lambda: _table(inputs, first, quick, ids),
            )
        )
        self._places = [_by_payer(table.scopes) for table in self._tables]

    def deals(self, wanted: Scope, takes: Callable[[Scope], bool]) -> tuple[Deals, list[Scope]]:
        """A copy of those of the `wanted` family, payer or asset that `takes` accepts.

        Their `scope` is a place in the list.
        """
        parts, scopes = [], list[Scope]()
        for table, by_payer in zip(self._tables, self._places, strict=True):
            deals = table.deals
            if wanted.asset:
                chosen = deals["paper"] == number_of(wanted.asset)
            else:
                among = np.zeros(len(table.scopes), dtype=bool)
                places = by_payer.get((wanted.family, wanted.issuer), ())
                among[[place for place in places if takes(table.scopes[place])]] = True
                chosen = among[deals["scope"]]
            parts.append(deals[chosen])
            parts[-1]["scope"] += len(scopes)
            scopes += table.scopes
        return np.concatenate(parts), scopes

    def left_out(self, wanted: Scope) -> Iterator[tuple[str, Message]]:
        for table in self._tables:
            for scope, code, label, why in table.left_out.get(wanted.family, ()):
                if wanted.issuer in (None, scope.issuer) and wanted.takes(scope, code):
                    yield label, why


class Lines(Sequence[Row]):
    """Deals as a page lists them, outliers first. A line is built only when it is read."""

    def __init__(self, deals: Deals, in_percent_on: engine.Market | None = None) -> None:
        self._deals, self._market = deals, in_percent_on

    def __len__(self) -> int:
        return len(self._deals)

    def __iter__(self) -> Iterator[Row]:
        return iter(self[:])

    @overload
    def __getitem__(self, place: int) -> Row: ...
    @overload
    def __getitem__(self, place: slice) -> list[Row]: ...
    def __getitem__(self, place: int | slice) -> Row | list[Row]:
        order = np.lexsort((self._deals["du"], ~self._deals["outlier"]))
        deals = self._deals[np.atleast_1d(order[place])]
        names = ["label", "origin", "day", "du", "spread", "volume", "outlier", "borrowed"]
        rows = [
            Row.of(label, origin, day, du, Decimal(f"{spread:.6f}"), *rest, percent)
            for (label, origin, day, du, spread, *rest), percent in zip(
                deals[names].tolist(), self._percents(deals), strict=True
            )
        ]
        return rows if isinstance(place, slice) else rows[0]

    def _percents(self, deals: Deals) -> Sequence[Decimal | None]:
        """`units.percent_of_spread` on arrays, for display."""
        if self._market is None:
            return [None] * len(deals)
        terms, term = np.unique(deals["du"], return_inverse=True)
        di = self._market.curve(DI_CURVE)
        rates = np.array([float(di.rate_at(max(du, 1))) for du in terms.tolist()])[term]
        one_day, extra = ((1 + figures / 100) ** (1 / 252) for figures in (rates, deals["spread"]))
        return [Decimal(f"{one:.2f}") for one in (one_day * extra - 1) / (one_day - 1) * 100]


def number_of(name: str) -> int:
    """Stands for a code or a broker in `Deals`. Unlike `hash`, it is the same in every process."""
    return int.from_bytes(blake2b(name.encode(), digest_size=7).digest())


def _rules_of(inputs: Inputs) -> list[Any]:
    """By content, since a draft may stand among the policies and be edited."""
    kinds: tuple[Any, ...] = (Buckets, InternalRating, SetAside)
    contents = [rule.content for kind in kinds for rule in inputs.policies(kind).values()]
    dumps = [content.model_dump_json() for content in (inputs.methodology, *contents)]
    return [ENGINE_VERSION, inputs.day, inputs.snapshot.to_json(), dumps]


@bulk.without_collection()
def _table(inputs: Inputs, first: date, origins: list[str], run_ids: list[int]) -> _Table:
    deals = deals_since(inputs, first, origins)
    ours = _our_prices({deal.paper.id for deal in deals if deal.pu and deal.volume}, run_ids)
    echoes = [deal for deal in deals if (deal.paper.id, deal.pu) in ours]
    points, left_out = as_spreads(inputs, (d for d in deals if (d.paper.id, d.pu) not in ours))
    scopes: dict[Scope, int] = {}
    number = cache(number_of)
    records = [
        (
            *(du, traits, scopes.setdefault(scope, len(scopes)), scope.issuer or 0),
            *(number(deal.paper.code), number(deal.broker or deal.paper.code)),
            *(float(spread), float(deal.volume or 0), deal.label, deal.origin, deal.day),
            *(deal.volume, borrowed, False),
        )
        for deal, scope, du, spread, borrowed, traits in points
    ]
    by_family = defaultdict(list)
    for deal, why in (*left_out, *((deal, OUR_OWN) for deal in echoes)):
        if own := scope_of(deal.paper, inputs):
            by_family[own.family].append((own, deal.paper.code, deal.label, why))
    return _Table(np.array(records, _COLUMNS), list(scopes), dict(by_family))


def _our_prices(asset_ids: Collection[int], run_ids: list[int]) -> set[tuple[int, Decimal | None]]:
    prices = Price.objects.filter(
        run__in=run_ids, asset__in=bulk.among(asset_ids), source__in=_FROM_A_CURVE
    )
    return set(prices.exclude(pu=None).values_list("asset", "pu")) if asset_ids else set()


def _by_payer(scopes: list[Scope]) -> dict[tuple[str, int | None], list[int]]:
    """The places of each family's scopes under None, and of each of its payers' under the id."""
    places = defaultdict(list)
    for place, scope in enumerate(scopes):
        for payer in {None, scope.issuer}:
            places[scope.family, payer].append(place)
    return places
