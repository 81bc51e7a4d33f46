"""The period's exceptions: opened, decided and still open, and who decided them."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

from django.urls import reverse

from committee.oversight.period import Period
from committee.oversight.tables import TOTAL, Chart, Link, Section, Selection, Stat, Table
from mam.core.bulk import among
from mam.core.messages import Message, msg
from pricing.checks.sightings import Sighting
from pricing.models import Finding, Justification, Referral, Run, Verdict
from pricing.models.checks import check_choices
from pricing.publishing.settlement import standing_review

EARLIER, OPENED = msg("From before"), msg("Opened")
DECIDED, PASSED, OPEN = msg("Decided"), msg("Ended undecided"), msg("Still open")
JUSTIFIED, REFERRED = msg("Justified"), msg("Sent to the committee")
_CHECK, _EFFECT = msg("Check"), msg("Effect (R$)")


class Story(NamedTuple):
    """One exception, as it was last seen in the period."""

    since: date
    day: date
    last: Sighting


def section(period: Period) -> Section:
    made = Section(
        "exceptions",
        msg("Exceptions"),
        msg(
            "An exception counts once, however many days it lasts and funds it reaches. It stands "
            "as it did when its last day was published. One that ended undecided stopped being "
            "raised before anyone decided it. The table by person has only the decisions on "
            "this period's days, and counts again an exception that grew and was decided again."
        ),
    )
    if (closing := period.closing) is None:
        return made
    stories, open_by_day = _stories(period.runs)
    listed, decisions = _exceptions(stories, period.first, closing.day), _decisions(period)
    held = listed.where(held=True)
    made.details = [listed, decisions]
    made.tables = [
        _by_check("checks", msg("Exceptions that reach a fund"), held),
        _by_check("unheld", msg("On paper that no fund holds"), listed.where(held=False)),
        _by_person(decisions),
    ]
    still_open = held.where(outcome=OPEN)
    made.tell(
        held,
        msg(
            "The funds had %(all)s exceptions: %(decided)s decided, %(passed)s "
            "ended undecided and %(open)s still open.",
            all=len(held),
            decided=len(held.where(outcome=DECIDED)),
            passed=len(held.where(outcome=PASSED)),
            open=len(still_open),
        ),
    )
    made.stats.append(Stat(msg("Exceptions still open"), still_open.count()))
    made.flag(still_open.where(holds=True), msg("Open exceptions that hold a fund: %(count)s."))
    if not held:
        return made
    days, new = [run.day for run in period.runs], dict(held.by("since"))
    series = [(OPENED, [len(new.get(day, ())) for day in days]), (msg("Undecided"), open_by_day)]
    made.lead_chart = Chart(
        "exceptions", msg("Exceptions that reach a fund"), msg("Exceptions"), days, series
    )
    return made


def _stories(runs: list[Run]) -> tuple[list[Story], list[int]]:
    """Each exception and, for each run, how many that reach a fund were open."""
    stories: dict[tuple[str, date], Story] = {}
    lasting: dict[str, date] = {}
    open_by_day = []
    for run in runs:
        review = standing_review(run)
        # Only the first day has to look back. Each of the others follows from the one before it.
        earlier = review.since() if run is runs[0] else {}
        before, lasting = lasting, {}
        for one in review.sightings:
            since = earlier.get(one.pk) or one.event_day or before.get(one.key, run.day)
            stories[one.key or one.fingerprint, since] = Story(since, run.day, one)
            if one.is_lasting:
                lasting[one.key] = since
        open_by_day.append(sum(one.is_open for one in review.sightings if one.sizes))
    return list(stories.values()), open_by_day


def _exceptions(stories: list[Story], first: date, closing: date) -> Table:
    findings = Finding.objects.filter(pk__in=among(story.last.pk for story in stories))
    words = {
        pk: (_subject(code, fund), Message.from_json(text))
        for pk, code, fund, text in findings.values_list(
            "pk", "asset__code", "fund__name", "message"
        )
    }
    checks, rows = dict(check_choices()), []
    for since, day, one in sorted(stories, key=lambda story: -(story.last.effect or 0)):
        subject, text = words[one.pk]
        outcome = DECIDED if not one.is_open else OPEN if day == closing else PASSED
        rows.append(
            [
                Link(subject, reverse("checks:finding", args=[one.pk])),
                *(Message(checks.get(one.kind, one.kind)), since, day),
                *(EARLIER if since < first else OPENED, outcome),
                *(bool(one.sizes), bool(one.holds), one.effect, text),
            ]
        )
    columns = {
        "subject": msg("Subject"),
        "check": _CHECK,
        "since": msg("Since"),
        "day": msg("Last raised on"),
        "origin": msg("Origin"),
        "outcome": msg("Status"),
        "held": msg("Reaches a fund"),
        "holds": msg("Holds a fund"),
        "effect": _EFFECT,
        "text": msg("What was found"),
    }
    return Table("exceptions", msg("Exceptions"), columns, [*rows])


def _subject(code: str | None, fund: str | None) -> str | Message:
    return code or fund or msg("Every fund")


def _by_check(key: str, title: Message, listed: Selection) -> Table:
    origins, outcomes = (EARLIER, OPENED), (DECIDED, PASSED, OPEN)
    groups = sorted(listed.by("check"), key=lambda pair: -len(pair[1]))
    rows: list[Sequence[Any]] = [
        [
            check,
            *(own.where(origin=one).count() for one in origins),
            *(own.where(outcome=one).count() for one in outcomes),
        ]
        for check, own in [*groups, (TOTAL, listed)]
    ]
    columns = {"check": _CHECK} | {str(one): one for one in (*origins, *outcomes)}
    return Table(key, title, columns, rows if listed else [], has_total=True)


def _decisions(period: Period) -> Table:
    columns = {
        "subject": msg("Subject"),
        "day": msg("Date"),
        "by": msg("Who"),
        "what": msg("Decision"),
        "at": msg("When"),
        "verdict": msg("Committee's verdict"),
        "withdrawn": msg("Withdrawn later"),
        "effect": _EFFECT,
        "reason": msg("Reason"),
    }
    rows = sorted(_decision_rows(period), key=lambda row: row[4])
    return Table("justifications", msg("Decisions on exceptions"), columns, rows)


def _decision_rows(period: Period) -> Iterator[Sequence[Any]]:
    related = "actor", "withdrawal", "finding__run", "finding__asset", "finding__fund"
    for model, what in ((Justification, JUSTIFIED), (Referral, REFERRED)):
        made: Any = model.objects.filter(finding__run__day__range=period.span).order_by("pk")
        for one in made.select_related(*related).defer("finding__run__inputs", "finding__effects"):
            finding = one.finding
            subject = _subject(
                finding.asset and finding.asset.code, finding.fund and str(finding.fund)
            )
            verdict = Message(str(Verdict(one.verdict).label)) if model is Referral else None
            yield [
                *(Link(subject, finding.get_absolute_url()), finding.run.day, str(one.actor)),
                *(what, one.at, verdict, hasattr(one, "withdrawal")),
                *(finding.effect, getattr(one, "reason", None)),
            ]


def _by_person(decisions: Table) -> Table:
    accepted = Message(str(Verdict.ACCEPTED.label))
    rows: list[Sequence[Any]] = [
        [
            name,
            *(own.where(what=what).count() for what in (JUSTIFIED, REFERRED)),
            own.where(verdict=accepted).count(),
            own.where(withdrawn=True).count(),
        ]
        for name, own in sorted(decisions.where().by("by"), key=lambda pair: -len(pair[1]))
    ]
    columns = {
        "by": msg("Who"),
        "justified": JUSTIFIED,
        "referred": REFERRED,
        "accepted": accepted,
        "withdrawn": msg("Withdrawn later"),
    }
    return Table("people", msg("Decisions by person"), columns, rows)
