"""What has no market: property, private companies, and kinds that await a method."""

from instruments.products.base import AssetClass, Detail, Product, Shape
from instruments.products.details import COST, CURRENCY
from mam.core.messages import noop
from mam.core.reading import Day, Text

ACQUIRED = Detail(
    "data_aquisicao",
    noop("Acquired on"),
    Day(),
    noop("The cost stands for a year from this date, or until the first appraisal."),
)
SPECIES = Detail(
    "especie",
    noop("Kind of asset"),
    Text(60, upper=True),
    noop("For the type OUTRO: the name under which the committee approves its method."),
)

_AT_COST = Shape(details=(COST, ACQUIRED))

ORDER = 70
PRODUCTS = (
    *(
        Product(code, label, AssetClass.APPRAISED, "APPRAISED", shape=_AT_COST)
        for code, label in (
            ("IMOVEL", noop("Property")),
            ("PARTICIPACAO", noop("Private company")),
            ("PARTICIPACAO_MEP", noop("Private company, by the equity method")),
        )
    ),
    Product(
        "OUTRO",
        noop("Another kind of asset"),
        AssetClass.OTHER,
        "OTHER",
        shape=Shape(("maturity",), (SPECIES, CURRENCY, COST, ACQUIRED)),
    ),
)

SPELLINGS = {
    "IMOVEIS": "IMOVEL",
    "COMPANHIA FECHADA": "PARTICIPACAO",
    "EQUIVALENCIA PATRIMONIAL": "PARTICIPACAO_MEP",
    "OUTROS": "OUTRO",
}
