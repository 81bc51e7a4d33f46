"""The part of a publication that one destination may know, and how two such parts differ."""

from collections.abc import Collection, Iterator
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from django.db.models import QuerySet

from instruments.models import Fund
from mam.core.bulk import among
from mam.delivery.models import Content
from pricing.analysis import exports
from pricing.analysis.exports import Rows
from pricing.analysis.provisions import items_of
from pricing.models import FundValue, Price, Publication, PublishedFund
from pricing.models.published import published_funds, published_prices, withheld_in
from pricing.models.standing import Standing
from pricing.publishing.differences import QUOTED
from pricing.valuation.lines import lines_of

ADDED, CHANGED, REMOVED = "incluido", "alterado", "excluido"


class Figures:
    """With no publication, it holds nothing. With no `fund_ids`, it holds all that is out."""

    def __init__(self, publication: Publication | None, fund_ids: Collection[int] | None) -> None:
        self.publication, self.fund_ids = publication, fund_ids

    def _own(self, rows: QuerySet[Any]) -> QuerySet[Any]:
        return rows if self.fund_ids is None else rows.filter(fund__in=among(self.fund_ids))

    @cached_property
    def standing(self) -> Standing:
        assert self.publication
        return Standing.of_publication(self.publication)

    @cached_property
    def funds(self) -> dict[int, PublishedFund]:
        out = self._own(published_funds(self.publication)) if self.publication else ()
        return {row.fund_id: row for row in out}

    @cached_property
    def held(self) -> list[Fund]:
        """Without the reasons, which may name another fund."""
        ids = {pk for pk, _ in self.publication.held} if self.publication else set()
        own = ids if self.fund_ids is None else ids & set(self.fund_ids)
        return list(Fund.objects.filter(pk__in=among(own)).order_by("key"))

    @property
    def prices(self) -> QuerySet[Price]:
        if self.publication is None:
            return Price.objects.none()
        prices, run = published_prices(self.publication), self.publication.run
        if self.fund_ids is None:
            return prices
        portfolios = self._own(run.fund_values.all()).values("portfolio")
        held = run.lots.filter(portfolio__in=portfolios).values_list("asset", flat=True)
        return prices.filter(asset__in=among(set(held)))

    @property
    def is_empty(self) -> bool:
        return not (self.funds or self.held or self.prices.exists())

    def values(self) -> Iterator[FundValue]:
        """Of this version's run, also for a fund that has been out since an earlier one."""
        if self.publication:
            values = self.publication.run.fund_values.filter(fund__in=among(self.funds))
            yield from values.select_related("fund").order_by("fund__key")

    def rows(self, table: str) -> Rows:
        """What `export --published` gives while this version stands."""
        day, standing = self.standing.day, self.standing.keys
        if table == Content.PRICES:
            prices = exports.with_codes(self.prices).defer("evidence").order_by("asset__code")
            for price in prices.iterator():
                last = *exports.code_keys(price), *exports.evidence_keys(price)
                yield *exports.price_row(price, day), *standing, *last
            return
        for value in self.values():
            fund = value.fund
            if table == Content.FUNDS:
                last = *standing, *exports.fund_details(fund).values()
                yield str(fund), day, "completo", value.net_assets, value.quota, *last
            elif table == Content.SUBCLASSES:
                for one in value.subclass_values:
                    yield *exports.subclass_row(fund, day, one), *standing
            elif table == Content.POSITIONS:
                for line in lines_of(value, withheld_in(value, self.publication)):
                    origin = exports.origin_keys(line)
                    yield *exports.position_row(fund, day, line), *standing, *origin
            else:
                yield from ((str(fund), day, *item, *standing) for item in items_of(value))


class Change(NamedTuple):
    """A fund's net assets and quota, or an asset's PU. The names are keys that programs read."""

    item: str
    nome: str
    mudanca: str
    antes: Decimal | None
    depois: Decimal | None
    cota_antes: Decimal | None = None
    cota_depois: Decimal | None = None


def fund_changes(before: Figures, after: Figures) -> Iterator[Change]:
    """A fund has a new version whenever its totals, its lots or their PUs change."""
    for pk, row in (before.funds | after.funds).items():
        old, new = before.funds.get(pk), after.funds.get(pk)
        if old != new:
            values = [one and one.fund_value for one in (old, new)]
            net_assets = (one.net_assets if one else None for one in values)
            quotas = (one.quota if one else None for one in values)
            yield Change("fundo", str(row.fund), _kind(old, new), *net_assets, *quotas)


def price_changes(before: Figures, after: Figures) -> Iterator[Change]:
    """As in a republication, filling in a blank figure is no change."""
    olds, news = (
        {row[0]: row[1:] for row in side.prices.values_list("asset__code", *QUOTED).iterator()}
        for side in (before, after)
    )
    for code in sorted(olds | news):
        old, new = olds.get(code), news.get(code)
        if not (old and new) or any(a not in (None, b) for a, b in zip(old, new, strict=True)):
            pus = (one[0] if one else None for one in (old, new))
            yield Change("preco", code, _kind(old, new), *pus)


def _kind(old: object, new: object) -> str:
    return CHANGED if old and new else ADDED if new else REMOVED
