"""Quotas of a FIDC, as other funds hold them."""

from instruments.products.base import AssetClass, Family, Product, Shape
from mam.core.messages import noop

ORDER = 30
PRODUCTS = (
    Product(
        "SERIE_FIDC", noop("FIDC series valued here"), AssetClass.FIDC_SERIES, "FIDC", shape=Shape()
    ),
    Product(
        "FIDC_SENIOR",
        noop("FIDC senior quota with a schedule"),
        AssetClass.OTHER_CREDIT,
        family=Family.FIDC_SENIOR,
    ),
)
