from django.urls import reverse
from playwright.sync_api import expect

from pricing.models.selectors import run_of
from tests.made_up import DAY, debenture_file
from tests.pricing.publishing.book import JUMP, QUIET, open_day


def test_resolve_publish_correct_republish_and_replay(page, log_in, analyst, person, short_pdfs):
    second = person("member", username="bia")
    run = open_day(ALFA11=QUIET, BETA11=JUMP)
    review = reverse("publishing:publish", args=[run.pk])

    log_in(analyst)
    page.goto(run.findings.get().get_absolute_url())
    page.get_by_role("link", name="Justify", exact=True).click()
    page.get_by_label("Reason").fill("Confirmed with the desk")
    page.get_by_role("button", name="Justify").click()
    expect(page.get_by_text("Justified").last).to_be_visible()
    page.goto(review)
    expect(page.get_by_role("alert")).to_contain_text("someone else must publish")

    log_in(second)
    page.goto(review)
    page.get_by_role("button", name="Publish", exact=True).click()
    expect(page.locator("#funds")).to_contain_text("22,000.00")

    log_in(analyst)
    page.goto(reverse("files:upload"))
    corrected = debenture_file(DAY, {"ALFA11": ("12", "1000,75")}).encode()
    page.locator("input[type=file]").set_input_files(
        {"name": "db250211.txt", "mimeType": "text/plain", "buffer": corrected}
    )
    page.locator("main button.primary").click()
    expect(page.get_by_text("db250211.txt").first).to_be_visible()
    page.get_by_role("link", name="Later corrections").click()
    page.get_by_role("button", name="Check now").click()
    expect(page.locator("#scan")).to_contain_text("10,007.50")
    page.get_by_role("link", name="Open the day").click()
    with page.expect_navigation():
        page.get_by_role("button", name="Price again").click()

    log_in(second)
    page.goto(reverse("publishing:publish", args=[run_of(DAY).pk]))
    page.get_by_role("button", name="Republish").click()
    expect(page.get_by_role("alert")).to_contain_text("Give a reason")
    page.get_by_label("Reason").fill("The publisher corrected its file")
    page.get_by_role("button", name="Republish").click()
    expect(page.locator("h1")).to_contain_text("version 2")
    expect(page.locator("#differences strong")).to_have_text("2.50")

    for other in ("Version 1", "Version 2"):
        page.get_by_role("link", name=other).click()
        expect(page.locator("h1")).to_contain_text(other.lower())
        page.get_by_role("button", name="Replay this version").click()
        expect(page.locator("#replay")).to_contain_text("Equal to the last digit")
        expect(page.locator("#report a")).to_contain_text(".pdf")
