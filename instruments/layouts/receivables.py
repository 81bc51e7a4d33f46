"""The `recebiveis` template: a FIDC's whole stock, in our columns or a custodian's."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache
from typing import Any

from instruments.debtors import (
    CPF_LENGTH,
    CPF_READERS,
    debtor_key,
    document_in_words,
    masked,
    parse_document,
)
from instruments.fund_directory import FundDirectory
from instruments.holdings import standing
from instruments.layouts.citing import cite_funds
from instruments.layouts.columns import FUND, STANDING_DAY
from instruments.layouts.stock_rows import (
    PAPER,
    drop_settled,
    facts_in,
    refuse_repeats,
    to_cents,
)
from instruments.models import Receivable, Stock
from instruments.receivable_ids import own_ids
from mam.core import bulk, wording
from mam.core.batches import CURRENT
from mam.core.calendars import FIRST_DAY, LAST_DAY
from mam.core.errors import Refused
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated
from mam.core.messages import Message, msg, noop
from mam.core.models import Batch
from mam.core.parsing import fold
from mam.core.reading import (
    BadFile,
    Cnpj,
    Column,
    Day,
    Document,
    Number,
    Table,
    Template,
    Text,
    read_table,
)
from mam.core.reading.kinds import Style, squeeze
from mam.core.reading.matching import is_sure
from mam.core.reading.sheet import Cell, text_of
from mam.core.rounding import from_units

# So that each amount is exact as a float of cents, and their sum as a 64-bit integer.
LARGEST_AMOUNT, LARGEST_STOCK = 10**13, 10**16
AMOUNTS = {
    "valor_aquisicao": "cost",
    "valor_nominal": "face",
    "valor_presente": "custodian_value",
    "valor_pdd": "custodian_provision",
}
# A custodian's column that stands in for one of ours, where the file has no better one.
STAND_INS = {"fundo": "DOC_FUNDO", "id": "NU_DOCUMENTO", "vencimento": "DATA_VENCIMENTO_AJUSTADA"}
# Custodians' columns that no calculation needs. They stay in the stored file.
UNUSED = {
    squeeze(title)
    for title in (
        *STAND_INS.values(),
        *("NOME_ORIGINADOR", "DOC_ORIGINADOR", "DOC_CEDENTE", "TIPO_RECEBIVEL", "CHAVE_NFE"),
        *("FAIXA_PDD", "TAXA_CESSAO", "TX_RECEBIVEL", "DATA_EMISSAO", "PRAZO", "PRAZO_ATUAL"),
        *("SITUACAO_RECEBIVEL", "COOBRIGACAO"),
    )
}


@dataclass(frozen=True)
class CpfOrCnpj:
    @property
    def description(self) -> Message:
        return msg("CPF or CNPJ")

    def read(self, cell: Cell, style: Style) -> str:
        return parse_document(text_of(cell))


# A settled receivable may be below zero, so signs are checked once those are left out.
_AMOUNT = Number(minimum=-LARGEST_AMOUNT, maximum=LARGEST_AMOUNT)
TEMPLATE = Template(
    (
        replace(FUND, aliases=("NOME_FUNDO",)),
        STANDING_DAY,
        Column(
            "id",
            Text(100),
            required=True,
            help=noop("The receivable's number, which comes once for each assignor."),
            example="DUP-000123",
            aliases=("SEU_NUMERO",),
        ),
        Column(
            "sacado",
            Text(),
            required=True,
            help=noop("The debtor's name."),
            example="Comércio Exemplo Ltda",
            aliases=("NOME_SACADO",),
        ),
        Column(
            "aquisicao",
            Day(),
            required=True,
            help=noop("When the fund bought it."),
            example="15/01/2025",
            aliases=("DATA_AQUISICAO",),
        ),
        Column(
            "vencimento",
            Day(),
            required=True,
            help=noop("Days late are calendar days from this date, as written."),
            example="15/04/2025",
            aliases=("DATA_VENCIMENTO_ORIGINAL", "DATA_VENCIMENTO"),
        ),
        Column(
            "valor_aquisicao",
            _AMOUNT,
            required=True,
            may_be_blank=True,
            help=noop("What the fund paid. If blank or zero, the committee's spread applies."),
            example="9500,00",
        ),
        Column(
            "valor_nominal",
            _AMOUNT,
            required=True,
            help=noop(
                "What the debtor owes on the due date. Zero, in a fund's only row, says that its "
                "stock is empty."
            ),
            example="10000,00",
        ),
        Column(
            "documento_sacado",
            CpfOrCnpj(),
            help=noop("It identifies the debtor. Without it, the name does."),
            aliases=("DOC_SACADO",),
        ),
        Column("cedente", Text(), help=noop("Who sold it to the fund."), aliases=("NOME_CEDENTE",)),
        Column(
            "grupo",
            Text(),
            help=noop("The debtor's economic group. If blank, a company's branches are one group."),
            aliases=("grupo economico",),
        ),
        Column("valor_presente", _AMOUNT, help=noop("The custodian's present value, to compare.")),
        Column(
            "valor_pdd",
            _AMOUNT,
            help=noop("The custodian's provision, to compare. Its sign is ignored."),
        ),
        Column(
            "doc_fundo", Cnpj(), help=noop("If a fund has this CNPJ, it prevails over the name.")
        ),
    ),
    day_column="data",
    whole=("fundo", "data"),
)


@register
class Receivables(Layout):
    key = "recebiveis"
    label = noop("Receivables stock")
    description = noop(
        "A FIDC's whole stock of receivables. Custodians' column names are read too."
    )
    template = TEMPLATE
    file_roles = CPF_READERS

    def is_sure_of(self, document: Document) -> bool:
        return any(map(is_sure, _with_stand_ins(document).headers(document)))

    def read(self, document: Document) -> Table:
        table = read_table(document, _with_stand_ins(document))
        table.warnings = [one for one in table.warnings if squeeze(one.column) not in UNUSED]
        self.check(table)
        return table

    def check(self, table: Table) -> None:
        for name in AMOUNTS:
            to_cents(table, name)
        drop_settled(table)
        refuse_repeats(table)
        _check_dates(table)
        _check_signs(table)
        _check_zeros(table, table.where("valor_nominal", [0]))
        amounts = table.rows("valor_aquisicao", "valor_nominal")
        dear = [i for i, (cost, face) in enumerate(amounts) if cost and face and cost > face]
        table.warn_once(dear, "valor_aquisicao", msg("It is above the face value."))
        if any(sum(filter(None, table[name])) > 100 * LARGEST_STOCK for name in AMOUNTS):
            raise BadFile([*table.problems, *BadFile(msg("The number is too large.")).problems])

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        mask_preview(table, report)
        spellings = _prefer_cnpjs(batch, table, report)
        funds = cite_funds(batch, table, report)
        # Two spellings may be the same fund, whose receivables' ids may then repeat.
        if len(funds) < spellings:
            refuse_repeats(table)
            _check_zeros(table, table.where("valor_nominal", [0]))
            table.raise_problems()
        faces = table["valor_nominal"]
        for (pk, day), rows in sorted(table.groups("fundo", "data").items()):
            indexes = rows if faces[rows[0]] else []
            earlier = standing(Stock, CURRENT, day, [pk]).get(pk)
            face = from_units(sum(faces[i] for i in indexes), 2)
            stock = Stock.objects.create(
                batch=batch, fund=funds[pk], day=day, size=len(indexes), face=face
            )
            if earlier:
                _compare(report, earlier, stock)
            _share_documents(table, indexes)
            _give_ids(table, indexes, earlier)
            bulk.insert(Receivable, _FIELDS, _rows(stock.pk, table, indexes))


def possibly_cut(stock: Stock, earlier: Stock) -> Message:
    return msg(
        "The stock of %(day)s is far smaller than that of %(before)s: %(size)s receivables with "
        "a face value of R$ %(face)s, against %(old_size)s with R$ %(old_face)s. The file may "
        "have been cut. If so, void it and import the whole stock.",
        day=stock.day,
        before=earlier.day,
        size=Decimal(stock.size),
        face=stock.face,
        old_size=Decimal(earlier.size),
        old_face=earlier.face,
    )


def _with_stand_ins(document: Document) -> Template:
    missing = {name for header in TEMPLATE.headers(document) for name in header.missing}
    columns = (
        replace(column, aliases=(STAND_INS[column.name],))
        if column.name in missing & STAND_INS.keys()
        else replace(column, name="cnpj_fundo")
        if column.name == "doc_fundo" and "fundo" in missing
        else column
        for column in TEMPLATE.columns
    )
    paper = () if "id" in missing else (Column(PAPER, Text()),)
    return replace(TEMPLATE, columns=(*columns, *paper))


def _give_ids(table: Table, indexes: list[int], earlier: Stock | None) -> None:
    numbers = [table["id"][index] for index in indexes]
    ids = own_ids(numbers, lambda place: facts_in(table, indexes[place]), earlier)
    marked = []
    for index, number, own in zip(indexes, numbers, ids, strict=True):
        if own != number:
            table["id"][index] = own
            marked.append(index)
    if marked:
        cause = msg(
            "Several receivables have had this number, so this one goes by %(id)s.",
            id=masked(table["id"][marked[0]]),
        )
        table.warn_once(marked, "id", cause)


def _check_signs(table: Table) -> None:
    for name in ("valor_aquisicao", "valor_nominal", "valor_presente"):
        for index in [i for i, cents in enumerate(table[name]) if cents and cents < 0]:
            table.refuse(index, name, msg("It cannot be below zero."))
    table.columns["valor_pdd"] = [cents and abs(cents) for cents in table["valor_pdd"]]


def _check_zeros(table: Table, zeros: list[int]) -> None:
    """A face value of zero says that a stock is empty, so that row must be alone in it."""
    sizes = Counter(table.rows("fundo", "data")) if zeros else {}
    for index in zeros:
        if (
            sizes[table["fundo"][index], table["data"][index]] > 1
            or table["valor_aquisicao"][index]
        ):
            cause = msg(
                "It must be above zero. To say that a stock is empty, give the fund one row "
                "whose two values are zero."
            )
            table.refuse(index, "valor_nominal", cause)


def _check_dates(table: Table) -> None:
    for name in ("aquisicao", "vencimento"):
        outside = {day for day in set(table[name]) if day and not FIRST_DAY <= day <= LAST_DAY}
        for index in table.where(name, outside):
            cause = msg("Dates run from %(first)s to %(last)s.", first=FIRST_DAY, last=LAST_DAY)
            table.refuse(index, name, cause)
    early = []
    for index, (day, bought, due) in enumerate(table.rows("data", "aquisicao", "vencimento")):
        if bought and due and due < bought:
            cause = msg("It falls due before its purchase on %(day)s.", day=bought)
            table.refuse(index, "vencimento", cause)
        elif day and bought and bought > day:
            early.append(index)
    cause = msg("This is after the stock's date. It stays at its purchase value until then.")
    table.warn_once(early, "aquisicao", cause)


def mask_preview(table: Table, report: Report) -> None:
    """All the staff may read a report, so it never holds a CPF."""
    names = {title: name for name, title in table.titles.items()}
    for row in report.preview:
        for place, title in enumerate(report.columns, start=1):
            name, value = names.get(title), row[place]
            if name == "documento_sacado":
                row[place] = document_in_words(value)
            elif name in AMOUNTS and value is not None:
                row[place] = from_units(value, 2)
            elif isinstance(value, str):
                row[place] = masked(value)


def _prefer_cnpjs(batch: Batch, table: Table, report: Report) -> int:
    """Replace a fund's name by its CNPJ, if known. Returns in how many ways funds were named."""
    if "doc_fundo" not in table.present:
        return len(set(table["fundo"]))
    directory, spellings = FundDirectory(batch.actor), set(table.rows("fundo", "doc_fundo"))
    known = {cnpj for _, cnpj in spellings if cnpj and directory.find(cnpj)}
    for name, cnpj in sorted(pair for pair in spellings if pair[1] and pair[1] not in known):
        # A name that is refused is reported with its row, when the funds are cited.
        with suppress(Refused):
            if (fund := directory.find(name)) and fund.cnpj:
                cause = msg(
                    "The stock went to %(fund)s by its name, but the file gives another CNPJ, "
                    "%(cnpj)s. If it is another fund, void this file and register that one.",
                    fund=fund.full_name,
                    cnpj=wording.cnpj(cnpj),
                )
                report.warnings.add(cause)
    pairs = table.rows("fundo", "doc_fundo")
    table.columns["fundo"] = [cnpj if cnpj in known else name for name, cnpj in pairs]
    return len(spellings)


def _compare(report: Report, earlier: Stock, stock: Stock) -> None:
    if stock.is_far_below(earlier):
        cause = possibly_cut(stock, earlier)
        report.warnings.add(msg("%(code)s: %(why)s", code=str(stock.fund), why=cause))
    if earlier.day == stock.day:
        subject = dated(stock.fund, stock.day)
        report.changes.add(msg("%(subject)s: the earlier stock was replaced.", subject=subject))
        sides = ({"recebiveis": one.size, "valor_nominal": one.face} for one in (earlier, stock))
        report.compare(subject, *sides)


def _share_documents(table: Table, indexes: list[int]) -> None:
    """A row with only a name is of the debtor whom other rows of its stock give a CNPJ."""
    names, documents = table["sacado"], table["documento_sacado"]
    bare = [i for i in indexes if not documents[i]]
    if not 0 < len(bare) < len(indexes):
        return
    known, folded = defaultdict(set), cache(fold)
    for name, document in {(names[i], documents[i]) for i in indexes if documents[i]}:
        known[folded(name)].add(document)
    joined, doubtful = [], []
    for index in bare:
        found = known.get(folded(names[index]), set())
        # People share names, so a CPF is never taken from one.
        if len(found) == 1 and len(min(found)) == _CNPJ_LENGTH:
            (documents[index],) = found
            joined.append(index)
        elif found:
            doubtful.append(index)
    cause = msg("It is blank, so the one that other rows give this debtor's name was taken.")
    table.warn_once(joined, "documento_sacado", cause)
    cause = msg(
        "It is blank, and other rows give this debtor's name a CPF, or several CNPJs. The row "
        "counts as another debtor, so their delays do not reach it."
    )
    table.warn_once(doubtful, "documento_sacado", cause)


_CNPJ_LENGTH = 14
_FIELDS = (
    *("stock", "code", "debtor", "group", "name", "document", "search", "assignor"),
    *("bought", "due", *AMOUNTS.values()),
)


def _rows(stock_id: int, table: Table, indexes: list[int]) -> Iterator[tuple[Any, ...]]:
    debtors: dict[str, int] = {}
    groups: dict[str, int] = {}
    # A debtor is in one group, so one row that names it is enough.
    named = {
        debtor_key(table["sacado"][i], table["documento_sacado"][i]): fold(table["grupo"][i])
        for i in indexes
        if table["grupo"][i]
    }

    @cache
    def debtor(name: str, document: str) -> tuple[Any, ...]:
        key = debtor_key(name, document)
        company = document if len(document) > CPF_LENGTH else ""
        group = named.get(key) or company[:8] or key
        search = f"{fold(masked(name))} {company.lower()}"
        numbers = debtors.setdefault(key, len(debtors)), groups.setdefault(group, len(groups))
        return *numbers, name, document, search

    names = ("id", "sacado", "documento_sacado", "cedente", "aquisicao", "vencimento", *AMOUNTS)
    for code, name, document, assignor, bought, due, cost, *rest in zip(
        *(map(table[column].__getitem__, indexes) for column in names), strict=True
    ):
        party = debtor(name, document or "")
        yield stock_id, code, *party, assignor or "", bought, due, cost or None, *rest
