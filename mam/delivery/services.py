"""What people do with destinations and deliveries."""

from collections.abc import Collection, Iterator
from datetime import date, timedelta

from django.db import transaction
from django.utils import timezone
from django.views.decorators.debug import sensitive_variables

from instruments.models import Firm, Fund
from mam.core import audit, locks
from mam.core.errors import BadFields, Refused, Unchanged, require_reason
from mam.core.messages import Message, msg, noop
from mam.core.models import User
from mam.core.roles import ADMINS, ANALYSTS, MEMBERS, require
from mam.core.wording import say
from mam.delivery import queueing, secret, selectors
from mam.delivery.channels import CHANNELS
from mam.delivery.models import (
    LOCK,
    OPEN,
    Channel,
    Content,
    Delivery,
    Destination,
    Format,
    Occasion,
    Scope,
    State,
    Status,
)
from pricing.models import Publication
from pricing.models.published import publication_of

ADDED = audit.Action("delivery.destination.added", noop("Destination added"))
CHANGED = audit.Action("delivery.destination.changed", noop("Destination changed"))
ROTATED = audit.Action("delivery.destination.rotated", noop("Webhook's secret replaced"))
ASKED = audit.Action("delivery.asked", noop("Delivery asked for"))
DELIVERED = audit.Action("delivery.delivered", noop("Delivery made"))
RETRIED = audit.Action("delivery.retried", noop("Delivery tried again"))
CONFIRMED = audit.Action("delivery.confirmed", noop("Delivery confirmed by a person"))
GIVEN_UP = audit.Action("delivery.given_up", noop("Delivery given up"))
audit.CODED_DETAILS.update(chosen_funds=selectors.fund_names, tables=selectors.content_names)

SENDERS = ADMINS | ANALYSTS | MEMBERS
SETTINGS = ("name", "address", "scope", "manager", "chosen_funds", "tables", "format")
# The same request within this time is taken for a second click.
SECOND_CLICK = timedelta(minutes=1)


@sensitive_variables("made")
@transaction.atomic
def destination_save(
    *,
    actor: User,
    destination: Destination,
    name: str,
    address: str,
    tables: Collection[str],
    format: str = Format.CSV,
    scope: str = Scope.ALL,
    manager: Firm | None = None,
    chosen_funds: Collection[Fund] = (),
    reason: str = "",
) -> str | None:
    """Change it or, given `Destination(channel=…)`, add it. Returns a new webhook's secret."""
    require(actor, ADMINS)
    locks.hold(LOCK)
    if not (is_new := destination.pk is None):
        destination.refresh_from_db()
    before = settings_of(destination)
    destination.name, destination.format = " ".join(name.split()), format
    destination.tables = [one for one in Content.values if one in tables]
    destination.scope, destination.manager = scope, manager
    destination.chosen_funds = sorted({fund.pk for fund in chosen_funds})
    faults = list(_faults(destination))
    try:
        destination.address = _checked(destination.channel, address.strip())
    except Refused as refusal:
        faults.append(("address", refusal.message))
    if faults:
        raise BadFields((None, field, cause) for field, cause in faults)
    if settings_of(destination) == before:
        raise Unchanged
    made = secret.renew(destination) if is_new and destination.channel == Channel.WEBHOOK else None
    changes = audit.save_version(destination, actor=actor, reason=reason)
    queueing.wake(destination)
    if is_new:
        facts = settings_of(destination) | {"channel": destination.channel}
        audit.record(ADDED, actor=actor, subject=destination, **facts)
    else:
        audit.record(CHANGED, actor=actor, subject=destination, reason=reason, changes=changes)
    return made


def settings_of(destination: Destination) -> dict[str, object]:
    return {name: destination.serializable_value(name) for name in SETTINGS}


def _checked(channel: str, address: str) -> str:
    if not address.isprintable():
        raise Refused(msg("Write the address on one line."))
    address = CHANNELS[channel].checked(address)
    if len(address) > (longest := Destination._meta.get_field("address").max_length or 0):
        raise Refused(msg("The address has over %(count)s characters.", count=longest))
    return address


def _faults(one: Destination) -> Iterator[tuple[str, Message]]:
    """A choice of funds that goes with another scope is refused, since ignoring it sends more."""
    if Destination.objects.filter(name__iexact=one.name).exclude(pk=one.pk).exists():
        yield "name", msg("Another destination has this name.")
    if not one.tables:
        yield "tables", msg("Choose what it gets.")
    if one.scope == Scope.MANAGER and not one.manager:
        yield "manager", msg("Choose the manager.")
    if one.scope != Scope.MANAGER and one.manager:
        yield "manager", msg("Leave this blank, or choose “One manager's funds” above.")
    if one.scope == Scope.CHOSEN and not one.chosen_funds:
        yield "chosen_funds", msg("Choose at least one fund.")
    if one.scope != Scope.CHOSEN and one.chosen_funds:
        yield "chosen_funds", msg("Untick these, or choose “Chosen funds” above.")


@transaction.atomic
def destination_set_status(
    *, actor: User, destination: Destination, status: Status, reason: str = ""
) -> None:
    """Closing gives up what it is still owed."""
    require(actor, ADMINS)
    _reread(destination)
    if destination.status == status:
        raise Unchanged
    if status == Status.CLOSED:
        require_reason(reason)
        for delivery in destination.deliveries.filter(state__in=OPEN):
            _require_idle(delivery)
            delivery.finish(State.CANCELLED, _given_up(actor, reason))
    destination.status = status
    changes = audit.save_version(destination, actor=actor, reason=reason)
    queueing.wake(destination)
    audit.record(CHANGED, actor=actor, subject=destination, reason=reason, changes=changes)


@transaction.atomic
def destinations_pause_restored(*, actor: User) -> None:
    """A restored copy cannot know what went out after its backup, and may be only a rehearsal."""
    require(actor, ADMINS)
    locks.hold(LOCK)
    mailed = Delivery.objects.filter(destination__channel=Channel.EMAIL, state=State.WAITING)
    for delivery in mailed.exclude(occasion=Occasion.TEST):
        delivery.state, delivery.leased_until = State.UNCONFIRMED, None
        delivery.is_handed_over = False
        delivery.note(msg("It was waiting when the backup was made, and may have gone since."))
        delivery.save()
    for delivery in Delivery.objects.filter(occasion=Occasion.TEST, state=State.WAITING):
        delivery.finish(State.CANCELLED, msg("A backup was restored."))
    reason = say(msg("A backup was restored."))
    for one in Destination.objects.filter(status=Status.ACTIVE):
        destination_set_status(actor=actor, destination=one, status=Status.PAUSED, reason=reason)


@sensitive_variables("made")
@transaction.atomic
def secret_rotate(*, actor: User, destination: Destination) -> str:
    require(actor, ADMINS)
    _reread(destination)
    if destination.channel != Channel.WEBHOOK:
        raise Refused(msg("Only a webhook has a secret."))
    made = secret.renew(destination)
    audit.save_version(destination, actor=actor)
    audit.record(ROTATED, actor=actor, subject=destination)
    return made


@transaction.atomic
def destination_test(*, actor: User, destination: Destination) -> Delivery:
    """A manifest with no figures, tried once, also while the destination is paused."""
    require(actor, ADMINS)
    _reread(destination)
    _require_in_use(destination)
    delivery = queueing.add(destination, Occasion.TEST, actor)
    queueing.wake(destination)
    audit.record(ASKED, actor=actor, subject=delivery, occasion=delivery.occasion)
    return delivery


@transaction.atomic
def day_send(*, actor: User, destination: Destination, day: date, again: bool = False) -> Delivery:
    """Send a day as it stands now, which may be that it was withdrawn."""
    require(actor, SENDERS)
    _reread(destination)
    _require_in_use(destination)
    stands = publication_of(day)
    if not (version := stands or Publication.objects.filter(day=day).order_by("version").last()):
        raise BadFields([(None, "day", msg("%(day)s has not been published.", day=day))])
    of_day = destination.deliveries.filter(publication__day=day).order_by("number")
    if of_day.filter(state__in=OPEN).exists():
        raise Refused(msg("%(day)s is already on its way to this destination.", day=day))
    last = of_day.filter(state=State.DELIVERED).last()
    if last and last.carries == stands:
        if last.occasion == Occasion.BY_HAND and timezone.now() - last.created_at < SECOND_CLICK:
            raise Refused(msg("It was sent less than a minute ago."))
        if not (again or last.omissions):
            cause = msg("It already has this version. Tick this to send it once more.")
            raise BadFields([(None, "again", cause)])
    delivery = queueing.add(destination, Occasion.BY_HAND, actor, version, stands)
    queueing.wake(destination)
    audit.record(ASKED, actor=actor, subject=delivery, occasion=delivery.occasion, today=day)
    return delivery


@transaction.atomic
def delivery_retry(*, actor: User, delivery: Delivery) -> None:
    """Try now, with the same id and the same bytes."""
    require(actor, SENDERS)
    _reread(delivery)
    _require_idle(delivery)
    if delivery.destination.status != Status.ACTIVE:
        raise Refused(msg("The destination is paused. An administrator must resume it."))
    delivery.state, delivery.is_failing = State.WAITING, False
    delivery.note(msg("%(name)s asked for another attempt.", name=str(actor)))
    delivery.save()
    queueing.wake(delivery.destination)
    audit.record(RETRIED, actor=actor, subject=delivery)


@transaction.atomic
def delivery_confirm(*, actor: User, delivery: Delivery) -> None:
    """A person found that an unconfirmed e-mail did arrive."""
    require(actor, SENDERS)
    _reread(delivery)
    if delivery.state != State.UNCONFIRMED:
        raise Refused(msg("This delivery is not waiting to be confirmed."))
    delivery.finish(State.DELIVERED, msg("%(name)s confirmed that it arrived.", name=str(actor)))
    queueing.wake(delivery.destination)
    audit.record(CONFIRMED, actor=actor, subject=delivery)


@transaction.atomic
def delivery_give_up(*, actor: User, delivery: Delivery, reason: str) -> None:
    """Those behind it then go. `day_send` sends its day after all."""
    require(actor, SENDERS)
    require_reason(reason)
    _reread(delivery)
    _require_idle(delivery)
    delivery.finish(State.CANCELLED, _given_up(actor, reason))
    queueing.wake(delivery.destination)
    audit.record(GIVEN_UP, actor=actor, subject=delivery, reason=reason)


def _reread(record: Destination | Delivery) -> None:
    locks.hold(LOCK)
    record.refresh_from_db()


def _require_in_use(destination: Destination) -> None:
    if destination.status == Status.CLOSED:
        raise Refused(msg("This destination is no longer used."))


def _require_idle(delivery: Delivery) -> None:
    if delivery.finished_at:
        raise Refused(msg("This delivery has already ended."))
    if delivery.is_leased:
        raise Refused(msg("A delivery is being sent right now. Wait for it to end."))


def _given_up(actor: User, reason: str) -> Message:
    return msg("%(name)s gave it up: %(reason)s", name=str(actor), reason=reason)
