"""The daily run: a price for each asset and a value for each fund."""

from mam.core import aliases

aliases.install()
