"""axe-core on a page of each kind."""

from axe_playwright_python.sync_playwright import Axe
from django.urls import reverse

from tests.committee.conftest import called_meeting, committee, open_meeting, rules  # noqa: F401
from tests.committee.voting import manual_price_draft, opened
from tests.pricing.publishing.book import JUMP, QUIET, open_day


def serious_findings(page):
    return [
        (page.url, rule["id"], node["html"])
        for rule in Axe().run(page).response["violations"]
        if rule["impact"] in ("serious", "critical")
        for node in rule["nodes"]
    ]


def test_no_kind_of_page_has_a_serious_finding(page, log_in, committee, open_meeting):  # noqa: F811
    run = open_day(ALFA11=QUIET, BETA11=JUMP)
    proposal = opened(open_meeting, policy=manual_price_draft(committee.secretary))
    findings = []

    def visit(*addresses):
        for address in addresses:
            assert page.goto(address).ok, address
            findings.extend(serious_findings(page))

    visit(reverse("login"))
    log_in(committee.secretary)
    visit(
        f"{reverse('home')}?day={run.day}",
        f"{reverse('pricing:prices')}?day={run.day}",
        run.prices.first().get_absolute_url(),
        reverse("defaults:record"),
        reverse("pricing:month"),
        run.prices.first().asset.get_absolute_url(),
    )
    log_in(committee.members[0])
    page.set_viewport_size({"width": 390, "height": 800})
    visit(proposal.get_absolute_url())

    assert findings == []


def test_a_field_without_a_label_is_noticed(page):
    page.set_content("<input>")

    assert "label" in [rule for _url, rule, _html in serious_findings(page)]
