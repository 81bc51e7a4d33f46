"""Futures, forwards and swaps."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from instruments.products.base import AssetClass, Detail, Product, Shape
from instruments.products.details import CONTRACT_SIZE, CURRENCY, STRIKE, UNDERLYING
from mam.core.messages import Message, msg, noop
from mam.core.reading import Choice, Day, Number

FUTURE = "FUTURO"
MONTH_LETTERS = "FGHJKMNQUVXZ"
FUTURE_TICKER = re.compile(rf"([A-Z0-9]{{3,5}})([{MONTH_LETTERS}])([0-9]{{2}})")

REGIONS = {
    "SE": noop("Southeast and Centre-West"),
    "S": noop("South"),
    "NE": noop("Northeast"),
    "N": noop("North"),
}
REGION_KIND = Choice(
    tuple(REGIONS), {"SE/CO": "SE", "SUDESTE": "SE", "SUL": "S", "NORDESTE": "NE", "NORTE": "N"}
)
REGION = Detail("submercado", noop("Electricity region"), REGION_KIND, labels=REGIONS)
SUPPLY_MONTH = Detail(
    "mes_suprimento",
    noop("Month of supply"),
    Day(),
    noop("Any day of the month in which the electricity is delivered."),
)

_DAILY = ("CDI", "SELIC")
_CURRENCIES = ("USD", "EUR", "JPY", "GBP", "CHF")
_LEG_INDEX = Choice(
    ("PRE", *_DAILY, "IPCA", "IGPM", "IGPDI", "INPC", "INCC", "IPC", *_CURRENCIES),
    {"DI": "CDI", "PREFIXADO": "PRE", "IPC-FIPE": "IPC"}
    | {"DOLAR": "USD", "PTAX": "USD", "EURO": "EUR"},
)
_LEG_PERCENT = Number((20, 300), percent=True, positive=True, maximum=1000)
_LEG_RATE = Number((-5, 50), percent=True, minimum=-50, maximum=1000)
_BASE_HELP = noop("The index number or exchange rate at the start. If blank, it is looked up.")


class LegDetails(NamedTuple):
    follows: Detail
    percent: Detail
    rate: Detail
    base: Detail


def _leg(side: str, follows: str, percent: str, rate: str, base: str) -> LegDetails:
    return LegDetails(
        Detail(f"indexador_{side}", follows, _LEG_INDEX),
        Detail(f"percentual_{side}", percent, _LEG_PERCENT),
        Detail(f"taxa_{side}", rate, _LEG_RATE),
        Detail(f"cotacao_inicial_{side}", base, Number(positive=True), _BASE_HELP),
    )


RECEIVED = _leg(
    "ativo",
    noop("Leg received: index"),
    noop("Leg received: percentage of CDI or Selic"),
    noop("Leg received: yearly rate (%)"),
    noop("Leg received: opening quote"),
)
PAID = _leg(
    "passivo",
    noop("Leg paid: index"),
    noop("Leg paid: percentage of CDI or Selic"),
    noop("Leg paid: yearly rate (%)"),
    noop("Leg paid: opening quote"),
)


def _check_future(code: str, terms: Any) -> Iterator[tuple[str, Message]]:
    if not FUTURE_TICKER.fullmatch(code):
        yield "code", msg("A future goes by its B3 ticker, such as DI1F27 or WDOG26.")


def _check_currency(code: str, terms: Any) -> Iterator[tuple[str, Message]]:
    bought = terms.detail(UNDERLYING.name)
    if bought not in _CURRENCIES:
        yield UNDERLYING.name, msg("Must be one of %(indexes)s.", indexes=", ".join(_CURRENCIES))
    others = [code for code in ("BRL", *_CURRENCIES) if code != bought]
    if terms.detail(CURRENCY.name, "BRL") not in others:
        yield CURRENCY.name, msg("Must be one of %(indexes)s.", indexes=", ".join(others))


def _check_rate(code: str, terms: Any) -> Iterator[tuple[str, Message]]:
    if terms.rate is not None and terms.rate <= -100:
        yield "rate", msg("A rate must be above -100%.")


def _check_supply(code: str, terms: Any) -> Iterator[tuple[str, Message]]:
    if terms.maturity < terms.detail(SUPPLY_MONTH.name).replace(day=1):
        yield "maturity", msg("The payment cannot come before the month of supply.")


def _check_legs(code: str, terms: Any) -> Iterator[tuple[str, Message]]:
    for leg in (RECEIVED, PAID):
        index, percent, rate, base = (terms.detail(detail.name) for detail in leg)
        if index == "PRE" and rate is None:
            yield leg.rate.name, msg("A fixed leg needs its rate.")
        if index not in _DAILY and percent not in (None, 100):
            yield leg.percent.name, msg("Only CDI and SELIC take a percentage other than 100.")
        if index in ("PRE", *_DAILY) and base is not None:
            yield leg.base.name, msg("Only an inflation or currency leg has an opening quote.")


def _forward(code: str, label: str, *details: Detail, rated: bool = False, check: Any) -> Product:
    fields = ("issue", "maturity", "rate") if rated else ("issue", "maturity")
    required = ("maturity", STRIKE.name, *(one.name for one in details if one is not CURRENCY))
    shape = Shape(fields, (*details, STRIKE, CONTRACT_SIZE), required, check)
    if REGION in details:
        return Product(code, label, AssetClass.ELECTRICITY, "ELECTRICITY", shape=shape)
    return Product(code, label, AssetClass.FORWARD, "FORWARD", shape=shape)


_SWAP_FIELDS = ("issue", "maturity", "face")

ORDER = 80
PRODUCTS = (
    Product(
        FUTURE,
        noop("Future"),
        AssetClass.FUTURE,
        "FUTURE",
        shape=Shape(("issue", "maturity"), (CONTRACT_SIZE,), check=_check_future),
    ),
    _forward("TERMO_ACAO", noop("Share forward"), UNDERLYING, rated=True, check=_check_rate),
    _forward("TERMO_TITULO", noop("Bond forward"), UNDERLYING, check=None),
    _forward("TERMO_OURO", noop("Gold forward"), check=None),
    _forward("TERMO_MOEDA", noop("Currency forward"), UNDERLYING, CURRENCY, check=_check_currency),
    _forward(
        "TERMO_ENERGIA", noop("Electricity forward"), REGION, SUPPLY_MONTH, check=_check_supply
    ),
    Product(
        "SWAP",
        noop("Swap"),
        AssetClass.SWAP,
        "SWAP",
        shape=Shape(
            _SWAP_FIELDS,
            (*RECEIVED, *PAID),
            (*_SWAP_FIELDS, RECEIVED.follows.name, PAID.follows.name),
            _check_legs,
        ),
    ),
)

SPELLINGS = {"NDF": "TERMO_MOEDA", "FUTUROS": FUTURE}
