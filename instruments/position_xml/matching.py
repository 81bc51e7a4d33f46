"""Finding a file's holdings in the register. Registered terms are never changed."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date, timedelta

from django.db.models import Q

from instruments.codes import also_called, older_spellings
from instruments.models import Asset, AssetTerms, Position, Subclass
from instruments.position_xml.holdings import Holding, made_up_code
from instruments.position_xml.records import Record
from instruments.position_xml.schema import CODE
from instruments.products import parse_federal
from instruments.terms import terms_problems
from mam.core import bulk
from mam.core.batches import CURRENT

# A maturity may be given as the business day on which it is paid.
_ROLL = timedelta(5)
_BY_TICKER = ("acoes", "opcoesacoes", "opcoesderiv", "futuros")
# For sections with no code: how the product's name starts, and the elements of its date and price.
_CONTRACTS = {
    "swap": ("SWAP", "dtvencimento", ""),
    "participacoes": ("PARTICIPACAO", "", ""),
    "termorv": ("TERMO_ACAO", "dtvencimento", "puvenc"),
    "termorf": ("TERMO_TITULO", "dtvencimento", "puvencimento"),
    "forwardsmoedas": ("TERMO_MOEDA", "dtvencimento", "taxa"),
    "opcoesflx": ("OPCAO_BALCAO", "dtexercicio", "precoexercicio"),
}


class Matcher:
    def __init__(self, holdings: Sequence[Holding], subclass_isins: Collection[str] = ()) -> None:
        """`subclass_isins` are those of the subclasses that the same file brings."""
        self._subclass_isins = subclass_isins
        # To be registered, by code.
        self.new_terms: dict[str, AssetTerms] = {}
        self._registered: dict[str, AssetTerms] = {}
        self._codes: dict[str, list[str]] = defaultdict(list)
        # The ISIN and maturity that each code was first seen with.
        self._seen: dict[str, tuple[str, date | None]] = {}
        spellings = older_spellings(holding.code for holding in holdings)
        for holding in holdings:
            holding.code = spellings.get(holding.code, holding.code)
        # Not by CNPJ, which is tried only once the ISIN has had its say.
        self._others = also_called({holding.code for holding in holdings}, by_cnpj=False)
        for part in bulk.chunked(holdings, 2000):
            codes = [holding.code for holding in part]
            codes += [own for code in codes for own in self._others.get(code, ())]
            wanted = Q(code__in=codes) | Q(terms__isin__in=[h.isin for h in part if h.isin])
            wanted |= Q(terms__product="COTA")
            for asset in Asset.objects.filter(wanted).select_related("terms").order_by("pk"):
                if asset.terms and asset.code not in self._registered:
                    self._add(asset.code, asset.terms)

    def _add(self, code: str, terms: AssetTerms) -> None:
        self._registered[code], self._seen[code] = terms, (terms.isin, terms.maturity)
        self._codes[terms.isin].append(code)
        if terms.product == "COTA":
            self._codes[terms.detail("cnpj_fundo", "")].append(code)

    def match(self, holding: Holding, held: Sequence[Position]) -> None:
        """Set the holding's code. `held` is the fund's portfolio before this file."""
        if lot := _same_contract(holding, held):
            holding.code = lot.asset.code
            if holding.whole:
                holding.quantity, holding.carried = lot.quantity, lot.quantity != 1
            elif lot.asset.terms and lot.asset.terms.product.startswith("TERMO"):
                holding.quantity /= lot.asset.terms.detail("tamanho_contrato", 1)
            return
        holding.code = self._code(holding)
        isin, maturity = self._seen.get(holding.code, ("", None))
        self._seen[holding.code] = isin or holding.isin, maturity or holding.maturity
        terms, code = holding.terms, holding.code
        is_new = code not in self._registered
        if terms and is_new and not any(terms_problems(code, terms)):
            self.new_terms.setdefault(code, terms)

    def _code(self, holding: Holding) -> str:
        code = holding.code
        if parse_federal(code) or (holding.record.section in _BY_TICKER and code in self._seen):
            return code
        by_isin = self._codes[holding.isin] if holding.isin else []
        others = self._others.get(code) or self._codes[code]
        for candidates in ([code] if code in by_isin else by_isin, [code], others):
            fitting = [one for one in candidates if one in self._seen and self._fits(one, holding)]
            if len(fitting) == 1:
                return fitting[0]
        if code not in self._seen:
            return code
        # The code is another asset's, as with two subclasses of one CNPJ: a person must decide,
        # unless the ISIN is that of a subclass in the register.
        listed = CURRENT.filter(Subclass.objects.filter(isin=holding.isin), "subclass_set__batch")
        if not (holding.isin and (holding.isin in self._subclass_isins or listed.exists())):
            holding.terms = None
        return made_up_code(code, holding.isin, holding.maturity)

    def _fits(self, code: str, holding: Holding) -> bool:
        isin, maturity = self._seen[code]
        # A different ISIN is another asset. The same ISIN and code are the same asset, even if the
        # maturity was put off.
        if isin and holding.isin and (isin != holding.isin or code == holding.code):
            return isin == holding.isin
        return not (maturity and holding.maturity) or abs(maturity - holding.maturity) <= _ROLL


def _same_contract(holding: Holding, held: Sequence[Position]) -> Position | None:
    """Match a holding that has no code in the file to a contract that the fund already holds."""
    if holding.record.section not in _CONTRACTS or holding.nameless or holding.record.get(CODE):
        return None
    found = [lot for lot in held if _describes(holding.record, lot.asset)]
    distinct = found if holding.whole else {lot.asset_id for lot in found}
    return found[0] if len(distinct) == 1 else None


def _describes(record: Record, asset: Asset) -> bool:
    terms, (kind, ends, price) = asset.terms, _CONTRACTS[record.section]
    if terms is None or not terms.product.startswith(kind):
        return False
    if not ends:
        return bool(terms.issuer and terms.issuer.cnpj == record.cnpj("cnpjpart"))
    if terms.maturity != record.day(ends):
        return False
    if not price:
        names = {record.get("idinternoativo").upper(), record.get("isin").upper()} - {""}
        return bool(names & {asset.code, terms.isin})
    underlying = (record.get("ativo") or record.get("moedaativa")).upper()
    return (
        terms.detail("preco_exercicio") == record.amount(price)
        and underlying in ("", terms.detail("ativo_objeto"))
        and terms.detail("tipo_opcao", "")[:1] in ("", record.get("callput").upper())
    )
