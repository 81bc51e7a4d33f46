"""The `posicoes` template: whole portfolios."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from instruments.layouts.citing import cite_assets, cite_funds
from instruments.layouts.columns import CODE, FUND, STANDING_DAY
from instruments.layouts.fractions import check_quoted_rates
from instruments.models import Category, Portfolio, Position
from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.reading import Choice, Column, Day, Number, Table, Template

# A lot's columns after its code, and the fields of `Position` that they fill.
FIELDS = {
    "quantidade": "quantity",
    "taxa_compra": "purchase_rate",
    "data_compra": "purchase_day",
    "categoria": "category",
    "pu_custodiante": "custodian_pu",
}
Lot = tuple[Any, ...]

TEMPLATE = Template(
    (
        FUND,
        STANDING_DAY,
        CODE,
        Column(
            "quantidade",
            Number(),
            required=True,
            help=noop("Units held. One asset may come in several lots."),
            example="1500",
            aliases=("qtd", "qtde"),
        ),
        Column(
            "taxa_compra",
            Number((-5, 300), percent=True),
            help=noop("The lot's purchase rate, quoted as that paper is."),
        ),
        Column("data_compra", Day(), help=noop("When the lot was bought.")),
        Column(
            "categoria",
            Choice(
                tuple(Category.values),
                {"para negociacao": "negociacao", "mantido ate o vencimento": "vencimento"},
            ),
            help=noop("If blank, the lot is for trading."),
        ),
        Column(
            "pu_custodiante",
            Number(),
            help=noop("One unit's worth in reais, for a fund that follows its custodian's prices."),
            aliases=("preco do custodiante", "pu do custodiante"),
        ),
    ),
    day_column="data",
    whole=("fundo", "data"),
)


@register
class Positions(Layout):
    key = "posicoes"
    label = noop("Positions")
    description = noop("Each fund's whole portfolio. An asset that is left out is no longer held.")
    template = TEMPLATE

    def check(self, table: Table) -> None:
        table.columns["categoria"] = [c or Category.TRADING.value for c in table["categoria"]]
        if "taxa_compra" in table.present:
            check_quoted_rates(table, "taxa_compra")
        for index, (day, bought) in enumerate(table.rows("data", "data_compra")):
            if day and bought and bought > day:
                cause = msg("This is after the position's date, %(day)s.", day=day)
                table.warn(index, "data_compra", cause)

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        funds = cite_funds(batch, table, report)
        ids = cite_assets(batch, table, report)
        same_days = Portfolio.objects.filter(day__range=table.span("data"))
        earlier = CURRENT.latest(same_days, "fund_id", "day")
        groups = table.groups("fundo", "data")
        portfolios = Portfolio.objects.bulk_create(
            Portfolio(batch=batch, fund=funds[pk], day=day) for pk, day in groups
        )
        columns = [table[name] for name in ("codigo", *FIELDS)]
        owners = [0] * len(table)
        for portfolio, indexes in zip(portfolios, groups.values(), strict=True):
            lots = list(zip(*([column[i] for i in indexes] for column in columns), strict=True))
            _warn_of_equal_lots(table, indexes, lots)
            if old := earlier.get((portfolio.fund_id, portfolio.day)):
                compare_lots(report, old, portfolio, lots)
            for index in indexes:
                owners[index] = portfolio.pk
        rows = zip(owners, map(ids.get, table["codigo"]), *columns[1:], strict=True)
        bulk.insert(Position, ["portfolio", "asset", *FIELDS.values()], rows)


def _warn_of_equal_lots(table: Table, indexes: list[int], lots: list[Lot]) -> None:
    if len({lot[0] for lot in lots}) == len(lots):
        return
    first: dict[Lot, int] = {}
    for index, lot in zip(indexes, lots, strict=True):
        if first.setdefault(lot, index) != index:
            row = table.row_for(first[lot], index)
            table.warn(index, "", msg("It equals row %(row)s. Both lots were counted.", row=row))


def compare_lots(report: Report, old: Portfolio, new: Portfolio, lots: list[Lot]) -> None:
    held = list(old.positions.order_by("pk").values_list("asset__code", *FIELDS.values()))
    if Counter(held) == Counter(lots):
        return
    before, after = _by_code(held), _by_code(lots)
    for code in sorted(before.keys() | after.keys()):
        if Counter(before[code]) != Counter(after[code]):
            subject = dated(f"{new.fund}, {code}", new.day)
            both_single = len(before[code]) == len(after[code]) == 1
            sides = [_describe(side[code], both_single) for side in (before, after)]
            if sides[0] == sides[1]:
                report.changes.add(
                    msg("%(subject)s: the same quantity in other lots.", subject=subject)
                )
            report.compare(subject, *sides)


def _by_code(lots: Iterable[Lot]) -> defaultdict[str, list[Lot]]:
    found = defaultdict(list)
    for code, *lot in lots:
        found[code].append(tuple(lot))
    return found


def _describe(lots: list[Lot], in_full: bool) -> dict[str, Any]:
    if in_full:
        return dict(zip(FIELDS, lots[0], strict=True))
    return {"quantidade": sum((lot[0] for lot in lots), Decimal()) if lots else None}
