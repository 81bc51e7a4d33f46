from django.urls import reverse
from playwright.sync_api import expect

from pricing.analysis.matrix.rows import CHANGE, KEEP, Edit
from tests.made_up import DAY, approve, load
from tests.pricing.analysis.matrix.conftest import banks  # noqa: F401
from tests.pricing.analysis.matrix.sheet import drafted, figures
from tests.pricing.market.credit.book import bullet, curve

PASTE = """text => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text/plain", text);
  const event = new ClipboardEvent("paste", {clipboardData, bubbles: true, cancelable: true});
  document.activeElement.dispatchEvent(event);
}"""


def test_the_matrix_is_edited_like_a_spreadsheet(page, log_in, analyst, banks):  # noqa: F811
    approve(curve({252: "0.5"}, "AAA"))
    bullet("C1", emissor="Banco Gama", rating="BBB")
    load(f"fundo;data;codigo;quantidade\nOutro Fundo;{DAY};C1;500")
    log_in(analyst)
    page.goto(reverse("credit:matrix"))
    page.get_by_role("button", name="Take calibrated").first.wait_for()

    page.get_by_label("AAA, 6m").focus()
    page.keyboard.press("ArrowRight")
    page.keyboard.type("0,6")
    page.keyboard.press("Enter")
    page.keyboard.press("Tab")
    page.keyboard.type("9")
    page.keyboard.press("Escape")
    expect(page.get_by_label("AA, 2y", exact=True)).to_have_value("1.20")
    page.keyboard.press("?")
    expect(page.get_by_role("dialog")).to_contain_text("AA · 2y")
    page.keyboard.press("Escape")
    page.get_by_label("In this review").first.select_option("keep")

    page.get_by_label("Banco Alfa, 1y").focus()
    page.evaluate(PASTE, "0,85\t1,05\r\n104\t105,5\r\n")
    page.get_by_role("button", name="Keep the other rows").click()
    page.get_by_label("Reason").fill("Monthly review")
    page.get_by_role("button", name="Save and see the effect").click()
    expect(page.get_by_text("Rows that change (2)")).to_be_visible()
    page.wait_for_load_state("networkidle")
    assert drafted() == {
        "AAA": Edit(KEEP),
        "AA": Edit(KEEP),
        "Banco Alfa": Edit(CHANGE, figures(du252="0.85", du504="1.05")),
        "Banco Gama": Edit(CHANGE, figures("percent", du252=104, du504="105.5")),
    }
