"""What each destination is told, as a day is published, corrected and withdrawn."""

import hashlib
import json
from functools import partial

import pytest
from django.db import transaction

from instruments.models import Firm
from mam.core import integrity
from mam.core.errors import BadFields, Refused
from mam.core.exporting import FORMATS
from mam.delivery import alerts, sending, services
from mam.delivery.models import Delivery, Status
from mam.delivery.selectors import has_destination
from pricing.analysis.exports import EXPORTS
from tests.made_up import DAY, load, price_day
from tests.mam.delivery.steps import (
    add,
    arrived,
    correct,
    fund,
    last,
    publish,
    release,
    set_status,
    states,
    withdraw,
    without_tasks,
)
from tests.pricing.publishing.book import JUMP, justify_all, quote
from tests.test_docs import POSITION

TABLES = ("prices", "funds", "subclasses", "positions", "provisions")


def story(folder):
    return [
        (one["tipo"], one["versao_anterior"], one["versao"], changes(one))
        for one in arrived(folder)
    ]


def changes(manifest):
    return [(c["nome"], c["mudanca"], c["antes"], c["depois"]) for c in manifest["mudancas"]]


def test_each_destination_hears_of_its_own_changes_in_order(house, outbox):
    load("fundo;gestor\nBeta Fictício;Gestora Fictícia")
    add(house, "folder", outbox / "all", "All", TABLES, format="json")
    add(house, "folder", outbox / "a", "A", TABLES, scope="chosen", chosen_funds=[fund("Alfa")])
    add(house, "folder", outbox / "b", "B", TABLES, scope="manager", manager=Firm.objects.get())
    add(house, "folder", outbox / "p", "Prices only", ["prices"])

    publish(house)
    second = release(house)
    exported = {
        n: FORMATS["json"].write(EXPORTS[n].keys, EXPORTS[n].published(DAY)) for n in TABLES
    }
    withdraw(house, correct(house))
    without_tasks(partial(withdraw, house, second, whole_day=True))
    sending.sweep()

    # Net assets are 10 of ALFA11 and 20 of BETA11.
    alfa, beta, pu = "Alfa Fictício", "Beta Fictício", "1000.5"
    up = [(alfa, "alterado", "10005.00", "10010.00"), ("ALFA11", "alterado", pu, "1001")]
    down = [(name, how, after, before) for name, how, before, after in up]
    came = [(beta, "incluido", None, "22000.00"), ("BETA11", "incluido", None, "1100")]
    alfa_gone = [(alfa, "excluido", "10005.00", None), ("ALFA11", "excluido", pu, None)]
    beta_gone = [(name, "excluido", after, None) for name, _, _, after in came]
    assert story(outbox / "all") == [
        ("publicacao", None, 1, []),
        ("complemento", 1, 2, came),
        ("republicacao", 2, 3, up),
        ("retirada", 3, 2, down),
        ("retirada", 2, None, [alfa_gone[0], beta_gone[0], alfa_gone[1], beta_gone[1]]),
    ]
    assert story(outbox / "a") == [
        ("publicacao", None, 1, []),
        ("republicacao", 1, 3, up),
        ("retirada", 3, 2, down),
        ("retirada", 2, None, alfa_gone),
    ]
    assert story(outbox / "b") == [
        ("publicacao", None, 1, []),
        ("complemento", 1, 2, came),
        ("retirada", 2, None, beta_gone),
    ]
    whole = arrived(outbox / "all")
    assert {name: whole[1]["files"][f"{name}.json"] for name in TABLES} == exported
    assert [one["fundos_retidos"] for one in whole[:2]] == [[beta], []]
    assert [one["motivo"] for one in whole[2:4]] == ["Alfa Fictício tinha o PU errado", "Engano"]
    assert [one["publicado"] for one in whole] == [True] * 4 + [False]
    assert json.loads(whole[2]["files"]["changes.json"]) == whole[2]["mudancas"]
    for one in whole:
        hashes = {name: hashlib.sha256(data).hexdigest() for name, data in one["files"].items()}
        del hashes["manifest.json"]
        assert {entry["nome"]: entry["sha256"] for entry in one["arquivos"]} == hashes
    for folder, own, other in (("a", b"alfa", b"beta"), ("b", b"beta", b"alfa")):
        every = b"".join(b"".join(one["files"].values()) for one in arrived(outbox / folder))
        assert own + b"11" in every.lower() and other not in every.lower()
    assert not any(b"Fict" in b"".join(one["files"].values()) for one in arrived(outbox / "p"))
    list(integrity.verify())


def test_a_publication_that_is_rolled_back_owes_nothing(house, outbox, monkeypatch):
    monkeypatch.setattr("mam.delivery.queueing.start", lambda pk: None)
    add(house, "folder", outbox)
    with transaction.atomic():
        publish(house)
        assert states() == ["waiting"]
        transaction.set_rollback(True)
    assert states() == []


def test_after_a_pause_nothing_that_was_withdrawn_goes_out(house, outbox):
    alfa = {"scope": "chosen", "chosen_funds": [fund("Alfa")], "format": "json"}
    set_status(house, destination := add(house, "folder", outbox, **alfa), Status.PAUSED)
    publish(house)
    release(house)
    withdraw(house, correct(house))
    assert arrived(outbox) == [] and has_destination()

    set_status(house, destination, Status.ACTIVE)

    assert states() == ["delivered", "delivered", "needless", "needless"]
    first, second = arrived(outbox)
    assert [(one["versao"], one["publicado"]) for one in (first, second)] == [(1, False), (2, True)]
    [row] = json.loads(first["files"]["funds.json"])
    assert (row["fundo"], row["versao"], row["publicado"]) == ("Alfa Fictício", 1, False)


def test_an_earlier_day_is_sent_by_hand_and_not_twice_by_mistake(house, outbox, later):
    def send(**options):
        services.day_send(actor=house.analyst, destination=destination, day=DAY, **options)

    destination = add(house, "folder", outbox)
    with pytest.raises(BadFields, match="has not been published"):
        send()
    set_status(house, destination, Status.CLOSED)
    version = publish(house)
    assert states() == [] and not has_destination()
    set_status(house, destination, Status.ACTIVE)
    send()
    with pytest.raises(Refused, match="less than a minute ago"):
        send(again=True)
    later(minutes=2)
    with pytest.raises(BadFields, match="already has this version"):
        send()
    send(again=True)
    set_status(house, destination, Status.CLOSED)
    withdraw(house, version)
    set_status(house, destination, Status.ACTIVE)
    send()
    assert [one["tipo"] for one in arrived(outbox)] == ["publicacao", "reenvio", "retirada"]


def test_files_made_before_a_fund_changed_manager_never_go(house, outbox, later):
    load("fundo;gestor\nAlfa Fictício;Gestora Fictícia\nBeta Fictício;Gestora Fictícia")
    add(house, "folder", outbox, scope="manager", manager=Firm.objects.get())
    outbox.rmdir()
    publish(house)
    release(house)
    assert b"ALFA11" in Delivery.objects.earliest("pk").files.first().file.read()

    load("fundo;gestor\nAlfa Fictício;Outra Casa")
    outbox.mkdir()
    later(minutes=5)

    assert states() == ["cancelled", "cancelled", "delivered", "delivered"]
    assert [one["versao"] for one in arrived(outbox)] == [1, 2]
    assert not any(b"alfa" in b"".join(one["files"].values()).lower() for one in arrived(outbox))


def test_a_fund_whose_position_xml_cannot_be_written_is_named(house, outbox, client, settings):
    settings.CUTOFF_WARNING_MINUTES = 0
    load(POSITION.format(day=DAY, firm="11444777000161"), "alfa.xml")
    quote(ALFA11="1000,5", BETA11=JUMP, ZZZZ11="1000")
    justify_all(house.analyst, run := price_day())
    add(house, "folder", outbox, tables=["xml", "xml5"])
    publish(house, run)

    [one] = arrived(outbox)
    name, name_5 = (entry["nome"] for entry in one["arquivos"])
    assert name == "11222333000181_20250211_alfa-ficticio.xml" == name_5.replace("_5-0", "")
    assert b"publicado: true; versao: 1" in one["files"][name_5]
    assert b'<Amt Ccy="BRL">10000.00</Amt>' in one["files"][name_5]
    assert b"publicado: true; versao: 1" in one["files"][name]
    assert b"<patliq>10000</patliq>" in one["files"][name]
    [why] = one["omissoes"]
    assert why["fundo"] == "Beta Fictício" and "cnpjgestor" in why["motivo"]
    assert [alert.cause for alert in alerts.current()] == [f"omissions:{last().destination_id}"]
    client.force_login(house.analyst)
    assert "cnpjgestor" in client.get(last().get_absolute_url()).text
    assert last().badge[0] == "Delivered in part"
