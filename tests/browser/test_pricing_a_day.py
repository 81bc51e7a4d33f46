from django.urls import reverse
from playwright.sync_api import expect

from instruments.models import Asset
from tests.conftest import PASSWORD
from tests.made_up import DAY, debenture_file, load
from tests.pricing.runs import week

FILES = {
    "db250211.txt": debenture_file(DAY, {"FICT11": ("12", "1001,5")}),
    "ativos.csv": "codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa\n"
    "FICT11;DEBENTURE;12/08/2024;12/08/2027;1000;PRE;10\n",
    "posicoes.csv": "fundo;data;codigo;quantidade\nFundo Fictício;11/02/2025;FICT11;10\n",
}


def test_from_files_to_why_this_price_in_both_languages(page, analyst, settings):
    settings.TASK_THREADS = True
    page.goto(reverse("files:upload"))
    page.get_by_label("Username").fill("ana")
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Log in").click()
    page.locator("input[type=file]").set_input_files(
        [{"name": k, "mimeType": "text/plain", "buffer": v.encode()} for k, v in FILES.items()]
    )
    page.locator("main button.primary").click()
    expect(page.get_by_text("posicoes.csv").first).to_be_visible()

    page.get_by_role("link", name="The day", exact=True).click()
    page.get_by_role("button", name="Price the day").click()
    page.get_by_role("link", name="Fundo Fictício").click()
    expect(page.locator("tfoot")).to_contain_text("10,015.00")
    page.get_by_role("link", name="FICT11").click()
    expect(page.get_by_role("link", name="db250211.txt")).to_be_visible()
    expect(page.locator("tbody")).to_contain_text("2027-08-12")

    page.get_by_role("button", name="Português").click()
    expect(page.locator(".stats")).to_contain_text("1.001,500000")
    expect(page.get_by_role("columnheader", name="Fator de desconto")).to_be_visible()


def test_a_part_that_fails_to_load_says_so(page, analyst, log_in, console_errors, monkeypatch):
    monkeypatch.setattr("mam.home.LARGE_REGISTER", 0)
    load(FILES["ativos.csv"])
    log_in(analyst)
    page.route("**/*part=inbox", lambda route: route.fulfill(status=504), times=1)
    page.goto("/")
    failure = page.get_by_text("Part of this page could not be loaded.")
    expect(failure).to_be_visible()
    page.get_by_role("link", name="Load it again").click()
    expect(page.get_by_text("Loading…")).to_have_count(0)
    expect(failure).to_be_hidden()
    assert all("504" in error for error in console_errors)
    console_errors.clear()


def test_one_click_prices_the_days_and_the_keyboard_reads_a_chart(page, analyst, log_in, settings):
    settings.TASK_THREADS = True
    week.fill()
    log_in(analyst)
    page.goto(reverse("pricing:month"))
    page.get_by_role("button", name="Price the 3 days").click()
    expect(page.locator("#catch-up")).to_contain_text("Days priced: 3")
    expect(page.locator(".calendar .is-priced")).to_have_count(3)

    page.goto(Asset.objects.get().get_absolute_url())
    for _ in range(2):
        page.locator(".plot").press("ArrowLeft")
    expect(page.locator(".readout")).to_contain_text("2025-02-11PU1,000.500000")
    page.keyboard.press("Enter")
    expect(page.get_by_role("link", name="db250211.txt")).to_be_visible()
