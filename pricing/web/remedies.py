"""For each thing that a price can lack, the page that supplies it."""

from collections.abc import Callable
from typing import NamedTuple
from urllib.parse import urlencode

from django.urls import reverse

from instruments.masters import fund_cnpj
from instruments.models import Asset
from instruments.products.equities import FUND_CNPJ
from mam.core.messages import noop


class Remedy(NamedTuple):
    label: str
    address: Callable[[Asset], str]
    # Whether `address` reads its asset. A fund's exception has none.
    of_asset: bool = True


def _page(route: str, *args: str) -> Callable[[Asset], str]:
    return lambda asset: f"{reverse(route, args=args)}?{urlencode({'asset': asset.code})}"


def _payer_page(asset: Asset) -> str:
    party = asset.terms.payer_id if asset.terms else None
    return reverse("instruments:issuer", args=[party]) if party else asset.get_absolute_url()


def _master_page(asset: Asset) -> str:
    cnpj = fund_cnpj(asset.code, asset.terms.detail(FUND_CNPJ.name) if asset.terms else None)
    return f"{reverse('instruments:funds')}?{urlencode({'q': cnpj})}"


_IMPORT = Remedy(noop("Import files"), lambda _: reverse("files:upload"), of_asset=False)
_MATRIX = Remedy(noop("Give it a row in the spread matrix"), _page("credit:matrix"))

REMEDIES = {
    "terms": Remedy(
        noop("Enter its terms"), lambda asset: reverse("instruments:asset_edit", args=[asset.pk])
    ),
    "events": Remedy(noop("See its terms and events"), lambda asset: asset.get_absolute_url()),
    "fix": Remedy(noop("Look for a fix"), lambda asset: reverse("fixes:asset", args=[asset.pk])),
    "index": _IMPORT,
    "curve": _IMPORT,
    "rate": _IMPORT,
    "file": _IMPORT,
    "spread_curve": _MATRIX,
    "purchase": Remedy(noop("Import positions with their purchases"), _IMPORT.address, False),
    "marks": Remedy(
        noop("Bring the opening marks"), lambda _: reverse("pricing:marks_waiting"), False
    ),
    "mark": Remedy(
        noop("See its opening mark"),
        lambda asset: f"{reverse('pricing:marks')}?{urlencode({'q': asset.code})}",
    ),
    "issuer": Remedy(
        noop("Enter its issuer"), lambda asset: reverse("instruments:asset_edit", args=[asset.pk])
    ),
    "party": Remedy(noop("Review its party"), _payer_page),
    "issuer_spread": _MATRIX,
    "liquidity_spread": Remedy(
        noop("Draft a liquidity spread"), _page("pricing:policy_new", "liquidity_spread")
    ),
    "manual": Remedy(noop("Draft a manual price"), _page("pricing:policy_new", "manual_price")),
    "haircut": Remedy(noop("Draft a haircut"), _page("pricing:policy_new", "haircut")),
    "proxy": Remedy(noop("Choose a proxy"), _page("pricing:proxy_draft")),
    "regression": Remedy(noop("Draft a regression"), _page("pricing:regression_draft")),
    "quotes": Remedy(noop("Enter quotes"), _page("quotes:sheet")),
    "opinion": Remedy(
        noop("Ask the brokers or the committee"),
        lambda asset: f"{reverse('opinions:list')}?{urlencode({'q': asset.code})}",
    ),
    "vendor": Remedy(noop("Enter a vendor's price"), _page("quotes:vendor_add")),
    "vendor_check": Remedy(noop("Check vendors' prices"), _page("quotes:vendor_queue")),
    "more_terms": Remedy(
        noop("Edit terms"), lambda asset: reverse("instruments:asset_edit", args=[asset.pk])
    ),
    "quota": Remedy(noop("Enter or confirm a quota"), _page("stated:quota")),
    "master": Remedy(noop("See its master fund"), _master_page),
    "appraisal": Remedy(noop("Attach an appraisal"), _page("stated:report")),
    "statements": Remedy(
        noop("Attach its statements"), lambda a: f"{_page('stated:report')(a)}&kind=patrimonio"
    ),
    "method": Remedy(noop("Draft its method"), _page("pricing:policy_new", "new_kind")),
    "electricity": Remedy(noop("Enter an electricity price"), _page("marketdata:electricity_add")),
    "calendar": Remedy(noop("See the calendar"), lambda _: reverse("marketdata:holidays"), False),
    "action": Remedy(noop("Record a corporate action"), _page("marketdata:action_new")),
    "leave": Remedy(noop("Ask the committee"), _page("pricing:policy_new", "alternative_source")),
}
