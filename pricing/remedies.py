"""For each thing that a price can lack, the page that supplies it."""

from collections.abc import Callable
from typing import NamedTuple
from urllib.parse import urlencode

from django.urls import reverse

from instruments.models import Asset
from mam.core.messages import noop


class Remedy(NamedTuple):
    label: str
    address: Callable[[Asset], str]


def _page(route: str, *args: str) -> Callable[[Asset], str]:
    return lambda asset: f"{reverse(route, args=args)}?{urlencode({'asset': asset.code})}"


_IMPORT = Remedy(noop("Import files"), lambda _: reverse("files:upload"))

REMEDIES = {
    "terms": Remedy(
        noop("Enter its terms"), lambda asset: reverse("instruments:asset_edit", args=[asset.pk])
    ),
    "index": _IMPORT,
    "curve": _IMPORT,
    "rate": _IMPORT,
    "leave": Remedy(noop("Ask the committee"), _page("pricing:policy_new", "alternative_source")),
}
