"""ANBIMA's position file, layouts 4.01 and 5.0: funds with their holdings, accounts and quotas."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date

from instruments import registry, subclasses
from instruments.fund_directory import FundDirectory
from instruments.holdings import standing
from instruments.layouts import balances
from instruments.layouts.citing import (
    cited_assets,
    report_new_assets,
    report_new_funds,
    warn_of_closed_funds,
)
from instruments.layouts.positions import FIELDS, compare_lots
from instruments.merges import Merges
from instruments.models import (
    Balance,
    Category,
    Fund,
    FundHeader,
    Portfolio,
    Position,
    Projection,
    SeriesSet,
    Statement,
    StatementLine,
    Stock,
    SubclassSet,
)
from instruments.position_xml.classes import Block, names_tiers, read_blocks, subclasses_in
from instruments.position_xml.directory import funds_of, header_of
from instruments.position_xml.holdings import valid_isin
from instruments.position_xml.iso import funds as iso_funds
from instruments.position_xml.matching import Matcher
from instruments.position_xml.purchases import inherited
from instruments.position_xml.reading import FundFile, owner_of
from instruments.position_xml.records import funds_in
from instruments.position_xml.schema import FIGURES, LAYOUT, ROOT, STATED
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.reading import BadFile, Document, Table
from mam.core.reading.outlines import Elements

_START = rb"[\xef\xbb\xbf\s]*(<[?!].*?)?<(\w+:)?"
# What an export of 4.01 needs, and a header may not have.
_KEPT = ("tipofundo", "cnpjcorretora")


@dataclass
class _Funds(Table):
    funds: list[FundFile] = field(default_factory=list)


@register
class PositionXml(Layout):
    key = LAYOUT
    label = noop("ANBIMA position XML 4.01")
    description = noop("Funds with their holdings, cash, provisions and quotas.")
    # After the register, and a FIDC's receivables.
    order = 60
    signature = re.compile(_START + rb"%b[\s/>]" % ROOT.encode(), re.S)
    outline = Elements((ROOT, "header", "dtposicao", "patliq"))

    def blocks(self, document: Document, table: Table) -> Iterator[Block]:
        return funds_in(document.content, table.problems)

    def read(self, document: Document) -> Table:
        table = _Funds.empty("fundo", "secao", "codigo", "quantidade", "pu", "valor")
        blocks: dict[tuple[str, date], list[Block]] = defaultdict(list)
        for header, records in self.blocks(document, table):
            try:
                blocks[owner_of(header), header.day("dtposicao")].append((header, records))
            except BadFile as refusal:
                table.problems += refusal.problems
        for of_one_fund in blocks.values():
            try:
                fund = read_blocks(of_one_fund, table)
            except BadFile as refusal:
                table.problems += refusal.problems
                continue
            table.funds.append(fund)
            header, name = fund.header, fund.header.get("nome")
            table.append(
                header.line, name, "header", None, fund.quotas, fund.quota, fund.net_assets
            )
            for h in fund.holdings:
                table.append(
                    h.record.line, name, h.record.section, h.code, h.quantity, h.pu, h.value
                )
        if not (table.funds or table.problems):
            raise BadFile(table.warnings or msg("The file has no fundo or carteira."))
        return table

    def day(self, table: Table) -> date:
        assert isinstance(table, _Funds)
        return max(fund.day for fund in table.funds)

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        assert isinstance(table, _Funds)
        directory = FundDirectory(batch.actor, batch.name)
        isins = {valid_isin(header) for read in table.funds for header in read.blocks}
        matcher = Matcher([holding for read in table.funds for holding in read.holdings], isins)
        funds = funds_of(directory, table.funds)
        entries = [_Entry(batch, funds[read.owner], read) for read in table.funds]
        report_new_funds(report, directory.added)
        warn_of_closed_funds(report, (entry.fund.pk for entry in entries), batch.day)
        for entry in entries:
            for holding in entry.lots:
                matcher.match(holding, entry.held)
                if holding.carried:
                    cause = msg("The file gives no quantity, so the one held before was kept.")
                    table.warnings.append(holding.record.problem("", cause))
        report_new_assets(report, registry.terms_store(batch, matcher.new_terms))
        ids = cited_assets(batch, (h.code for entry in entries for h in entry.lots), report)
        for entry in entries:
            entry.store(ids, table, report)


@register
class PositionXml5(PositionXml):
    key = "posicao_xml_5"
    outline = Elements(("SctiesBalAcctgRpt", "StmtGnlDtls", "BalForAcct"))
    label = noop("ANBIMA position XML 5.0")
    # In ANBIMA's envelope, in Galgo's, or in none.
    signature = re.compile(
        _START + rb"((PosicaoAtivosCarteira|GalgoAssBalStmt)[\s/>]|\w+\s[^<>]*:semt\.003\.)", re.S
    )

    def blocks(self, document: Document, table: Table) -> Iterator[Block]:
        return iso_funds.funds_in(document.content, table)


class _Entry:
    """One fund of the file, beside what was stored for it before."""

    def __init__(self, batch: Batch, fund: Fund, read: FundFile) -> None:
        self.fund, self.read = fund, read
        self.key = {"batch": batch, "fund": fund, "day": read.day}
        self.portfolio = standing(Portfolio, CURRENT, read.day, [fund.pk]).get(fund.pk)
        self.balance = standing(Balance, CURRENT, read.day, [fund.pk]).get(fund.pk)
        self.merges = Merges.of()
        before = self.merges.rows(Position).filter(portfolio=self.portfolio).order_by("pk")
        self.held = list(before.select_related("asset__terms__issuer"))
        # A FIDC's credits are valued from its stock, or from its expected recoveries.
        projections = CURRENT.filter(Projection.objects.filter(fund=fund, day__lte=read.day))
        has_stock = bool(standing(Stock, CURRENT, read.day, [fund.pk])) or projections.exists()
        self.lots = [h for h in read.holdings if not (has_stock and h.record.section == "fidc")]
        self.has_credits = has_stock or any(h.record.section == "fidc" for h in read.holdings)

    def store(self, ids: dict[str, int], table: Table, report: Report) -> None:
        read, portfolio = self.read, Portfolio.objects.create(**self.key)
        earlier = self.portfolio.day if self.portfolio else read.day
        kept_ids = {lot.code: self.merges.asset(ids[lot.code]) for lot in self.lots}
        paid = inherited(self.lots, kept_ids, read.day, self.held, earlier, table.warnings)
        positions = {}
        for holding in self.lots:
            kept = holding.record.get("caracteristica").upper() == "V"
            if STATED in holding.record.elements:
                kept = paid[id(holding)].category == Category.TO_MATURITY
            positions[id(holding)] = Position(
                portfolio=portfolio,
                asset_id=ids[holding.code],
                quantity=holding.quantity,
                purchase_rate=paid[id(holding)].rate,
                purchase_day=paid[id(holding)].day,
                category=Category.TO_MATURITY if kept else Category.TRADING,
                custodian_pu=holding.unit_value,
            )
        Position.objects.bulk_create(positions.values(), batch_size=1000)
        figures = {name: getattr(read, name) for name in balances.FIELDS.values()}
        statement = Statement.objects.create(
            **self.key,
            net_assets=read.net_assets,
            quota=read.quota,
            balance=Balance.objects.create(**self.key, **figures),
            accounts=[[record.section, record.elements] for record in read.accounts],
        )
        lines = (
            StatementLine(
                statement=statement,
                position=positions.get(id(holding)),
                section=holding.record.section,
                pu=holding.pu,
                value=holding.value,
                elements=holding.record.elements,
            )
            for holding in read.holdings
        )
        StatementLine.objects.bulk_create(lines, batch_size=1000)
        if read.blocks:
            self._store_blocks(statement.batch, table)
        else:
            self._question_another_isin(table)
        names = {name: text for name, text in read.header.elements.items() if name not in FIGURES}
        before = header_of(self.fund)
        names = {name: before[name] for name in _KEPT if name in before} | names
        FundHeader.objects.create(batch=statement.batch, fund=self.fund, elements=names)
        self._compare(report, portfolio)

    def _store_blocks(self, batch: Batch, table: Table) -> None:
        """Subclasses are stored. A FIDC's series need terms that the file does not have."""
        read, pk = self.read, self.fund.pk
        series_set = standing(SeriesSet, CURRENT, read.day, [pk]).get(pk)
        before = standing(SubclassSet, CURRENT, read.day, [pk]).get(pk)
        known = subclasses.rows_of(before) if before else []
        if series_set or (not known and (self.has_credits or names_tiers(read))):
            series = series_set.series.values_list("quotas", flat=True) if series_set else ()
            given = (header.amount("quantidade") for header in read.blocks)
            if sorted(filter(None, series)) != sorted(filter(None, given)):
                cause = msg(
                    "These blocks are a FIDC's series, and their numbers of quotas are not those "
                    "in the register. Enter the series of this day."
                )
                table.warnings.append(read.header.problem("quantidade", cause))
            return
        rows = subclasses_in(read, known)
        subclasses.store(batch, self.fund, read.day, rows)
        if not known:
            cause = msg(
                "The blocks of this CNPJ were read as one portfolio with these subclasses: "
                "%(names)s.",
                names=", ".join(row.name for row in rows),
            )
            table.warnings.append(read.header.problem("cnpj", cause))

    def _question_another_isin(self, table: Table) -> None:
        """A file for each subclass or series would leave only the last."""
        if not (self.portfolio and self.portfolio.day == self.read.day):
            return
        header = self.read.header
        earlier = FundHeader.objects.filter(batch=self.portfolio.batch_id, fund=self.fund).last()
        other = earlier and valid_isin(replace(header, elements=earlier.elements))
        if other and valid_isin(header) not in ("", other):
            cause = msg(
                "This replaces the position that came with the ISIN %(isin)s. If they are "
                "subclasses or series of one fund, send their blocks in one file.",
                isin=other,
            )
            table.warnings.append(header.problem("isin", cause))

    def _compare(self, report: Report, portfolio: Portfolio) -> None:
        day = self.read.day
        if self.portfolio and self.portfolio.day == day:
            lots = portfolio.positions.order_by("pk").values_list("asset__code", *FIELDS.values())
            compare_lots(report, self.portfolio, portfolio, list(lots))
        if self.balance and self.balance.day == day:
            old, new = (
                {column: getattr(side, name) for column, name in balances.FIELDS.items()}
                for side in (self.balance, self.read)
            )
            report.compare(dated(self.fund, day), old, new)
