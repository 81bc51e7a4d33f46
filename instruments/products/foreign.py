"""Assets that are priced in another currency."""

from collections.abc import Iterator
from typing import Any

from instruments.products.base import AssetClass, Detail, Product, Shape
from instruments.products.details import CONTRACT_SIZE, CURRENCY, STRIKE, UNDERLYING
from mam.core.messages import Message, msg, noop
from mam.core.reading import Text

INFLATION = Detail(
    "serie_inflacao",
    noop("Series of the inflation factor"),
    Text(40, upper=True),
    noop("For an indexed foreign bond: the series in the indices template with each day's factor."),
)
CURVE = Detail(
    "curva_exterior",
    noop("Vendor's curve"),
    Text(20, upper=True),
    noop("For a foreign swap: its name in the curvas template."),
)
FIXING = Detail(
    "serie_flutuante",
    noop("Series of the floating rate"),
    Text(40, upper=True),
    noop("For a foreign swap: the series with the rate fixed at the start of each period."),
)

FOREIGN_BOND, FOREIGN_FUTURE, FOREIGN_SWAP = "TITULO_EXTERIOR", "FUTURO_EXTERIOR", "SWAP_EXTERIOR"
_COUPONS = ("issue", "maturity", "face", "rate", "coupon_months", "day_count")


def _check_coupons(code: str, terms: Any) -> Iterator[tuple[str, Message]]:
    if (terms.rate or terms.coupon_months is not None) and not 1 <= (
        terms.coupon_months or 0
    ) <= 12:
        yield "coupon_months", msg("Must be from %(lowest)s to %(highest)s.", lowest=1, highest=12)
    if terms.day_count == "DU/252":
        yield "day_count", msg("Foreign paper counts calendar days.")


def _check_currency(code: str, terms: Any) -> Iterator[tuple[str, Message]]:
    if not (len(code) == 3 and code.isalpha()):
        yield "code", msg("A currency goes by its three letters, as in USD.")


def _foreign(
    code: str,
    label: str,
    fields: tuple[str, ...] = (),
    details: tuple[Detail, ...] = (),
    required: tuple[str, ...] = (),
) -> Product:
    check = _check_coupons if "coupon_months" in fields else None
    shape = Shape(fields, (CURRENCY, *details), (CURRENCY.name, *required), check)
    return Product(code, label, AssetClass.FOREIGN, "FOREIGN", shape=shape)


def _option(code: str, label: str) -> Product:
    details = (CONTRACT_SIZE, UNDERLYING, STRIKE)
    return _foreign(code, label, ("maturity",), details, ("maturity", CONTRACT_SIZE.name))


ORDER = 60
PRODUCTS = (
    _foreign("ACAO_EXTERIOR", noop("Foreign share")),
    _foreign("FUNDO_EXTERIOR", noop("Foreign fund")),
    _foreign(FOREIGN_BOND, noop("Foreign bond"), _COUPONS, (INFLATION,), _COUPONS[:4]),
    _foreign(
        FOREIGN_FUTURE,
        noop("Foreign future"),
        ("maturity",),
        (CONTRACT_SIZE,),
        (CONTRACT_SIZE.name,),
    ),
    _option("CALL_EXTERIOR", noop("Foreign call")),
    _option("PUT_EXTERIOR", noop("Foreign put")),
    _foreign(FOREIGN_SWAP, noop("Foreign swap"), _COUPONS, (CURVE, FIXING), _COUPONS[:5]),
    Product(
        "MOEDA",
        noop("Foreign currency"),
        AssetClass.FOREIGN,
        "FOREIGN",
        shape=Shape(check=_check_currency),
    ),
)

SPELLINGS = {
    **dict.fromkeys(("ACAO ESTRANGEIRA", "ADR"), "ACAO_EXTERIOR"),
    **dict.fromkeys(("FUNDO OFFSHORE", "ETF EXTERIOR"), "FUNDO_EXTERIOR"),
    **dict.fromkeys(("BOND", "TREASURY"), FOREIGN_BOND),
}
