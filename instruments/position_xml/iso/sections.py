"""A holding of layout 5.0 as a section of 4.01. One that fits none is kept with its value."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from instruments.position_xml.holdings import READERS
from instruments.position_xml.iso import elements as iso
from instruments.position_xml.iso.elements import BRAZIL, Node, label
from instruments.position_xml.records import Record
from instruments.position_xml.schema import CODE, NAME, OTHER, SELIC_CODES, STATED, UNITS
from instruments.products.derivatives import MONTH_LETTERS
from mam.core.reading import BadFile

Section = tuple[str, dict[str, Any]]

_TERMS = "FinInstrmAttrbts"
_BONDS = {"GOVE": "titpublico", "CORP": "titprivado", "DEBE": "debenture"}
# By the seventh to ninth characters of an ISIN.
_FEDERAL = {"LTN": "LTN", "LF1": "LFT", "NTB": "NTN-B", "NTC": "NTN-C", "NTF": "NTN-F"}
_BY_ISIN = {"DBS": "DEBE", "CTF": "SHAR"} | dict.fromkeys(("ACN", "BDR", "CDA"), "EQUI")
_TICKER = re.compile(r"[A-Z][A-Z0-9]{3}\d{1,2}B?")
_SHARE_OPTION = re.compile(r"[A-Z][A-Z0-9]{3}[A-X]\d{1,4}(W\d|E)?")
# Some write an F for “future” after the root, as in DI1FF35.
_FUTURE = re.compile(rf"(?:FUT)?([A-Z0-9]{{3}}|[A-Z0-9]{{5}})F?([{MONTH_LETTERS}]\d\d)")


def section_of(node: Node) -> Record:
    """Raises `BadFile` for a figure or a date that cannot be read."""
    value, units = node.money("AcctBaseCcyAmts/HldgVal"), node.figure("AggtBal/Qty/Qty/Qty/Unit")
    kind = _kind(node)
    is_short = node.get("AggtBal/ShrtLngInd").upper().startswith("SHOR") or (units or 0) < 0
    is_short |= kind == "REPO" and (node.id(iso.SIDE) == "RERA" or value < 0)
    # A contract may gain or lose on either side, and MaM signs every value that it writes.
    is_signed = kind in ("FUTU", "SWAP", "FWRD") or bool(_code(node))
    if is_short and not is_signed:
        value = -abs(value)
    if kind == "CASH":
        account = node.get(f"{_TERMS}/ClssfctnTp/AltrnClssfctn/Id")
        given = {"isininstituicao": node.id(iso.BANK), "tpconta": account, "saldo": value}
        return node.record("caixa", given)
    signed = units and (-abs(units) if is_short else units)
    common = {
        "isin": node.get("FinInstrmId/ISIN"),
        "idinternoativo": node.id(iso.INTERNAL),
        "classeoperacao": "V" if is_short else "C",
        "puposicao": node.price("MRKT", "INDC", "NAVL"),
        "dtvencimento": node.when(f"{_TERMS}/MtrtyDt", f"{_TERMS}/XpryDt"),
        NAME: node.get("FinInstrmId/Desc"),
        STATED: value,
        UNITS: signed,
        CODE: _code(node),
    }
    if _is_credits(node, kind):
        return node.record("fidc", {"valorfinanceiro": value, STATED: value})
    if kind in _TRANSLATIONS and (is_signed or is_short or value >= 0):
        section, own = _TRANSLATIONS[kind](node, common)
        record = node.record(section, common | _figures(node, section, common) | own)
        if section != OTHER and _is_readable(record):
            return record
    return node.record(OTHER, common | {"tipo": kind, "ativo": node.id("BVMF", "CETI", "SELC")})


def joined_legs(records: list[Record]) -> list[Record]:
    """A swap whose legs come apart, one long and one short, is one holding."""
    joined, alone = [], dict[tuple[str, ...], Record]()
    names = ("isin", "idinternoativo", "dtoperacao", "dtvencimento", "vlnotional")
    for record in records:
        if record.section == "swap" and not record.get(CODE):
            key = tuple(map(record.get, names))
            first = alone.pop(key, None)
            if first and first.get("classeoperacao") != record.get("classeoperacao"):
                legs = {one.get("classeoperacao"): one.amount(STATED) for one in (first, record)}
                first.elements[STATED] = f"{legs['C'] - abs(legs['V']):f}"
                continue
            alone[key] = record
        joined.append(record)
    return joined


def _code(node: Node) -> str:
    text = node.get("HldgAddtlDtls")
    return text.removeprefix(iso.OUR_CODE) if text.startswith(iso.OUR_CODE) else ""


def _kind(node: Node) -> str:
    isin = node.get("FinInstrmId/ISIN").upper()
    usual = "GOVE" if isin.startswith("BRSTN") else _BY_ISIN.get(isin[6:9], "")
    return node.id(iso.KIND) or (usual if isin.startswith("BR") else "")


def _is_credits(node: Node, kind: str) -> bool:
    named = label(node.get("FinInstrmId/Desc")).startswith("DIREITOSCREDITORIOS")
    return kind not in _TRANSLATIONS and (named or node.has(f"{BRAZIL}/ReceInvstmtFnd"))


def _is_readable(record: Record) -> bool:
    try:
        READERS[record.section](record, "")
    except BadFile:
        return False
    return True


def _figures(node: Node, section: str, common: dict[str, Any]) -> dict[str, Any]:
    """Under the names that the section gives its quantity."""
    if common[UNITS] is None:
        return {}
    units = common[UNITS] if section == "cotas" else abs(common[UNITS])
    if section not in (*_BONDS.values(), "acoes", "cotas"):
        return dict.fromkeys(("quantidade", "qtdisponivel", "qtd", "notional"), units)
    pledged = abs(node.amount("BalBrkdwn[BLOK]/Qty/Qty/Unit"))
    given = {"qtdisponivel": units - pledged, "qtgarantia": pledged}
    return given | {"valorfindisp": abs(common[STATED])}


def _purchase(node: Node) -> dict[str, Any]:
    day = node.when("PricDtls[OFFR]/QtnDt/Dt", "PricDtls[OFFR]/QtnDt/DtTm")
    return {"dtoperacao": day, "pucompra": node.price("OFFR")}


def _start(node: Node) -> dict[str, Any]:
    """A contract's date."""
    day = node.when(f"{BRAZIL}/StrtDt") or _purchase(node)["dtoperacao"]
    return {"dtoperacao": day or node.when(f"{_TERMS}/IsseDt")}


def _strike(node: Node) -> Decimal | None:
    prices = ("ExrcPric", "StrkPric", "ConvsPric")
    return node.figure(*(f"{_TERMS}/{name}/Val/Amt" for name in prices))


def _pay(node: Node, rate: str, index: str, percent: str) -> dict[str, Any]:
    return {
        rate: node.figure(f"{_TERMS}/IntrstRate"),
        index: node.get(f"{_TERMS}/CpnAttchdNb/Lng/Id").upper(),
        percent: node.figure(f"{_TERMS}/IndxRateBsis"),
    }


def _underlying(node: Node) -> str:
    return node.get(f"{_TERMS}/UndrlygFinInstrmId/Desc").upper()


def _federal_code(node: Node) -> str:
    """Its Selic code, else the type in its description or its ISIN."""
    isin, name = node.get("FinInstrmId/ISIN").upper(), label(node.get("FinInstrmId/Desc"))
    if (code := node.id("SELC")).isdigit():
        return code
    named = [bond for bond in SELIC_CODES if label(code or name).startswith(label(bond))]
    if "NTN-B" in named and re.match(r"NTNB(P\d*$|.*PRINC)", label(code or name)):
        return "NTN-B PRINCIPAL"
    by_isin = _FEDERAL.get(isin[6:9]) if isin.startswith("BRSTNC") else ""
    # A type such as NTN-B1 only starts like one that MaM prices.
    is_plain = not re.match(r"(LFT[AB]|NTNB1)$", label(code or name))
    return by_isin or (named[0] if named and is_plain else code or _any_code(node))


def _any_code(node: Node) -> str:
    """A description is no code: it may be the same for an issuer's every paper."""
    kind = re.match(r"[A-Z]*", node.get("FinInstrmId/Desc").upper())
    isin = node.get("FinInstrmId/ISIN").upper()
    return isin if isin[2:].strip("0*") else kind[0] if kind else ""


def _bond(node: Node, _: dict[str, Any], kind: str = "") -> Section:
    section = _BONDS[kind or _kind(node)]
    name = node.get("FinInstrmId/Desc").upper()
    if section == "titpublico":
        code = _federal_code(node)
    elif section == "debenture" and re.fullmatch(r"[A-Z0-9]{4}[A-Z0-9]\d", name):
        code = node.id("BVMF", "CETI") or name
    else:
        code = node.id("CETI", "BVMF") or _any_code(node)
    return section, _purchase(node) | _pay(node, "coupom", "indexador", "percindex") | {
        "coddeb" if section == "debenture" else "codativo": code,
        "dtemissao": node.when(f"{_TERMS}/IsseDt"),
        "cnpjemissor": node.id("CNPJ"),
        "puemissao": node.figure(f"{_TERMS}/SbcptPric/Val/Amt"),
    }


def _repo(node: Node, common: dict[str, Any]) -> Section:
    """Its dates and its rate are the repo's, and its identifiers the collateral's."""
    is_federal = common["isin"].upper().startswith("BRSTN")
    kind = node.id(iso.UNDERLYING) or ("GOVE" if is_federal else "CORP")
    if kind not in _BONDS or not common["dtvencimento"]:
        return OTHER, {}
    section, bond = _bond(node, common, kind)
    pay = _pay(node, "txoperacao", "indexadorcomp", "perindexcomp")
    cost, units = node.figure("AcctBaseCcyAmts/BookVal/Amt"), common[UNITS]
    paid = node.price("OFFR") or (Decimal(f"{cost / abs(units):.12f}") if cost and units else None)
    codes = {name: bond[name] for name in ("coddeb", "codativo", "cnpjemissor") if name in bond}
    return section, codes | pay | _start(node) | {
        "indexadorcomp": pay["indexadorcomp"] or "PRE",
        "pucompra": paid,
        "dtretorno": common["dtvencimento"],
        "puretorno": node.figure(f"{_TERMS}/ConvsPric/Val/Amt"),
        "dtvencimento": node.when(f"{BRAZIL}/UndrlygSctiesMtrtyDt"),
    }


def _share(node: Node, _: dict[str, Any]) -> Section:
    name = node.get("FinInstrmId/Desc").upper()
    isin = node.get("FinInstrmId/ISIN").upper()
    code = node.id("BVMF") or (name if _TICKER.fullmatch(name) else "")
    lot = node.figure("QtyBrkdwn/LotQty/Unit")
    return "acoes", {"codativo": code or (isin if isin[2:].strip("0*") else ""), "lote": lot}


def _loan(node: Node, common: dict[str, Any]) -> Section:
    """The securities lent or borrowed, unless its value is not theirs but, say, the fee."""
    worth = abs((common[UNITS] or 0) * (common["puposicao"] or 0))
    if not worth or abs(worth - abs(common[STATED])) > worth / 100:
        return OTHER, {}
    kind = node.id(iso.UNDERLYING)
    if kind in _BONDS and not common["isin"][2:].strip("0*"):
        return OTHER, {}
    if kind in _BONDS:
        section, given = _bond(node, common, kind)
        # Its own maturity is the loan's.
        given["dtvencimento"] = node.when(f"{BRAZIL}/UndrlygSctiesMtrtyDt")
    else:
        section, given = _share(node, common)
    return section, given | {"classeoperacao": "T" if common[UNITS] < 0 else "D"}


def _quota(node: Node, common: dict[str, Any]) -> Section:
    if _TICKER.fullmatch(node.id("BVMF")):
        return _share(node, common)
    return "cotas", {"cnpjfundo": node.id("CNPJCLASSE", "CNPJ") or node.id_like("CNPJ") or "0"}


def _future(node: Node, _: dict[str, Any]) -> Section:
    root, series = node.id("BVMF"), node.id("BVMF", part="Sfx")
    tickers = (root + series, label(node.get("FinInstrmId/Desc")))
    if found := next(filter(None, map(_FUTURE.fullmatch, tickers)), None):
        root, series = found.groups()
    notional = node.figure("AddtlDerivAttrbts/NtnlCcyAndAmt")
    return "futuros", {"ativo": root, "serie": series, "vltotalpos": notional}


def _option(node: Node, common: dict[str, Any]) -> Section:
    code, behind = node.id("BVMF"), node.id(iso.UNDERLYING)
    name = code or node.get("FinInstrmId/Desc").upper()
    side = node.get(f"{_TERMS}/OptnTp/Cd")[:1].upper()
    given = {"precoexercicio": _strike(node), "callput": side}
    if node.get(f"{_TERMS}/PlcOfListg/Tp/Cd") == "OTCO":
        style = node.get(f"{_TERMS}/OptnStyle/Cd")[:1].upper()
        given |= {"ativo": _underlying(node) or code, "tipo": style}
        return "opcoesflx", given | _start(node) | {"dtexercicio": common["dtvencimento"]}
    if _SHARE_OPTION.fullmatch(name) or (behind == "EQUI" and code):
        return "opcoesacoes", given | {"codativo": name, "ativobase": _underlying(node)}
    root = name[:3] if re.match("DOL|WDO|IDI", name) else code
    return "opcoesderiv", given | {"ativo": root, "serie": node.id("BVMF", part="Sfx")}


def _forward(node: Node, common: dict[str, Any]) -> Section:
    behind, start, price = node.id(iso.UNDERLYING), _start(node), _strike(node)
    if behind == "EQUI":
        share = _underlying(node) or node.id("BVMF")
        return "termorv", start | {"ativo": share, "puvenc": price}
    if behind in (*_BONDS, "SELI"):
        due = node.when(f"{BRAZIL}/UndrlygSctiesMtrtyDt")
        return "termorf", {"dtoper": start["dtoperacao"], "puvencimento": price, "dtvencativo": due}
    currency = node.get(f"{_TERMS}/DnmtnCcy").upper()
    if currency in ("", "BRL"):
        return OTHER, {}
    return "forwardsmoedas", {"moedaativa": currency, "moedapassiva": "BRL", "taxa": price}


def _swap(node: Node, common: dict[str, Any]) -> Section:
    given = _start(node) | {"cnpjcontraparte": node.id("CNPJ"), "vlmercadoativo": common[STATED]}
    for leg, name in (("ativo", "LongPos"), ("passivo", "ShortPos")):
        given[f"taxa{leg}"] = node.figure(f"{BRAZIL}/{name}/Rt")
        given[f"indexador{leg}"] = node.get(f"{BRAZIL}/{name}/Indx/Prtry/Id").upper()
        given[f"percindex{leg}"] = node.figure(f"{BRAZIL}/{name}/Indx/Rt")
    return "swap", given | {"vlnotional": node.figure("AddtlDerivAttrbts/NtnlCcyAndAmt")}


_TRANSLATIONS: dict[str, Callable[[Node, dict[str, Any]], Section]] = {
    **dict.fromkeys(_BONDS, _bond),
    "REPO": _repo,
    "EQUI": _share,
    "LOAN": _loan,
    "SHAR": _quota,
    "FUTU": _future,
    "OPTN": _option,
    "FWRD": _forward,
    "SWAP": _swap,
}
