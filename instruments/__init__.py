"""Issuers, assets and their terms, funds and what they hold."""
