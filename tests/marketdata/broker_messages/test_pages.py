from decimal import Decimal as D

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from instruments.models import Asset
from mam.core.batches import batch_void
from mam.core.models import Batch
from marketdata.broker_messages.names import habits_in_force
from marketdata.models import BrokerHabit, Quote
from tests.made_up import DAY
from tests.marketdata.broker_messages.conftest import ALFA
from tests.pages import query_count, submit, url

pytestmark = pytest.mark.usefixtures("book")
MAIL = (
    "From: mesa@alfa.example\nDate: {} Feb 2025 10:00:00 -0300\n\n"
    "BT1 CDB 2a 105\nOutro Banco 2a 130\n\nPapel;Nossa marca\nZETA11;1,25\n"
)
TAUGHT = {
    "broker": ALFA,
    "name:bt1": "banco teste 01",
    "other:outro banco": "skip",
    "column:nossa marca": "rate",
}


def paste(client, text="", file=None):
    upload = {"upload": SimpleUploadedFile("run.eml", file.encode())} if file else {}
    return client.post(url("files:message"), {"text": text, "day": DAY, **upload}).url


def store(client, address, **choices):
    seal = client.post(address, choices).context["preview"].seal
    return client.post(address, {"store": "1", "seal": seal, **choices})


def test_nothing_is_stored_until_confirmed_and_twice_stores_once(analyst_client):
    text = "Corretora Alfa\nZETA11 1,30/1,20\nZETA21 7,1\n<b>Banco</b> 2a 105"
    address = paste(analyst_client, text)
    page = analyst_client.get(address)
    assert ("Quotes to store: 2." in page.text, "<b>Banco" in page.text) == (True, False)
    assert not Quote.objects.exists()
    sent = {"drop": "0-3", "store": "1", "seal": page.context["preview"].seal}
    assert "not those that you saw" in analyst_client.post(address, sent).text
    sent["seal"] = analyst_client.post(address, {"drop": "0-3"}).context["preview"].seal
    assert [analyst_client.post(address, sent).status_code for _ in range(2)] == [302, 302]
    quote = Quote.objects.get()
    assert (quote.rate, quote.row, quote.evidence.read()) == (D("1.25"), 2, text.encode())
    report = analyst_client.get(quote.batch.get_absolute_url()).text
    assert "Row 3: The analyst dropped it" in report
    assert "Row 4: Left out." in report


def test_what_was_taught_reads_the_next_message_until_it_is_forgotten(analyst_client):
    store(analyst_client, paste(analyst_client, file=MAIL.format(10)), **TAUGHT)
    first = Batch.objects.latest("pk")
    assert (first.row_count, len(habits_in_force())) == (2, 4)
    store(analyst_client, paste(analyst_client, file=MAIL.format(11)))
    assert Quote.objects.filter(day=DAY, contributor=ALFA).count() == 2
    assert "Banco Teste 01" in analyst_client.get(url("files:habits")).text

    other = paste(analyst_client, "Corretora Beta\nBT1 2a 105")
    assert "“BT1” is not a known" in analyst_client.get(other).text
    forget = url("files:habit_forget", BrokerHabit.objects.get(text="bt1").pk)
    assert analyst_client.post(forget, {"reason": "Era outro"}).status_code == 302
    assert "already forgotten" in analyst_client.post(forget, {"reason": "De novo"}).text
    assert len(habits_in_force()) == 3
    batch_void(actor=first.actor, batch=first, reason="Corretora errada")
    assert not habits_in_force()


def test_a_near_name_is_suggested_and_never_taken(analyst_client):
    address = paste(analyst_client, "Corretora Alfa\nBT1 2a 105\nZETA11 1,25")
    answer = store(analyst_client, address, **{"name:bt1": "Banco Teste 1", "written:bt1": "BT1"})
    assert "Names like it" in answer.text
    assert not Quote.objects.exists()


def test_a_message_refused_on_upload_can_be_checked(analyst_client):
    sent = {"uploads": SimpleUploadedFile("run.eml", MAIL.format(11).encode())}
    results = analyst_client.post(url("files:upload"), sent, follow=True)
    address = url("files:message_review", results.context["parts"][0].pk)
    assert address in results.text
    store(analyst_client, address, **TAUGHT)
    assert Quote.objects.count() == 2


def test_a_longer_message_asks_no_more_queries(analyst_client):
    lines = [f"Banco Teste 01 {months}m 105\nFICT{months} 1,25" for months in range(10, 40)]
    short, long = (
        paste(analyst_client, "\n".join(["Corretora Alfa", *lines[:n]])) for n in (1, 30)
    )
    assert query_count(analyst_client, short) == query_count(analyst_client, long)


def test_the_form_and_the_sheet_check_units_too(analyst_client):
    typed = {"day": DAY, "asset": "ZETA21", "contributor": ALFA, "reference": "G-1"}
    address = url("quotes:quote_add")
    assert "not in this asset" in analyst_client.post(address, typed | {"rate": "DI+1"}).text
    analyst_client.post(address, typed | {"rate": "B35+80"})
    submit(
        analyst_client, url("quotes:quote_correct", Quote.objects.get().pk), pu="990", reason="PU"
    )
    quote = Quote.objects.latest("pk")
    assert (quote.rate, quote.pu, quote.benchmark) == (D("0.8"), 990, "NTN-B 2035-05-15")

    pk, sheet = Asset.objects.get(code="ZETA21").pk, f"{url('quotes:sheet')}?day={DAY}"
    cell = f"q:{pk}:{ALFA}"
    assert 'value="NTN-B 2035+0,8' in analyst_client.get(f"{sheet}&asset=ZETA21").text
    sent = {"row": pk, f"was:{cell}": "NTN-B 2035+0,80%", "reason": "Nova taxa"}
    assert "not in this asset" in analyst_client.post(sheet, sent | {cell: "112% CDI"}).text
    analyst_client.post(sheet, sent | {cell: "IPCA+8,3"})
    quote = Quote.objects.latest("pk")
    assert (quote.rate, quote.unit, quote.benchmark) == (D("8.3"), "", "")
