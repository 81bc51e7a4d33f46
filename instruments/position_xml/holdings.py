"""What each section holds: the asset, the signed quantity, and the file's own value."""

import hashlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_UP, Decimal, localcontext
from typing import Any

from stdnum import isin as isins

from instruments.models import AssetTerms
from instruments.position_xml.records import Record
from instruments.position_xml.schema import NAME, REPO_ELEMENTS, SECTIONS, SELIC_CODES
from instruments.products import federal_code, normal_code, parse_federal
from instruments.products.derivatives import MONTH_LETTERS
from mam.core.calendars import FIRST_DAY, Calendar
from mam.core.messages import msg
from mam.core.rounding import round_half_up, truncate

_BONDS = {code: bond for bond, code in SELIC_CODES.items()} | {"760100": "NTN-B"}
_FLOATING = {"DI1": "CDI", "CDI": "CDI", "DI": "CDI", "SEL": "SELIC"}
# By the kind of security in an ISIN's seventh to ninth characters.
_LISTED = {"CTF": "FUNDO_LISTADO", "BDR": "BDR", r"D\w\w": "DIREITO", r"R\w\w": "RECIBO"}
_LATEST = date(2198, 1, 1)


@dataclass
class Holding:
    record: Record
    # Under which the asset is registered, unless the register already knows it.
    code: str
    quantity: Decimal
    value: Decimal
    pu: Decimal | None = None
    # Only where the file can be trusted for them.
    terms: AssetTerms | None = None
    # Set where an ISIN may find the asset under another code.
    isin: str = ""
    maturity: date | None = None
    bought: date | None = None
    # A contract or a stake that the file gives whole, with no quantity.
    whole: bool = False
    # For such a holding: whether its quantity was taken from the fund's previous portfolio.
    carried: bool = False
    # Abroad and with no identifier, so that its fund's other such holdings get the same code.
    nameless: bool = False

    @property
    def unit_value(self) -> Decimal | None:
        """What gives the file's value back when it is multiplied by the quantity and truncated."""
        if not self.quantity:
            return None
        if self.pu and truncate(self.pu * self.quantity, 2) == self.value:
            return self.pu
        with localcontext(prec=60, rounding=ROUND_UP):
            places = Decimal(10) ** -max(8, self.quantity.adjusted() + 3)
            return (self.value / self.quantity).quantize(places)


def valid_isin(record: Record) -> str:
    return isin_in(record.get("isin"))


def isin_in(text: str) -> str:
    """Nothing for a filler, such as BR0000000000."""
    return text.upper() if len(text) == 12 and text[2:].strip("0") and isins.is_valid(text) else ""


def made_up_code(label: str, *facts: object) -> str:
    """For what has no code: the same facts give the same one in every file."""
    digest = hashlib.sha256("|".join(map(_plain, facts)).encode()).hexdigest()[:8]
    return normal_code(f"{label[:50]} {digest}")


def _plain(fact: object) -> str:
    text = str(fact).upper()
    return text.rstrip("0").rstrip(".") if re.fullmatch(r"\d+\.\d*", text) else text


def _facts(record: Record, names: str) -> list[str]:
    """An unused element counts as its default, which is how an export writes it."""
    usual = {one.name: one.default for one in (*SECTIONS[record.section], *REPO_ELEMENTS)}
    return [record.get(name) or usual.get(name) or "" for name in names.split()]


def _signed(record: Record, quantity: Decimal, classes: str = "CV") -> Decimal:
    return -abs(quantity) if record.choice("classeoperacao", classes) in "VT" else quantity


def _pledgeable(record: Record) -> Decimal:
    if not record.get("qtgarantia"):
        return record.number("qtdisponivel")
    return record.amount("qtdisponivel") + record.number("qtgarantia")


def _lot(record: Record, code: str) -> Holding:
    quantity = _signed(record, _pledgeable(record), "CDTV")
    value = record.amount("valorfindisp") + record.amount("valorfinemgar")
    return Holding(record, code, quantity, value.copy_sign(quantity), record.amount("puposicao"))


def _bond(record: Record, _: str) -> Holding:
    if record.day_if_any("dtretorno"):
        return _repo(record)
    if record.amount("puretorno"):
        record.refuse("dtretorno", msg("This element is missing or empty."))
    given = record.get("coddeb") or record.get("codativo")
    holding = _lot(record, normal_code(given)[:50])
    holding.bought, holding.isin = record.day_if_any("dtoperacao"), valid_isin(record)
    maturity = holding.maturity = record.day_if_any("dtvencimento")
    if record.section == "titpublico":
        bond = parse_federal(f"{_BONDS.get(given, given)} {record.day('dtvencimento')}")
        if bond:
            due = _unrolled(*bond)
            holding.code, holding.maturity = federal_code(bond[0], due), due
            issue = record.day_if_any("dtemissao")
            holding.terms = AssetTerms(
                product=bond[0], maturity=due, isin=holding.isin, issue=issue
            )
            holding.isin = ""
        elif given.isdigit():
            holding.code = f"SELIC {given[:18]} {maturity}"
    if not any(map(str.isdigit, holding.code)):
        # Back offices often give only the paper's type.
        facts = _facts(record, "isin cnpjemissor dtemissao indexador percindex coupom")
        holding.code = made_up_code(f"{holding.code or record.section} {maturity or ''}", *facts)
    return holding


def _unrolled(bond: str, maturity: date) -> date:
    """Some files give the day on which a bond pays instead of its maturity."""
    usual = maturity.replace(day=15 if bond.startswith("NTN-B") else 1)
    if FIRST_DAY < usual < _LATEST and Calendar.national(usual).following(usual) == maturity:
        return usual
    return maturity


def _repo(record: Record) -> Holding:
    start, end, face = record.day("dtoperacao"), record.day("dtretorno"), record.number("pucompra")
    if not FIRST_DAY < start < end < _LATEST:
        record.refuse("dtretorno", msg("Must be after the issue date, %(day)s.", day=start))
    facts = _facts(
        record, "isin dtoperacao pucompra puretorno indexadorcomp perindexcomp txoperacao"
    )
    holding = _lot(record, made_up_code(f"COMPROMISSADA {end}", *facts))
    holding.bought = start
    if pay := _repo_pay(record, face, Calendar.national(start).count(start, end)):
        holding.terms = AssetTerms(
            product="COMPROMISSADA", issue=start, maturity=end, face=face, **pay
        )
    return holding


def _repo_pay(record: Record, face: Decimal, du: int) -> dict[str, Any] | None:
    """The return PU is the contract. The rate beside it has only two decimals."""
    index, back = record.get("indexadorcomp").upper(), record.amount("puretorno")
    rate, share = record.amount("txoperacao"), record.amount("perindexcomp")
    if du > 0 and 0 < face < back < 100 * face and (du == 1 or index in ("", "PRE")):
        implied = 100 * ((back / face) ** (Decimal(252) / du) - 1)
        return {"index": "PRE", "rate": round_half_up(implied, 8)} if implied < 1000 else None
    if index == "PRE" and rate:
        return {"index": "PRE", "rate": rate}
    if index in _FLOATING and share and not rate:
        return {"index": _FLOATING[index], "index_percent": share}
    return None


def _share(record: Record, _: str) -> Holding:
    holding = _lot(record, normal_code(record.text("codativo"))[:50])
    isin = holding.isin = valid_isin(record)
    kinds = (product for kind, product in _LISTED.items() if re.fullmatch(kind, isin[6:9]))
    if re.fullmatch(r"[A-Z0-9]{4}\d{1,2}B?", holding.code) and isin[:2] in ("BR", ""):
        holding.terms = AssetTerms(product=next(kinds, "ACAO"), isin=isin)
    if holding.pu and holding.quantity and (lot := record.amount("lote")) > 1:
        unit = holding.value / holding.quantity
        holding.pu = min(holding.pu, holding.pu / lot, key=lambda pu: abs(pu - unit))
    return holding


def _quota(record: Record, owner: str) -> Holding:
    quantity, pu, isin = _pledgeable(record), record.amount("puposicao"), valid_isin(record)
    holding = Holding(record, isin, quantity, truncate(quantity * pu, 2), pu, isin=isin)
    if record.is_foreign("cnpjfundo") and not isin:
        # In place of an ISIN there may be a filler, or the back office's own code.
        own = re.sub(r"[\W_]", "", record.get("isin")).strip("0")
        holding.code = made_up_code("COTA EXTERIOR", owner, record.get(NAME) or own)
        holding.nameless = not record.get(NAME)
    elif not isin or (record.get("cnpjfundo") and not record.is_foreign("cnpjfundo")):
        holding.code = record.cnpj("cnpjfundo")
        holding.terms = AssetTerms(product="COTA", isin=isin, details={"cnpj_fundo": holding.code})
    return holding


def _option(record: Record, code: str, units: str = "quantidade") -> Holding:
    quantity = _signed(record, record.number(units))
    value = record.amount("valorfinanceiro").copy_sign(quantity)
    pu = record.amount("puposicao")
    return Holding(record, code, quantity, value, pu, isin=valid_isin(record))


def _share_option(record: Record, _: str) -> Holding:
    holding = _option(record, normal_code(record.text("codativo"))[:50], "qtdisponivel")
    # B3 adjusts strikes and reuses tickers, so its own files give the rest.
    holding.terms = AssetTerms(product="OPCAO")
    return holding


def _month_code(day: date) -> str:
    return f"{MONTH_LETTERS[day.month - 1]}{day:%y}"


def _derivative_option(record: Record, _: str) -> Holding:
    root, kind = record.text("ativo").upper()[:6], record.choice("callput", "CP")
    strike, expiry = record.number("precoexercicio"), record.day("dtvencimento")
    if root not in ("DOL", "WDO", "IDI") or strike % 1 or strike <= 0:
        return _option(record, made_up_code(f"OPCAO {root} {kind} {expiry}", strike))
    holding = _option(record, f"{root}{_month_code(expiry)}{kind}{int(strike):06}")
    holding.terms = AssetTerms(product="OPCAO", maturity=expiry)
    return holding


def _private_option(record: Record, owner: str) -> Holding:
    facts = _facts(record, "codoper ativo moedaativa moedapassiva tipo callput dtoperacao")
    label, strike = f"OPCAO BALCAO {record.day('dtexercicio')}", record.number("precoexercicio")
    return _option(record, made_up_code(label, owner, strike, *facts))


def _future(record: Record, _: str) -> Holding:
    series = record.get("serie").upper()
    if not re.fullmatch(rf"[{MONTH_LETTERS}]\d\d", series):
        series = _month_code(record.day("dtvencimento"))
    code = normal_code(record.text("ativo")[:6] + series)
    quantity = _signed(record, record.number("quantidade"))
    return Holding(
        record, code, quantity, record.amount("vlajuste"), terms=AssetTerms(product="FUTURO")
    )


def _forward(units: str, value: str, facts: str) -> Callable[[Record, str], Holding]:
    def read(record: Record, owner: str) -> Holding:
        label = f"TERMO {record.get('ativo') or record.get('moedaativa')}"
        code = made_up_code(f"{label} {record.day('dtvencimento')}", owner, *_facts(record, facts))
        quantity = _signed(record, record.number(units), "CVA")
        return Holding(record, code, quantity, record.amount(value))

    return read


def _whole(record: Record, code: str, value: Decimal, product: str = "") -> Holding:
    terms = AssetTerms(product=product) if product else None
    return Holding(record, code, Decimal(1), value, terms=terms, whole=True)


def _swap(record: Record, owner: str) -> Holding:
    legs = (f"{name}{leg}" for leg in ("ativo", "passivo") for name in ("taxa", "indexador"))
    facts = _facts(record, f"idinternoativo dtoperacao cnpjcontraparte vlnotional {' '.join(legs)}")
    facts += _facts(record, "percindexativo percindexpassivo")
    code = made_up_code(f"SWAP {record.day('dtvencimento')}", owner, *facts)
    value = record.amount("vlmercadoativo") - abs(record.amount("vlmercadopassivo"))
    return _whole(record, code, value)


def _property(record: Record, owner: str) -> Holding:
    facts = _facts(record, "logradouro numero complemento cidade matricula percpart")
    code = made_up_code(f"IMOVEL {record.get('logradouro')[:30]}", owner, *facts)
    return _whole(record, code, record.number("valorcontabil"), "IMOVEL")


def _stake(record: Record, owner: str) -> Holding:
    is_foreign = record.is_foreign("cnpjpart")
    firm = "EXTERIOR" if is_foreign else record.cnpj("cnpjpart")
    code = made_up_code(f"PARTICIPACAO {firm}", owner)
    holding = _whole(record, code, record.number("valorfinanceiro"), "PARTICIPACAO")
    holding.nameless = is_foreign
    return holding


def _receivables(record: Record, owner: str) -> Holding:
    return _whole(record, made_up_code("RECEBIVEIS", owner), record.number("valorfinanceiro"))


# Each takes the section, and what identifies its fund.
READERS: dict[str, Callable[[Record, str], Holding]] = {
    **dict.fromkeys(("titpublico", "titprivado", "debenture"), _bond),
    **dict.fromkeys(("opcoesflx", "opcoesmoedasotc"), _private_option),
    "acoes": _share,
    "opcoesacoes": _share_option,
    "opcoesderiv": _derivative_option,
    "termorv": _forward("quantidade", "valorfinanceiro", "dtoperacao puvenc"),
    "termorf": _forward("qtd", "valorfin", "isin dtvencativo dtoper puvencimento"),
    "forwardsmoedas": _forward("notional", "valorfinanceiro", "moedapassiva taxa"),
    "futuros": _future,
    "swap": _swap,
    "cotas": _quota,
    "imoveis": _property,
    "participacoes": _stake,
    "fidc": _receivables,
}
