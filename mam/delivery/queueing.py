"""Recording what each destination is owed, in the transaction that publishes or withdraws."""

from typing import Any

from django.db.models import Max, QuerySet
from django.dispatch import receiver
from django.utils import timezone

from mam.core import background, locks
from mam.core.models import User
from mam.delivery.models import LOCK, OPEN, Delivery, Destination, Occasion, State, Status
from pricing.models import Publication
from pricing.models.published import publication_of
from pricing.publishing.signals import standing_changed


@receiver(standing_changed)
def _owe_every_destination(publication: Publication, actor: User, **_: Any) -> None:
    locks.hold(LOCK)
    stands = publication_of(publication.day)
    occasion = Occasion.PUBLISHED if stands == publication else Occasion.WITHDRAWN
    for destination in Destination.objects.exclude(status=Status.CLOSED):
        add(destination, occasion, actor, publication, stands)
        wake(destination)


def add(
    destination: Destination,
    occasion: str,
    actor: User,
    publication: Publication | None = None,
    carries: Publication | None = None,
) -> Delivery:
    """Put one at the end of the queue. The caller holds `LOCK`."""
    last = destination.deliveries.aggregate(last=Max("number"))["last"] or 0
    return destination.deliveries.create(
        number=last + 1, occasion=occasion, actor=actor, publication=publication, carries=carries
    )


def queue_of(destination: Destination) -> QuerySet[Delivery]:
    """What it is still owed, in order. A test waits for nothing, and nothing waits for it."""
    owed = destination.deliveries.filter(state__in=OPEN).exclude(occasion=Occasion.TEST)
    return owed.order_by("number")


def wake(destination: Destination) -> None:
    """End any pause between attempts. Should the task be lost, the sweep sends another."""
    destination.deliveries.filter(state=State.WAITING).update(next_attempt_at=timezone.now())
    start(destination.pk)


def start(destination_id: int) -> None:
    background.offer(background.task_named("mam.delivery.tasks.deliveries_send"), destination_id)
