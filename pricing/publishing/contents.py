"""What a publication's page and its report both show."""

from typing import Any

from django.db.models import Q

from instruments.models import Asset, Fund, QuotaSeries
from mam.core.bulk import among
from pricing.market.stated.quotas import MASTER
from pricing.models import Publication, PublishedFund, Run
from pricing.models.published import published_funds, published_prices
from pricing.publishing.differences import of_funds, price_changes, quoted


def has_feeders(run: Run) -> bool:
    """Whether it priced a quota from one of its own funds, which a total then counts twice."""
    quotas = Q(pk__in=among(pk for pk, _ in run.inputs.get("masters", ())))
    assets = Asset.objects.filter(quotas | Q(code__in=QuotaSeries.objects.values("code")))
    return run.prices.filter(asset__in=assets, source__in=(MASTER, "fidc_series")).exists()


def contents_of(publication: Publication) -> dict[str, Any]:
    funds, prices = list(published_funds(publication)), published_prices(publication)
    held = Fund.objects.in_bulk([pk for pk, _ in publication.held])
    corrected = publication.previous if publication.corrects else None
    withdrawn = PublishedFund.objects.filter(withdrawals__publication=publication)
    return {
        "publication": publication,
        "run": publication.run,
        "funds": funds,
        "total": sum(row.fund_value.net_assets or 0 for row in funds),
        "has_feeders": has_feeders(publication.run),
        "held": [(held[pk], reasons) for pk, reasons in publication.held],
        "withdrawn_funds": list(
            withdrawn.select_related("fund", "fund_value").order_by("fund__key")
        ),
        "price_count": prices.count(),
        "withheld_count": publication.withheld.count(),
        "fund_differences": of_funds(
            (row.replaces.fund_value, row.fund_value)
            for row in funds
            if row.replaces and row.publication_id == publication.pk
        ),
        "changed_prices": price_changes(published_prices(corrected), quoted(prices))
        if corrected
        else [],
    }
