from datetime import UTC, date, datetime
from types import SimpleNamespace

import pytest
from django.utils import timezone

from committee.meetings import services
from committee.meetings.services import NewSeat
from committee.rules import CommitteeRules
from tests.books import shared


@pytest.fixture
def clock(monkeypatch):
    """Stop the clock: `clock(2025, 6, 2)` is 10:00 of that day in São Paulo."""

    def stop(year, month, day, hour=10):
        now = datetime(year, month, day, hour, tzinfo=timezone.get_default_timezone())
        monkeypatch.setattr(timezone, "now", lambda: now.astimezone(UTC))
        return now

    return stop


@pytest.fixture
def rules():
    """Override or parametrise this for a committee with other rules."""
    return CommitteeRules()


@pytest.fixture
@shared
def committee(person, rules):
    """Three members: the first chairs, and the second has the fiduciary seat."""
    admin, secretary = person("admin", username="adao"), person("analyst", username="selma")
    members = [person("member", username=name) for name in ("marta", "mauro", "mirna")]
    seats = services.committee_set_up(
        actor=admin,
        rules=rules,
        since=date(2020, 1, 2),
        seats=[
            NewSeat("risk", "Head of risk", members[0], is_chair=True),
            NewSeat("fiduciary", "Fiduciary director", members[1]),
            NewSeat("compliance", "Head of compliance", members[2]),
        ],
    )
    return SimpleNamespace(
        admin=admin,
        secretary=secretary,
        members=members,
        chair=members[0],
        seats=seats,
        rules=rules,
    )


@pytest.fixture
@shared
def called_meeting(committee):
    """An ordinary meeting called for now, at which nobody is present yet."""
    return services.meeting_call(
        actor=committee.chair,
        starts_at=timezone.now(),
        secretary=committee.secretary,
        place="Room 1",
    )


@pytest.fixture
@shared
def open_meeting(committee, called_meeting):
    """In session, with every member present."""
    for member in committee.members:
        services.attendance_mark(actor=member, meeting=called_meeting)
    return services.meeting_open(actor=committee.secretary, meeting=called_meeting)
