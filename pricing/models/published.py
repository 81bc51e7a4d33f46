"""Which prices and fund values are out."""

from datetime import date

from django.db.models import Exists, Max, OuterRef, QuerySet

from instruments.models import Position
from pricing.models import FundValue, Price, Publication, PublishedFund, Run, WithheldPrice


def publication_of(day: date | None = None) -> Publication | None:
    """The latest version of `day`, or of the last day published."""
    found = Publication.objects.filter(day=day) if day else Publication.objects.all()
    return found.select_related("run", "publisher").order_by("day", "version").last()


def standing_publications() -> QuerySet[Publication]:
    """The latest version of each published day."""
    latest = Publication.objects.values("day").annotate(last=Max("pk"))
    return Publication.objects.filter(pk__in=latest.values("last"))


def published_prices(publication: Publication) -> QuerySet[Price]:
    """Every price that was out once this version was."""
    withheld = WithheldPrice.objects.filter(publication=publication).values("asset")
    prices = Price.objects.filter(run=publication.run_id, pu__isnull=False, outside=None)
    return prices.exclude(asset__in=withheld)


def published_funds(publication: Publication) -> QuerySet[PublishedFund]:
    """Each fund's version that stood once this one was out, whichever publication brought it."""
    rows = PublishedFund.objects.filter(
        day=publication.day, publication__version__lte=publication.version
    )
    return (
        rows.exclude(replaced_by__publication__version__lte=publication.version)
        .select_related("fund", "fund_value", "publication", "replaces__fund_value")
        .order_by("fund__key")
    )


def price_is_out() -> Exists:
    """For a query of prices: some version, standing or not, published this one."""
    withheld = WithheldPrice.objects.filter(
        publication=OuterRef("pk"), asset=OuterRef(OuterRef("asset"))
    )
    priced = Price.objects.filter(pk=OuterRef(OuterRef("pk")), pu__isnull=False, outside=None)
    return Exists(
        Publication.objects.filter(Exists(priced), ~Exists(withheld), run=OuterRef("run"))
    )


def value_is_out() -> Exists:
    """The same for fund values. A fund that is out stays out in each later version of the day."""
    earlier = PublishedFund.objects.filter(
        fund=OuterRef(OuterRef("fund")),
        day=OuterRef("day"),
        publication__version__lte=OuterRef("version"),
    )
    return Exists(Publication.objects.filter(Exists(earlier), run=OuterRef("run")))


def withheld_ids(run: Run) -> set[int]:
    """The assets whose price the last publication of this run keeps back."""
    publication = last_publication(run)
    return set(publication.withheld.values_list("pk", flat=True)) if publication else set()


def last_publication(run: Run) -> Publication | None:
    return run.publications.order_by("version").last()


def withheld_in(value: FundValue, publication: Publication | None) -> set[int]:
    """The assets whose price this fund's lots must not show.

    A price may be kept back for one fund and be immaterial to another. The fund that went out
    shows what it was valued at, so that its lots add up.
    """
    if publication is None:
        return set()
    withheld = WithheldPrice.objects.filter(publication=publication).values_list("asset", flat=True)
    if any(pk == value.fund_id for pk, _ in publication.held):
        return set(withheld)
    lots = Position.objects.filter(portfolio=value.portfolio_id or 0, asset__in=withheld)
    quantities = list(lots.values_list("asset", "quantity"))
    return {pk for pk, _ in quantities} - {pk for pk, quantity in quantities if quantity}
