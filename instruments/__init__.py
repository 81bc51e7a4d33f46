"""Issuers, assets and their terms, funds and what they hold."""

from mam.core import aliases

aliases.install()
