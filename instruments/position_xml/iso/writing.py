"""A header and its sections as layout 5.0, in the order of the ISO schema."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any
from uuid import NAMESPACE_OID, uuid5

from lxml import etree

from instruments.position_xml.iso import elements as iso
from instruments.position_xml.schema import CODE, NAME, NOT_XML, OTHER, STATED, UNITS
from mam.core.parsing import bare_number
from mam.core.rounding import round_half_up

Elements = dict[str, Any]
# By path, an element's text or children. A list repeats the element, and None leaves it out.
Tree = dict[str, Any]

_ISO = "urn:iso:std:iso:20022:tech:xsd:"
_MESSAGE = "semt.003.001.04"
_ROOT = "http://www.sistemagalgo.com/SchemaPosicaoAtivos"
_NAMESPACES = {
    "AppHdr": f"{_ISO}head.001.001.01",
    "Document": f"{_ISO}{_MESSAGE}",
    "BalForSubAcctBrData": "http://www.anbima.com.br/BalanceForSubAccountBrazil",
}
# The schema's limits on decimals and on a text's length.
_PLACES = {"Unit": 12, "Amt": 12, "FaceAmt": 5, "NtnlCcyAndAmt": 5}
_LENGTHS = {"Desc": 140, "Nm": 70, "HldgAddtlDtls": 350, "Id": 35, "SchmeNm": 35, "Sfx": 16}
_REVENUE = "Receita Federal do Brasil"
_BONDS = ("titpublico", "titprivado", "debenture")
_OVER_THE_COUNTER = ("opcoesflx", "opcoesmoedasotc")


def document(
    header: Elements,
    subclasses: Sequence[Elements],
    sections: Sequence[tuple[str, Elements]],
    made_at: datetime,
) -> Any:
    """The root. A holding needs its signed value and quantity, under `STATED` and `UNITS`."""
    day, sender = header["dtposicao"], header.get("nomeadm")
    name = f"{header.get('cnpj') or header.get('codcart')}_{day}"
    custodian = {
        "Id": _number(header["cnpjcustodiante"]),
        "Tp/Prtry": {"Id": "CNPJ", "Issr": _REVENUE},
        "Nm": header.get("nomecustodiante"),
    }
    held = [_holding(section, one, day) for section, one in sections if STATED in one]
    cash = [_cash(one) for section, one in sections if section == "caixa"]
    provisions = [one for section, one in sections if section == "provisao"]
    report = {
        "Pgntn": {"PgNb": 1, "LastPgInd": True},
        "StmtGnlDtls": {
            "QryRef": 1,
            "StmtDtTm/Dt": day,
            "Frqcy/Cd": "ADHO",
            "UpdTp/Cd": "COMP",
            "StmtBsis/Cd": "TRAD",
            "ActvtyInd": True,
            "AudtdInd": "codcart" not in header,
            "SubAcctInd": False,
        },
        "AcctOwnr": _firm(header["cnpjadm"]),
        "AcctSvcr": _firm(header["cnpjgestor"]),
        "SfkpgAcct": custodian,
        "BalForAcct": [_fund(header, provisions), *(_subclass(header, one) for one in subclasses)],
        "SubAcctDtls": {"SfkpgAcct": custodian, "ActvtyInd": True, "BalForSubAcct": held + cash},
        "AcctBaseCcyTtlAmts/TtlHldgsValOfStmt": _money(header["patliq"]),
    }
    cnpj = {"Id": _number(header["cnpjadm"]), "SchmeNm/Cd": "CNPJ"}
    message = {
        "AppHdr": {
            "Fr/OrgId": {"Nm": sender, "Id/OrgId/Othr": cnpj},
            "To/OrgId": {"Nm": header.get("nomegestor"), "CtryOfRes": "BR"},
            "BizMsgIdr": name,
            "MsgDefIdr": _MESSAGE,
            "BizSvc": "POSICAO DE ATIVOS DA CARTEIRA",
            "CreDt": f"{made_at.astimezone(UTC):%Y-%m-%dT%H:%M:%S}.000Z",
        },
        "Document/SctiesBalAcctgRpt": report,
    }
    root = etree.Element(f"{{{_ROOT}}}GalgoAssBalStmt", nsmap={None: _ROOT})
    key = uuid5(NAMESPACE_OID, f"{name} {header['nome']} {made_at}")
    _grow(root, {"GalgoHdr/idMsgSender": key, "BsnsMsg": message})
    return root


def _fund(header: Elements, provisions: list[Elements]) -> Tree:
    if "codcart" in header:
        client = header.get("cnpjcpf")
        ids = [_id("CODIGOCARTEIRA", header["codcart"]), _id("CPFCNPJ", client)]
        level, units, quota = "CARTEIRA", Decimal(1), header["patliq"]
    else:
        ids = [
            _id("CNPJCLASSE", _number(header["cnpj"])),
            _id("CODIGOANBIMA", header.get("codanbid")),
        ]
        level, units, quota = "CLASSE", header["quantidade"], header["valorcota"]
    isin = _isin(header, abroad=header.get("cnpj") == "0")
    names = {"ISIN": isin, "OthrId": [*ids, _id(iso.LEVEL, level)], "Desc": header["nome"]}
    accounts = [
        _account(kind, name, [one for one in provisions if one["credeb"].upper() == side])
        for kind, name, side in (("PAYA", "Payables", "D"), ("RECE", "Receivables", "C"))
    ]
    figures = _figures(units, [_price("NAVL", quota)], header["valorativos"])
    return {"FinInstrmId": names, **figures, "BalBrkdwn": accounts}


def _subclass(header: Elements, one: Elements) -> Tree:
    ids = [_id("CODIGOCVM", one["idsubclasse"]), _id(iso.LEVEL, "SUBCLASSE")]
    names = {"ISIN": _isin(one), "OthrId": ids, "Desc": f"{header['nome'][:70]} {one['nome']}"}
    prices = [_price("NAVL", one["valorcota"])]
    return {"FinInstrmId": names, **_figures(one["quantidade"], prices, one["patliq"])}


def _account(kind: str, name: str, rows: list[Elements]) -> Tree | None:
    def line(code: str, title: str, amount: Decimal) -> Tree:
        named = {"Id": code, "Issr": "ISO20022", "SchmeNm": title}
        return {"SubBalTp/Prtry": named, "Qty/Qty/FaceAmt": amount}

    items = [
        line(row.get("SubBalTp", "OTHR")[:4], row.get("SchmeNm", "Other"), Decimal(row["valor"]))
        | {"SubBalAddtlDtls": _day(row.get("dt"))}
        for row in rows
    ]
    total = sum((Decimal(row["valor"]) for row in rows), Decimal(0))
    return line(kind, name, total) | {"AddtlBalBrkdwnDtls": items} if rows else None


def _cash(one: Elements) -> Tree:
    amount, account = Decimal(one["saldo"]), one.get("tpconta", "D")
    kind = {"Id": account, "Issr": "ANBIMA", "SchmeNm": "TIPODECONTA"}
    return {
        "FinInstrmId/OthrId": [_id(iso.BANK, one.get("isininstituicao")), _id(iso.KIND, "CASH")],
        "FinInstrmAttrbts": {"ClssfctnTp/AltrnClssfctn": kind, "DnmtnCcy": "BRL"},
        **_figures(Decimal(1), [_price("MRKT", amount)], amount),
    }


def _holding(section: str, one: Elements, day: date) -> Tree:
    units, value = one[UNITS], one[STATED]
    prices = [_price("MRKT", one.get("puposicao") or Decimal(0))]
    bought, paid = _day(one.get("dtoperacao")), _decimal(one.get("pucompra"))
    if (section in _BONDS or "dtretorno" in one) and bought and (paid or bought != day):
        prices.append(_price("OFFR", paid or Decimal(0)) | {"QtnDt/Dt": bought})
    notional = one.get({"swap": "vlnotional", "forwardsmoedas": "notional"}.get(section, ""))
    parts = (("AWAS", "qtdisponivel", "valorfindisp"), ("BLOK", "qtgarantia", "valorfinemgar"))
    breakdown = [
        {
            "SubBalTp/Cd": kind,
            "Qty/Qty/Unit": abs(one[quantity]),
            "AddtlBalBrkdwnDtls": {"SubBalTp/Cd": "DIRT", "Qty/Qty/FaceAmt": abs(one[worth])},
        }
        for kind, quantity, worth in parts
        if section in (*_BONDS, "acoes", "cotas") and quantity in one
    ]
    credits = _money(value) if section == "fidc" else None
    return {
        "FinInstrmId": _names(section, one),
        "FinInstrmAttrbts": _terms(section, one),
        "AddtlDerivAttrbts/NtnlCcyAndAmt": _decimal(notional),
        **_figures(units, prices, value),
        "BalBrkdwn": breakdown,
        "HldgAddtlDtls": one.get(CODE) and iso.OUR_CODE + one[CODE],
        f"{iso.BRAZIL}/ReceInvstmtFnd/TtlBookValChng": credits,
    }


def _names(section: str, one: Elements) -> Tree:
    kind, behind = iso.KINDS.get(section, iso.KINDS[OTHER])
    side = None
    if _day(one.get("dtretorno")):
        behind = kind if section in _BONDS else ""
        kind, side = "REPO", "RERA" if one[UNITS] < 0 else "REAM"
    code = one.get("coddeb" if section == "debenture" else "codativo")
    if section in ("futuros", "opcoesderiv"):
        listed = _id("BVMF", one.get("ativo"), "Cd", one.get("serie"))
    else:
        market = {"titpublico": "SELC", "titprivado": "CETI"}.get(section, "BVMF")
        has_code = section in (*_BONDS, "acoes", "opcoesacoes") and len(code or "") <= 35
        listed = _id(market, code if has_code else None, "Cd")
    firm = {"cotas": "cnpjfundo", "swap": "cnpjcontraparte", "participacoes": "cnpjpart"}
    cnpj = _number(one.get(firm.get(section, "cnpjemissor")))
    levels = zip((iso.KIND, iso.UNDERLYING, iso.SIDE), (kind, behind, side), strict=True)
    ids = [_id("CNPJ", cnpj, "Cd"), listed, *(_id(*level) for level in levels)]
    ids.append(_id(iso.INTERNAL, one.get("idinternoativo")))
    isin = _isin(one, abroad=section == "cotas" and not cnpj)
    return {"ISIN": isin, "OthrId": ids, "Desc": one.get(CODE) or one.get(NAME)}


def _terms(section: str, one: Elements) -> Tree:
    is_repo, is_option = _day(one.get("dtretorno")), section.startswith("opcoes")
    pay = ("txoperacao", "indexadorcomp", "perindexcomp") if is_repo else ("",) * 3
    if section in _BONDS and not is_repo:
        pay = ("coupom", "indexador", "percindex")
    rate, index, percent = map(one.get, pay)
    start = "dtemissao" if section in _BONDS and not is_repo else "dtoperacao"
    strikes = {"termorv": "puvenc", "termorf": "puvencimento", "forwardsmoedas": "taxa"}
    strike = one.get("precoexercicio" if is_option else strikes.get(section, ""))
    is_private = section in _OVER_THE_COUNTER
    market = {"Id/Desc": "Balcao", "Tp/Cd": "OTCO"}
    behind = one.get("ativobase") or one.get("ativo") or one.get("moedaativa")
    return {
        "PlcOfListg": market if is_private else None,
        "OptnStyle/Cd": {"A": "AMER", "E": "EURO"}.get(one.get("tipo", "")) if is_private else None,
        "OptnTp/Cd": {"C": "CALL", "P": "PUTO"}.get(one.get("callput", "")) if is_option else None,
        "DnmtnCcy": one.get("moedaativa") if section == "forwardsmoedas" else "BRL",
        "MtrtyDt": is_repo or _day(one.get("dtexercicio" if is_private else "dtvencimento")),
        "IsseDt": _day(one.get(start) or one.get("dtoper")),
        "IntrstRate": _decimal(rate),
        "IndxRateBsis": _decimal(percent),
        "CpnAttchdNb/Lng": {"Id": index, "Issr": "ANBIMA"} if index else None,
        "ExrcPric": _term_price(strike),
        "SbcptPric": _term_price(one.get("puemissao") if section in _BONDS else None),
        "ConvsPric": _term_price(one.get("puretorno") if is_repo else None),
        "UndrlygFinInstrmId/Desc": behind if strike and section != "opcoesderiv" else None,
    }


def _figures(units: Decimal, prices: list[Tree], value: Decimal) -> Tree:
    side = "SHOR" if units < 0 else "LONG"
    return {
        "AggtBal": {"ShrtLngInd": side, "Qty/Qty/Qty/Unit": abs(units)},
        "PricDtls": prices,
        "AcctBaseCcyAmts/HldgVal": _money(value),
    }


def _price(kind: str, amount: Decimal) -> Tree:
    return {"Tp/Cd": kind, "Val/Amt": abs(amount), "ValTp/ValTp": "PARV"}


def _term_price(given: Any) -> Tree | None:
    amount = _decimal(given)
    return {"Tp/ValTp": "PARV", "Val/Amt": abs(amount)} if amount else None


def _money(amount: Decimal) -> Tree:
    return {"Amt": f"{abs(amount):.2f}", "Sgn": amount >= 0}


def _firm(cnpj: str) -> Tree:
    return {"PrtryId": {"Id": _number(cnpj), "Issr": _REVENUE, "SchmeNm": "CNPJ"}}


def _id(name: str, text: Any, kind: str = "Prtry", suffix: Any = None) -> Tree | None:
    return {"Id": text, "Sfx": suffix, f"Tp/{kind}": name} if text else None


def _isin(one: Elements, abroad: bool = False) -> str:
    """With the layout's own filler for what has none."""
    text = (one.get("isin") or "").upper()
    return text if re.fullmatch(r"[A-Z0-9]{12}", text) else f"{'XX' if abroad else 'BR'}{0:010}"


def _number(document: Any) -> str:
    """A CNPJ with its leading zeros, or nothing for one of only zeros."""
    number = bare_number(document or "")
    return number.zfill(14) if number.strip("0") else ""


def _decimal(given: Any) -> Decimal | None:
    """An element that an import only kept may be any text."""
    is_number = not isinstance(given, str) or re.fullmatch(r"[+-]?\d{1,18}(\.\d*)?", given)
    return Decimal(given) if given is not None and is_number else None


def _day(given: Any) -> date | None:
    try:
        return date.fromisoformat(given) if isinstance(given, str) else given
    except ValueError:
        return None


def _grow(parent: Any, tree: Tree) -> None:
    for path, given in tree.items():
        *above, name = path.split("/")
        items = [one for one in (given if isinstance(given, list) else [given]) if _is_given(one)]
        holder = parent
        for step in above if items else ():
            holder = _child(holder, step)
        for item in items:
            element = _child(holder, name)
            if isinstance(item, dict):
                _grow(element, item)
            else:
                element.text = _text(name, item)
            if name.endswith("Amt") and name != "FaceAmt":
                element.set("Ccy", "BRL")


def _is_given(item: Any) -> bool:
    return item is not None and item != ""


def _child(parent: Any, name: str) -> Any:
    if namespace := _NAMESPACES.get(name):
        return etree.SubElement(parent, f"{{{namespace}}}{name}", nsmap={None: namespace})
    return etree.SubElement(parent, f"{{{etree.QName(parent).namespace}}}{name}")


def _text(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Decimal):
        # A figure has at most 18 digits.
        places = min(_PLACES.get(name, 8), 17 - max(value.adjusted(), 0))
        return f"{round_half_up(value, places).normalize() + 0:f}"
    return NOT_XML.sub(" ", str(value)).strip()[: _LENGTHS.get(name)]
