"""The `fundos` template: who each fund is, and how it is valued."""

from collections import Counter
from dataclasses import replace
from typing import Any

from instruments.firms import FirmDirectory
from instruments.fund_details import Details, code_problems, details_store
from instruments.fund_directory import FundDirectory
from instruments.layouts.citing import report_new_funds
from instruments.layouts.columns import FUND
from instruments.models import Audience, Fund, FundTerms, Prices, QuotaType
from mam.core.batches import CURRENT
from mam.core.errors import Refused
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import listed
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.reading import Choice, Cnpj, Column, Table, Template, Text

TEMPLATE = Template(
    (
        replace(FUND, help=noop("The fund's name.")),
        Column(
            "cnpj",
            Cnpj(),
            help=noop("Identifies the fund, ahead of its name. A new name here renames it."),
            aliases=("cnpj do fundo",),
        ),
        Column("classe", Text(), help=noop("The class, for a fund that has several.")),
        Column(
            "tipo_cota",
            Choice(tuple(QuotaType.values)),
            help=noop("If blank, a closing quota."),
            example="fechamento",
        ),
        Column("benchmark", Text(40), help=noop("The index it is compared with."), example="CDI"),
        Column(
            "publico",
            Choice(tuple(Audience.values)),
            help=noop("Who may invest. If blank, anyone."),
        ),
        Column(
            "declaracoes",
            Text(),
            help=noop("To keep assets to maturity: where every holder's declaration is filed."),
        ),
        Column(
            "precos",
            Choice(tuple(Prices.values), {"proprios": "mam", "do custodiante": "custodiante"}),
            help=noop("Whose prices value it: ours, or its custodian's. If blank, ours."),
        ),
        Column(
            "gestor",
            Text(),
            help=noop("The manager's name or CNPJ. A reader may be limited to its funds."),
            example="Gestora Exemplo",
            aliases=("gestora", "nome do gestor"),
        ),
        Column("cnpj_gestor", Cnpj(), aliases=("cnpj do gestor", "cnpj da gestora")),
        Column(
            "custodiante",
            Text(),
            help=noop("The custodian's name or CNPJ."),
            aliases=("nome do custodiante",),
        ),
        Column("cnpj_custodiante", Cnpj(), aliases=("cnpj do custodiante",)),
        Column(
            "codigo_interno",
            Text(60),
            help=noop("The house's own code. Any file may then use it in place of the name."),
            aliases=("codigo do fundo", "codigo da carteira"),
        ),
    )
)
# Each column, and the field of `FundTerms` that it fills.
SETTINGS = {
    "tipo_cota": "quota_type",
    "benchmark": "benchmark",
    "publico": "audience",
    "declaracoes": "declarations",
    "precos": "prices",
}
# The same for the firms of `Fund`. Each also has a column for its CNPJ.
FIRMS = {"gestor": "manager", "custodiante": "custodian"}
# By id, each fund as the template would have it.
Register = dict[int, dict[str, str]]


@register
class Funds(Layout):
    key = "fundos"
    label = noop("Funds")
    description = noop(
        "Each fund's name, CNPJ, quota type, manager, custodian and internal code. A column left "
        "out changes nothing."
    )
    template = TEMPLATE
    order = 10

    def check(self, table: Table) -> None:
        table.require_unique("fundo", "cnpj", "classe")

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        directory, firms = FundDirectory(batch.actor, batch.name), FirmDirectory()
        earlier = _register()
        rows = _funds_of(table, directory)
        details = {pk: _details(batch, table, index, firms) for pk, index in rows.items()}
        table.raise_problems()
        details_store(batch, details)
        for pk, cause in code_problems(rows if "codigo_interno" in table.present else ()):
            table.refuse(rows[pk], "codigo_interno", cause)
        # A file of details alone does not repeat the settings, which voiding would not then undo.
        if SETTINGS.keys() & table.present or not any(details.values()):
            FundTerms.objects.bulk_create(
                _terms(batch, table, index, pk, earlier.get(pk, {})) for pk, index in rows.items()
            )
        now = _register()
        _report_changes(report, earlier, now)
        report_new_funds(report, directory.added)
        _report_firms(report, firms)
        _warn_of_moves(report, earlier, now)


def _funds_of(table: Table, directory: FundDirectory) -> dict[int, int]:
    """By fund's id, its row."""
    rows: dict[int, int] = {}
    for index, row in table.records():
        try:
            fund = directory.describe(row["fundo"], row["classe"] or "", row["cnpj"] or "")
        except Refused as error:
            table.refuse(index, "fundo", error.message)
            continue
        if (first := rows.setdefault(fund.pk, index)) != index:
            cause = msg(
                "Row %(row)s is the same fund. A class needs a name and a CNPJ of its own. "
                "Subclasses and series share their class's, and have templates of their own.",
                row=table.lines[first],
            )
            table.refuse(index, "fundo", cause)
    return rows


def _details(batch: Batch, table: Table, index: int, firms: FirmDirectory) -> Details:
    found: dict[str, Any] = {}
    for column, field in FIRMS.items():
        name, cnpj = (table[one][index] or "" for one in (column, f"cnpj_{column}"))
        if column in table.present or cnpj:
            try:
                found[field] = firms.get_or_add(name, cnpj, actor=batch.actor, reason=batch.name)
            except Refused as error:
                table.refuse(index, column if name else f"cnpj_{column}", error.message)
    if "codigo_interno" in table.present:
        found["internal_code"] = table["codigo_interno"][index]
    return found


def _terms(batch: Batch, table: Table, index: int, pk: int, earlier: dict[str, str]) -> FundTerms:
    values = earlier | {name: table[name][index] for name in table.present}
    given = {field: values[name] for name, field in SETTINGS.items() if values.get(name)}
    return FundTerms(batch=batch, fund_id=pk, **given)


def _register() -> Register:
    terms, found = CURRENT.latest(FundTerms.objects.all(), "fund_id"), {}
    for fund in Fund.objects.select_related(*FIRMS.values()):
        settings = terms.get(fund.pk, FundTerms())
        found[fund.pk] = {
            "fundo": fund.name,
            "cnpj": fund.cnpj,
            "classe": fund.class_name,
            **{name: str(getattr(settings, field)) for name, field in SETTINGS.items()},
            **{name: str(getattr(fund, field) or "") for name, field in FIRMS.items()},
            "codigo_interno": fund.internal_code,
        }
    return found


def _report_changes(report: Report, earlier: Register, now: Register) -> None:
    """A detail that a fund lacked is only counted, or a first file would bury the real changes."""
    completed = 0
    for pk, old in earlier.items():
        new = now[pk]
        first = {name: new[name] for name in (*FIRMS, "codigo_interno") if not old[name]}
        completed += any(first.values())
        name = Fund(name=new["fundo"], class_name=new["classe"]).full_name
        report.compare(name, old | first, new)
    if completed:
        note = msg(
            "Funds that gained a manager, a custodian or a code: %(count)s.", count=completed
        )
        report.additions.add(note)


def _report_firms(report: Report, firms: FirmDirectory) -> None:
    if added := firms.added:
        note = msg(
            "New managers and custodians (%(count)s): %(names)s",
            count=len(added),
            names=listed(added),
        )
        report.additions.add(note)
    for firm in added:
        if known := firms.like(firm):
            note = msg(
                "Is the new firm “%(new)s” the same as “%(known)s”? If so, void this file and send "
                "it with one name.",
                new=firm.name,
                known=known.name,
            )
            report.warnings.add(note)


def _warn_of_moves(report: Report, earlier: Register, now: Register) -> None:
    moves = Counter((fund["gestor"], now[pk]["gestor"]) for pk, fund in earlier.items())
    for (old, new), count in moves.items():
        if old and old != new:
            note = msg(
                "Funds that passed from the manager %(old)s to %(new)s: %(count)s. This changes "
                "which readers see them. If only the name changed, void this file and rename the "
                "manager on its page.",
                old=old,
                new=new or "—",
                count=count,
            )
            report.warnings.add(note)
