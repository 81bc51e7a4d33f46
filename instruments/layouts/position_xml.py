"""ANBIMA's position file, layout 4.01: funds with their holdings, accounts and quotas."""

import re
from collections import defaultdict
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
    SeriesSet,
    Statement,
    StatementLine,
    Stock,
    SubclassSet,
)
from instruments.position_xml.classes import Block, names_tiers, read_blocks, subclasses_in
from instruments.position_xml.holdings import valid_isin
from instruments.position_xml.matching import Matcher
from instruments.position_xml.purchases import inherited
from instruments.position_xml.reading import FundFile, owner_of
from instruments.position_xml.records import funds_in
from instruments.position_xml.schema import ABROAD, FIGURES, LAYOUT, ROOT
from mam.core import wording
from mam.core.batches import CURRENT
from mam.core.errors import Refused
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.parsing import fold
from mam.core.reading import BadFile, Document, Table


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
    signature = re.compile(rb"[\xef\xbb\xbf\s]*(<[?!].*?)?<(\w+:)?%b[\s/>]" % ROOT.encode(), re.S)

    def read(self, document: Document) -> Table:
        table = _Funds.empty("fundo", "secao", "codigo", "quantidade", "pu", "valor")
        blocks: dict[tuple[str, date], list[Block]] = defaultdict(list)
        for header, records in funds_in(document.content, table.problems):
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
            raise BadFile(msg("The file has no fundo or carteira."))
        return table

    def day(self, table: Table) -> date:
        assert isinstance(table, _Funds)
        return max(fund.day for fund in table.funds)

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        assert isinstance(table, _Funds)
        directory = FundDirectory(batch.actor, batch.name)
        isins = {valid_isin(header) for read in table.funds for header in read.blocks}
        matcher = Matcher([holding for read in table.funds for holding in read.holdings], isins)
        entries = [_Entry(batch, _fund(directory, read), read) for read in table.funds]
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


def _fund(directory: FundDirectory, read: FundFile) -> Fund:
    """A registered fund keeps its name: the file's is cut at 50 characters."""
    header = read.header
    try:
        if header.section == "carteira":
            code = header.get("codcart")
            name = header.get("nome") or code
            # A fund that has a CNPJ is no such portfolio, whatever its code.
            coded = (one for one in directory.with_code(code) if not one.cnpj)
            known = directory.find(f"{name} / {code}") or next(coded, None)
            return known or directory.save(Fund(), name, code, "")
        if header.is_foreign("cnpj"):
            return _foreign_fund(directory, header.get("nome"))
        if fund := directory.find(wording.cnpj(read.owner)):
            return fund
        name = header.get("nome") or wording.cnpj(read.owner)
        namesakes = [f for f in Fund.objects.filter(key__startswith=fold(name)) if _is(f, name)]
        if len(namesakes) == 1 and not (fund := namesakes[0]).cnpj:
            fund = directory.find(fund.full_name) or fund
            return directory.save(fund, fund.name, fund.class_name, read.owner)
        class_name = wording.cnpj(read.owner) if namesakes else ""
        return directory.save(Fund(), name, class_name, read.owner)
    except Refused as refusal:
        header.refuse("nome", refusal.message)


def _foreign_fund(directory: FundDirectory, name: str) -> Fund:
    """Found by name alone. A namesake with a CNPJ is another fund, unless it once had none."""
    namesakes = [f for f in Fund.objects.filter(key__startswith=fold(name)) if _is(f, name)]
    for fund in namesakes:
        headers = CURRENT.filter(FundHeader.objects.filter(fund=fund))
        given = headers.values_list("elements", flat=True)
        if not fund.cnpj or any(set(one.get("cnpj", "")) == {"0"} for one in given):
            return fund
    return directory.save(Fund(), name, ABROAD if namesakes else "", "")


def _is(fund: Fund, name: str) -> bool:
    return fold(name) in (fund.key, fold(fund.name))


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
        has_stock = bool(standing(Stock, CURRENT, read.day, [fund.pk]))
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
