"""Terms that several families of products share."""

from instruments.products.base import Detail
from mam.core.messages import noop
from mam.core.reading import Number, Text

UNDERLYING = Detail(
    "ativo_objeto",
    noop("Underlying"),
    Text(60, upper=True),
    noop("The code of what the contract is written on."),
)
STRIKE = Detail(
    "preco_exercicio",
    noop("Strike"),
    Number(positive=True),
    noop("In the underlying's own quote."),
)
CONTRACT_SIZE = Detail(
    "tamanho_contrato",
    noop("Contract size"),
    Number(positive=True),
    noop("What one point of the price is worth in one contract."),
)
CURRENCY = Detail(
    "moeda", noop("Currency"), Text(3, upper=True), noop("Its three letters, such as USD or EUR.")
)
COST = Detail(
    "custo",
    noop("Cost of one unit"),
    Number(positive=True),
    noop("In reais. It prices an asset with no market until its first appraisal."),
)
