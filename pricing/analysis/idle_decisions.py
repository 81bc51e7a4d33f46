"""Decisions that would price nothing, because the methodology never asks their source."""

from collections.abc import Sequence
from datetime import date

from django.utils import timezone

from instruments.merges import Merges
from instruments.models import Asset
from instruments.parties import paid_by
from instruments.products import PRODUCTS
from mam.core.messages import Message, msg
from pricing.policies.catalogue import listed_sources
from pricing.policies.content import Content
from pricing.policies.selectors import methodology_on

# The kinds that count only through a source of the waterfall, and those sources.
_SOURCES = {
    "issuer_spread": ("issuer_spread",),
    "spread_curve": ("spread_curve",),
    "proxy": ("proxy",),
    "haircut": ("haircut", "accrual"),
}


def why_idle(contents: Sequence[Content], day: date) -> list[Message | None]:
    """For each, a warning if none of the paper that it is about has its source.

    The methodology is that of `day` or of today, whichever is later.
    """
    methodology = methodology_on(max(day, timezone.localdate()))
    merges, found = Merges.of(), []
    for content in contents:
        keys, concern, products = _SOURCES.get(content.kind, ()), content.concerns(), set[str]()
        if keys and concern:
            assets = Asset.objects.exclude(terms=None)
            if concern.issuer:
                assets = assets.filter(paid_by(merges.with_twins([concern.issuer]), "terms__"))
            else:
                assets = assets.filter(code=concern.asset)
            products = set(assets.values_list("terms__product", flat=True))
        asked = {key for code in products for key in methodology.sources_for(PRODUCTS[code])}
        found.append(_warning(keys[0]) if products and asked.isdisjoint(keys) else None)
    return found


def _warning(key: str) -> Message:
    return msg(
        "It prices nothing until the methodology has “%(source)s” among this paper's sources.",
        source=Message(listed_sources()[key].label),
    )
