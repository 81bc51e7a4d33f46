"""What the market published: prices, indices and curves."""

from mam.core import aliases

aliases.install()
