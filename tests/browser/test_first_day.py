"""From the first administrator to a published day, by the checklist's own buttons."""

from datetime import date

from django.utils import timezone
from playwright.sync_api import expect

from mam.core.calendars import Calendar
from mam.core.models import User
from pricing.models import Publication
from tests.browser.visitor import Visitor
from tests.conftest import PASSWORD
from tests.made_up import DAY

SINCE = Calendar.national(DAY).business_days(date(2025, 2, 3), date(2025, 2, 10))
INDEX = {"cdi.csv": "serie;data;valor\n" + "".join(f"CDI;{day};13,15\n" for day in SINCE)}
FILES = {
    "ativos.csv": "codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;percentual\n"
    "CDB1;CDB;Banco Fictício;03/02/2025;03/02/2026;1000;CDI;100\n",
    "curvas.csv": "curva;data;dias_uteis;taxa\nPRE;11/02/2025;252;13\n",
    "posicoes.csv": "fundo;data;codigo;quantidade;taxa_compra;data_compra\n"
    "Fundo Fictício;11/02/2025;CDB1;10;100;11/02/2025\n",
}


class Newcomer(Visitor):
    def step(self, key):
        return self.page.locator(f"#step-{key}")

    def take(self, key, button):
        self.press(button, within=f"#step-{key}")

    def submit(self, **fields):
        for name, value in fields.items():
            field = self.page.locator(f"main [name={name}]")
            is_list = field.evaluate("field => field.matches('select')")
            field.select_option(label=value) if is_list else field.fill(value)
        self.click(self.page.locator("main button.primary"))

    def go_back(self):
        self.press("Getting started")

    def upload(self, files):
        self.page.locator("input[type=file]").set_input_files(files)
        self.submit()
        expect(self.page.locator("main .badge").first).to_contain_text("Imported")
        self.go_back()

    def set_up(self):
        self.take("institution", "Enter its name")
        self.submit(name="Administradora Fictícia")
        self.go_back()
        for name in ("Marta", "Mauro"):
            self.take("people", "Add a person")
            self.submit(first_name=name, username=name, password1=PASSWORD, password2=PASSWORD)
            self.go_back()
        self.take("committee", "Choose seats and rules")
        self.submit(risk="Marta", fiduciary="Mauro", chair="Marta")
        self.go_back()

    def vote_a_style(self):
        self.take("style", "Draft a house style")
        self.submit(reason="Our first methodology", effective_from="11/02/2025")
        self.press("Send to the committee")
        self.submit()
        self.arrive("Marta")
        self.take("style", "Call that meeting")
        self.submit(day=f"{timezone.localdate():%d/%m/%Y}", hour="23:59", secretary="Marta")
        self.press("I am present")
        self.arrive("Mauro")
        self.take("style", "Meeting 1/")
        self.press("I am present")
        self.press("Open the meeting")
        self.arrive("Marta")
        self.take("style", "Open the proposal")
        self.press("Open the voting")
        self.press("In favour")
        self.arrive("Mauro")
        self.take("style", "Open the proposal")
        self.press("In favour")


def sent(files):
    return [{"name": k, "mimeType": "text/csv", "buffer": v.encode()} for k, v in files.items()]


def test_the_checklist_leads_to_a_published_day(page, short_pdfs):
    User.objects.create_superuser("alice", password=PASSWORD)
    newcomer = Newcomer(page)
    newcomer.arrive("alice")
    expect(page.locator("#first-day")).to_contain_text("0 of 8 steps done")
    newcomer.set_up()
    newcomer.vote_a_style()

    newcomer.arrive("alice")
    expect(newcomer.step("style")).to_contain_text("Approved from 2025-02-11")
    newcomer.take("files", "Upload the day's files")
    newcomer.upload(sent(FILES))
    expect(newcomer.step("history")).to_contain_text("it is needed from 2025-02-03")
    newcomer.take("history", "Upload index files")
    newcomer.upload(sent(INDEX))
    newcomer.take("price", "Price 2025-02-11")
    expect(page.locator("#first-day")).to_contain_text("7 of 8 steps done")
    expect(newcomer.step("publish")).to_contain_text(": Marta, Mauro")
    expect(newcomer.step("publish")).not_to_contain_text("Your turn")

    newcomer.arrive("Mauro")
    newcomer.take("publish", "See what goes out")
    newcomer.submit()
    expect(page.locator("#funds")).to_contain_text("Fundo Fictício")
    assert Publication.objects.get().held == []

    page.goto("/")
    expect(page.locator("#first-day")).to_have_count(0)
    page.keyboard.press("/")
    page.keyboard.type("fundo ficticio\n")
    expect(page.locator("h1")).to_contain_text("Fundo Fictício")
