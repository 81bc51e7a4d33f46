"""The `proventos` template: dividends, splits and bonuses."""

from dataclasses import replace
from typing import Any

from instruments.layouts.citing import cite_assets
from instruments.layouts.columns import CODE
from instruments.models import Asset
from instruments.registry import IN_LIMIT
from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated
from mam.core.messages import noop
from mam.core.models import Batch
from mam.core.reading import Choice, Column, Day, Number, Table, Template
from marketdata.corporate_actions import KIND, faults_of
from marketdata.models import CorporateAction
from marketdata.models.corporate_actions import BONUS, KIND_LABELS, REVERSE_SPLIT, SPLIT

DAY_HELP = noop("The first day on which it trades without the right, and not the day of payment.")
AMOUNT_HELP = noop("For a payment: what the fund gets for each unit, in the asset's currency.")
BEFORE_HELP = noop("For a split, a reverse split or a bonus: so many units…")
AFTER_HELP = noop("…become so many. A bonus of 10% turns 100 into 110.")

_SYNONYMS = {
    **dict.fromkeys(("dividendos", "dividend"), "dividendo"),
    **dict.fromkeys(("jscp", "juros sobre capital proprio", "jrs cap proprio"), "jcp"),
    "juros sobre o capital proprio": "jcp",
    "rendimentos": "rendimento",
    "restituicao de capital": "amortizacao",
    **dict.fromkeys(("split", "desdobro"), SPLIT),
    **dict.fromkeys(("agrupamento", "inplit", "reverse split"), REVERSE_SPLIT),
    "bonificacao em acoes": BONUS,
}
# Each field's column.
_COLUMNS = {
    "code": "codigo",
    "day": "data_ex",
    "kind": "provento",
    "amount": "valor",
    "before": "antes",
    "after": "depois",
}
_FIGURES = ("amount", "before", "after")


@register
class CorporateActions(Layout):
    key = KIND
    label = noop("Corporate actions")
    description = noop("Dividends, splits and bonuses of shares, funds' quotas and stakes.")
    template = Template(
        (
            replace(CODE, help=noop("The asset's code."), example="EXEM3"),
            Column("data_ex", Day(), required=True, help=DAY_HELP, example="11/02/2025"),
            Column(
                "provento",
                Choice(tuple(KIND_LABELS), _SYNONYMS),
                required=True,
                help=noop("What happened."),
                example="dividendo",
                aliases=("tipo de provento",),
            ),
            Column("valor", Number(positive=True), help=AMOUNT_HELP, example="0,35"),
            Column("antes", Number(positive=True), help=BEFORE_HELP),
            Column("depois", Number(positive=True), help=AFTER_HELP),
        ),
        day_column="data_ex",
    )

    def check(self, table: Table) -> None:
        products: dict[str, str | None] = {}
        for codes in bulk.chunked(set(table["codigo"]) - {None}, IN_LIMIT):
            products.update(
                Asset.objects.filter(code__in=codes).values_list("code", "terms__product")
            )
        for index, row in table.records():
            for name, cause in faults_of(_action(row), products.get(row["codigo"])):
                table.refuse(index, _COLUMNS[name], cause)
        table.require_unique("codigo", "data_ex", "provento")

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        cite_assets(batch, table, report)
        held = CorporateAction.objects.filter(day__range=table.span("data_ex"))
        earlier = CURRENT.latest(held, *CorporateAction.KEY)
        actions = [_action(row) for _, row in table.records()]
        for action in actions:
            action.batch = batch
            if (old := earlier.get((action.code, action.day, action.kind))) and not old.withdrawn:
                figures = (
                    {_COLUMNS[n]: getattr(one, n) for n in _FIGURES} for one in (old, action)
                )
                report.compare(dated(action.code, action.day), *figures)
        bulk.insert_objects(CorporateAction, actions)


def _action(row: dict[str, Any]) -> CorporateAction:
    return CorporateAction(**{name: row[column] for name, column in _COLUMNS.items()})
