"""The sources that a policy may name. Each enters itself when it is registered."""

from collections.abc import Collection
from functools import cache
from typing import NamedTuple

from instruments.products import AssetClass
from mam.core.discovery import load_modules


class ListedSource(NamedTuple):
    label: str
    # The classes whose waterfall may name it.
    classes: Collection[AssetClass]


_listed: dict[str, ListedSource] = {}


def list_source(key: str, listed: ListedSource) -> None:
    _listed[key] = listed
    listed_sources.cache_clear()


@cache
def listed_sources() -> dict[str, ListedSource]:
    """By key."""
    load_modules("pricing.sources")
    return dict(sorted(_listed.items()))
