"""Reading destinations and deliveries."""

from collections.abc import Collection

from django.db.models import Max, QuerySet

from instruments.models import Fund
from mam.core.bulk import among
from mam.core.models import User
from mam.core.visibility import visible
from mam.delivery.models import Content, Delivery, Destination, Status


def has_destination() -> bool:
    """Whether a publication would go anywhere, now or once a pause ends."""
    return Destination.objects.exclude(status=Status.CLOSED).exists()


def deliveries(viewer: User | None = None) -> QuerySet[Delivery]:
    """The newest first."""
    rows = Delivery.objects.select_related("destination", "publication").order_by("-pk")
    long = "publication__held", "publication__open_findings", "publication__settled"
    return visible(viewer, rows.defer(*long))


def latest_deliveries(viewer: User) -> dict[int, Delivery]:
    """By destination."""
    last = deliveries(viewer).order_by().values("destination").annotate(last=Max("pk"))
    return {one.destination_id: one for one in deliveries().filter(pk__in=last.values("last"))}


def fund_names(ids: Collection[int]) -> str:
    return ", ".join(map(str, Fund.objects.filter(pk__in=among(ids)).order_by("key")))


def content_names(tables: Collection[str]) -> str:
    return "; ".join(str(one.label) for one in Content if one in tables)
