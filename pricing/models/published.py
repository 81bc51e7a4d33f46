"""Which prices and fund values are out."""

from datetime import date

from django.db.models import Exists, Max, OuterRef, QuerySet

from pricing.models import Price, Publication, PublishedFund, Run, WithheldPrice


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
    prices = Price.objects.filter(run=publication.run_id, pu__isnull=False)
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
    priced = Price.objects.filter(pk=OuterRef(OuterRef("pk")), pu__isnull=False)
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


def withheld_in_funds(run: Run) -> dict[int, set[int]]:
    """By the id of each held fund, the assets whose price its lots must not show.

    A fund that went out shows every price that it was valued at, so that its lots add up.
    """
    publication = run.publications.order_by("version").last()
    held = [pk for pk, _ in publication.held] if publication else []
    return dict.fromkeys(held, withheld_ids(run)) if held else {}


def withheld_ids(run: Run) -> set[int]:
    """The assets whose price the last publication of this run keeps back."""
    publication = run.publications.order_by("version").last()
    return set(publication.withheld.values_list("pk", flat=True)) if publication else set()
