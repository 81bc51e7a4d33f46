"""The two everyday errands stay short. Logging in counts, and so does clicking into a field."""

import re
from urllib.parse import urlsplit

from playwright.sync_api import expect

from committee.models import Mail, Vote
from pricing.models import Publication
from tests.browser.visitor import Visitor
from tests.committee.conftest import *  # noqa: F403
from tests.committee.voting import opened
from tests.pricing.publishing.book import JUMP, QUIET, open_day


def test_an_ordinary_day_closes_in_under_ten_clicks(page, analyst, person, short_pdfs):
    person("analyst", username="bia")
    open_day(ALFA11=QUIET, BETA11=JUMP)
    visitor = Visitor(page)

    visitor.arrive("ana")
    visitor.press("Open exceptions")
    visitor.type(page.get_by_label("Reason, BETA11"), "Confirmed with the desk")
    visitor.click(page.get_by_role("button", name="Justify", exact=True))
    expect(page.get_by_role("status")).to_have_text("Justified.")

    visitor.arrive("bia")
    visitor.press("Review and publish")
    visitor.click(page.get_by_role("button", name="Publish", exact=True))
    expect(page.locator("#funds")).to_contain_text("22,000.00")

    assert Publication.objects.get().held == []
    assert visitor.clicks == 7


def test_a_member_goes_from_the_mail_to_a_vote_in_three(page, committee, open_meeting):
    member = committee.members[1]
    opened(open_meeting)
    [link] = re.findall(r"\S*/proposals/\S+", Mail.objects.latest("pk").body)
    page.set_viewport_size({"width": 390, "height": 800})
    visitor = Visitor(page)

    page.goto(urlsplit(link)._replace(scheme="", netloc="").geturl())
    visitor.clicks += 1
    visitor.log_in(member.username)
    visitor.press("In favour")
    expect(page.get_by_role("status").first).to_be_visible()

    assert Vote.objects.get().member == member
    assert visitor.clicks == 3
