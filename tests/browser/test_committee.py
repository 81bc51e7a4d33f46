from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.db import connections
from django.urls import reverse
from django.utils import timezone
from playwright.sync_api import expect

from committee.meetings import services
from mam.core import integrity
from pricing.runs.services import run_start, run_wait
from tests.committee.conftest import committee, rules  # noqa: F401
from tests.conftest import PASSWORD
from tests.made_up import DAY, load


@pytest.fixture
def priced(analyst):
    load("curva;data;dias_uteis;taxa\nPRE;11/02/2025;252;13")
    load("""
        codigo;tipo;emissor;rating;emissao;vencimento;valor_nominal;indexador;taxa
        CDB1;CDB;Banco Fictício;AA;11/02/2025;11/02/2026;1000;PRE;13
    """)
    load("""
        fundo;data;codigo;quantidade;taxa_compra;data_compra
        Fundo Fictício;11/02/2025;CDB1;1000;13;11/02/2025
    """)
    load("data;codigo;origem;taxa;volume\n11/02/2025;CDB1;secundario;15,26;1000000")
    return run_wait(run_start(actor=analyst, day=DAY))


def test_a_spread_curve_goes_from_proposal_to_ata_to_price(
    page,
    log_in,
    priced,
    analyst,
    committee,  # noqa: F811
    person,
):
    def press(name):
        page.get_by_role("button", name=name).or_(page.get_by_role("link", name=name)).first.click()

    log_in(analyst)
    page.goto(f"{reverse('credit:calibrate')}?family=bank_senior&bucket=AA&day={DAY}&origins=trade")
    page.get_by_label("In force from").fill("11/02/2025")
    page.locator("[name=reason]").fill("Spreads widened.")
    press("Save the draft")
    press("Send to the committee")
    page.locator("main button.primary").click()
    expect(page.get_by_text("Waiting for a meeting").first).to_be_visible()
    proposal_url = page.url

    meeting = services.meeting_call(
        actor=committee.chair, starts_at=timezone.now() + timedelta(minutes=1), secretary=analyst
    )
    for member in committee.members:
        log_in(member)
        page.goto(meeting.get_absolute_url())
        press("I am present")
    log_in(committee.chair)
    page.goto(meeting.get_absolute_url())
    press("Open the meeting")
    page.goto(proposal_url)
    press("Open the voting")
    for member in committee.members:
        log_in(member)
        page.goto("/")
        press("Curva de spread: Bancário sênior, AA")
        # A million reais at 2% more for a year: 1,000,000 / 1.02 - 1,000,000.
        expect(page.get_by_text("-19,607.85").first).to_be_visible()
        press("In favour")

    log_in(analyst)
    page.goto(meeting.get_absolute_url())
    press("End the meeting")
    page.locator("main button.primary").click()
    press("Issue the ata")
    expect(page.get_by_text("Waiting for signatures").first).to_be_visible()
    ata = meeting.atas.get()
    for member in committee.members:
        log_in(member)
        page.goto(reverse("signing:sign", args=[ata.pk]))
        page.locator("[name=password]").fill(PASSWORD)
        page.locator("main button.primary").click()
    expect(page.get_by_text("Sealed").first).to_be_visible()

    log_in(person("compliance"))
    page.goto("/")
    press(str(ata))
    press("Attest")
    page.get_by_role("button", name="Attest").click()
    expect(page.get_by_text("The ata was attested.")).to_be_visible()

    log_in(analyst)
    page.goto(f"/?day={DAY}")
    press("Price again")
    page.goto(f"{reverse('pricing:prices')}?source=spread_curve")
    press("CDB1")
    expect(page.locator(".stats")).to_contain_text("980.392156")
    press(str(ata))
    expect(page.get_by_role("heading", level=1)).to_contain_text(str(ata))
    # Checking signatures starts an event loop, and Playwright's is running in this thread.
    with ThreadPoolExecutor(1) as other:
        try:
            other.submit(list, integrity.verify()).result()
        finally:
            other.submit(connections.close_all)
