"""Options, and the COEs that are made of them."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from instruments.products.base import AssetClass, Detail, Product, Shape
from instruments.products.details import CONTRACT_SIZE, STRIKE, UNDERLYING
from mam.core.messages import Message, msg, noop
from mam.core.reading import Choice, Number

LISTED_OPTION = "OPCAO"
CALL, AMERICAN, AT_RISK, DAILY = "CALL", "AMERICANA", "EM_RISCO", "DIARIA"
# USD is quoted for one dollar, and DOL for a thousand.
_UNDERLYINGS = {
    "DOLAR": "USD",
    "DÓLAR": "USD",
    "PTAX": "USD",
    "WDO": "DOL",
    "EURO": "EUR",
    "IBOVESPA": "IBOV",
    "IBOV11": "IBOV",
    "IDI2009": "IDI",
}


def normal_underlying(name: str) -> str:
    name = " ".join(name.upper().split())
    return _UNDERLYINGS.get(name, name)


_OPTION = (
    UNDERLYING,
    Detail(
        "tipo_opcao",
        noop("Call or put"),
        Choice((CALL, "PUT"), {"compra": CALL, "c": CALL, "venda": "PUT", "v": "PUT", "p": "PUT"}),
        labels={CALL: noop("Call option"), "PUT": noop("Put option")},
    ),
    STRIKE,
    Detail(
        "estilo_exercicio",
        noop("Exercise style"),
        Choice(("EUROPEIA", AMERICAN), {"e": "EUROPEIA", "a": AMERICAN}),
        noop("If blank, as B3 lists it, or else European."),
        {"EUROPEIA": noop("European"), AMERICAN: noop("American")},
    ),
    CONTRACT_SIZE,
)
_COE = (
    UNDERLYING,
    Detail(
        "preco_inicial",
        noop("Opening price of the underlying"),
        Number(positive=True),
        noop("The price from which the underlying's change is measured."),
    ),
    Detail(
        "capital",
        noop("Capital"),
        Choice(("PROTEGIDO", AT_RISK), {"risco": AT_RISK}),
        labels={"PROTEGIDO": noop("Protected"), AT_RISK: noop("At risk")},
    ),
    Detail(
        "participacao",
        noop("Participation in the rise (%)"),
        Number(plausible=(10, 1000), percent=True, positive=True),
        noop("If blank, 100."),
    ),
    Detail(
        "teto",
        noop("Cap (%)"),
        Number(plausible=(1, 1000), percent=True, positive=True),
        noop("The highest return over the whole term."),
    ),
    Detail(
        "piso",
        noop("Floor (%)"),
        Number(percent=True, minimum=-100, least_percent=Decimal("0.5")),
        noop("The lowest return. If blank, 0 with capital protected and -100 with it at risk."),
    ),
    Detail(
        "barreira",
        noop("Barrier (% of the opening price)"),
        Number(plausible=(10, 500), percent=True, positive=True),
        noop("Above 100, reaching it cancels the gain. Under 100, a loss counts only if reached."),
    ),
    Detail(
        "observacao_barreira",
        noop("The barrier is watched"),
        Choice(("VENCIMENTO", DAILY)),
        labels={"VENCIMENTO": noop("At maturity"), DAILY: noop("At every close")},
    ),
    Detail(
        "rebate",
        noop("Rebate (%)"),
        Number(percent=True, minimum=0, least_percent=Decimal("0.5")),
        noop("Paid at maturity in place of the gain, once a barrier above 100 is reached."),
    ),
    Detail(
        "spread_emissor",
        noop("Issuer's spread (% a year)"),
        Number(plausible=(0, 20), percent=True, minimum=0, least_percent=Decimal("0.05")),
        noop("Added to the pré in discounting. If blank, none."),
    ),
)


def _coe_problems(code: str, terms: Any) -> Iterator[tuple[str, Message]]:
    floor, barrier = terms.detail("piso"), terms.detail("barreira")
    at_risk = terms.detail("capital") == AT_RISK
    if floor is not None and at_risk != (floor < 0):
        yield "piso", msg("The floor is under zero if capital is at risk, and only then.")
    if floor is not None and terms.detail("teto", floor + 1) <= floor:
        yield "teto", msg("The cap must be above the floor.")
    if barrier == 100 or (barrier and barrier < 100 and not at_risk):
        yield "barreira", msg("A barrier is above 100, or under it with capital at risk.")
    if bool(barrier) != bool(terms.detail("observacao_barreira")):
        yield "observacao_barreira", msg("Give the barrier and when it is watched, or neither.")
    if terms.detail("rebate") and not (barrier and barrier > 100):
        yield "rebate", msg("A rebate needs a barrier above 100.")


_DATES = ("issue", "maturity")
ORDER = 40
PRODUCTS = (
    Product(
        LISTED_OPTION,
        noop("Listed option"),
        AssetClass.OPTION,
        "OPTION",
        shape=Shape(_DATES, _OPTION),
    ),
    Product(
        "OPCAO_BALCAO",
        noop("Over-the-counter option"),
        AssetClass.OPTION,
        "OPTION",
        shape=Shape(_DATES, _OPTION, ("maturity", "ativo_objeto", "tipo_opcao", "preco_exercicio")),
    ),
    Product(
        "OPCAO_COPOM",
        noop("Option on Copom's decision"),
        AssetClass.DIGITAL,
        "DIGITAL",
        shape=Shape(_DATES, (CONTRACT_SIZE,), ("maturity", "tamanho_contrato")),
    ),
    Product(
        "COE",
        noop("Structured note (COE)"),
        AssetClass.COE,
        "COE",
        shape=Shape(
            (*_DATES, "face"),
            _COE,
            (*_DATES, "face", "ativo_objeto", "preco_inicial", "capital"),
            _coe_problems,
        ),
    ),
)

SPELLINGS = {"OPCOES": "OPCAO"}
