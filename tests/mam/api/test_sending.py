import json
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from mam.core.batches import CURRENT
from mam.core.models import AuditEvent, Batch
from marketdata.models import Channel, Quote
from marketdata.quotes.pool import Pool
from marketdata.quotes.selectors import quotes_in_force
from marketdata.quotes.services import Entry, quotes_save
from tests.made_up import DAY, debenture_file
from tests.pricing.sources import issuer_book
from tests.pricing.sources import quotes_book as book


def stored():
    return Batch.objects.count(), AuditEvent.objects.count()


def send_file(client, text, **fields):
    upload = SimpleUploadedFile("indices.csv", text.encode())
    return client.post("/api/v1/files", {"arquivo": upload, **fields})


def test_the_same_file_twice_changes_nothing(sender, analyst):
    text = "serie;data;valor\nCDI;10/02/2025;13,15\n"
    first, before = send_file(sender, text, data="2025-02-10").json(), stored()
    again = send_file(sender, text, data="2025-02-10").json()
    assert (first["situacao"], first["linhas"], first["leiaute"]) == ("importado", 1, "indices")
    assert (again["situacao"], again["lote"], stored()) == ("repetido", first["lote"], before)
    assert Batch.objects.get().actor == analyst


def test_a_publishers_odd_row_is_counted_and_named(sender):
    text = debenture_file(DAY, {"AAAA11": ("12", "1000"), "ODDS11": ("12", "?")})
    receipt = send_file(sender, text, data=DAY).json()
    assert (receipt["linhas"], receipt["linhas_separadas"]) == (1, 1)
    assert "ODDS11" in receipt["avisos"][0]


def test_a_bad_file_comes_back_with_every_fault(sender):
    response = send_file(sender, "serie;data;valor\nCDI;31/02/2025;13\nCDI;10/02/2025;abc\n")
    assert response.status_code == 422
    assert [(f["linha"], f["campo"]) for f in response.json()["falhas"]] == [
        (2, "data"),
        (3, "valor"),
    ]
    assert send_file(sender, "").status_code == 422
    assert sender.post("/api/v1/files").json()["falhas"][0]["campo"] == "arquivo"
    assert not Batch.objects.exists()


@pytest.fixture
def send(sender):
    book.set_up()

    def post(*quotes, **fields):
        rows = [{"contribuidor": "Alfa Fictícia", "codigo": "CDB-A"} | quote for quote in quotes]
        body = {"data": str(DAY), "cotacoes": rows} | fields
        return sender.post("/api/v1/quotes", body, content_type="application/json")

    return post


def test_quotes_are_repeatable_and_a_change_needs_a_reason(send):
    assert send({"taxa": "14.5"}).json()["situacao"] == "importado"
    assert json.loads(Quote.objects.get().evidence.read())["cotacoes"][0]["taxa"] == "14.5"
    before = stored()
    repeat = send({"taxa": "14.50", "contribuidor": "11.222.333/0001-81", "codigo": "cdb-a"})
    conflict = send({"taxa": "15", "codigo": "CDB-B"}, {"taxa": "15"})
    assert repeat.json()["situacao"] == "repetido"
    assert (conflict.status_code, conflict.json()["falhas"][0]["linha"]) == (409, 2)
    assert stored() == before

    for situation in ("importado", "repetido"):
        assert send({"taxa": 15.1}, motivo="Typing mistake").json()["situacao"] == situation
    assert (Quote.objects.last().rate, Quote.objects.count()) == (Decimal("15.1"), 2)


def test_a_retry_does_not_bring_back_an_excluded_quote(send, analyst):
    send({"taxa": "14.5"}, motivo="Daily feed")
    exclusion = Entry(Quote.objects.get().contributor, "CDB-A", {})
    quotes_save(actor=analyst, day=DAY, entries=[exclusion], reason="Off the market")
    assert send({"taxa": "14.5"}, motivo="Daily feed").json()["situacao"] == "repetido"
    assert Quote.objects.last().excluded


def test_faulty_quotes_store_nothing_and_unlikely_ones_warn(send, sender):
    faults = send({"taxa": "14"}, {"taxa": "14"}, {"contribuidor": "Ninguém"}).json()["falhas"]
    assert [(f["linha"], f["campo"]) for f in faults] == [
        (2, "codigo"),
        (3, "contribuidor"),
        (3, None),
    ]
    for bad in ({"taxa": "NaN"}, {"taxa": "14,5"}, {"pu": "1e999"}, {"taxa": "14", "tax": "1"}):
        assert send(bad).status_code == 422
    assert send({"taxa": "14"}, data="2070-01-02").status_code == 422
    assert sender.post("/api/v1/quotes", "{", content_type="application/json").status_code == 400
    assert not Quote.objects.exists()
    assert "right unit" in send({"taxa": "145"}).json()["avisos"][0]


@pytest.mark.parametrize(
    ("quote", "cause"),
    [
        ({"taxa": "1,5"}, "Envie um número, com ponto decimal."),
        ({"taxa": "0.1234567890123"}, "Envie no máximo 12 casas decimais."),
        ({"codigo": " "}, "Não pode ficar em branco."),
        ({"codigo": 7}, "Envie um texto."),
        ({"cor": "azul"}, "A API não tem esta chave."),
        ({"canal": "pombo"}, f"Envie um destes: {', '.join(map(repr, Channel.values))}."),
    ],
)
def test_a_value_of_the_wrong_kind_is_refused_in_the_callers_language(sender, quote, cause):
    sent = {"data": "10/02/2025", "cotacoes": [{"contribuidor": "A", "codigo": "B"} | quote]}
    portuguese = {"Accept-Language": "pt-BR"}
    answer = sender.post("/api/v1/quotes", sent, "application/json", headers=portuguese).json()
    assert [one["mensagem"] for one in answer["falhas"]] == [
        "Envie uma data, como aaaa-mm-dd.",
        cause,
    ]


def test_an_issuer_is_quoted_by_term(sender):
    issuer_book.set_up()

    def send(**more):
        quote = {"contribuidor": "Alfa Fictícia", "emissor": issuer_book.BANK, "prazo": "24m"}
        sent = {"data": DAY, "cotacoes": [quote | {"taxa": "7.2"} | more]}
        return sender.post("/api/v1/quotes", sent, content_type="application/json")

    for bad in ({}, {"taxa": "1", "emissor": "Banco"}, {"taxa": "1", "prazo": "2"}):
        assert send(**bad).json()["falhas"][0]["linha"] == 1
    assert [send(unidade="IPCA+").json()["situacao"] for _ in range(2)] == ["importado", "repetido"]
    assert Quote.objects.values_list("term", "unit").get() == ("2a", "real")


def test_a_quote_in_another_unit_of_its_index_replaces_the_days(sender):
    issuer_book.set_up()

    def send(rate, unit, **more):
        quote = {"contribuidor": "Alfa Fictícia", "emissor": issuer_book.BANK, "prazo": "2a"}
        sent = {"data": DAY, "cotacoes": [quote | {"taxa": rate, "unidade": unit}]} | more
        answer = sender.post("/api/v1/quotes", sent, content_type="application/json")
        stored = quotes_in_force(CURRENT, Pool(CURRENT), Quote.objects.all())
        standing = sorted(one.unit for one in stored if not one.excluded)
        return answer.json().get("linhas", answer.status_code), standing

    send("1.05", "DI+")
    assert send("7.2", "IPCA+") == (1, ["real", "spread"])
    assert send("105", "% CDI") == (409, ["real", "spread"])
    assert send("105", "% CDI", motivo="Corrigida") == (1, ["percent", "real"])
    assert send("105", "% CDI", motivo="Corrigida") == (0, ["percent", "real"])
    assert send("1.05", "DI+") == (409, ["percent", "real"])
    assert send("1.05", "DI+", motivo="Voltou atrás") == (1, ["real", "spread"])
