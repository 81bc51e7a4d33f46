"""What trades on B3's spot market, loans of it, and funds' quotas."""

from instruments.products.base import AssetClass, Detail, Product, Shape
from instruments.products.details import COST, STRIKE, UNDERLYING
from mam.core.messages import noop
from mam.core.reading import Cnpj, Number, Text

FUND_CNPJ = Detail(
    "cnpj_fundo",
    noop("Fund's CNPJ"),
    Cnpj(),
    noop("Finds the quota in CVM's file. If blank, the code or the issuer's CNPJ."),
)
SUBCLASS = Detail(
    "subclasse",
    noop("Subclass"),
    Text(30, upper=True),
    noop("Where the fund has several: CVM's identifier, or its name if the fund is valued here."),
)
RATIO = Detail(
    "acoes_por_unidade",
    noop("Shares for each unit"),
    Number(positive=True),
    noop("How many shares one BDR or one right stands for. For a right, blank means 1."),
)
LOAN_PRICE = Detail(
    "preco_referencia",
    noop("Reference price"),
    Number(positive=True),
    noop("The share's price in a stock loan's contract. If blank, its last close."),
)

UNLISTED_QUOTA = "COTA"
_FUND = Shape(details=(FUND_CNPJ, SUBCLASS))

ORDER = 50
PRODUCTS = (
    Product("ACAO", noop("Share"), AssetClass.SHARE, "LISTED", shape=Shape(details=(COST,))),
    *(
        Product(code, label, AssetClass.LISTED_FUND, "LISTED", shape=_FUND)
        for code, label in (("ETF", "ETF"), ("FII", "FII"), ("FUNDO_LISTADO", noop("Listed fund")))
    ),
    Product("BDR", "BDR", AssetClass.BDR, "LISTED", shape=Shape(details=(UNDERLYING, RATIO))),
    Product(
        "DIREITO",
        noop("Subscription right"),
        AssetClass.SUBSCRIPTION,
        "LISTED",
        shape=Shape(("maturity",), (UNDERLYING, STRIKE, RATIO)),
    ),
    Product(
        "RECIBO",
        noop("Subscription receipt"),
        AssetClass.SUBSCRIPTION,
        "LISTED",
        shape=Shape(details=(UNDERLYING,)),
    ),
    Product(
        "ALUGUEL",
        noop("Stock loan"),
        AssetClass.STOCK_LOAN,
        "STOCK_LOAN",
        shape=Shape(
            ("issue", "maturity", "rate"),
            (UNDERLYING, LOAN_PRICE),
            ("issue", "rate", UNDERLYING.name),
        ),
    ),
    Product(UNLISTED_QUOTA, noop("Unlisted fund quota"), AssetClass.QUOTA, "QUOTA", shape=_FUND),
)

SPELLINGS = {
    **dict.fromkeys(("ACOES", "UNIT"), "ACAO"),
    **dict.fromkeys(("FIAGRO", "FI-INFRA", "FIP LISTADO"), "FUNDO_LISTADO"),
    **dict.fromkeys(("COTAS", "FUNDO", "COTA DE FUNDO", "COTA FUNDO"), "COTA"),
    **dict.fromkeys(("EMPRESTIMO DE ACOES", "ALUGUEL DE ACOES", "BTC"), "ALUGUEL"),
    "FUNDO IMOBILIARIO": "FII",
    "DIREITO DE SUBSCRICAO": "DIREITO",
    "RECIBO DE SUBSCRICAO": "RECIBO",
}
