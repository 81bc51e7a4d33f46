"""A range of a run's prices beside those of the day before, read in bulk. Nothing here writes."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from django.db.models import QuerySet

from instruments.models import Position
from instruments.parties import payer
from instruments.products import CURRENCIES, DAILY_INDEXES, PRODUCTS, AssetClass, parse_federal
from instruments.products.details import STRIKE
from instruments.products.fixed_income import PERPETUAL_PRODUCTS
from instruments.products.foreign import FOREIGN_BOND, FOREIGN_SWAP
from instruments.registry import IN_LIMIT
from mam.core.bulk import among, chunked
from pricing import engine
from pricing.engine.validity import LATEST
from pricing.market.corporate_actions import NOTHING, Payout, acted_on
from pricing.market.credit_events.exchanges import exchanges
from pricing.market.defaults.cases import cases_on
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.payouts import payout_since
from pricing.models import Price
from pricing.sources import NoAnswer, all_sources, unit_values
from pricing.valuation.repaid import lots_of

T = TypeVar("T")
ZERO = Decimal(0)
_NETTED = (AssetClass.SWAP, AssetClass.FORWARD, AssetClass.ELECTRICITY)
_PAY_ABROAD = (FOREIGN_BOND, FOREIGN_SWAP)


class Earlier(NamedTuple):
    """The figures of a price that the next day is compared with."""

    pu: Decimal | None
    rate: Decimal | None
    source: str
    as_of: date | None


class Checked(NamedTuple):
    """A price of the day, with what its tolerances depend on."""

    asset_id: int
    pu: Decimal | None
    rate: Decimal | None
    source: str
    as_of: date | None
    computed_pu: Decimal | None
    duration: Decimal | None
    last_payment: date | None
    policy_id: int | None
    reason: dict[str, Any] | None
    need: str
    code: str
    product: str | None
    index_name: str | None
    maturity: date | None
    # Whoever must pay it.
    issuer_id: int | None = None

    @property
    def asset_class(self) -> AssetClass | None:
        return PRODUCTS[self.product].asset_class if self.product else None

    @property
    def floats(self) -> bool:
        return self.index_name in DAILY_INDEXES or self.product == "LFT"


_JOINED = ("asset__code", "terms__product", "terms__index", "terms__maturity", payer("terms__"))


class PriceRange:
    def __init__(self, inputs: Inputs, run_id: int, asset_ids: list[int]) -> None:
        self.inputs, self.run_id = inputs, run_id
        self._range = Price.objects.filter(asset__gte=asset_ids[0], asset__lte=asset_ids[-1])
        names: tuple[Any, ...] = (*Checked._fields[: -len(_JOINED)], *_JOINED)
        self.rows = self._range.filter(run=run_id)
        rows = self.rows.order_by("asset").values_list(*names)
        self.prices = [_with_terms(Checked(*row)) for row in rows]
        if merged := inputs.merges.issuers:
            self.prices = [
                one._replace(issuer_id=merged[one.issuer_id]) if one.issuer_id in merged else one
                for one in self.prices
            ]
        self._derived: dict[Any, Any] = {}

    def derived(self, build: Callable[["PriceRange"], T]) -> T:
        """`build(self)`, worked out once for the checks that share it."""
        if build not in self._derived:
            self._derived[build] = build(self)
        return self._derived[build]

    @cached_property
    def before(self) -> dict[int, Earlier]:
        """By asset id, the previous run's figures where it had a PU, for a unit of today."""
        if self.inputs.previous_run is None:
            return {}
        rows = self._range.filter(run=self.inputs.previous_run, pu__isnull=False)
        found = {row[0]: Earlier(*row[1:]) for row in rows.values_list("asset", *Earlier._fields)}
        for pk in found.keys() & self.payouts.keys():
            found[pk] = found[pk]._replace(pu=self.payouts[pk].per_unit(found[pk].pu or ZERO))
        return found

    @cached_property
    def payouts(self) -> dict[int, Payout]:
        """Since the day before, of the assets with a corporate action or foreign interest."""
        acted = acted_on(self.inputs, self.inputs.eve)
        ids = [p.asset_id for p in self.prices if p.asset_id in acted or p.product in _PAY_ABROAD]
        found = {paper.id: known_payout(paper, self.inputs) for paper in self.inputs.papers(ids)}
        return {pk: payout for pk, payout in found.items() if payout}

    def is_final(self, price: Checked) -> bool:
        """Whether its PU is what the contract pays at its end."""
        source = all_sources()[price.source]
        return bool(price.as_of and source.is_final(price.maturity, price.as_of, self.inputs))

    @cached_property
    def pairs(self) -> list[tuple[Any, Any]]:
        """A `Checked` and its `Earlier` of the day before, where both have a PU."""
        before = self.before
        return [
            (price, before[price.asset_id])
            for price in self.prices
            if price.pu is not None and price.asset_id in before
        ]

    @cached_property
    def paid(self) -> dict[int, Decimal]:
        """Cash per unit since the day before, of the few assets that paid any."""
        eve = self.inputs.eve
        payers = [p.asset_id for p, _ in self.pairs if p.last_payment and p.last_payment > eve]
        unpaid = {key for key, source in all_sources().items() if source.is_unpaid_amount}
        payers += [p.asset_id for p, _ in self.pairs if p.source in unpaid]
        paid = {paper.id: cash_paid(paper, self.inputs) for paper in self.inputs.papers(payers)}
        return {pk: one.per_unit(one.paid) for pk, one in self.payouts.items()} | paid

    @cached_property
    def notionals(self) -> dict[int, Decimal]:
        """The notional of each swap and the strike of each forward."""
        papers = self.inputs.papers([p.asset_id for p in self.prices if p.asset_class in _NETTED])
        return {p.id: p.terms.detail(STRIKE.name, p.terms.face) for p in papers if p.terms}

    def tolerance(self, price: Checked) -> float:
        """The largest daily move that raises nothing, in %."""
        base, fixed, floating, plain = self._limits
        if price.product in base and price.asset_class in (AssetClass.OPTION, AssetClass.DIGITAL):
            return base[price.product]
        if price.maturity is None or price.product not in base or price.index_name in CURRENCIES:
            return plain
        return base[price.product] + self.years(price) * (floating if price.floats else fixed)

    def tolerated(self, price: Checked) -> Decimal:
        """The same in reais. It stands for an error whose real size nobody knows."""
        return (price.pu or ZERO) * Decimal(f"{self.tolerance(price):.4f}") / 100

    def years(self, price: Checked) -> float:
        """Its duration, or else the time to its maturity."""
        if price.duration is not None:
            return max(float(price.duration) / 252, 0)
        return max((price.maturity - self.inputs.day).days / 365, 0) if price.maturity else 0

    def held(self, asset_ids: Collection[int]) -> set[int]:
        """Those among these assets that some fund holds. Ask it before any costly check."""
        if not asset_ids:
            return set()
        lots = self.lots.filter(asset__in=among(asset_ids))
        received = {one.successor for one in exchanges(self.inputs).values()}.intersection(
            asset_ids
        )
        found = {lot.asset_id for lot in lots_of(self.inputs, self.lots, received)}
        return found.union(lots.values_list("asset", flat=True).distinct())

    @cached_property
    def lots(self) -> QuerySet[Position]:
        """Those of every fund's standing portfolio."""
        portfolios = self.inputs.portfolios.values()
        return self.inputs.lots.filter(portfolio__in=among(one.pk for one in portfolios))

    @cached_property
    def by_id(self) -> dict[int, Checked]:
        return {price.asset_id: price for price in self.prices}

    def quantities(self, asset_ids: Collection[int]) -> dict[int, Decimal]:
        """How much of each all funds hold. A short lot adds to the total like a long one."""
        held: dict[int, Decimal] = defaultdict(Decimal)
        for lot in lots_of(self.inputs, self.lots, asset_ids):
            held[lot.asset_id] += abs(lot.quantity)
        return held

    def point_values(self, asset_ids: Collection[int]) -> dict[int, Decimal | None]:
        """The reais that a point of PU is worth, of contracts. None where that is not known."""
        all_sources()  # Their modules hold the rules.
        sized = {
            price.asset_id: (unit_values.RULES[price.asset_class], price.pu or ZERO)
            for price in self.prices
            if price.asset_id in asset_ids and price.asset_class in unit_values.RULES
        }
        points: dict[int, Decimal | None] = dict.fromkeys(sized)
        for paper in self.inputs.papers(sized):
            rule, pu = sized[paper.id]
            low, high = rule(paper, pu, self.inputs), rule(paper, pu + 1, self.inputs)
            if not isinstance(low, NoAnswer) and not isinstance(high, NoAnswer):
                points[paper.id] = high - low or None
        return points

    @cached_property
    def _limits(self) -> tuple[dict[Any, float], float, float, float]:
        method = self.inputs.methodology
        base = {
            code: float(limit)
            for code, product in PRODUCTS.items()
            if (limit := getattr(method, f"move_{product.asset_class.value}", None)) is not None
        }
        shifts = float(method.move_fixed_shift), float(method.move_floating_shift)
        return base, *shifts, float(method.move_plain)


def price_rows(run_id: int, asset_ids: Collection[int], *names: str) -> Iterator[tuple[Any, ...]]:
    """The asset's id and the named fields of some of a run's prices."""
    for part in chunked(asset_ids, IN_LIMIT):
        yield from Price.objects.filter(run=run_id, asset__in=part).values_list("asset", *names)


def known_payout(paper: Paper, inputs: Inputs) -> Payout:
    """Since the business day before. One that cannot be worked out explains nothing."""
    try:
        return payout_since(inputs, paper, inputs.eve)
    except engine.MissingInput:
        return NOTHING


def cash_paid(paper: Paper, inputs: Inputs) -> Decimal:
    """Per unit, since the business day before. Cash that cannot be worked out explains nothing."""
    cash = list(known_payout(paper, inputs).cash)
    if (case := cases_on(inputs).get(paper.id)) and case.ended_on:
        # Its PU is what is unpaid, so only cash that did come can have lowered it.
        cash = [*case.honoured(cash), *(one for one in case.recoveries if one[0] > inputs.eve)]
    return sum((amount for _, amount in cash), ZERO)


def _with_terms(price: Checked) -> Checked:
    """Fill in a federal bond's product and maturity from its code, and an end for a perpetual."""
    if price.product is None and (bond := parse_federal(price.code)):
        return price._replace(product=bond[0], maturity=bond[1])
    if price.maturity is None and price.product in PERPETUAL_PRODUCTS:
        return price._replace(maturity=LATEST)
    return price
