"""A position file's figures beside ours."""

from dataclasses import dataclass
from decimal import Decimal

from instruments.merges import Merges
from instruments.models import Asset, Statement
from mam.core.batches import CURRENT
from mam.core.messages import Message, msg
from pricing.analysis.position_xml.parts import parts_of
from pricing.models import FundValue
from pricing.models.selectors import standing_run
from pricing.valuation.tally import ZERO


@dataclass
class Side:
    quantity: Decimal | None = None
    pu: Decimal | None = None
    value: Decimal | None = ZERO

    def add(self, quantity: Decimal, pu: Decimal | None, value: Decimal | None) -> None:
        self.quantity, self.pu = (self.quantity or 0) + quantity, pu
        self.value = None if value is None or self.value is None else self.value + value


@dataclass
class Row:
    item: Asset | Message
    theirs: Side
    ours: Side
    url: str | None = None

    @property
    def difference(self) -> Decimal | None:
        if self.ours.value is None or self.theirs.value is None:
            return None
        return self.ours.value - self.theirs.value

    @property
    def basis_points(self) -> Decimal | None:
        if self.difference is None or not self.theirs.value:
            return None
        return round(10_000 * self.difference / abs(self.theirs.value), 2)


def statement_of(value: FundValue) -> Statement | None:
    statements = Statement.objects.filter(fund=value.fund_id, day=value.run.day)
    return CURRENT.latest(statements, "fund_id").get(value.fund_id)


def value_of(statement: Statement) -> FundValue | None:
    run = standing_run(statement.day)
    return run.fund_values.filter(fund=statement.fund_id).first() if run else None


def compare(statement: Statement, value: FundValue | None) -> list[Row]:
    """Holdings, the largest difference first, then the accounts. They add up to net assets."""
    rows: dict[int, Row] = {}
    merges = value.run.merges if value else Merges.of()

    def row_of(asset: Asset) -> Row:
        ours = Side(value=ZERO if value else None)
        return rows.setdefault(asset.pk, Row(asset, Side(), ours, asset.get_absolute_url()))

    credits, balance = ZERO, statement.balance
    rest = statement.net_assets - balance.cash - balance.receivable + balance.payable
    for line in statement.lines.select_related("position__asset").order_by("pk"):
        rest -= line.value
        if line.position:
            theirs = row_of(merges.kept(line.position.asset)).theirs
            theirs.add(line.position.quantity, line.pu, line.value)
        else:
            credits += line.value
    parts = parts_of(value) if value else None
    for lot in parts.lots if parts else ():
        row = row_of(lot.line.position.asset)
        row.ours.add(lot.line.position.quantity, lot.line.pu, lot.value)
        row.url = lot.line.price.get_absolute_url() if lot.line.price else row.url
    accounts: list[tuple[Message, Decimal, Decimal | None]] = [
        (msg("Receivables of a FIDC"), credits, parts.credits if parts else None),
        (msg("Cash"), balance.cash, parts.cash if parts else None),
        (msg("Other receivables"), balance.receivable, parts.receivable if parts else None),
        (msg("Less payables"), -balance.payable, -parts.payable if parts else None),
        (msg("Not explained by the file's sections"), rest, ZERO if parts else None),
    ]
    ranked = sorted(
        rows.values(), key=lambda r: (r.difference is not None, -abs(r.difference or ZERO))
    )
    return ranked + [
        Row(label, Side(value=theirs), Side(value=ours))
        for label, theirs, ours in accounts
        if theirs or ours
    ]


def totals(statement: Statement, value: FundValue | None) -> tuple[Row, Row]:
    """Net assets and the quota."""
    net_assets, quota = (value.net_assets, value.quota) if value else (None, None)
    return (
        Row(msg("Net assets"), Side(value=statement.net_assets), Side(value=net_assets)),
        Row(msg("Quota"), Side(value=statement.quota), Side(value=quota)),
    )
