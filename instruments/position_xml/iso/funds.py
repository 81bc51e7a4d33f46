"""Each report of a file as a header and its sections."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from instruments.position_xml.iso.elements import BRAZIL, KIND, LEVEL, Node, label
from instruments.position_xml.iso.sections import joined_legs, section_of
from instruments.position_xml.records import Record, parse
from instruments.position_xml.schema import PARTIAL, STATED
from mam.core.messages import msg
from mam.core.reading import BadFile, Table

_NET_ASSETS = "AcctBaseCcyTtlAmts/TtlHldgsValOfStmt"
_CREDITS = f"{BRAZIL}/ReceInvstmtFnd/TtlBookValChng"
_AMOUNT = ("Qty/Qty/FaceAmt", "Qty/Qty/Unit", "Qty/Qty/AmtsdVal")
_SIDES = {"RECE": ("valorreceber", "C"), "PAYA": ("valorpagar", "D")}
_NAMED = {"RECEIVABLES": "RECE", "PAYABLES": "PAYA"}
_PENDING = {"PEND": "vlcotasemitir", "PENR": "vlcotasresgatar"}
# The quotas in issue, and the expenses already paid.
_NO_ACCOUNT = ("AWAS", "BLOK", "EXPN")
_CANCELLED = ("3", "4")


def funds_in(data: bytes, table: Table) -> Iterator[tuple[Record, list[Record]]]:
    for report in parse(data).iter("{*}SctiesBalAcctgRpt"):
        try:
            if block := _Report(report, table).block():
                yield block
        except BadFile as refusal:
            table.problems += refusal.problems


class _Report:
    def __init__(self, element: Any, table: Table) -> None:
        self.table = table
        self.node = Node.of(element, skipped=("BalForAcct", "SubAcctDtls"))
        self.held = [Node.of(one) for one in element.iterfind("{*}SubAcctDtls/{*}BalForSubAcct")]
        # The fund, its class and its subclasses, each with the breakdowns that are its accounts.
        self.levels: list[tuple[Node, list[Any]]] = []
        for one in element.iterchildren("{*}BalForAcct"):
            node = Node.of(one, skipped=("BalBrkdwn",))
            if self.levels and node.id(KIND) and not node.id(LEVEL):
                self.held.append(Node.of(one))
            else:
                self.levels.append((node, list(one.iterchildren("{*}BalBrkdwn"))))

    def block(self) -> tuple[Record, list[Record]] | None:
        self._require_a_position()
        parts = [node for node, _ in self.levels if node.id(LEVEL).startswith("SUB")]
        main = self._main(parts)
        if (currency := self.node.currency(_NET_ASSETS)) != "BRL":
            cause = msg(
                "%(name)s was left out: its net assets are %(currency)s %(amount)s, and MaM values "
                "funds only in reais.",
                name=main.get("FinInstrmId/Desc"),
                currency=currency,
                amount=self.node.number(f"{_NET_ASSETS}/Amt"),
            )
            self.table.warnings.append(self.node.problem(_NET_ASSETS, cause))
            return None
        totals = dict.fromkeys(("valorreceber", "valorpagar", *_PENDING.values()), Decimal(0))
        records = self._holdings(main)
        for node, breakdowns in self.levels:
            if node is main or node in parts:
                records += [one for each in breakdowns for one in self._accounts(each, totals)]
        header = self._header(main, totals)
        if parts and parts != [main]:
            # A class's own quota is only an average.
            header.elements |= {"valorcota": "", "quantidade": ""}
            header.parts = [_subclass(node) for node in parts]
        return header, records

    def _require_a_position(self) -> None:
        if self.node.get("StmtGnlDtls/UpdTp/Cd").upper() == "DELT":
            cause = msg("It has only the changes to a position. Send the complete one (COMP).")
            self.node.refuse("StmtGnlDtls/UpdTp/Cd", cause)
        if self.node.get("StmtGnlDtls/QryRef") in _CANCELLED:
            cause = msg("It cancels an earlier position. Void that file instead.")
            self.node.refuse("StmtGnlDtls/QryRef", cause)
        if not self.levels:
            self.node.refuse("BalForAcct", msg("This element is missing or empty."))

    def _main(self, parts: list[Node]) -> Node:
        """The class, which holds the portfolio. The fund above it has none."""
        if parts and not self.held:
            parts[0].refuse("", msg("It is of a subclass and has no holdings. Send its class's."))
        others = [node for node, _ in self.levels if node not in parts]
        classes = [node for node in others if node.id(LEVEL) == "CLASSE"]
        found = classes or [node for node in others if node.price("NAVL")] or others
        if len(found) > 1:
            cause = msg("It has two funds or classes in one report, with one list of holdings.")
            found[1].refuse("", cause)
        return (found or parts)[0]

    def _header(self, main: Node, totals: dict[str, Decimal]) -> Record:
        report, days = self.node, ("StmtGnlDtls/StmtDtTm/Dt", "StmtGnlDtls/StmtDtTm/DtTm")
        if not (day := report.when(*days)):
            report.refuse(days[0], msg("This element is missing or empty."))
        is_whole = report.get("Pgntn/PgNb").lstrip("0") in ("", "1")
        is_whole &= report.get("Pgntn/LastPgInd").lower() not in ("false", "0")
        given = totals | {
            "nome": main.get("FinInstrmId/Desc"),
            "dtposicao": day,
            "patliq": report.money(_NET_ASSETS),
            "cnpjadm": report.get("AcctOwnr/PrtryId/Id"),
            "cnpjgestor": report.get("AcctSvcr/PrtryId/Id"),
            "cnpjcustodiante": report.get("SfkpgAcct/Id"),
            "nomecustodiante": report.get("SfkpgAcct/Nm"),
            PARTIAL: None if is_whole else report.get("Pgntn/PgNb") or "1",
        }
        cnpj = main.id("CNPJCLASSE", "CNPJ") or main.id_like("CNPJ")
        code = main.id_like("CARTEIRA")
        if code and (main.id(LEVEL).startswith("CARTEIRA") or not cnpj):
            client = cnpj or main.id_like("CPF")
            return main.record("carteira", given | {"codcart": code, "cnpjcpf": client})
        given |= {"cnpj": cnpj or "0", "codanbid": main.id("CODIGOANBIMA")}
        return main.record("fundo", given | _quota(main))

    def _holdings(self, main: Node) -> list[Record]:
        records = []
        for node in self.held:
            try:
                records.append(section_of(node))
            except BadFile as refusal:
                self.table.problems += refusal.problems
        listed = any(record.section == "fidc" for record in records)
        if not listed and main.get(f"{_CREDITS}/Amt") and (value := main.money(_CREDITS)):
            records.append(main.record("fidc", dict.fromkeys(("valorfinanceiro", STATED), value)))
        return joined_legs(records)

    def _accounts(self, breakdown: Any, totals: dict[str, Decimal]) -> list[Record]:
        """Adds it to `totals`, and returns the items of what is receivable or payable."""
        node = Node.of(breakdown, skipped=("AddtlBalBrkdwnDtls",))
        items = [Node.of(one) for one in breakdown.iterchildren("{*}AddtlBalBrkdwnDtls")]
        kind = (node.get("SubBalTp/Cd") or node.get("SubBalTp/Prtry/Id")).upper()
        kind = _NAMED.get(label(node.get("SubBalTp/Prtry/SchmeNm")), kind)
        if kind in _NO_ACCOUNT:
            return []
        listed = sum(map(_amount, items), Decimal(0))
        total = _amount(node) or listed
        if kind in _PENDING:
            # Its own figure may be a number of quotas.
            totals[_PENDING[kind]] += listed or abs(node.amount(_AMOUNT[0]))
        elif kind in _SIDES:
            name, side = _SIDES[kind]
            totals[name] += total
            return [_provision(item, side) for item in items or [node] if _amount(item)]
        elif total:
            cause = msg(
                "MaM does not know the account %(kind)s, of R$ %(amount)s, and did not count it.",
                kind=kind,
                amount=total,
            )
            self.table.warnings.append(node.problem("SubBalTp", cause))
        return []


def _amount(node: Node) -> Decimal:
    return abs(node.figure(*_AMOUNT) or Decimal(0))


def _provision(item: Node, side: str) -> Record:
    due = item.get("SubBalAddtlDtls").replace("-", "")
    given = {
        "credeb": side,
        "valor": _amount(item),
        "dt": due if len(due) == 8 and due.isdigit() else None,
        "SubBalTp": item.get("SubBalTp/Prtry/Id"),
        "SchmeNm": item.get("SubBalTp/Prtry/SchmeNm"),
    }
    return item.record("provisao", given)


def _quota(node: Node) -> dict[str, Any]:
    return {
        "isin": node.get("FinInstrmId/ISIN"),
        "valorcota": node.price("NAVL"),
        "quantidade": node.figure("AggtBal/Qty/Qty/Qty/Unit"),
    }


def _subclass(node: Node) -> Record:
    cvm_id = node.id_like("CVM")
    names = {"nome": node.get("FinInstrmId/Desc") or cvm_id, "idsubclasse": cvm_id.upper()}
    return node.record("fundo", names | _quota(node))
