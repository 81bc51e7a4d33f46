"""The frame around every page: the menu, and whether this is the demonstration."""

from copy import copy
from functools import cache, cached_property, lru_cache
from typing import Any

from django.http import HttpRequest
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.functional import SimpleLazyObject
from django.utils.translation import get_language
from django.utils.translation import gettext_lazy as _

from mam.core.models import Installation
from mam.core.web.access import may_open

MENU: list[tuple[Any, list[tuple[Any, str]]]] = [
    (
        _("Pricing"),
        [
            (_("The day"), "home"),
            (_("The month"), "pricing:month"),
            (_("Files"), "files:list"),
            (_("Exceptions"), "checks:findings"),
            (_("Prices"), "pricing:prices"),
            (_("Fund values"), "pricing:fund_values"),
            (_("Reconciliation"), "reconciliation:list"),
            (_("Parallel run"), "reconciliation:summary"),
            (_("Runs"), "pricing:runs"),
            (_("Publications"), "publishing:publications"),
            (_("Deliveries"), "delivery:deliveries"),
            (_("Later corrections"), "publishing:corrections"),
            (_("Calculator"), "pricing:calculator"),
        ],
    ),
    (
        _("Private credit"),
        [
            (_("Second opinion"), "opinions:list"),
            (_("Quotes needed"), "quotes:worklist"),
            (_("Daily requests"), "quotes:requests"),
            (_("Paste a run"), "files:message"),
            (_("Quote sheet"), "quotes:sheet"),
            (_("Quotes"), "quotes:list"),
            (_("Contributors"), "quotes:contributors"),
            (_("Vendors' prices"), "quotes:vendor_prices"),
            (_("Spread matrix"), "credit:matrix"),
            (_("Ratings"), "credit:ratings"),
        ],
    ),
    (
        _("Credit risk"),
        [
            (_("Defaults"), "defaults:cases"),
            (_("Provisions (PDD)"), "provisions:roll_forward"),
            (_("Ladders"), "provisions:ladders"),
            (_("FIDCs"), "fidc:list"),
        ],
    ),
    (
        _("Committee"),
        [
            (_("Meetings"), "meetings:meetings"),
            (_("Duties"), "meetings:duties"),
            (_("Period reports"), "oversight:reports"),
            (_("Members and rules"), "meetings:committee"),
            (_("Proposals"), "proposals:proposals"),
            (_("Atas"), "atas:list"),
            (_("Methodology"), "pricing:methodology"),
            (_("Pricing manual"), "manual:manual"),
            (_("Policies"), "pricing:policies"),
            (_("Back-test"), "pricing:backtest"),
        ],
    ),
    (
        _("Register"),
        [
            (_("Funds"), "instruments:funds"),
            (_("Assets"), "instruments:assets"),
            (_("Issuers"), "instruments:issuers"),
            (_("Twins"), "merges:list"),
            (_("Differences from SND"), "instruments:snd_differences"),
            (_("Fixes to terms"), "fixes:offered"),
        ],
    ),
    (
        _("Market data"),
        [
            (_("Market prices"), "marketdata:published"),
            (_("Corporate actions"), "marketdata:actions"),
            (_("Quotas and appraisals"), "stated:values"),
            (_("Opening marks"), "pricing:marks"),
            (_("Indices"), "marketdata:indices"),
            (_("Curves"), "pricing:curves"),
            (_("Electricity"), "marketdata:electricity"),
            (_("Holidays"), "marketdata:holidays"),
            (_("Collection"), "marketdata:fetches"),
        ],
    ),
    (
        _("Control"),
        [
            (_("Audit trail"), "trail:events"),
            (_("Integrity check"), "trail:integrity"),
            (_("Retention"), "trail:files"),
            (_("Fair value"), "fair_value:summary"),
            (_("Evidence packs"), "evidence:packs"),
            (_("Verify a document"), "signing:verify"),
            (_("Certificates"), "signing:certificates"),
            (_("People"), "people:list"),
            (_("Destinations"), "delivery:destinations"),
            (_("Institution"), "people:institution"),
            (_("System health"), "operations:health"),
        ],
    ),
]


def frame(request: HttpRequest) -> dict[str, Any]:
    """Lazy, because a page's tables are rendered with the request too, and use neither."""
    return {
        "menu": SimpleLazyObject(lambda: _menu(request)),
        "installation": SimpleLazyObject(Installation.get),
    }


class Menu(list[dict[str, Any]]):
    """The sections that a person sees, which are drawn once for all who see the same."""

    @cached_property
    def html(self) -> str:
        return render_to_string("parts/menu.html", {"menu": self})

    @cached_property
    def current(self) -> dict[str, Any] | None:
        return next((link for one in self for link in one["links"] if link["current"]), None)


def _menu(request: HttpRequest) -> Menu:
    # A request for an unknown host is refused before anyone is looked up.
    if not (hasattr(request, "user") and request.user.is_authenticated):
        return Menu()
    # The copy is the person, without the lazy wrapper that would slow each of the many questions.
    user = copy(request.user)
    every = (url for _title, links in _addresses() for _label, url in links)
    urls = tuple(url for url in every if may_open(user, url))
    current = max((url for url in urls if _is_under(request.path, url)), key=len, default="")
    return _menu_of(urls, current, get_language())


@lru_cache(maxsize=512)
def _menu_of(urls: tuple[str, ...], current: str, language: str) -> Menu:
    """The first section is always open, and so is the one that holds this page."""
    sections = [
        (title, [(label, url) for label, url in links if url in urls])
        for title, links in _addresses()
    ]
    return Menu(
        {
            "title": title,
            "is_open": position == 0 or any(url == current for _label, url in links),
            "links": [
                {"label": label, "url": url, "current": url == current} for label, url in links
            ],
        }
        for position, (title, links) in enumerate(sections)
        if links
    )


@cache
def _addresses() -> list[tuple[Any, list[tuple[Any, str]]]]:
    return [(title, [(label, reverse(name)) for label, name in links]) for title, links in MENU]


def _is_under(path: str, url: str) -> bool:
    return path == url or (url != "/" and path.startswith(url))
