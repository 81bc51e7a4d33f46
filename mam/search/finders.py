"""What the search box looks in. A new kind of record is a row of `FINDERS`."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet, Value
from django.db.models.functions import Replace
from django.utils.translation import gettext_lazy as _

from committee.atas.earlier import numbered
from committee.models import Ata, EarlierAta
from instruments.codes import assets_called
from instruments.fund_directory import FundNames
from instruments.models import Asset, Fund, Issuer
from mam.core import wording
from mam.core.parsing import bare_number, fold

_ATA_NUMBER = re.compile(r"(?:ata )?(\d{1,4}) ?/ ?(\d{4})(?:-r(\d{1,2}))?", re.ASCII)
_CNPJ_LENGTH = 14


class Finder(NamedTuple):
    label: Any
    # The list that shows them all. Whoever may not open it finds none of them.
    route: str
    rows: QuerySet[Any]
    # The column that `search_text` filled.
    column: str
    # Those of which the text is the whole code, number or name.
    exact: Callable[[QuerySet[Any], str], list[Any]]
    facts: Callable[[Any], list[Any]]

    def containing(self, text: str) -> QuerySet[Any]:
        words = fold(text).split()
        return self.rows.filter(*(Q(**{f"{self.column}__contains": word}) for word in words))


def _assets(assets: QuerySet[Any], text: str) -> list[Any]:
    return list(assets.filter(pk__in=assets_called(text)))


def _funds(funds: QuerySet[Any], text: str) -> list[Any]:
    return FundNames(funds.all()).called(text)


def _by_name_or_cnpj(rows: QuerySet[Any], text: str) -> list[Any]:
    name, cnpj = fold(text), bare_number(text)
    # A spreadsheet drops leading zeros, but a short number is more likely part of a name.
    if len(cnpj) > _CNPJ_LENGTH - 4 and (found := list(rows.filter(cnpj=cnpj.zfill(_CNPJ_LENGTH)))):
        return found
    alike = rows.filter(search__startswith=name)
    return [row for row in alike if name in (fold(row.name), fold(str(row)))]


def _atas(atas: QuerySet[Any], text: str) -> list[Any]:
    if match := _ATA_NUMBER.fullmatch(fold(text)):
        number, year, revision = match.groups()
        # With no revision named, a corrected ata is offered with its corrections.
        same = atas.filter(meeting__number=int(number), meeting__year=int(year))
        return list(same.filter(edition=int(revision) + 1) if revision else same)
    return list(atas.alias(bare=Replace("code", Value("-"))).filter(bare=bare_number(text)))


def _asset_facts(asset: Asset) -> list[Any]:
    terms = asset.terms
    return [terms.product_label, terms.issuer, terms.isin, terms.internal_code] if terms else []


def _cnpj(row: Fund | Issuer) -> list[Any]:
    return [wording.cnpj(row.cnpj)] if row.cnpj else []


FINDERS = [
    Finder(
        _("Assets"),
        "instruments:assets",
        Asset.objects.select_related("terms__issuer").order_by("code"),
        "search",
        _assets,
        _asset_facts,
    ),
    Finder(
        _("Issuers"),
        "instruments:issuers",
        Issuer.objects.order_by("search"),
        "search",
        _by_name_or_cnpj,
        _cnpj,
    ),
    Finder(
        _("Funds"),
        "instruments:funds",
        Fund.objects.select_related("manager").order_by("key"),
        "search",
        _funds,
        lambda fund: [*_cnpj(fund), fund.internal_code, fund.manager],
    ),
    Finder(
        _("Atas"),
        "atas:list",
        Ata.objects.select_related("meeting").order_by("-meeting__starts_at", "-edition"),
        "meeting__search",
        _atas,
        lambda ata: [wording.day(ata.meeting.day), ata.get_status_display(), ata.code],
    ),
    Finder(
        _("Earlier atas"),
        "atas:list",
        EarlierAta.objects.filter(withdrawn_at=None).defer("search").order_by("-day"),
        "search",
        lambda atas, text: list(numbered(atas, text)),
        lambda ata: [wording.day(ata.day), ata.name],
    ),
]
