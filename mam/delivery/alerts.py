"""What stands between the day and the back office, and telling people of it in time."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import NamedTuple

from django.conf import settings
from django.db import transaction
from django.urls import reverse
from django.utils import timezone

from committee import mail
from mam.core import locks
from mam.core.batches import CURRENT
from mam.core.messages import Message, msg, noop
from mam.core.models import Installation, User
from mam.core.roles import ADMINS, ANALYSTS, MEMBERS, Roles
from mam.delivery import queueing
from mam.delivery.models import Destination, Occasion, SentAlert, State, Status
from marketdata.models import Mark
from pricing.analysis.reconciliation.going_live import parallel_run
from pricing.analysis.unmarked import opening_rows
from pricing.market.inputs import Inputs
from pricing.models.published import kept_publications, publication_of
from pricing.models.selectors import run_of
from pricing.policies.content import joined
from pricing.publishing.preview import preview_of
from pricing.runs.day_files import files_of
from pricing.runs.readiness import open_shortfalls

# Until the cut-off nears, retries get this long before people are told.
PATIENCE = timedelta(minutes=10)
# With no destination, an installation that published no day this recent has no evening to watch.
RECENT = timedelta(days=7)
CUT_OFF, DELIVERY = noop("Cut-off"), noop("Delivery")


class Alert(NamedTuple):
    # People are written to once a day about each.
    cause: str
    kind: str
    text: Message
    url: str
    roles: Roles
    tone: str = "bad"


def current() -> list[Alert]:
    destinations = list(Destination.objects.exclude(status=Status.CLOSED))
    cutoff = _near_cutoff() if destinations or _publishes() else None
    if cutoff and not _is_live(cutoff.date()):
        cutoff = None
    found = list(_of_the_day(cutoff)) if cutoff else []
    for destination in destinations:
        for cause, text, url in _troubles(destination, is_urgent=bool(cutoff)):
            found.append(Alert(f"{cause}:{destination.pk}", DELIVERY, text, url, ANALYSTS | ADMINS))
    return found


def send_new() -> None:
    """One message to each person, with the causes that nobody was told of today."""
    today = timezone.localdate()
    if not CURRENT.calendar(today).is_business_day(today) or not (alerts := current()):
        return
    with transaction.atomic():
        locks.hold("alerts")
        new = [a for a in alerts if SentAlert.objects.get_or_create(day=today, cause=a.cause)[1]]
        people = defaultdict(list)
        for person in User.objects.exclude(email="").order_by("pk"):
            people[tuple(one for one in new if person.has_role(one.roles))].append(person)
        for theirs, readers in people.items():
            if theirs:
                context = {"alerts": theirs}
                mail.notify(readers, theirs[0].text, "delivery/mail/alerts.txt", context)


def _publishes() -> bool:
    return kept_publications().filter(day__gte=timezone.localdate() - RECENT).exists()


def _is_live(today: date) -> bool:
    """A house that never ran in parallel has no decision to go live."""
    if decision := parallel_run().approved:
        return decision.effective_from <= today
    return kept_publications().exists() and not _runs_beside_old_system(today)


def _runs_beside_old_system(today: date) -> bool:
    """The old system is the one that gave the opening marks, so a custodian's are no sign."""
    marks = Mark.objects.filter(use=Mark.Use.COMPARISON, day__gte=today - RECENT)
    return CURRENT.filter(marks).filter(system__in=opening_rows().values("system")).exists()


def _near_cutoff() -> datetime | None:
    """Today's cut-off, from when it nears until midnight."""
    now, lead = timezone.localtime(), timedelta(minutes=settings.CUTOFF_WARNING_MINUTES)
    today = now.date()
    if not lead or not CURRENT.calendar(today).is_business_day(today) or Installation.get().is_demo:
        return None
    hour = Inputs.current(today).methodology.cutoff
    cutoff = timezone.make_aware(datetime.combine(today, hour))
    return cutoff if now >= cutoff - lead else None


def _of_the_day(cutoff: datetime) -> Iterator[Alert]:
    hour, is_past = f"{cutoff:%H:%M}", timezone.now() >= cutoff
    for cause, what, url, roles in _obstacles(cutoff.date()):
        if is_past:
            text = msg("The cut-off was at %(hour)s. %(what)s", hour=hour, what=what)
        else:
            text = msg("The cut-off is at %(hour)s. %(what)s", hour=hour, what=what)
        yield Alert(cause, CUT_OFF, text, url, roles, "bad" if is_past else "warn")


def _obstacles(day: date) -> Iterator[tuple[str, Message, str, Roles]]:
    page = f"{reverse('home')}?day={day}"
    if publication := publication_of(day):
        held, review = len(publication.held), f"{publication.get_absolute_url()}#held"
    else:
        lacking = open_shortfalls(day)
        partial = [(feed, short) for feed, short in lacking if feed.received(day)]
        absent = [feed.label for feed, short in lacking if (feed, short) not in partial]
        for feed, short in partial:
            what = msg(
                "%(source)s of %(day)s came incomplete. %(lacking)s",
                source=Message(feed.label),
                day=day,
                lacking=short.message,
            )
            yield f"incomplete:{feed.key}", what, page, ANALYSTS
        if missing := list(dict.fromkeys([*files_of([day])[day].missing, *absent])):
            names = joined([Message(label) for label in missing])
            what = msg("Files missing for %(day)s: %(names)s.", day=day, names=names)
            yield "files", what, page, ANALYSTS
        if not (run := run_of(day)):
            yield "unpriced", msg("%(day)s has not been priced.", day=day), page, ANALYSTS
            return
        held, review = len(preview_of(run).held), reverse("publishing:publish", args=[run.pk])
        what = msg("%(day)s has not been published.", day=day)
        yield "unpublished", what, review, ANALYSTS | MEMBERS
    if held:
        what = msg("Funds held on %(day)s: %(count)s.", day=day, count=held)
        yield "held", what, review, ANALYSTS | MEMBERS


def _troubles(destination: Destination, is_urgent: bool) -> Iterator[tuple[str, Message, str]]:
    name, now = destination.name, timezone.now()
    made = destination.deliveries.filter(state=State.DELIVERED).exclude(occasion=Occasion.TEST)
    if (last := made.order_by("number").last()) and last.omissions:
        text = msg(
            "Funds left out of the last delivery to %(name)s: %(count)s.",
            name=name,
            count=len(last.omissions),
        )
        yield "omissions", text, last.get_absolute_url()
    if not (first := queueing.queue_of(destination).first()):
        return
    about, url = {"day": first.day, "name": name}, first.get_absolute_url()
    is_late = now - first.created_at > PATIENCE
    if destination.status == Status.PAUSED:
        text = msg("%(day)s waits for %(name)s, which is paused.", **about)
        yield "paused", text, destination.get_absolute_url()
    elif first.state == State.UNCONFIRMED:
        text = msg("The e-mail of %(day)s to %(name)s may not have left. Check it.", **about)
        yield "unconfirmed", text, url
    elif first.is_failing and (is_late or is_urgent):
        yield "failing", msg("The delivery of %(day)s to %(name)s is failing.", **about), url
    elif not first.is_leased and now - first.next_attempt_at > PATIENCE:
        text = msg("No worker has taken the delivery of %(day)s to %(name)s.", **about)
        yield "untaken", text, url
