"""Working through a destination's queue. Any number of workers may try, and any may die.

A worker leases the first delivery, and does the slow work outside any transaction. Whatever it
then writes is refused if another worker has taken that delivery meanwhile.
"""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from functools import partial

from django.conf import settings
from django.db import transaction
from django.utils import timezone, translation

from mam.core import audit, locks, storage
from mam.core.errors import cause_of
from mam.core.messages import Message, msg
from mam.core.models import User
from mam.delivery import packing, queueing
from mam.delivery.channels import CHANNELS
from mam.delivery.channels.parcel import Parcel, Unconfirmed
from mam.delivery.models import (
    LOCK,
    MANIFEST,
    DeliveredFile,
    Delivery,
    Destination,
    Occasion,
    State,
    Status,
)
from mam.delivery.services import DELIVERED

FIRST_PAUSE, LONGEST_PAUSE = timedelta(minutes=1), timedelta(hours=1)
# Beyond the time limit of a send.
LEASE = timedelta(minutes=5)


class _TurnLost(Exception):
    """Another worker has the delivery, or a person ended it."""


def send_owed(destination_id: int) -> None:
    """Until nothing is due."""
    # The files do not follow the language of whoever published.
    with translation.override(settings.LANGUAGE_CODE):
        while delivery := _take(destination_id):
            with suppress(_TurnLost):
                _attempt(delivery)


def sweep() -> None:
    """Start whatever is due: retries, expired leases, and tasks that no worker received."""
    due = Delivery.objects.filter(state=State.WAITING, next_attempt_at__lte=timezone.now())
    for destination_id in sorted(set(due.values_list("destination", flat=True))):
        queueing.start(destination_id)


@transaction.atomic
def _take(destination_id: int) -> Delivery | None:
    locks.hold(LOCK)
    destination = Destination.objects.get(pk=destination_id)
    candidates = list(destination.deliveries.filter(occasion=Occasion.TEST, state=State.WAITING))
    if destination.status == Status.ACTIVE:
        candidates += queueing.queue_of(destination)[:1]
    for one in candidates:
        if one.state != State.WAITING or one.is_leased or one.next_attempt_at > timezone.now():
            continue
        if one.is_handed_over:
            _fail(one, msg("The worker stopped while the mail server was taking it."), unsure=True)
        elif _is_outdated(one):
            _queue_again(destination)
            return _take(destination_id)
        else:
            if one.leased_until:
                one.is_failing = True
                one.note(msg("An attempt was interrupted."))
            one.attempts, one.leased_until = one.attempts + 1, _lease_end()
            one.save()
            return one
    return None


def _is_outdated(delivery: Delivery) -> bool:
    if delivery.is_test or delivery.terms is None:
        return False
    return packing.is_outdated(delivery.terms, delivery.destination)


def _queue_again(destination: Destination) -> None:
    """An id always means the same bytes, so other files are another delivery. The order stays."""
    for old in list(queueing.queue_of(destination)):
        new = queueing.add(destination, old.occasion, old.actor, old.publication, old.carries)
        why = msg(
            "What the destination gets has changed, so number %(number)s takes its place.",
            number=new.number,
        )
        old.finish(State.CANCELLED, why)


def _attempt(taken: Delivery) -> None:
    try:
        if taken.terms is None:
            _keep(taken, packing.pack(taken))
        if not (cleared := _cleared(taken)):
            return
        parcel = Parcel.of(cleared, partial(_hand_over, taken))
        receipt = CHANNELS[cleared.destination.channel].send(parcel)
    except _TurnLost:
        raise
    except packing.Needless as needless:
        with _turn(taken) as delivery:
            delivery.finish(State.NEEDLESS, needless.why)
    except Exception as error:
        with _turn(taken) as delivery:
            _fail(delivery, cause_of(error), unsure=isinstance(error, Unconfirmed))
    else:
        _record(taken, receipt, parcel)


@contextmanager
def _turn(taken: Delivery) -> Iterator[Delivery]:
    """The delivery as it is now, locked, if this worker is still the last to have taken it."""
    with transaction.atomic():
        locks.hold(LOCK)
        delivery = Delivery.objects.select_related("destination").get(pk=taken.pk)
        if delivery.attempts != taken.attempts or delivery.finished_at:
            raise _TurnLost
        yield delivery


@transaction.atomic
def _keep(taken: Delivery, packed: packing.Packed) -> None:
    """The first files to be finished stand, even if making them outlasted the lease."""
    locks.hold(LOCK)
    unpacked = Delivery.objects.filter(pk=taken.pk, terms__isnull=True, finished_at=None)
    if unpacked.update(
        terms=packed.terms, was_replaced=packed.was_replaced, omissions=packed.omissions
    ):
        DeliveredFile.objects.bulk_create(
            DeliveredFile(delivery=taken, name=name, file=storage.store(data))
            for name, data in packed.files.items()
        )


def _cleared(taken: Delivery) -> Delivery | None:
    """With a new lease, unless the destination was paused or changed while the files were made."""
    with _turn(taken) as delivery:
        is_wanted = delivery.is_test or delivery.destination.status == Status.ACTIVE
        may_go = is_wanted and not _is_outdated(delivery)
        delivery.leased_until = _lease_end() if may_go else None
        delivery.save()
    return delivery if may_go else None


def _hand_over(taken: Delivery) -> None:
    with _turn(taken) as delivery:
        delivery.is_handed_over, delivery.leased_until = True, _lease_end()
        delivery.save()


def _record(taken: Delivery, receipt: Message, parcel: Parcel) -> None:
    with _turn(taken) as delivery:
        delivery.is_failing = False
        delivery.finish(State.DELIVERED, receipt)
        audit.record(
            DELIVERED,
            actor=User.objects.system(),
            subject=delivery,
            key=parcel.key,
            receipt=receipt,
            manifest=hashlib.sha256(parcel.files[MANIFEST]).hexdigest(),
        )


def _fail(delivery: Delivery, cause: Message, *, unsure: bool) -> None:
    delivery.is_failing, delivery.is_handed_over, delivery.leased_until = True, False, None
    if delivery.is_test:
        delivery.finish(State.CANCELLED, cause)
        return
    pause = min(FIRST_PAUSE * 2 ** min(delivery.attempts - 1, 10), LONGEST_PAUSE)
    delivery.next_attempt_at = timezone.now() + pause
    delivery.state = State.UNCONFIRMED if unsure else State.WAITING
    delivery.note(cause)
    delivery.save()


def _lease_end() -> datetime:
    return timezone.now() + LEASE + timedelta(seconds=settings.DELIVERY_SECONDS)
