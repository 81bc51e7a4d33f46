"""Each style's seats, meetings and votes, through the committee's pages and services."""

from datetime import date, timedelta

import pytest
from django.utils import timezone

from committee.meetings import services as meetings
from committee.meetings.seats import term_save
from committee.models import Proposal, Seat, Term
from committee.proposals import services as voting
from committee.rules import CommitteeRules, rules_in_style, rules_on
from mam.core.errors import Refused
from pricing.policies.kinds.methodology import house_style
from tests.committee.conftest import clock as clock
from tests.committee.meetings.test_meetings import attend, call
from tests.committee.voting import opened
from tests.made_up import approve
from tests.pages import shown, submit, url
from tests.styles.clauses import row
from tests.styles.committee_book import BY_LAWS, MONDAY, NO_COMMITTEE, SILENT, cast, in_session
from tests.styles.committee_book import house as house
from tests.styles.committee_book import people as people


@pytest.mark.parametrize(
    ("style", "offices"),
    [
        row(
            "pmr",
            "9.3",
            "Six seats are offered: two for fiduciary administration, and one each "
            "for pricing, credit, risk and compliance.",
            "fiduciary fiduciary pricing credit risk compliance",
        ),
        row(
            "pic",
            "3.2",
            "Five seats are offered: fiduciary administration, pricing, risk, "
            "compliance and legal.",
            "fiduciary pricing risk compliance legal",
            departure="The legal seat is permanent or left out, and does not come and go with"
            " each deal.",
        ),
        row(
            "curvas",
            "5.1",
            "Seats are offered for risk, compliance and pricing.",
            "risk compliance pricing",
            departure=BY_LAWS,
        ),
        row(
            "grupos",
            "3",
            "Two seats are offered for pricing, and one for risk and compliance.",
            "pricing pricing risk",
            departure=NO_COMMITTEE,
        ),
        row(
            "comite",
            "5.1",
            "Eight seats are offered, from the chief executive to the pricing coordinator.",
            "other compliance credit other other risk other pricing",
        ),
    ],
)
def test_setting_up_offers_the_style_in_force(client, people, settings, style, offices):
    if style == "comite":
        approve(house_style(style))
    else:
        settings.MAM_STYLE = style
    client.force_login(people.admin)
    form = client.get(address := url("meetings:set_up")).context["form"]
    names = [field.name for field in form.seat_fields()[:-2]]
    chosen = {name: member.pk for name, member in zip(names, people.members, strict=False)}
    submit(client, address, **chosen, chair=people.members[0].pk)
    assert [seat.office for seat in Seat.objects.order_by("pk")] == offices.split()
    assert rules_on(timezone.localdate()) == rules_in_style(style)


@pytest.mark.parametrize(
    ("style", "fewest"),
    [
        row(
            "pmr",
            "9.3",
            "A meeting opens with more than half of the members.",
            4,
            departure="The manual gives no quorum, and fewer could approve nothing.",
        ),
        row("pic", "3.2", "A meeting opens only with every member present.", 5),
        row(
            "curvas",
            "5.1",
            "A meeting opens with more than half of the members.",
            2,
            departure=BY_LAWS,
        ),
        row(
            "grupos",
            "3",
            "A meeting opens with more than half of the members.",
            2,
            departure=SILENT,
        ),
        row(
            "comite",
            "5.1",
            "A meeting opens with more than half of the members.",
            5,
            departure=SILENT,
        ),
    ],
)
def test_quorum(house, style, fewest):
    meeting = call(house)
    attend(meeting, *house.members[: fewest - 1])
    with pytest.raises(Refused, match="No quorum"):
        meetings.meeting_open(actor=house.secretary, meeting=meeting)
    attend(meeting, house.members[fewest - 1])
    assert meetings.meeting_open(actor=house.secretary, meeting=meeting).status == "open"


@pytest.mark.parametrize(
    ("style", "outcomes"),
    [
        row(
            "pmr",
            "9.3",
            "A decision needs more than half of all the members, present or not.",
            {"yyyn": "rejected", "yyyy": "approved"},
        ),
        row(
            "pmr",
            "9.3",
            "Each member has one vote, so a tie rejects the proposal.",
            {"yyynnn": "rejected"},
        ),
        pytest.param("pmr", {"yynn": "rejected"}),
        row(
            "pic",
            "3.2",
            "A decision needs more than half of the members, and the fiduciary seat breaks a tie.",
            {"yyynn": "approved", "yynaa": "rejected", "yynna": "tied"},
        ),
        row(
            "curvas",
            "5.1",
            "More than half of those present decide, and the chair breaks a tie.",
            {"yn": "tied"},
            departure=BY_LAWS,
        ),
        row(
            "grupos",
            "3",
            "More than half of those present decide, and the chair breaks a tie.",
            {"yn": "tied"},
            departure=SILENT,
        ),
        row(
            "comite",
            "5.1",
            "More than half of those present decide, and the chair breaks a tie.",
            {"yyynn": "approved", "yynna": "tied"},
            departure=SILENT,
        ),
    ],
)
def test_majority(house, style, outcomes):
    meeting = in_session(house, house.members[: len(next(iter(outcomes)))])
    for votes, outcome in outcomes.items():
        status = cast(proposal := opened(meeting), house.members, votes)
        assert status == ("voting" if outcome == "tied" else outcome)
        if outcome == "tied":
            voting.vote_cast(actor=house.chair, proposal=proposal, choice="yes", casting=True)
            assert Proposal.objects.get(pk=proposal.pk).status == "approved"


@pytest.mark.parametrize(
    "style",
    [
        row(
            "pic",
            "3.2",
            "Once a seat has been vacant for over 5 du, the others may meet, and "
            "must be unanimous.",
        )
    ],
)
def test_a_vacancy(house, clock, style):
    *others, leaver = house.members
    term = Term.objects.get(person=leaver)
    term_save(actor=house.admin, term=term, until=date(2025, 5, 25), reason="Left")
    with pytest.raises(Refused, match="No quorum"):
        in_session(house, others)
    clock(2025, 6, 3)
    meeting = in_session(house, others)
    assert [cast(opened(meeting), others, votes) for votes in ("yyyn", "yyyy")] == [
        "rejected",
        "approved",
    ]


def urgent(house):
    today = timezone.localdate()
    proposal = voting.proposal_create(
        actor=house.secretary, title="Urgent", text="Now", urgent_until=today + timedelta(5)
    )
    return voting.voting_open(actor=house.chair, proposal=proposal)


@pytest.mark.parametrize(
    ("style", "needed"),
    [
        row(
            "pmr",
            "9.3",
            "An urgent measure needs more than half of the members, and the next "
            "meeting ratifies it.",
            4,
            departure="The manual names no vote outside a meeting, so MaM asks for the same "
            "majority.",
        ),
        row(
            "curvas",
            "4.2",
            "In a crisis, two members can adopt an urgent measure, which the next "
            "meeting ratifies.",
            2,
            departure="The manual lets the risk area act alone, and in MaM nobody decides alone.",
        ),
        row(
            "grupos",
            "3",
            "Two members can adopt an urgent measure, which the next meeting ratifies.",
            2,
            departure=NO_COMMITTEE,
        ),
    ],
)
def test_an_urgent_measure(house, style, needed):
    proposal = urgent(house)
    assert cast(proposal, house.members, "y" * (needed - 1)) == "voting"
    assert cast(proposal, house.members[needed - 1 :], "y") == "approved"
    assert proposal.ratifications.get().status == "pending"


@pytest.mark.parametrize("style", ["pmr"])
def test_an_urgent_measure_fails_once_a_majority_is_out_of_reach(house, style):
    proposal = urgent(house)
    assert cast(proposal, house.members, "yynn") == "voting"
    assert cast(proposal, house.members[4:], "a") == "rejected"


@pytest.mark.parametrize(
    "style",
    [
        row("pic", "3.2", "There are no urgent measures, because only a full meeting decides."),
        row(
            "comite",
            "5.1",
            "There are no urgent measures, and a crisis calls for an extraordinary meeting.",
        ),
    ],
)
def test_only_a_meeting_decides(house, client, style):
    client.force_login(house.secretary)
    address = url("proposals:new")
    assert "urgent_until" not in shown(client, address)
    answer = submit(client, address, title="Urgent", text="Now", urgent_until="05/06/2025")
    assert "allow no urgent measure" in str(answer.context["form"].errors)
    assert not Proposal.objects.exists()
    assert "Two members" not in client.get(url("meetings:committee")).text


@pytest.mark.parametrize(
    ("style", "days"),
    [
        row("pmr", "9.3", "Any member can call an extraordinary meeting, for the same day.", 0),
        row(
            "pic",
            "3.2",
            "Any member can call an extraordinary meeting, with 2 du of notice.",
            2,
            departure="The members can waive the notice in writing.",
        ),
        row(
            "curvas", "5.1", "An extraordinary meeting needs 1 du of notice.", 1, departure=BY_LAWS
        ),
        row("grupos", "3", "A meeting can be called for the same day.", 0),
        row("comite", "5.1", "An extraordinary meeting can be called for the same day.", 0),
    ],
)
def test_notice(house, style, days):
    first, options = (
        timezone.now() + timedelta(days),
        {"kind": "extraordinary", "actor": house.members[-1]},
    )
    with pytest.raises(Refused):
        call(house, first - timedelta(1), **options)
    assert call(house, first, **options).notice_waiver == ""


def test_rules_from_before_a_setting_existed_keep_their_meaning(db):
    unset = rules_on(date(*MONDAY))
    assert unset == CommitteeRules()
    assert (unset.majority_of, unset.tie_breaker, unset.notice_days) == ("present", "chair", 1)
    assert (unset.urgent_days, unset.urgent_approvals) == (30, "two")
    assert unset.fidc_review_months is None
