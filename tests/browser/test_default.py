from django.urls import reverse
from playwright.sync_api import expect

from committee.meetings.agenda import agenda_add
from committee.models import Proposal
from pricing.models import Run
from pricing.runs.services import run_wait
from tests.committee.conftest import called_meeting, committee, open_meeting, rules  # noqa: F401
from tests.pricing.valuation.provisions.conftest import register, valued


def test_a_default_its_provision_an_override_and_a_recovery(
    page,
    log_in,
    analyst,
    committee,  # noqa: F811
    open_meeting,  # noqa: F811
):
    def press(name):
        main = page.locator("main")
        main.get_by_role("button", name=name).or_(main.get_by_role("link", name=name)).first.click()

    def record(kind, amount):
        page.locator("[name=kind]").select_option(label=kind)
        page.locator("[name=day]").fill("12/02/2025")
        page.locator("[name=amount]").fill(amount)
        page.locator("[name=note]").fill("As the trustee said.")
        page.get_by_role("button", name="Record", exact=True).click()

    def shows_provision(amount):
        page.wait_for_url("**/?day=*")
        run_wait(Run.objects.latest("pk"))
        page.goto(case_url)
        expect(page.locator(".stat", has_text="Provision")).to_contain_text(amount)

    register()
    valued()
    log_in(analyst)
    page.goto(reverse("defaults:cases"))
    press("Record a default event")
    page.locator("[name=asset]").fill("coup11")
    record("Missed payment", "40")
    expect(page.get_by_text("do not show every event")).to_be_visible()
    case_url = page.url
    press("Price 2025-02-12 now")
    shows_provision("470.00")
    expect(page.get_by_text("is recommended")).to_be_visible()
    press("Cupom")
    expect(page.locator("tr", has_text="Less provisions")).to_contain_text("470.00")

    page.goto(case_url)
    press("Propose another provision")
    page.locator("[name=percent]").fill("40")
    page.locator("[name=guarantees]").fill("Pledged receivables")
    page.get_by_label("In force from").fill("12/02/2025")
    page.locator("[name=reason]").fill("The guarantee covers only part of it.")
    press("Save the draft")
    expect(page.locator("tr", has_text="Cupom")).to_contain_text("37,600.00")
    press("Send to the committee")
    page.locator("main button.primary").click()
    expect(page.locator("h1")).to_contain_text("Provisão sobre COUP11")
    proposal = Proposal.objects.exclude(policy=None).get()
    if not open_meeting.items.filter(proposal=proposal):
        agenda_add(actor=analyst, meeting=open_meeting, proposal=proposal)
    log_in(committee.chair)
    page.goto(proposal.get_absolute_url())
    press("Open the voting")
    for member in committee.members:
        log_in(member)
        page.goto(proposal.get_absolute_url())
        press("In favour")
    expect(page.locator("h1")).to_contain_text("Approved")

    log_in(analyst)
    page.goto(case_url)
    press("Record an event")
    record("Recovery", "30")
    press("Price 2025-02-12 now")
    # 40% of the holding and of the 10 a unit that are still unpaid.
    shows_provision("36,400.00")
    expect(page.get_by_text("The committee set this percentage")).to_be_visible()
    page.goto(open_meeting.get_absolute_url())
    expect(page.get_by_text("Caso de inadimplência de COUP11").first).to_be_visible()
