"""One day beside one system: its assets, its funds, and a row for each cause."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.memo import SharedMemo
from mam.core.messages import Message, msg
from pricing import engine
from pricing.analysis.reconciliation import theirs
from pricing.analysis.reconciliation.assets import Line, asset_lines, holdings_of, in_bp
from pricing.analysis.reconciliation.causes import Kind
from pricing.analysis.reconciliation.funds import FundLine, fund_lines
from pricing.analysis.reconciliation.trials import Neighbours
from pricing.market.inputs import Inputs
from pricing.models import Price, Run
from pricing.models.selectors import prices_among, standing_run
from pricing.valuation.tally import ZERO

FUND_PARTS = {
    Kind.QUANTITIES: msg("The funds hold other quantities"),
    Kind.ACCOUNTS: msg("Cash, receivables or payables differ"),
    Kind.REST: msg("The rest of the funds' differences"),
}

# A quarter of one system.
_compared: "SharedMemo[Comparison]" = SharedMemo("comparisons", kept=66, days=92)


class Size(NamedTuple):
    # The lowest and the highest difference: in bp of the PU, or for a fund's part, of the quota.
    low: Decimal
    high: Decimal
    # In reais, over every fund, without their signs.
    gross: Decimal

    def covers(self, other: "Size", growth: Decimal) -> bool:
        """Whether `other` is within `growth` % of this, in reais and to either side of zero."""
        room = max(-self.low, self.high) * growth / 100
        low, high = min(self.low, ZERO) - room, max(self.high, ZERO) + room
        is_no_wider = low <= other.low and other.high <= high
        return is_no_wider and other.gross <= self.gross * (1 + growth / 100)


@dataclass
class Row:
    """The differences that have one cause."""

    key: str
    kind: Kind
    title: Message
    size: Size
    # Ours less theirs, in reais.
    effect: Decimal
    # On the quota that it moves most.
    quota_bp: Decimal | None
    asset_count: int
    fund_ids: set[int]


@dataclass
class Comparison:
    day: date
    system: str
    lines: list[Line]
    funds: list[FundLine]
    # The largest first.
    rows: list[Row]
    # In %: how much an explained row may grow.
    growth: Decimal

    def row(self, key: str) -> Row | None:
        return next((one for one in self.rows if one.key == key), None)


def comparisons_of(run: Run) -> list[Comparison]:
    systems = theirs.systems_between(run.day, run.day, with_opening=True)
    return [compare(run, system) for system in systems]


def compare(run: Run, system: str, with_causes: bool = True) -> Comparison:
    """Their figures as they stand now, beside this run's. Callers must not change the result.

    Without causes it takes a fraction of the time, and all the prices that differ are one row.
    """
    calendar = CURRENT.calendar(run.day)
    eve, morrow = (calendar.shift(run.day, step) for step in (-1, 1))
    around = (standing_run(eve), standing_run(morrow)) if with_causes else None
    runs = [one and (one.pk, one.started_at) for one in (run, *(around or ()))]
    state = [system, runs, engine.ENGINE_VERSION, theirs.state_on(run.day, eve)]
    return _compared.get(state, lambda: _compare(system, run, around))


def _compare(system: str, run: Run, around: tuple[Run | None, Run | None] | None) -> Comparison:
    inputs, said = Inputs.stored_by(run), theirs.said_by(system, run.day, run.merges)
    values = list(run.fund_values.select_related("balance"))
    holdings, neighbours = holdings_of(values, run), None
    if around:
        ids = set(said.marks).union(*said.held.values())
        before, after = (_prices(one, ids) for one in around)
        repeated = theirs.marks_of(system, inputs.eve, run.merges)
        neighbours = Neighbours(before, after, {pk: one.pu for pk, one in repeated.items()})
    lines = asset_lines(inputs, run, said, holdings, neighbours)
    funds = fund_lines(values, said, holdings, lines)
    net_assets = {one.fund_id: one.net_assets for one in funds}
    for line in lines:
        line.quota_bp = _most(line.effects, net_assets)
    rows = [*_price_rows(lines, net_assets), *_fund_rows(funds, net_assets)]
    rows.sort(key=lambda row: (-row.size.gross, -row.asset_count, row.key))
    return Comparison(run.day, system, lines, funds, rows, inputs.methodology.exception_growth)


def _prices(run: Run | None, ids: set[int]) -> dict[int, Price]:
    return {one.asset_id: one for one in bulk.instances(prices_among(run.pk, ids))} if run else {}


def _most(effects: dict[int, Decimal], net_assets: dict[int, Decimal | None]) -> Decimal | None:
    shares = [effect / abs(base) for pk, effect in effects.items() if (base := net_assets.get(pk))]
    return in_bp(max(shares, key=abs), Decimal(1)) if shares else None


def _size(differences: Iterable[Decimal | None], gross: Decimal) -> Size:
    known = [one or ZERO for one in differences]
    return Size(min(known), max(known), gross)


def _price_rows(lines: list[Line], net_assets: dict[int, Decimal | None]) -> Iterator[Row]:
    groups, causes = defaultdict(list), {}
    for line in lines:
        if line.cause:
            groups[line.cause.key].append(line)
            causes[line.cause.key] = line.cause
    for key, own in groups.items():
        effects: dict[int, Decimal] = defaultdict(Decimal)
        for line in own:
            for fund, effect in line.effects.items():
                effects[fund] += effect
        size = _size((line.bp for line in own), sum((line.gross for line in own), ZERO))
        effect, most = sum(effects.values(), ZERO), _most(effects, net_assets)
        yield Row(
            key, causes[key].kind, causes[key].title, size, effect, most, len(own), {*effects}
        )


def _fund_rows(funds: list[FundLine], net_assets: dict[int, Decimal | None]) -> Iterator[Row]:
    for kind, title in FUND_PARTS.items():
        effects = {one.fund_id: part for one in funds if (part := one.beyond_rounding(kind))}
        if effects:
            in_quotas = (in_bp(effect, net_assets[fund]) for fund, effect in effects.items())
            size = _size(in_quotas, sum(map(abs, effects.values()), ZERO))
            effect, most = sum(effects.values(), ZERO), _most(effects, net_assets)
            yield Row(kind.value, kind, title, size, effect, most, 0, {*effects})
