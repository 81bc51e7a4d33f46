"""What waits for a person, by role. It heads the first page."""

from collections.abc import Callable, Iterator
from datetime import date
from typing import NamedTuple

from django.db.models import Max
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from committee.atas.selectors import to_attest, to_issue
from committee.duties import duties
from committee.meetings.selectors import coming_meetings
from committee.proposals.selectors import waiting_for
from committee.signing.selectors import to_sign
from mam.core import wording
from mam.core.models import User
from mam.core.roles import ADMINS, ANALYSTS, COMPLIANCE, MEMBERS, Roles
from mam.delivery import alerts
from mam.operations import health
from mam.people import leavers
from mam.trail.checks import last_check
from pricing.analysis.exposure import current_cases, prompts
from pricing.analysis.fixes.selectors import offered
from pricing.analysis.quotes.counts import quote_counts
from pricing.models.horizon import is_too_far
from pricing.models.published import publication_of
from pricing.models.selectors import kept_runs
from pricing.policies.kinds.overrides import AdoptedEstimate, CrisisDay, ManualPrice, SetAside
from pricing.policies.selectors import in_force
from pricing.runs.catch_ups import under_way
from pricing.runs.due import never_priced

DUTIES_SHOWN = 3
DAYS_TO_COME_SHOWN = 3


class Item(NamedTuple):
    # A word or two for the badge.
    kind: str
    text: str
    url: str
    tone: str = "info"


def _committee(user: User, day: date) -> Iterator[Item]:
    for proposal in waiting_for(user):
        yield Item(_("To vote"), str(proposal), proposal.get_absolute_url(), "warn")
    for ata in to_sign(user):
        yield Item(_("To sign"), str(ata), ata.get_absolute_url(), "warn")
    for meeting in to_issue(user):
        yield Item(_("Ata to issue"), str(meeting), meeting.get_absolute_url(), "warn")
    for meeting in coming_meetings():
        if user.has_role(MEMBERS) or meeting.secretary_id == user.pk:
            text = f"{meeting} · {wording.day(meeting.starts_at)}"
            yield Item(meeting.get_status_display(), text, meeting.get_absolute_url())


def _days(user: User, day: date) -> Iterator[Item]:
    """The day on the page has a button of its own."""
    if job := under_way():
        yield Item(_("Being priced"), str(job), reverse("pricing:month"))
    elif (days := never_priced()) and days != [day]:
        text = _("Days that have their files and no prices: %(count)s") % {"count": len(days)}
        yield Item(_("To price"), text, f"{reverse('pricing:month')}?month={days[0]:%Y-%m}", "warn")


def _days_to_come(user: User, day: date) -> Iterator[Item]:
    """No page opens on such a day, so nothing else would show it."""
    runs = kept_runs().filter(day__gt=timezone.localdate()).values_list("day").annotate(Max("pk"))
    too_far = [(ahead, pk) for ahead, pk in runs.order_by("day") if is_too_far(ahead)]
    for ahead, pk in too_far[:DAYS_TO_COME_SHOWN]:
        named = {"day": wording.day(ahead)}
        if publication := publication_of(ahead):
            text = _("%(day)s has not come, and is published.") % named
            yield Item(_("To withdraw"), text, publication.get_absolute_url(), "bad")
        elif user.has_role(ANALYSTS):
            text = _("%(day)s has not come, and was priced.") % named
            yield Item(_("To discard"), text, reverse("pricing:run", args=[pk]), "warn")


def _quotes(user: User, day: date) -> Iterator[Item]:
    counts, worklist = quote_counts(day, user), f"{reverse('quotes:worklist')}?day={day}"
    for count, text, url in (
        (counts.expiring, _("Assets whose quotes are about to expire: %(count)s"), worklist),
        (counts.lacking, _("Held assets with too few quotes: %(count)s"), worklist),
        (
            counts.unchecked,
            _("Vendors' prices to check: %(count)s"),
            reverse("quotes:vendor_queue"),
        ),
    ):
        if count:
            yield Item(_("Quotes"), text % {"count": wording.number(count)}, url)


def _fixes(user: User, day: date) -> Iterator[Item]:
    if count := offered().filter(exposure__gt=0).count():
        text = _("Fixes offered to the terms of held paper: %(count)s") % {"count": count}
        yield Item(_("To confirm"), text, f"{reverse('fixes:offered')}?held=1")


def _defaults(user: User, day: date) -> Iterator[Item]:
    for case in current_cases().values():
        if case.is_open:
            text = _("Default case of %(code)s") % {"code": case.paper.code}
            yield Item(
                case.badge[0], text, reverse("defaults:case", args=[case.paper.id]), case.badge[1]
            )
    if count := len(prompts()):
        text = _("Assets that ANBIMA lists as due early: %(count)s") % {"count": count}
        yield Item(_("To confirm"), text, reverse("defaults:cases"), "warn")


def _duties(user: User, day: date) -> Iterator[Item]:
    listed = duties(timezone.localdate())
    news = [duty for duty in reversed(listed) if duty.is_credit_news]
    for duty in news[:DUTIES_SHOWN]:
        text = f"{wording.say(duty.what)} · {wording.say(duty.note)}"
        yield Item(_("To review"), text, duty.url, "bad")
    pressing = [duty for duty in listed if duty.pressing and duty not in news[:DUTIES_SHOWN]]
    for duty in pressing[:DUTIES_SHOWN]:
        text = f"{wording.say(duty.what)} · {wording.day(duty.due)}"
        yield Item(duty.badge[0], text, duty.url, duty.badge[1])
    if len(pressing) > DUTIES_SHOWN:
        text = _("Other duties that are late or due soon: %(count)s")
        text %= {"count": len(pressing) - DUTIES_SHOWN}
        yield Item(_("Duties"), text, reverse("meetings:duties"))


def _compliance(user: User, day: date) -> Iterator[Item]:
    for ata in to_attest():
        yield Item(_("To attest"), str(ata), ata.get_absolute_url(), "warn")
    for kind in (ManualPrice, AdoptedEstimate, SetAside, CrisisDay):
        if count := len(in_force(kind, day)):
            url = f"{reverse('pricing:policies')}?kind={kind.kind}"
            yield Item(_("Override"), f"{_(kind.label)}: {count}", url, "warn")


def _integrity(user: User, day: date) -> Iterator[Item]:
    check, url = last_check(), reverse("trail:integrity")
    if check is None:
        yield Item(_("Integrity"), _("The records have not been checked yet."), url, "warn")
    elif check.failure:
        yield Item(_("Integrity"), wording.say(check.failure), url, "bad")
    else:
        times = {"when": wording.day(check.finished_at), "oldest": wording.day(check.read_since)}
        full = _("Everything was intact on %(when)s.")
        nightly = _("The check of %(when)s found nothing. The oldest reading is of %(oldest)s.")
        text = (full if check.is_full else nightly) % times
        yield Item(_("Integrity"), text, url, "good")


def _health(user: User, day: date) -> Iterator[Item]:
    for part in health.recent():
        if part.state in (health.WARNING, health.FAILED):
            url = reverse("operations:health")
            yield Item(str(part.label), wording.say(part.detail), url, part.badge[1])


def _leavers(user: User, day: date) -> Iterator[Item]:
    if people := leavers.doubtful():
        text = _(
            "Not seen at the identity provider for %(days)s days, and still with a password or "
            "an API token: %(names)s."
        ) % {"days": leavers.UNSEEN_FOR.days, "names": ", ".join(map(str, people))}
        yield Item(_("People"), text, reverse("people:list"), "warn")


def _alerts(user: User, day: date) -> Iterator[Item]:
    for alert in alerts.current():
        if user.has_role(alert.roles):
            yield Item(_(alert.kind), wording.say(alert.text), alert.url, alert.tone)


SECTIONS: list[tuple[Roles, Callable[[User, date], Iterator[Item]]]] = [
    (ADMINS, _health),
    (ADMINS, _leavers),
    (ADMINS | ANALYSTS | MEMBERS, _alerts),
    (MEMBERS | ANALYSTS, _committee),
    (COMPLIANCE, _compliance),
    (MEMBERS | ANALYSTS | COMPLIANCE, _defaults),
    (MEMBERS | ANALYSTS, _days_to_come),
    (ANALYSTS, _days),
    (ANALYSTS, _fixes),
    (ANALYSTS, _quotes),
    (MEMBERS | ANALYSTS | COMPLIANCE, _duties),
    (COMPLIANCE | ADMINS, _integrity),
]


def items_for(user: User, day: date) -> list[Item]:
    return [
        item for roles, list_of in SECTIONS if user.has_role(roles) for item in list_of(user, day)
    ]
