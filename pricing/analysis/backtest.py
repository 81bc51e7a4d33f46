"""Each secondary trade beside the last mark made before it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from operator import attrgetter

from django.db import models
from django.utils.translation import gettext_lazy as _

from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.messages import Message, msg
from mam.core.rounding import round_half_up
from marketdata.models import Trade
from marketdata.trades import trades_of_day
from pricing import engine
from pricing.market.credit.ratings import bucket_of
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.models import Price, Run
from pricing.models.selectors import standing_runs

# An older mark says more about the market's move than about the mark.
OLDEST_MARK_DU = 5
# Sovereign paper has no rating bucket, and would swamp the unrated one.
FEDERAL = "federal"


class Basis(models.TextChoices):
    RATE = "rate", _("Rate")
    PU = "pu", "PU"


@dataclass(frozen=True)
class Comparison:
    """`marked` and `traded` are in the unit of `basis`. Without them, `cause` says why."""

    trade: Trade
    price: Price
    bucket: str
    basis: str = ""
    marked: Decimal | None = None
    traded: Decimal | None = None
    cause: Message | None = None

    @property
    def error(self) -> Decimal | None:
        """The mark less the trade, in basis points a year, or of the traded PU."""
        if self.marked is None or self.traded is None:
            return None
        scale = 10_000 / self.traded if self.basis == Basis.PU else 100
        return round_half_up((self.marked - self.traded) * scale, 2)


def compare(first: date, last: date) -> list[Comparison]:
    """The period's trades in assets that had a mark, oldest first."""
    traded = Trade.objects.filter(day__range=(first, last)).order_by("day")
    found: list[Comparison] = []
    for day in traded.values_list("day", flat=True).distinct():
        oldest = CURRENT.calendar(day).shift(day, -OLDEST_MARK_DU)
        if run := standing_runs().filter(day__gte=oldest, day__lt=day).order_by("day").last():
            codes = Trade.objects.filter(day=day).values("code")
            marks = run.prices.filter(asset__code__in=codes).exclude(pu=None)
            trades = trades_of_day(CURRENT, day).filter(
                cancelled=False, origin=Trade.Origin.SECONDARY
            )
            if of_day := sorted(bulk.instances(trades), key=attrgetter("code", "pk")):
                found.extend(_of_day(run, list(marks.select_related("asset")), of_day))
    return found


def _of_day(run: Run, marks: list[Price], trades: list[Trade]) -> Iterator[Comparison]:
    then, later = Inputs.stored_by(run), Inputs.current(trades[0].day)
    prices = {price.asset.code: price for price in marks}
    papers = {paper.code: paper for paper in then.papers([price.asset_id for price in marks])}
    trades = [trade for trade in trades if trade.code in prices]
    by_pu = {t.code for t in trades if t.rate is None or prices[t.code].rate is None}
    carried = _carried([(papers[code], prices[code]) for code in by_pu], then, later)
    buckets = {code: _bucket(paper, then) for code, paper in papers.items()}
    for trade in trades:
        paper, price, bucket = papers[trade.code], prices[trade.code], buckets[trade.code]
        basis, figures = _figures(trade, price, paper, then, carried)
        marked, traded = figures
        if isinstance(marked, Decimal) and isinstance(traded, Decimal):
            yield Comparison(trade, price, bucket, basis, marked, traded)
        else:
            cause = next(gap.message for gap in figures if isinstance(gap, engine.MissingInput))
            yield Comparison(trade, price, bucket, cause=cause)


def _bucket(paper: Paper, then: Inputs) -> str:
    is_federal = paper.contract and paper.contract.method != engine.CREDIT
    return FEDERAL if is_federal else bucket_of(paper, then)


def _figures(
    trade: Trade,
    price: Price,
    paper: Paper,
    then: Inputs,
    carried: dict[str, Decimal | engine.MissingInput],
) -> tuple[Basis, list[Decimal | engine.MissingInput]]:
    if trade.rate is None or price.rate is None:
        no_pu = engine.MissingInput(msg("The trade has no PU, and the mark has no rate."), "rate")
        return Basis.PU, [carried[trade.code], trade.pu or no_pu]
    if paper.contract and engine.quote_form(paper.contract) is engine.QuoteForm.PERCENT:
        # A point of a percentage of the CDI is not a point a year.
        return Basis.RATE, [
            then.derived(_spread, paper.contract, r) for r in (price.rate, trade.rate)
        ]
    return Basis.RATE, [price.rate, trade.rate]


def _spread(inputs: Inputs, terms: engine.Terms, rate: Decimal) -> Decimal | engine.MissingInput:
    return engine.spreads_of([terms], inputs.market, [rate])[0]


def _carried(
    marks: list[tuple[Paper, Price]], then: Inputs, later: Inputs
) -> dict[str, Decimal | engine.MissingInput]:
    """Each mark's PU on the later day at an unchanged rate: accrued, and less what it paid."""
    no_terms = engine.MissingInput(
        msg("Without terms, the mark cannot be carried to the trade's day."), ""
    )
    found: dict[str, Decimal | engine.MissingInput] = {
        paper.code: no_terms for paper, _price in marks
    }
    known = [(paper.contract, price) for paper, price in marks if paper.contract]
    terms = [contract for contract, _price in known]
    implied = engine.Book(terms, then.market).rate_from_pu([price.pu for _terms, price in known])
    # The rate of the official PU, which is not the stored rate where our PU differs from it.
    rates = [
        price.rate if price.rate is not None and price.computed_pu == price.pu else rate
        for (_terms, price), rate in zip(known, implied, strict=True)
    ]
    usable = [rate if isinstance(rate, Decimal) else None for rate in rates]
    pus = engine.Book(terms, later.market).pu_from_rate(usable)
    for contract, rate, pu in zip(terms, rates, pus, strict=True):
        found[contract.code] = rate if isinstance(rate, engine.MissingInput) else pu
    return found
