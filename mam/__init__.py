"""MaM: mark to market and the pricing committee for Brazilian fund administrators."""

from mam.core import aliases

__version__ = "0.1.0"

aliases.install()
