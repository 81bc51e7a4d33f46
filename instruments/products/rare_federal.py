"""Federal paper that is seldom traded."""

from collections.abc import Iterator
from typing import Any

from instruments.products.base import AssetClass, Product, Shape
from mam.core.messages import Message, msg

_FIXED_BY_KIND = ("index_percent", "coupon_months", "first_coupon", "day_count")


def _check(code: str, terms: Any) -> Iterator[tuple[str, Message]]:
    index = "TR" if terms.product == "TDA" else "USD"
    if terms.index not in ("", index):
        yield "index", msg("%(product)s follows %(index)s.", product=terms.product, index=index)
    if not 0 <= terms.rate <= 100:
        yield "rate", msg("Must be a percentage from 0 to 100.")
    for name in _FIXED_BY_KIND:
        if getattr(terms, name):
            yield name, msg("Does not apply to %(product)s.", product=terms.product)


_REQUIRED = ("issue", "maturity", "face", "rate")
_SERIES = Shape(fields=(*_REQUIRED, "accrual_start"), required=_REQUIRED, check=_check)

ORDER = 20
PRODUCTS = (
    *(
        Product(code, code, AssetClass.FEDERAL, method=code)
        for code in ("NTN-B PRINCIPAL", "LFT-A", "LFT-B")
    ),
    *(
        Product(code, code, AssetClass.FEDERAL, method=code, shape=_SERIES)
        for code in ("NTN-D", "NTN-A", "NTN-A3", "NTN-I", "TDA")
    ),
)
