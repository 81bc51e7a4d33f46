"""A committee with the seats and rules of a style."""

from datetime import date
from types import SimpleNamespace

import pytest

from committee.meetings import services as meetings
from committee.meetings.presets import SEATS
from committee.rules import rules_in_style
from tests.books import shared
from tests.committee.meetings.test_meetings import attend, call
from tests.committee.voting import vote

SILENT = "The manual is silent on this, so it is MaM's choice."
BY_LAWS = "The manual leaves this to the committee's own by-laws, so it is MaM's choice."
NO_COMMITTEE = (
    "The manual gives these decisions to the pricing area, which MaM seats as a committee."
)
MONDAY = (2025, 6, 2)


@pytest.fixture
@shared
def people(person):
    members = [person("member", username=f"membro{n}") for n in range(8)]
    return SimpleNamespace(admin=person("admin"), secretary=person("analyst"), members=members)


@pytest.fixture
def house(people, clock, style):
    """The style's committee, every seat filled. The first member chairs it."""
    clock(*MONDAY)
    members = people.members[: len(SEATS[style])]
    seats = [
        meetings.NewSeat(office, title, member, member == members[0])
        for (office, title), member in zip(SEATS[style], members, strict=True)
    ]
    rules = rules_in_style(style)
    meetings.committee_set_up(actor=people.admin, rules=rules, seats=seats, since=date(2025, 1, 2))
    return SimpleNamespace(**vars(people) | {"members": members, "chair": members[0]})


def in_session(house, members):
    meeting = call(house)
    attend(meeting, *members)
    return meetings.meeting_open(actor=house.secretary, meeting=meeting)


def cast(proposal, members, votes):
    choices = {"y": "yes", "n": "no", "a": "abstain"}
    return vote(proposal, members, *map(choices.get, votes)).status
