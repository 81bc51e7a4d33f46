"""Which prices and fund values are out."""

from datetime import date

from django.db.models import Exists, Max, OuterRef, QuerySet

from pricing.models import (
    FundValue,
    Price,
    Publication,
    PublishedFund,
    Run,
    WithdrawnFund,
    WithheldPrice,
)
from pricing.models.horizon import horizon, is_too_far

# The bases, in `FundValue.own_prices`, of a PU that is not the asset's price of the day.
APART = ("custodian", "custodian_estimate", "maturity", "opening")


def kept_publications() -> QuerySet[Publication]:
    """Every version that was not withdrawn, whether or not a later one replaced it."""
    return Publication.objects.filter(withdrawal=None)


def publication_of(day: date | None = None) -> Publication | None:
    """The version that stands for `day`, or for the last day published up to the horizon."""
    found = kept_publications().select_related("run", "publisher").order_by("day", "version")
    # Every page asks, and few need to know where each of thousands of exceptions stood.
    found = found.defer("settled")
    if day:
        return found.filter(day=day).last()
    last = found.last()
    return found.filter(day__lte=horizon()).last() if last and is_too_far(last.day) else last


def last_version(day: date) -> int:
    """The highest number given so far, or 0. A withdrawn version keeps its number."""
    return Publication.objects.filter(day=day).aggregate(last=Max("version"))["last"] or 0


def standing_publications() -> QuerySet[Publication]:
    """The version that stands for each published day."""
    latest = kept_publications().values("day").annotate(last=Max("pk"))
    return Publication.objects.filter(pk__in=latest.values("last"))


def published_prices(publication: Publication) -> QuerySet[Price]:
    """Every price that was out once this version was."""
    withheld = WithheldPrice.objects.filter(publication=publication).values("asset")
    prices = Price.objects.filter(run=publication.run_id, pu__isnull=False, outside=None)
    return prices.exclude(asset__in=withheld)


def published_funds(publication: Publication) -> QuerySet[PublishedFund]:
    """Each fund's version that stood once this one was out, whichever publication brought it."""
    lineage = publication.lineage
    rows = PublishedFund.objects.filter(publication__in=lineage)
    replaced = rows.exclude(replaces=None).values("replaces")
    withdrawn = WithdrawnFund.objects.filter(publication__in=lineage).values("published")
    return (
        # As sets, each is read once. As joins, PostgreSQL may go through one for every row.
        rows.exclude(pk__in=replaced)
        .exclude(pk__in=withdrawn)
        .select_related("fund", "fund_value", "publication", "replaces__fund_value")
        .order_by("fund__key")
    )


def price_is_out() -> Exists:
    """For a query of prices: a version that was not withdrawn published this one."""
    withheld = WithheldPrice.objects.filter(
        publication=OuterRef("pk"), asset=OuterRef(OuterRef("asset"))
    )
    priced = Price.objects.filter(pk=OuterRef(OuterRef("pk")), pu__isnull=False, outside=None)
    return Exists(
        kept_publications().filter(Exists(priced), ~Exists(withheld), run=OuterRef("run"))
    )


def value_is_out() -> Exists:
    """The same for fund values. A fund that is out stays out until a later version withdraws it."""
    taken_out = WithdrawnFund.objects.filter(
        published__fund=OuterRef("fund"),
        published__day=OuterRef("day"),
        published__version__gte=OuterRef("version"),
        publication__version__lte=OuterRef(OuterRef("version")),
        publication__withdrawal=None,
    )
    earlier = PublishedFund.objects.filter(
        ~Exists(taken_out),
        publication__withdrawal=None,
        fund=OuterRef(OuterRef("fund")),
        day=OuterRef("day"),
        publication__version__lte=OuterRef("version"),
    )
    return Exists(kept_publications().filter(Exists(earlier), run=OuterRef("run")))


def withheld_ids(run: Run) -> set[int]:
    """The assets whose price the last publication of this run keeps back."""
    publication = last_publication(run)
    return set(publication.withheld.values_list("pk", flat=True)) if publication else set()


def last_publication(run: Run) -> Publication | None:
    return kept_publications().filter(run=run).order_by("version").last()


def withheld_in(value: FundValue, publication: Publication | None) -> set[int]:
    """The assets whose price this fund's lots must not show.

    A price may be kept back for one fund and be immaterial to another. The fund that went out
    shows what it was valued at, so that its lots add up. One that has a PU of its own does not.
    """
    if publication is None:
        return set()
    withheld = WithheldPrice.objects.filter(publication=publication).values_list("asset", flat=True)
    if any(pk == value.fund_id for pk, _ in publication.held):
        return set(withheld)
    lots = value.run.lots.filter(portfolio=value.portfolio_id or 0, asset__in=withheld)
    apart = {pk for pk, _, basis, *_ in value.own_prices or () if basis in APART}
    rows = list(lots.values_list("pk", "asset", "quantity"))
    used = {asset for pk, asset, quantity in rows if quantity and pk not in apart}
    return {asset for _, asset, _ in rows} - used
