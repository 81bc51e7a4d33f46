"""Each price's move beside what its market did that day. Moves are in %. Nothing here writes."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from decimal import Decimal
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from instruments.products import CURRENCIES, AssetClass
from pricing import engine
from pricing.checks.price_range import ZERO, Checked, PriceRange, price_rows
from pricing.engine.indices import FIXED, RISK_FREE
from pricing.market.inputs import Inputs
from pricing.models import Run
from pricing.sources import FIXED_INCOME, all_sources

# Similar assets are taken in bands of duration, each with at least this many.
_BAND, _MOST_BANDS = 5, 12
# Where the methodology judges only whole moves, this share tells whose move one is.
_OWN_SHARE = 0.5
# A paper's usual move is taken over so many days, and needs at least so many.
_USUAL_DAYS, _FEWEST_DAYS = 10, 3
_FEDERAL_INDEX = {"LTN": FIXED, "NTN-F": FIXED, "NTN-B": "IPCA", "NTN-C": "IGPM", "LFT": "SELIC"}
# Each has a move of its own, whatever the others of its class do.
_UNLIKE = (AssetClass.OPTION, AssetClass.DIGITAL, AssetClass.FUTURE, AssetClass.OTHER, None)

# A price and its `Earlier`, both with a PU.
Pair = tuple[Any, Any]


class Jump(NamedTuple):
    price: Any
    before: Any
    cash: Decimal
    # What its market suggests, where it was judged against that.
    expected: float | None
    # The tolerance that it broke.
    limit: float
    # False if it moved far, and with its market.
    is_own: bool
    # Its usual daily move, where that accounts for this one.
    usual: float | None = None

    @property
    def change(self) -> Decimal:
        return self.price.pu + self.cash - self.before.pu

    @property
    def unexplained(self) -> Decimal:
        return self.change - self.before.pu * Decimal(f"{self.expected or 0:.6f}") / 100

    @property
    def amount(self) -> Decimal:
        """The part of the change that is in doubt."""
        return self.unexplained if self.usual is None else ZERO


def index_of(price: Checked) -> str:
    return price.index_name or _FEDERAL_INDEX.get(price.product or "", "")


def curve_of(price: Checked) -> str:
    """The risk-free curve of fixed income in reais, else ""."""
    if price.asset_class not in FIXED_INCOME or price.index_name in CURRENCIES:
        return ""
    return RISK_FREE.get(index_of(price), "")


def jumps_among(checked: PriceRange, pairs: list[Pair]) -> list[Jump]:
    markets: dict[Hashable, list[Pair]] = defaultdict(list)
    keys: dict[Hashable, Hashable] = {}
    for pair in pairs:
        if (kind := (pair[0].product, pair[0].index_name)) not in keys:
            keys[kind] = _market_of(pair[0])
        markets[keys[kind]].append(pair)
    found = [
        jump
        for market, members in markets.items()
        for jump in _jumps_of(checked, members, has_peers=market is not None)
    ]
    return sorted(_with_usual(checked, found), key=lambda jump: jump.price.asset_id)


def _market_of(price: Checked) -> Hashable:
    if curve := curve_of(price):
        return curve, price.floats, price.asset_class is AssetClass.FEDERAL
    if price.asset_class in _UNLIKE or price.asset_class in FIXED_INCOME:
        return None
    return price.asset_class


def _jumps_of(checked: PriceRange, pairs: list[Pair], has_peers: bool) -> Iterator[Jump]:
    """Of one market's assets."""
    inputs, paid, sample = checked.inputs, checked.paid, pairs[0][0]
    curve = curve_of(sample)
    ends = np.array([(p.pu + paid.get(p.asset_id, ZERO), before.pu) for p, before in pairs], float)
    moved = 100 * (ends[:, 0] / ends[:, 1] - 1)
    limits = np.array([checked.tolerance(price) for price, _ in pairs])
    years = np.array([checked.years(price) for price, _ in pairs])
    quoted = np.array(_are_quoted(inputs, pairs))
    by_peers = None
    if has_peers and quoted.sum() >= 2 * _BAND:
        by_peers = peers_move(years[quoted] * bool(curve), moved[quoted], years)
    # A share has news of its own every day, so only its whole move is judged.
    share = float(inputs.methodology.move_unexplained) / 100 if curve else 0
    own_limits = limits * ((1 if sample.floats else share) if share else _OWN_SHARE)
    is_far = np.abs(moved) > limits
    apart = np.abs(moved if by_peers is None else moved - by_peers * quoted) > own_limits
    places = np.flatnonzero(is_far | (apart & bool(share))).tolist()
    carry = _carry(checked, [pairs[i][0].asset_id for i in places]) if curve else {}
    by_curve = _curve_move(inputs, curve) if curve and places and not sample.floats else None
    for i in places:
        price, before = pairs[i]
        # Paper that is quoted follows its peers. A model's price may also follow the curve, or
        # only earn its interest.
        likely = [] if by_peers is None else [float(by_peers[i])]
        if curve and not (likely and quoted[i]):
            earned = carry.get(price.asset_id, 0)
            if by_curve:
                likely.append(earned + by_curve(years[i]))
            if sample.floats or (likely and not quoted[i]):
                likely.append(earned)
        expected = min(likely, key=lambda one: abs(moved[i] - one), default=None)
        cash = paid.get(price.asset_id, ZERO)
        is_own = expected is None or abs(moved[i] - expected) > own_limits[i]
        if is_own and expected is not None and share:
            yield Jump(price, before, cash, expected, float(own_limits[i]), True)
        # Carry alone can take a floater just past its tolerance, and that is no move of a market.
        elif is_far[i] and not (share and sample.floats and abs(expected or 0) < limits[i] / 2):
            yield Jump(price, before, cash, None, float(limits[i]), is_own)


def _are_quoted(inputs: Inputs, pairs: list[Pair]) -> list[bool]:
    """Whether each had the market's own price on both days."""
    quoting = {key for key, one in all_sources().items() if one.is_quote or one.level == 1}
    day, eve = inputs.day, inputs.eve
    return [
        price.source in quoting
        and before.source in quoting
        and (price.as_of, before.as_of) == (day, eve)
        for price, before in pairs
    ]


def _with_usual(checked: PriceRange, jumps: list[Jump]) -> Iterator[Jump]:
    """Paper in distress swings every day, and its publisher's price is no less right for that."""
    times, sources = float(checked.inputs.methodology.move_usual), all_sources()
    published = [
        jump.price
        for jump in jumps
        if times and jump.expected is not None and sources[jump.price.source].is_publisher
    ]
    held = checked.held([price.asset_id for price in published])
    usual = _usual_moves(checked, [price for price in published if price.asset_id in held])
    for jump in jumps:
        typical = usual.get(jump.price.asset_id, 0)
        is_usual = 100 * abs(float(jump.unexplained / jump.before.pu)) <= times * typical
        yield jump._replace(usual=typical) if is_usual else jump


def _usual_moves(checked: PriceRange, prices: list[Checked]) -> dict[int, float]:
    """By asset id, the median size of its last days' moves, net of carry and of its curve."""
    moves = defaultdict(list)
    later: dict[int, float] = {}
    run_id, inputs = checked.inputs.previous_run, checked.inputs
    for _ in range(_USUAL_DAYS + 1):
        if run_id is None or not prices:
            break
        rows = price_rows(run_id, [price.asset_id for price in prices], "pu", "pu_par")
        shares = {pk: float(pu / (par or 1)) for pk, pu, par in rows if pu}
        for price in prices:
            if (pk := price.asset_id) in shares and pk in later:
                by_curve = None if price.floats else inputs.derived(_curve_move, curve_of(price))
                market = by_curve(checked.years(price)) if by_curve else 0
                moves[pk].append(abs(100 * (later[pk] / shares[pk] - 1) - market))
        later, inputs = shares, checked.inputs.on(inputs.eve)
        run_id = Run.objects.values_list("inputs", flat=True).get(pk=run_id)["previous_run"]
    return {pk: median(sizes) for pk, sizes in moves.items() if len(sizes) >= _FEWEST_DAYS}


def peers_move(years: Any, moves: Any, at: Any) -> Any:
    """The median move of the peers nearest in duration, along a line from band to band."""
    bands = np.array_split(np.argsort(years), min(len(years) // _BAND, _MOST_BANDS))
    x, y = (np.array([np.median(values[band]) for band in bands]) for values in (years, moves))
    if x[-1] - x[0] < 0.1:
        return np.full(len(at), np.median(moves))
    # The slope comes out first, or one outlier would shift its band's median by a whole step.
    slope = (y[-1] - y[0]) / (x[-1] - x[0])
    rest = [np.median(moves[band] - slope * years[band]) for band in bands]
    return slope * at + np.interp(at, x, rest)


def _carry(checked: PriceRange, asset_ids: list[int]) -> dict[int, float]:
    """What each contract earned since the day before, by its PU par."""
    before = dict(price_rows(checked.inputs.previous_run or 0, asset_ids, "pu_par"))
    earned = {
        pk: 100 * float((par + checked.paid.get(pk, ZERO)) / before[pk] - 1)
        for pk, par in price_rows(checked.run_id, asset_ids, "pu_par")
        if par and before.get(pk)
    }
    # More than this in a day comes from a change in the terms or in an index, and explains nothing.
    return {pk: move for pk, move in earned.items() if abs(move) < 1}


def _curve_move(inputs: Inputs, name: str) -> Callable[[float], float] | None:
    """What the day's change in a curve does to a payment so many years away."""
    try:
        now, before = inputs.market.curve(name), inputs.on(inputs.eve).market.curve(name)
    except engine.MissingInput:
        return None

    def moved(years: float) -> float:
        new, old = (100 + float(curve.rates_at(years * 252)) for curve in (now, before))
        return 100 * ((old / new) ** years - 1)

    return moved
