"""The trades, quotes and other papers behind an estimate's steps, and what was left out."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from instruments.models import Asset, Issuer
from mam.core.memo import Memo
from mam.core.messages import Message
from pricing.analysis.estimates.account import Account
from pricing.engine.arithmetic import YEAR
from pricing.engine.estimator import Piece
from pricing.market.estimates import Basis, Reading, distressed_beside, readings_of
from pricing.market.estimates.evidence import DISTRESSED
from pricing.models import Price, selectors

# How many rows a page lists. It counts the rest.
MOST_WEIGHED, MOST_READINGS = 12, 150

# A page and its chart ask for the same ones.
_readings: Memo[list[Reading]] = Memo()


class Weighed(NamedTuple):
    """A piece of the estimate, with what names it."""

    piece: Piece
    day: date
    # The other paper's price in the same run, or else the asset. None for a party and a term.
    paper: Price | Asset | None
    code: str
    party: Issuer | None
    # For a day of its own: what it pools.
    readings: list[Reading]

    @property
    def weight(self) -> float:
        return 100 * self.piece.weight

    @property
    def duration(self) -> float:
        return self.piece.duration * YEAR

    @property
    def volume(self) -> Decimal | None:
        return _volume(self.readings)


class Heaviest(NamedTuple):
    rows: list[Weighed]
    # How many more there are, and their weight in %.
    others: int
    others_weight: float


class PayersPrice(NamedTuple):
    price: Price | None
    code: str
    percent_of_par: float
    day: date


class Reason(NamedTuple):
    why: Message
    readings: int
    volume: Decimal | None


def readings(account: Account) -> list[Reading]:
    """Its own and its payer's by term, oldest first. `left_out` is about this estimate."""
    run, paper = account.price.run, account.paper
    state = [run.pk, run.started_at, paper.id]
    found = _readings.get(state, lambda: readings_of(account.inputs, [paper]))
    if account.explanation.price is None:
        return found
    # What distress keeps out of the spreads is the very evidence of its price.
    return [
        one._replace(left_out=None) if one.left_out == DISTRESSED and one.price else one
        for one in found
        if one.paper.id == paper.id
    ]


def own_days(account: Account) -> Heaviest:
    pooled = defaultdict(list)
    for one in readings(account):
        if one.paper.id == account.paper.id and not one.left_out:
            pooled[one.kind, one.day].append(one)
    pieces = [piece for piece in account.pieces if piece.key == account.paper.id]
    rows = []
    for piece in pieces[:MOST_WEIGHED]:
        day = _day_of(piece.age, account)
        rows.append(Weighed(piece, day, None, account.paper.code, None, pooled[piece.kind, day]))
    return _heaviest(sorted(rows, key=lambda row: row.day, reverse=True), pieces)


def comparables(account: Account) -> Heaviest:
    pieces = [piece for piece in account.pieces if piece.key != account.paper.id]
    shown = pieces[:MOST_WEIGHED]
    assets = Asset.objects.in_bulk([piece.key for piece in shown])
    parties = Issuer.objects.in_bulk([piece.party for piece in shown])
    prices, rows = _prices(account, list(assets)), []
    for piece in shown:
        asset, day = assets.get(piece.key), _day_of(piece.age, account)
        paper, code = prices.get(piece.key) or asset, asset.code if asset else ""
        rows.append(Weighed(piece, day, paper, code, parties.get(piece.party), []))
    return _heaviest(rows, pieces)


def payers_prices(account: Account) -> list[PayersPrice]:
    if account.explanation.estimate.basis is not Basis.PAYER_PRICE:
        return []
    found = distressed_beside(account.inputs, account.paper)
    prices = _prices(account, [paper.id for paper, _ in found])
    return [
        PayersPrice(prices.get(paper.id), paper.code, quoted.price, _day_of(quoted.age, account))
        for paper, quoted in found
    ]


def reasons(left_out: Iterable[Reading]) -> list[Reason]:
    """The commonest first."""
    sets: dict[str, list[Reading]] = defaultdict(list)
    for one in left_out:
        sets[repr(one.left_out)].append(one)
    found = (
        Reason(why, len(own), _volume(own)) for own in sets.values() if (why := own[0].left_out)
    )
    return sorted(found, key=lambda reason: -reason.readings)


def _heaviest(rows: list[Weighed], pieces: list[Piece]) -> Heaviest:
    rest = pieces[len(rows) :]
    return Heaviest(rows, len(rest), 100 * sum(piece.weight for piece in rest))


def _prices(account: Account, asset_ids: list[int]) -> dict[int, Price]:
    prices = selectors.prices_among(account.price.run_id, asset_ids).only("asset")
    return {price.asset_id: price for price in prices}


def _day_of(age: int, account: Account) -> date:
    return account.inputs.calendar.shift(account.inputs.day, -age)


def _volume(readings: list[Reading]) -> Decimal | None:
    return sum((one.volume for one in readings if one.volume), Decimal(0)) or None
