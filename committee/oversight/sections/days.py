"""Which days were closed on time, late or not at all, and which were published again."""

from collections import defaultdict
from datetime import date, datetime
from typing import Any

from django.utils import timezone

from committee.oversight.period import Period
from committee.oversight.tables import TOTAL, ZERO, Link, Section, Stat, Table
from mam.core.messages import Message, msg
from pricing.models import Publication, Run
from pricing.policies.kinds.methodology import Methodology
from pricing.runs.day_files import needs

ON_TIME, LATE = msg("Closed on time"), msg("Closed late")
IN_PART, UNPUBLISHED = msg("Published in part"), msg("Priced, not published")
UNPRICED, TOO_EARLY = msg("Not priced"), msg("Before the first position")


def section(period: Period) -> Section:
    found = Publication.objects.filter(day__range=period.span).order_by("day", "version")
    versions = defaultdict(list)
    for one in found.select_related("withdrawal", "publisher").defer("settled", "open_findings"):
        versions[one.day].append(one)
    runs, since = {run.day: run for run in period.runs}, needs().since or date.min
    days = Table(
        "days",
        msg("Day by day"),
        {
            "day": msg("Date"),
            "state": msg("Status"),
            "closed": msg("Every fund out at"),
            "by": msg("Published by"),
            "held": msg("Funds held back"),
            "again": msg("Republished"),
        },
        [_day(day, runs.get(day), versions[day], since) for day in period.days],
    )
    made = Section(
        "days",
        msg("Closing of the days"),
        msg(
            "A day is closed once every fund is published, and on time if that was by the "
            "methodology's cut-off on the day itself. A withdrawn version closes nothing."
        ),
        [_summary(days), days, _corrections([one for own in versions.values() for one in own])],
        [days],
    )
    _tell(made, days, period)
    return made


def _day(day: date, run: Run | None, versions: list[Publication], since: date) -> list[Any]:
    kept = [one for one in versions if not one.is_withdrawn]
    again = any(_is_again(one) for one in versions)
    if run is None:
        return [day, TOO_EARLY if day < since else UNPRICED, None, None, None, again]
    if not kept:
        return [Link(day, run.get_absolute_url()), UNPUBLISHED, None, None, None, again]
    url, held = kept[-1].get_absolute_url(), len(kept[-1].held)
    if held:
        return [Link(day, url), IN_PART, None, str(kept[-1].publisher), Link(held, url), again]
    whole = next(one for one in kept if not one.held)
    hour = Methodology.model_validate(run.inputs["methodology"]).cutoff
    is_late = whole.published_at > timezone.make_aware(datetime.combine(day, hour))
    state = LATE if is_late else ON_TIME
    return [Link(day, url), state, whole.published_at, str(whole.publisher), Link(0, url), again]


def _is_again(version: Publication) -> bool:
    """Releasing a fund that was held changes nothing that was out."""
    return version.corrects or (version.version > 1 and not version.previous)


def _summary(days: Table) -> Table:
    states = [ON_TIME, LATE, IN_PART, UNPUBLISHED, UNPRICED]
    states += [TOO_EARLY] if days.where(state=TOO_EARLY) else []
    groups = [*((state, days.where(state=state)) for state in states), (TOTAL, days.where())]
    return Table(
        "closing",
        msg("Days by status"),
        {"state": msg("Status"), "days": msg("Days"), "again": msg("Republished")},
        [[state, rows.count(), rows.where(again=True).count()] for state, rows in groups],
        has_total=True,
    )


def _corrections(versions: list[Publication]) -> Table:
    rows: list[Any] = []
    for one in versions:
        url, day = one.get_absolute_url(), Link(one.day, one.get_absolute_url())
        if _is_again(one):
            funds = one.funds.select_related("fund_value", "replaces__fund_value")
            effect = Link(sum((fund.difference or ZERO for fund in funds), ZERO), url)
            what = Message(one.badge[0])
            rows.append([day, what, one.published_at, str(one.publisher), effect, one.reason])
        if one.is_withdrawn:
            undone, what = one.withdrawal, msg("Publication withdrawn")
            rows.append([day, what, undone.at, str(undone.actor), None, undone.reason])
    columns = {
        "day": msg("Date"),
        "what": msg("Event"),
        "at": msg("When"),
        "by": msg("Who"),
        "effect": msg("Change in net assets (R$)"),
        "reason": msg("Reason"),
    }
    return Table("corrections", msg("Republications and withdrawals"), columns, rows)


def _tell(made: Section, days: Table, period: Period) -> None:
    on_time, late, again = days.where(state=ON_TIME), days.where(state=LATE), days.where(again=True)
    due = len(days.rows) - len(days.where(state=TOO_EARLY))
    if due:
        made.tell(
            days.where(),
            msg(
                "Of the period's %(due)s business days, %(on_time)s closed on time, %(late)s "
                "closed late and %(left)s did not close.",
                due=due,
                on_time=len(on_time),
                late=len(late),
                left=due - len(on_time) - len(late),
            ),
        )
    else:
        made.tell(days.where(), msg("The period has no business day to close."))
    made.stats += [Stat(msg("Days closed on time"), on_time.count())]
    made.stats += [Stat(msg("Days republished"), again.count())]
    made.flag(days.where(state=UNPRICED), msg("Business days never priced: %(count)s."))
    made.flag(days.where(state=UNPUBLISHED), msg("Days priced and not published: %(count)s."))
    made.flag(days.where(state=IN_PART), msg("Days with a fund still held back: %(count)s."))
    made.flag(late, msg("Days closed after the cut-off: %(count)s."))
    made.flag(again, msg("Days published again after a correction: %(count)s."))
    if period.last >= timezone.localdate():
        made.missing.append(
            msg("The period had not ended: the report goes up to %(day)s.", day=period.end)
        )
