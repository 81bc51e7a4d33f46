"""The `liquidacoes_fidc` template: why receivables left a FIDC's stock."""

from dataclasses import replace

from instruments.debtors import CPF_READERS
from instruments.layouts.citing import cite_funds
from instruments.layouts.columns import FUND
from instruments.layouts.receivables import LARGEST_AMOUNT, mask_preview
from instruments.layouts.stock_rows import to_cents
from instruments.models import ExitReason, ExitReport, ReceivableExit
from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.reading import Choice, Column, Day, Number, Table, Template, Text

# Custodians' names for each. What the assignor pays was not collected from the debtor.
_MOVEMENTS = {
    ExitReason.COLLECTION: (
        *("liquidacao normal", "liquidacao parcial", "liquidacao em cartorio"),
        *("pagamento parcial", "baixa por deposito sacado"),
    ),
    ExitReason.REPURCHASE: (
        *("baixa por recompra", "baixa por deposito cedente", "baixa por deposito consultoria"),
        *("recompra parcial sem adiantamento", "recompra parcial com adiantamento"),
    ),
    ExitReason.RENEGOTIATION: ("baixa de confissao de divida",),
    ExitReason.WRITE_OFF: ("abatimento", "abatimento concedido"),
}
_REASON = Choice(
    tuple(ExitReason.values),
    {name: one.value for one, names in _MOVEMENTS.items() for name in names},
)


@register
class ReceivableExits(Layout):
    key = "liquidacoes_fidc"
    label = noop("Settlements of receivables")
    description = noop(
        "Why receivables left a FIDC's stock. It serves the ladder's study, and prices nothing."
    )
    file_roles = CPF_READERS
    template = Template(
        (
            replace(FUND, aliases=("NOME_FUNDO",)),
            Column(
                "data",
                Day(),
                required=True,
                help=noop("The day of the settlement. Send all of a fund's for that day together."),
                example="11/02/2025",
                aliases=("DATA_MOVIMENTO", "DATA_LIQUIDACAO", "data da posicao"),
            ),
            Column(
                "id",
                Text(100),
                required=True,
                help=noop("The receivable's number, as in the stock."),
                example="DUP-000123",
                aliases=("SEU_NUMERO",),
            ),
            Column(
                "movimento",
                _REASON,
                required=True,
                help=noop("Why it left. Custodians' usual names are read too."),
                example="recompra",
                aliases=("TIPO_MOVIMENTO",),
            ),
            Column(
                "valor_pago",
                Number(minimum=0, maximum=LARGEST_AMOUNT),
                help=noop("The cash received. If blank, the reason covers all that left."),
                example="10000,00",
            ),
            Column(
                "vencimento",
                Day(),
                help=noop("As in the stock. It tells apart receivables that share a number."),
                aliases=("DATA_VENCIMENTO",),
            ),
        ),
        day_column="data",
    )

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        mask_preview(table, report)
        to_cents(table, "valor_pago")
        funds = cite_funds(batch, table, report)
        stored = CURRENT.filter(ExitReport.objects.filter(fund__in=funds))
        earlier = set(stored.values_list("fund", "day"))
        rows: list[tuple[object, ...]] = []
        columns = [table[name] for name in ("id", "vencimento", "movimento", "valor_pago")]
        for (pk, day), indexes in sorted(table.groups("fundo", "data").items()):
            if (pk, day) in earlier:
                text = msg(
                    "%(subject)s: the earlier settlements were replaced.",
                    subject=dated(funds[pk], day),
                )
                report.changes.add(text)
            own = ExitReport.objects.create(batch=batch, fund=funds[pk], day=day)
            rows += ((own.pk, *(column[index] for column in columns)) for index in indexes)
        bulk.insert(ReceivableExit, ("report", "code", "due", "reason", "paid"), rows)
