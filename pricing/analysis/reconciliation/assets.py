"""A day's differences by asset, each with its effect on the funds and its likely cause."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from enum import StrEnum

from instruments.models import Asset
from mam.core import bulk
from mam.core.messages import Message, noop
from mam.core.rounding import round_half_up
from pricing.analysis.reconciliation.causes import NONE_FITS, Case, Cause, rounding_of
from pricing.analysis.reconciliation.gaps import causes_of
from pricing.analysis.reconciliation.theirs import Said, Theirs
from pricing.analysis.reconciliation.trials import Neighbours
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.models import FundValue, Price, Run
from pricing.models.selectors import prices_among
from pricing.sources import unit_values
from pricing.sources.marks import unit_value_of
from pricing.valuation.custody import ESTIMATED, STATED
from pricing.valuation.lines import lines_among
from pricing.valuation.tally import ZERO


class State(StrEnum):
    """Each value is what exports call it."""

    EQUAL = "igual"
    DIFFERENT = "diferente"
    ONLY_THEIRS = "so_outro"
    ONLY_OURS = "so_mam"

    @property
    def label(self) -> Message:
        return Message(_LABELS[self])


_LABELS = {
    State.EQUAL: noop("Equal"),
    State.DIFFERENT: noop("Different"),
    State.ONLY_THEIRS: noop("Only they priced it"),
    State.ONLY_OURS: noop("Only we priced it"),
}


@dataclass
class Holding:
    """All of a fund's lots of one asset."""

    quantity: Decimal = ZERO
    value: Decimal = ZERO
    # The units that the day's price is about, which leaves out those kept to maturity.
    marked: Decimal = ZERO
    # Of those, the ones that the fund values at our price and not at its custodian's.
    used: Decimal = ZERO


# By fund id, and then by asset id.
Holdings = dict[int, dict[int, Holding]]


@dataclass
class Line:
    """An asset at one of their prices. Position files may give it several."""

    asset_id: int
    code: str
    price_id: int | None = None
    ours: Decimal | None = None
    theirs: Decimal | None = None
    our_rate: Decimal | None = None
    their_rate: Decimal | None = None
    # Ours less theirs, in what one unit adds to a fund.
    per_unit: Decimal | None = None
    cause: Cause | None = None
    # By fund id, in reais at our price: what it holds, and ours less theirs on that.
    held: dict[int, Decimal] = field(default_factory=dict)
    effects: dict[int, Decimal] = field(default_factory=dict)
    # The effect on the quota that it moves most, in bp.
    quota_bp: Decimal | None = None

    @property
    def state(self) -> State:
        if self.ours is None or self.theirs is None:
            return State.ONLY_THEIRS if self.ours is None else State.ONLY_OURS
        return State.DIFFERENT if self.cause else State.EQUAL

    @property
    def difference(self) -> Decimal | None:
        return None if self.ours is None or self.theirs is None else self.ours - self.theirs

    @property
    def bp(self) -> Decimal | None:
        if (difference := self.difference) is None:
            return None
        return in_bp(difference, self.theirs or self.ours) if difference else ZERO

    @property
    def effect(self) -> Decimal | None:
        return None if self.per_unit is None else sum(self.effects.values(), ZERO)

    @property
    def gross(self) -> Decimal:
        return sum(map(abs, self.effects.values()), ZERO)

    @property
    def exposure(self) -> Decimal:
        return sum(map(abs, self.held.values()), ZERO)

    def is_within(self, tolerance: Decimal) -> bool:
        return self.state is State.EQUAL or (self.bp is not None and abs(self.bp) <= tolerance)


def in_bp(amount: Decimal | None, base: Decimal | None) -> Decimal | None:
    return round_half_up(10_000 * amount / abs(base), 2) if amount is not None and base else None


def holdings_of(values: Sequence[FundValue], run: Run) -> Holdings:
    portfolios = bulk.among(one.portfolio_id for one in values if one.portfolio_id)
    held = set(run.lots.filter(portfolio__in=portfolios).values_list("asset", flat=True))
    found: Holdings = {one.fund_id: defaultdict(Holding) for one in values}
    for value, line in lines_among(values, held):
        holding, quantity = found[value.fund_id][line.position.asset_id], line.position.quantity
        # A lot that was redeemed since its position is only the cash that it paid.
        if line.pu is not None or line.value is None:
            holding.quantity += quantity
            holding.value += line.value or ZERO
            holding.marked += quantity if line.basis in ("", STATED, ESTIMATED) else ZERO
            holding.used += ZERO if line.basis else quantity
    return {fund: dict(own) for fund, own in found.items()}


def asset_lines(
    inputs: Inputs, run: Run, theirs: Theirs, holdings: Holdings, neighbours: Neighbours | None
) -> list[Line]:
    """In order of code, less what neither side priced. With no neighbours, no cause is sought."""
    quantities = _quantities(theirs, holdings)
    ids = {pk for pk, _ in quantities}
    prices = {one.asset_id: one for one in bulk.instances(prices_among(run.pk, ids))}
    codes = dict(Asset.objects.filter(pk__in=bulk.among(ids)).values_list("pk", "code"))
    lines, differing = [], []
    for (pk, said), by_fund in quantities.items():
        line = _line(pk, codes[pk], price := prices.get(pk), said)
        unit = unit_value_of(price) if price else None
        unit = (said.unit_value or said.pu) if unit is None and said else unit
        line.held = {fund: _cents(units * (unit or ZERO)) for fund, units in by_fund.items()}
        if line.ours is not None or line.theirs is not None:
            lines.append((line, by_fund))
        is_of_pus = price and line.cause and line.ours == price.pu
        if price and said and is_of_pus and (neighbours or price.unit_value is not None):
            differing.append((line, price, said))
    papers = {one.id: one for one in inputs.papers({line.asset_id for line, *_ in differing})}
    cases = [Case(papers[line.asset_id], price, said) for line, price, said in differing]
    causes = causes_of(cases, inputs, neighbours) if neighbours else [NONE_FITS] * len(cases)
    for (line, *_), case, cause in zip(differing, cases, causes, strict=True):
        line.cause = cause
        if case.price.unit_value is not None:
            line.per_unit = _in_unit_value(case.paper, case.price.unit_value, case.said, inputs)
    for line, by_fund in lines:
        if line.per_unit is not None:
            line.effects = {fund: _cents(n * line.per_unit) for fund, n in by_fund.items()}
    return sorted((line for line, _ in lines), key=lambda one: (one.code, one.theirs or ZERO))


def funds_reached(theirs: Theirs, holdings: Holdings) -> Collection[int]:
    """The funds whose holdings the system prices, in whole or in part."""
    marked = (fund for fund, own in holdings.items() if not theirs.marks.keys().isdisjoint(own))
    return {*marked, *theirs.held}


def _quantities(
    theirs: Theirs, holdings: Holdings
) -> dict[tuple[int, Said | None], dict[int, Decimal]]:
    """For each asset and price of theirs, or none, the units that each of our funds has."""
    found: dict[tuple[int, Said | None], dict[int, Decimal]] = {k: {} for k in theirs.marks.items()}
    # Two files' unit values may differ by their cut cents where the PUs are one.
    first: dict[tuple[int, Decimal], Said] = {}
    for fund in sorted(funds_reached(theirs, holdings)):
        own, stated = holdings.get(fund, {}), theirs.held.get(fund, {})
        for pk in sorted(own.keys() | stated.keys()):
            said, holding = stated.get(pk) or theirs.marks.get(pk), own.get(pk)
            if pk in stated and said:
                said = first.setdefault((pk, said.pu), said)
            if holding is None:
                found.setdefault((pk, said), {})
            elif holding.marked:
                found.setdefault((pk, said), {})[fund] = holding.marked
    return found


def _line(pk: int, code: str, price: Price | None, said: Said | None) -> Line:
    line = Line(pk, code)
    if price:
        line.price_id, line.ours, line.our_rate = price.pk, price.pu, price.rate
    if said:
        line.theirs, line.their_rate = said.pu, said.rate
    if price is None or price.pu is None or said is None:
        return line
    ours, theirs = price.pu, said.pu
    if price.unit_value is not None and said.unit_value is not None:
        # A position gives what a contract adds to the fund, which is not its quote.
        line.ours, line.theirs = ours, theirs = price.unit_value, said.unit_value
    is_equal = ours == theirs or abs(ours - theirs) < rounding_of(theirs)
    line.per_unit, line.cause = (ZERO, None) if is_equal else (ours - theirs, NONE_FITS)
    return line


def _in_unit_value(paper: Paper, ours: Decimal, said: Said, inputs: Inputs) -> Decimal | None:
    rule = unit_values.RULES.get(paper.product.asset_class) if paper.product else None
    theirs = rule(paper, said.pu, inputs) if rule and said.unit_value is None else said.unit_value
    return ours - theirs if isinstance(theirs, Decimal) else None


def _cents(amount: Decimal) -> Decimal:
    return round_half_up(amount, 2)
