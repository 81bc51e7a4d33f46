"""A valued lot as a section of the position file."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Any

from instruments.models import AssetTerms, Category
from instruments.position_xml.schema import SELIC_CODES
from instruments.products import PRODUCTS, AssetClass
from mam.core.rounding import round_half_up
from marketdata.models import ListedClose
from pricing.analysis.position_xml.parts import NetLot
from pricing.market import futures
from pricing.market.inputs import Inputs
from pricing.market.options import Option, option_of
from pricing.market.papers import Paper

Elements = dict[str, Any]
Entry = tuple[str, Elements]

_INDEXES = {"CDI": "DI1", "SELIC": "SEL", "IPCA": "IAP", "IGPM": "IGM", "USD": "DOL"}
_INDEXES |= {"IGPDI": "IGP", "INPC": "INP", "INCC": "INC"}
_FEDERAL_INDEXES = {"LFT": "SEL", "NTN-B": "IAP", "NTN-C": "IGM", "LTN": "PRE", "NTN-F": "PRE"}
# An ISIN's first six characters, which some sections accept, name the issuer.
_TREASURY, _EXCHANGE = "BRSTNC", "BRBMEF"
NO_MATURITY = date(2099, 12, 31)


def identity(paper: Paper, inputs: Inputs) -> Entry | None:
    """What the register says. None where the layout has no section for the product."""
    if not (paper.terms and paper.product):
        return None
    describe = _BY_PRODUCT.get(paper.product.code) or _BY_CLASS.get(paper.product.asset_class)
    if describe is None:
        return None
    section, elements = describe(paper, paper.terms, inputs)
    return section, names(paper) | elements


def names(paper: Paper) -> Elements:
    """What identifies an asset of any product."""
    if not (terms := paper.terms):
        return {}
    return {
        "isin": terms.isin,
        "codativo": paper.code,
        "dtemissao": terms.issue,
        "dtvencimento": terms.maturity,
        "cnpjemissor": _issuer(terms),
        "idinternoativo": paper.code if len(paper.code) <= 10 else None,
    }


def repo(paper: Paper) -> Elements:
    """A repo's own terms, for layout 5.0, which can give one without its collateral."""
    terms = paper.terms
    if not (terms and paper.product and paper.product.asset_class is AssetClass.REPO):
        return {}
    dates = {"dtoperacao": terms.issue, "dtretorno": terms.maturity, "pucompra": terms.face}
    pay = {"txoperacao": terms.rate, "perindexcomp": terms.index_percent}
    return dates | pay | {"indexadorcomp": _index(terms.index)}


def corrected(paper: Paper, said: Elements) -> Elements:
    """What the register knows better than the file that `said` this of the asset."""
    if not (paper.terms and paper.product):
        return {}
    terms = paper.terms
    if said.get("dtretorno", "").strip("0"):
        # The rest of a repo's section is about its collateral.
        return {"dtretorno": f"{terms.maturity:%Y%m%d}"} if terms.maturity else {}
    firms = ("cnpjemissor", "cnpjcontraparte", "cnpjpart")
    elements: Elements = {
        "isin": terms.isin,
        "dtemissao": terms.issue,
        "dtexercicio" if terms.product == "OPCAO_BALCAO" else "dtvencimento": terms.maturity,
        **dict.fromkeys(firms, _issuer(terms)),
        "cnpjfundo": terms.detail("cnpj_fundo"),
        "precoexercicio": terms.detail("preco_exercicio"),
    }
    if terms.product in ("TERMO_ACAO", "TERMO_MOEDA", "TERMO_TITULO"):
        prices = ("puvenc", "taxa") if terms.product != "TERMO_TITULO" else ("puvencimento",)
        elements |= dict.fromkeys(prices, terms.detail("preco_exercicio"))
    elements = {name: value for name, value in elements.items() if value}
    if _BY_CLASS.get(paper.product.asset_class) is _credit and terms.index:
        pay = {"coupom": terms.rate or 0, "percindex": terms.index_percent or 100}
        elements |= pay | {"indexador": _index(terms.index), "puemissao": terms.face}
    return elements


def _issuer(terms: AssetTerms) -> str:
    return terms.issuer.cnpj if terms.issuer else ""


def _index(name: str) -> str:
    return _INDEXES.get(name, name)


def _federal(paper: Paper, terms: AssetTerms, _: Inputs) -> Entry:
    usual = (code for kind, code in _FEDERAL_INDEXES.items() if terms.product.startswith(kind))
    own = terms.product if PRODUCTS[terms.product].shape is None else paper.code
    return "titpublico", {
        "isin": terms.isin or _TREASURY,
        "codativo": SELIC_CODES.get(terms.product, own),
        "indexador": next(usual, _index(paper.contract.index) if paper.contract else None),
        "coupom": terms.rate,
    }


def _credit(paper: Paper, terms: AssetTerms, _: Inputs) -> Entry:
    return "debenture" if terms.product == "DEBENTURE" else "titprivado", {
        # The layout requires a maturity.
        **({"dtvencimento": NO_MATURITY} if terms.is_perpetual else {}),
        "coddeb": paper.code,
        "puemissao": terms.face,
        "coupom": terms.rate,
        "indexador": _index(terms.index) or "OUT",
        "percindex": terms.index_percent,
    }


def _listed_isin(paper: Paper, terms: AssetTerms, inputs: Inputs) -> str | None:
    closes = inputs.snapshot.filter(ListedClose.objects.filter(code=paper.code))
    return terms.isin or closes.order_by("day").values_list("isin", flat=True).last()


def _share(paper: Paper, terms: AssetTerms, inputs: Inputs) -> Entry:
    return "acoes", {"isin": _listed_isin(paper, terms, inputs)}


def _quota(paper: Paper, terms: AssetTerms, _: Inputs) -> Entry:
    coded = paper.code if paper.code.isdigit() and len(paper.code) == 14 else ""
    foreign = "0" if terms.product == "FUNDO_EXTERIOR" else ""
    return "cotas", {"cnpjfundo": terms.detail("cnpj_fundo") or coded or _issuer(terms) or foreign}


def _option(paper: Paper, terms: AssetTerms, inputs: Inputs) -> Entry:
    option = option_of(inputs, paper)
    if not isinstance(option, Option):
        return "opcoesacoes", {}
    elements = {"precoexercicio": option.strike, "dtvencimento": option.expiry}
    elements |= {"callput": "C" if option.call else "P", "ativo": option.name}
    if terms.product == "OPCAO_BALCAO":
        dates = {"dtoperacao": terms.issue, "dtexercicio": option.expiry}
        return "opcoesflx", elements | dates | {"tipo": "A" if option.american else "E"}
    if getattr(option.listing, "commodity", ""):
        listing: Any = option.listing
        market = 2 if listing.market == 4 else 1
        names = {
            "ativo": listing.commodity,
            "serie": listing.series,
            "isin": terms.isin or _EXCHANGE,
        }
        return "opcoesderiv", elements | names | {"mercado": market}
    # COTAHIST gives an option its underlying's ISIN, so only the register's will do.
    return "opcoesacoes", elements | {"ativobase": option.name}


def _future(paper: Paper, terms: AssetTerms, inputs: Inputs) -> Entry:
    return "futuros", {
        "isin": terms.isin or _EXCHANGE,
        "ativo": paper.code[:-3],
        "serie": paper.code[-3:],
        "dtvencimento": futures.listed(paper, inputs).expiry,
    }


def _swap(_: Paper, terms: AssetTerms, __: Inputs) -> Entry:
    elements = {"dtoperacao": terms.issue, "dtregistro": terms.issue, "vlnotional": terms.face}
    for leg in ("ativo", "passivo"):
        elements[f"indexador{leg}"] = _index(terms.detail(f"indexador_{leg}"))
        elements[f"percindex{leg}"] = terms.detail(f"percentual_{leg}")
        elements[f"taxa{leg}"] = terms.detail(f"taxa_{leg}")
    return "swap", elements | {"cnpjcontraparte": _issuer(terms)}


def _forward(_: Paper, terms: AssetTerms, __: Inputs) -> Entry:
    underlying, strike = terms.detail("ativo_objeto"), terms.detail("preco_exercicio")
    if terms.product == "TERMO_MOEDA":
        pair = {"moedaativa": underlying, "moedapassiva": terms.detail("moeda", "BRL")}
        return "forwardsmoedas", pair | {"taxa": strike}
    return "termorv", {"ativo": underlying, "dtoperacao": terms.issue, "puvenc": strike}


Describe = Callable[[Paper, AssetTerms, Inputs], Entry]
_BY_CLASS: dict[AssetClass, Describe] = {
    AssetClass.FEDERAL: _federal,
    AssetClass.DEBENTURE: _credit,
    AssetClass.BANK: _credit,
    AssetClass.OTHER_CREDIT: _credit,
    AssetClass.REPO: _credit,
    AssetClass.COE: _credit,
    AssetClass.SHARE: _share,
    AssetClass.LISTED_FUND: _share,
    AssetClass.BDR: _share,
    AssetClass.SUBSCRIPTION: _share,
    AssetClass.QUOTA: _quota,
    AssetClass.FIDC_SERIES: _quota,
    AssetClass.OPTION: _option,
}
_BY_PRODUCT: dict[str, Describe] = {
    "FUTURO": _future,
    "SWAP": _swap,
    "TERMO_ACAO": _forward,
    "TERMO_MOEDA": _forward,
    "ACAO_EXTERIOR": _share,
    "FUNDO_EXTERIOR": _quota,
    "IMOVEL": lambda *_: ("imoveis", {}),
    **dict.fromkeys(
        ("PARTICIPACAO", "PARTICIPACAO_MEP"),
        lambda _, terms, __: ("participacoes", {"cnpjpart": _issuer(terms)}),
    ),
}
# Their values carry a sign. Elsewhere it is told by `classeoperacao`.
_SIGNED = ("termorv", "termorf", "forwardsmoedas", "participacoes")


def figures(section: str, lot: NetLot, paper: Paper, known: Elements) -> Elements:
    """Our quantity, price and value, under every name that a section may give them."""
    position, value = lot.line.position, lot.value or Decimal(0)
    units, sold = abs(position.quantity), position.quantity < 0
    is_forward = section in _SIGNED and paper.terms
    size = paper.terms.detail("tamanho_contrato", 1) if paper.terms and is_forward else 1
    pledged = min(Decimal(known.get("qtgarantia") or 0).copy_abs(), units)
    shown = value if section in _SIGNED or not sold else -value
    in_pledge = round_half_up(shown * pledged / units, 2)
    side = known.get("classeoperacao")
    elements = {
        "qtdisponivel": (position.quantity if section == "cotas" else units) - pledged,
        "qtgarantia": pledged,
        **dict.fromkeys(("quantidade", "qtd", "notional"), units * size),
        "lote": 1,
        "puposicao": lot.line.pu,
        "valorfindisp": shown - in_pledge,
        "valorfinemgar": in_pledge,
        **dict.fromkeys(("valorfinanceiro", "valorfin"), shown),
        **dict.fromkeys(("vlajuste", "valorcontabil"), value),
        "vlmercadoativo": max(value, Decimal(0)),
        "vlmercadopassivo": max(-value, Decimal(0)),
        "percprovcred": 100 * lot.provision / lot.line.value if lot.line.value else None,
        "caracteristica": "V" if position.category == Category.TO_MATURITY else "N",
        "classeoperacao": "V" if sold else "D" if side == "D" else "C",
    }
    if section == "swap" and "vlmercadoativo" not in known:
        elements["vlnotional"] = known["vlnotional"] * units
        for name in ("indexador", "percindex", "taxa") if sold else ():
            elements[f"{name}ativo"] = known[f"{name}passivo"]
            elements[f"{name}passivo"] = known[f"{name}ativo"]
    return elements
