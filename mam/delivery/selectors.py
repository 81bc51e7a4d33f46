"""Reading destinations and deliveries."""

from collections.abc import Collection

from django.db.models import QuerySet

from instruments.models import Fund
from mam.core.bulk import among
from mam.delivery.models import Content, Delivery, Destination, Status


def has_destination() -> bool:
    """Whether a publication would go anywhere, now or once a pause ends."""
    return Destination.objects.exclude(status=Status.CLOSED).exists()


def deliveries() -> QuerySet[Delivery]:
    """The newest first."""
    rows = Delivery.objects.select_related("destination", "publication").order_by("-pk")
    return rows.defer("publication__held", "publication__open_findings", "publication__settled")


def fund_names(ids: Collection[int]) -> str:
    return ", ".join(map(str, Fund.objects.filter(pk__in=among(ids)).order_by("key")))


def content_names(tables: Collection[str]) -> str:
    return "; ".join(str(one.label) for one in Content if one in tables)
