"""MaM: mark to market and the pricing committee for Brazilian fund administrators."""

__version__ = "0.1.0"
