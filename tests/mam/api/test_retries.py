"""`Idempotency-Key`, and imports that go on after their answer."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from mam.api.docs import schema
from mam.core import background
from mam.core.models import Batch, Submission, Upload, User
from mam.core.tokens import token_create
from mam.core.web import submissions
from mam.files import uploads
from tests.mam.api.conftest import program

RATE = "serie;data;valor\nCDI;10/02/2025;13,15\n"
OTHER_RATE = RATE.replace("13,15", "13,16")


def send(client, text=RATE, key=None, route="files", **fields):
    form = {"arquivo": SimpleUploadedFile("indices.csv", text.encode()), **fields}
    headers = {} if key is None else {"Idempotency-Key": key}
    return client.post(f"/api/v1/{route}", form, headers=headers)


def imported(client, text=RATE, **fields):
    return client.get(send(client, text, route="imports", **fields)["Location"]).json()


def test_a_key_gets_its_first_answer_and_serves_one_request(sender, analyst):
    first, again = send(sender, key="a"), send(sender, key="a")
    assert (again.json(), again["Idempotent-Replayed"]) == (first.json(), "true")
    assert again.json()["situacao"] == "importado"
    for other in ({"text": OTHER_RATE}, {"route": "imports"}, {"data": "2025-02-10"}):
        assert "another request" in send(sender, key="a", **other).json()["mensagem"]
    assert Batch.objects.count() == 1

    _token, secret = token_create(actor=analyst, name="Another", role="analyst")
    assert send(program(secret), OTHER_RATE, key="a").json()["situacao"] == "importado"
    analyst.is_active = False
    analyst.save()
    assert send(program(secret), OTHER_RATE, key="a").status_code == 401


def test_a_refusal_leaves_its_key_free(sender, reader):
    assert send(reader, key="a").status_code == 403
    assert send(sender, "serie;data;valor\nCDI;x;1\n", key="a").status_code == 422
    bad = sender.post("/api/v1/quotes", "{", "application/json", headers={"Idempotency-Key": "a"})
    assert (bad.status_code, send(sender, key="a").status_code) == (400, 200)


@pytest.mark.parametrize("key", ["", "a" * 256, "ação"])
def test_a_malformed_key_is_refused(sender, key):
    assert (send(sender, key=key).status_code, Batch.objects.count()) == (422, 0)


def test_a_key_whose_request_died_is_held_for_a_while(sender, monkeypatch):
    send(sender, key="a")
    monkeypatch.setattr(submissions, "WAIT_SECONDS", 0)
    Submission.objects.update(answer=None)
    assert send(sender, key="a").json()["erro"] == "conflito"
    Submission.objects.update(expires_at="2025-01-01T00:00Z")
    assert send(sender, key="a").json()["situacao"] == "repetido"


def test_every_write_documents_the_key():
    writes = [one["post"] for one in schema()["paths"].values() if "post" in one]
    assert {one["parameters"][-1]["name"] for one in writes} == {"Idempotency-Key"}


def test_an_import_answers_at_once_and_is_followed(sender, person, monkeypatch):
    monkeypatch.setattr(background, "send", lambda *_: None)
    started = send(sender, route="imports")
    address = started["Location"]
    assert (started.status_code, started.json()["endereco"]) == (202, address)
    assert send(sender, route="imports")["Location"] == address
    assert (sender.get(address).json()["situacao"], Batch.objects.count()) == ("em_andamento", 0)

    uploads.upload_run(started.json()["id"])
    ended = sender.get(address).json()
    assert (ended["situacao"], ended["percentual"]) == ("concluido", 100)
    receipt = ended["arquivos"][0]["recibo"]
    assert (receipt["lote"], receipt["linhas"]) == (Batch.objects.get().pk, 1)

    colleague = program(token_create(actor=person("analyst"), name="A", role="analyst")[1])
    assert colleague.get(address).status_code == sender.get(address + "9" * 25).status_code == 404


def test_an_import_says_why_it_was_refused_or_that_it_died(sender):
    refused = imported(sender, "serie;data;valor\nCDI;31/02/2025;13\n")
    [fault] = refused["arquivos"][0]["falhas"]
    assert (refused["situacao"], fault["linha"], fault["campo"]) == ("recusado", 2, "data")

    Upload.objects.update(finished_at=None, started_at="2025-01-01T00:00Z")
    assert sender.get(refused["endereco"]).json()["situacao"] == "falhou"


def test_an_import_can_make_a_superseded_file_count_again(sender):
    send(sender)
    send(sender, OTHER_RATE)
    [repeat] = imported(sender)["arquivos"]
    assert repeat["situacao"] == "repetido" and "stands over it" in repeat["recibo"]["avisos"][0]
    assert imported(sender, reimportar=True)["arquivos"][0]["situacao"] == "importado"


def test_an_import_keeps_to_its_tokens_role(person):
    _token, secret = token_create(actor=person("analyst", "admin"), name="A", role="analyst")
    people = "usuario;nome;email;papel\nbia;Bia Fictícia;bia@example.test;analista\n"
    assert "Only an administrator" in str(imported(program(secret), people))
    assert not User.objects.filter(username="bia").exists()


@pytest.mark.parametrize("number", ["9" * 25, "9" * 5000], ids=["sqlite", "python"])
def test_no_route_fails_on_a_huge_number(sender, number):
    for path, methods in schema()["paths"].items():
        for one in methods.get("get", {}).get("parameters", ()):
            if "integer" in str(one["schema"]):
                assert sender.get(path, {one["name"]: number}).status_code in (404, 422), path
