"""One fund of a position file, read and checked against its own totals."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import product

from instruments.position_xml.holdings import READERS, Holding, made_up_code, valid_isin
from instruments.position_xml.records import Record
from instruments.position_xml.schema import CODE, NAME, OTHER, PARTIAL, STATED, UNITS
from instruments.products import normal_code
from mam.core.messages import msg
from mam.core.parsing import fold
from mam.core.reading import BadFile, Problem, Table

ZERO = Decimal(0)
# The file's own rounding: this much, and a cent for each line.
_SLACK = Decimal("0.05")


@dataclass
class FundFile:
    header: Record
    day: date
    # The fund's CNPJ, a foreign fund's name and ISIN, or a managed portfolio's client and code.
    owner: str
    net_assets: Decimal
    quota: Decimal | None
    quotas: Decimal | None
    cash: Decimal = ZERO
    receivable: Decimal = ZERO
    payable: Decimal = ZERO
    holdings: list[Holding] = field(default_factory=list)
    accounts: list[Record] = field(default_factory=list)
    # If the file gives each subclass or series apart, their headers.
    blocks: list[Record] = field(default_factory=list)

    @property
    def unexplained(self) -> Decimal:
        parts = sum(h.value for h in self.holdings) + self.cash + self.receivable - self.payable
        return self.net_assets - parts


def read_fund(header: Record, records: list[Record], table: Table) -> FundFile:
    """Raises `BadFile` for its header, and leaves other faults and doubts in the table."""
    owner = owner_of(header)
    quota, quotas = header.amount("valorcota") or None, header.amount("quantidade") or None
    if quotas and quotas < 0:
        header.refuse("quantidade", msg("Must be greater than zero."))
    fund = FundFile(header, header.day("dtposicao"), owner, header.number("patliq"), quota, quotas)
    fund.blocks = header.parts
    provisions = {"C": ZERO, "D": ZERO}
    for record in records:
        try:
            if is_holding(record):
                fund.holdings.append(_holding(record, owner))
                continue
            fund.accounts.append(record)
            if record.section == "caixa":
                fund.cash += record.number("saldo")
            elif record.section == "provisao":
                provisions[record.choice("credeb", "CD")] += abs(record.number("valor"))
        except BadFile as refusal:
            table.problems += refusal.problems
    table.warnings += _number_the_nameless(fund) + _name_the_unknown(fund)
    fund.receivable, fund.payable = header.amount("valorreceber"), abs(header.amount("valorpagar"))
    if not (fund.receivable or fund.payable):
        fund.receivable, fund.payable = provisions["C"], provisions["D"]
    if not table.problems:
        table.warnings += _settle(fund)
    return fund


def owner_of(header: Record) -> str:
    if header.section == "carteira":
        return f"{header.get('cnpjcpf')} {header.text('codcart')}"
    if header.is_foreign("cnpj"):
        return f"{fold(header.text('nome'))} {valid_isin(header)}".strip()
    return header.cnpj("cnpj")


def is_holding(record: Record) -> bool:
    return record.section in READERS or record.section == OTHER


def _holding(record: Record, owner: str) -> Holding:
    holding = READERS.get(record.section, _unknown)(record, owner)
    if record.get(STATED):
        holding.value = record.number(STATED)
    if record.get(CODE):
        holding.code, holding.quantity = normal_code(record.get(CODE))[:60], record.number(UNITS)
        holding.whole = holding.nameless = False
    return holding


def _unknown(record: Record, owner: str) -> Holding:
    """Never found by its ISIN, which may be that of what a contract is about."""
    facts = map(record.get, ("isin", "ativo", "idinternoativo", "dtvencimento", NAME))
    name = record.get(NAME) or record.get("ativo") or record.get("isin")
    code = made_up_code(f"{record.get('tipo')} {name}", owner, *facts)
    quantity = record.amount(UNITS) or Decimal(1 if record.amount(STATED) else 0)
    return Holding(record, code, quantity, ZERO, record.amount("puposicao"))


def _name_the_unknown(fund: FundFile) -> list[Problem]:
    return [
        one.record.problem(
            "",
            msg(
                "MaM cannot tell what this holding of R$ %(amount)s is. It goes by %(code)s, and "
                "has no price until it has terms.",
                amount=one.value,
                code=one.code,
            ),
        )
        for one in fund.holdings
        if one.record.section == OTHER and not one.record.get(CODE)
    ]


def _number_the_nameless(fund: FundFile) -> list[Problem]:
    """Each foreign holding with no identifier is an asset. Two funds may well have one price."""
    seen, warnings = Counter[str](), []
    for holding in (one for one in fund.holdings if one.nameless):
        seen[holding.code] += 1
        if (place := seen[holding.code]) > 1:
            holding.code = f"{holding.code} {place}"
        cause = msg(
            "This foreign holding has neither a CNPJ nor an ISIN. It goes by %(code)s, and only "
            "its order in the file tells it from others like it.",
            code=holding.code,
        )
        warnings.append(holding.record.problem("", cause))
    return warnings


def _settle(fund: FundFile) -> list[Problem]:
    """Choose the reading of the file that adds up to the net assets in its header.

    Back offices differ on how futures, loans of securities and repos count, and on whether quotas
    to issue or redeem and taxes are deducted.
    """
    header = fund.header
    futures = [h for h in fund.holdings if h.record.section == "futuros"]
    borrowed = [h for h in fund.holdings if h.record.get("classeoperacao").upper() == "T"]
    # Layout 5.0 may list lent securities both as held and as a loan.
    lent = [h for h in fund.holdings if h.record.get("classeoperacao") == "D" and _is_5(h)]
    repos = [h for h in fund.holdings if _sells_back(h.record)]
    owed = sum(header.amount(name) for name in ("vlcotasemitir", "vlcotasresgatar", "tributos"))
    totals = [sum((h.value for h in group), ZERO) for group in (futures, borrowed, repos, lent)]
    gap, slack = fund.unexplained, _SLACK + Decimal(len(fund.holdings)) / 100
    # Each total counts once (1), not at all (0) or negatively (-1). The usual reading is first.
    for *weights, deducted in product((1, 0), (1, 0, -1), (1, -1), (1, 0), (0, 1)):
        change = sum(total * (weight - 1) for total, weight in zip(totals, weights, strict=True))
        if abs(gap - change + deducted * owed) <= slack:
            break
    else:
        if header.get(PARTIAL):
            header.refuse("", msg("It is one page of a position. Send the position in one page."))
        cause = msg(
            "The file's sections differ from its net assets by R$ %(gap)s. Check the "
            "reconciliation before using this fund's value.",
            gap=gap,
        )
        return [header.problem("patliq", cause)]
    fund.payable += deducted * owed
    for group, weight in zip((borrowed, repos, lent), weights[1:], strict=True):
        for holding in group:
            holding.quantity, holding.value = holding.quantity * weight, holding.value * weight
    if weights[0]:
        return []
    if _is_5(futures[0]) and not -fund.payable <= totals[0] <= fund.receivable:
        # The accounts are too small to hold it, so it is the contracts' size and no adjustment.
        for holding in futures:
            holding.value = ZERO
        cause = msg(
            "The futures' value, R$ %(amount)s, is not part of the file's net assets. If its "
            "accounts have the day's adjustment, that counts twice.",
            amount=totals[0],
        )
        return [futures[0].record.problem("", cause)]
    # The futures carry their adjustment here, so it must not count twice.
    fund.receivable -= max(totals[0], ZERO)
    fund.payable += min(totals[0], ZERO)
    cause = msg(
        "The futures' adjustment, R$ %(amount)s, was moved from the accounts to the futures.",
        amount=totals[0],
    )
    return [futures[0].record.problem("vlajuste", cause)]


def _is_5(holding: Holding) -> bool:
    return STATED in holding.record.elements


def _sells_back(record: Record) -> bool:
    """Whether it is a repo marked V, which means a promised resale to some and a sale to others."""
    return bool(record.get("dtretorno")) and record.get("classecomp").upper() == "V"
