import json

import pytest

from mam.core.exporting import to_json
from mam.core.models import User
from pricing.analysis.exports import EXPORTS
from pricing.checks.selectors import open_findings
from pricing.checks.services import findings_justify
from pricing.publishing.services import day_publish
from tests.books import shared
from tests.made_up import DAY, load, price_day
from tests.pages import query_count
from tests.pricing.publishing.book import JUMP, QUIET, open_day
from tests.pricing.sources import quotes_book as book
from tests.pricing.valuation.fidc.book import row, stock

CODES = [f"CDB-{letter}" for letter in "ABCDE"]


@pytest.fixture
def close(person, monkeypatch):
    """Price the day, justify what can be justified, and publish. No PDF is made."""
    monkeypatch.setattr("mam.core.background.offer", lambda *_: None)

    def run(reason=""):
        priced = price_day()
        for finding in open_findings(priced).exclude(kind="no_price"):
            findings_justify(actor=User.objects.system(), findings=[finding], reason="Seen")
        return day_publish(actor=person("member"), run=priced, reason=reason)

    return run


@pytest.fixture
@shared
def quoted():
    """Five quoted CDBs. Fundo G holds a sixth, which has no price."""
    book.set_up()
    terms = [f"CDB-{letter};CDB;11/02/2025;11/02/2026;1000;PRE;14" for letter in "CDEX"]
    load("\n".join([book.ASSETS.split()[0], *terms]))
    load("fundo;data;codigo;quantidade\nFundo G;11/02/2025;CDB-X;1")
    load("curva;data;dias_uteis;taxa\nPRE;11/02/2025;21;13\nPRE;11/02/2025;504;14")
    for code in CODES:
        book.quote("15", "15", "15", code=code)


def collect(client, address):
    rows = []
    while address:
        page = client.get(address).json()
        rows, address = rows + page["itens"], page["proxima"]
    return rows


def test_nothing_is_served_before_publication(quoted, sender):
    price_day()
    assert collect(sender, "/api/v1/days") == []
    for path in (
        "prices?",
        "estimates?",
        "funds?",
        "curves?",
        "positions?fundo_id=1",
        "explanation?codigo=CDB-A",
    ):
        for day in ("", f"&data={DAY}"):
            response = sender.get(f"/api/v1/{path}{day}")
            assert (response.status_code, response.json()["erro"]) == (404, "nao_encontrado")


def test_lists_agree_with_the_exports_and_leave_out_what_is_held(quoted, close, reader, sender):
    load("fundo;gestor;codigo_interno\nFundo F;Gestora Fictícia;0031\nFundo G;;32")
    held = close().held[0][0]
    (fund,) = collect(reader, "/api/v1/funds")
    assert (fund["fundo"], fund["gestor"]) == ("Fundo F", "Gestora Fictícia")
    assert {row["fundo"] for row in collect(reader, "/api/v1/positions?fundo=31")} == {"Fundo F"}
    assert collect(reader, "/api/v1/funds?fundo=32") == []
    assert reader.get("/api/v1/positions").status_code == 422
    for name in ("prices", "estimates", "funds", "positions", "curves"):
        export = EXPORTS[name]
        rows = collect(reader, f"/api/v1/{name}?limite=1&fundo_id={fund['fundo_id']}")
        exported = json.loads(to_json(export.keys, export.rows(DAY)))
        out = [r for r in exported if r.get("codigo") != "CDB-X" and r.get("fundo") != "Fundo G"]
        assert out
        assert [{key: row[key] for key in export.keys} for row in rows] == out
    assert reader.get("/api/v1/exceptions").status_code == 403
    assert reader.get("/api/v1/positions", {"fundo_id": held}).status_code == 404
    assert reader.get("/api/v1/explanation", {"codigo": "CDB-X"}).status_code == 404
    raised = json.loads(to_json(EXPORTS["exceptions"].keys, EXPORTS["exceptions"].rows(DAY)))
    assert collect(sender, "/api/v1/exceptions?limite=1") == raised
    assert any(row["retem"] and row["fundo"] == "Fundo G" for row in raised)
    chosen = collect(reader, "/api/v1/prices?codigo=cdb-a&codigo=CDB-C&limite=1")
    assert [row["pu"] for row in chosen] == [str(book.cdb_a_at(15))] * 2
    counts = {query_count(reader, f"/api/v1/prices?limite={size}") for size in (1, 5)}
    assert len(counts) == 1


def test_paging_stays_on_its_version_through_a_republication(quoted, close, reader):
    close()
    first = reader.get("/api/v1/prices?limite=2").json()
    book.quote("16", "16", "16", code="CDB-E")
    book.quote("16", "16", "16")
    load("curva;data;dias_uteis;taxa\nPRE;11/02/2025;21;12\nPRE;11/02/2025;504;14")
    close("The brokers corrected their quotes")

    old = first["itens"] + collect(reader, first["proxima"])
    assert [(row["codigo"], float(row["taxa"])) for row in old] == [(code, 15) for code in CODES]
    assert collect(reader, "/api/v1/prices")[-1]["pu"] == str(book.cdb_a_at(16))
    days = collect(reader, f"/api/v1/days?limite=1&desde={DAY}")
    assert [(day["versao"], day["vigente"]) for day in days] == [(1, False), (2, True)]
    assert collect(reader, "/api/v1/days?ate=2025-02-10") == []
    assert [collect(reader, f"/api/v1/curves?versao={v}")[0]["taxa"] for v in (1, 2)] == [
        "13",
        "12",
    ]
    assert float(collect(reader, "/api/v1/funds")[0]["diferenca"]) < 0
    assert reader.get("/api/v1/prices?versao=3").status_code == 404


def test_an_explanation_has_the_sources_and_the_cash_flows(quoted, close, reader):
    close()
    why = reader.get("/api/v1/explanation", {"codigo": "CDB-A"}).json()
    assert (why["fonte"], why["pu"]) == ("consenso", str(book.cdb_a_at(15)))
    assert [one["fonte"] for one in why["fontes_preteridas"]] == ["anbima"]
    (flow,) = why["fluxos"]
    assert (flow["dias_uteis"], float(flow["pagamento"]), float(flow["fator_desconto"])) == (
        252,
        1140,
        1.15,
    )


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("prices?data=11/02/2025", 422),
        ("prices?data=0001-01-01", 422),
        ("prices?limite=0", 422),
        ("prices?codigo=%00", 422),
        (f"days?apos={10**30}", 422),
        ("nothing", 404),
        ("files", 405),
    ],
)
def test_errors_have_one_shape(reader, path, status):
    response = reader.get(f"/api/v1/{path}")
    assert response.status_code == status
    assert set(response.json()) == {"erro", "mensagem", "falhas"}
    assert bool(response.json()["falhas"]) == (status == 422)


def test_a_sold_out_lot_does_not_show_a_withheld_price(reader, person, monkeypatch):
    monkeypatch.setattr("mam.core.background.offer", lambda *_: None)
    open_day(ALFA11=QUIET, BETA11=JUMP)
    load(f"fundo;data;codigo;quantidade\nGama;{DAY};ALFA11;1\nGama;{DAY};BETA11;0")
    out = day_publish(actor=person("member"), run=price_day()).funds.get(fund__name="Gama")
    lots = collect(reader, f"/api/v1/positions?fundo_id={out.fund_id}")
    assert [lot["pu"] and float(lot["pu"]) for lot in lots] == [1000.5, None]


def test_provisions_are_served_to_staff_by_page(close, sender, reader):
    stock(row("a", 31), row("b", 15), row("c", 181))
    address = f"/api/v1/provisions?limite=2&fundo_id={close().funds.get().fund_id}"
    found = [(r["id"], r["dias_atraso"], r["provisao"]) for r in collect(sender, address)]
    assert found == [("a", 31, "30.00"), ("b", 15, "10.00"), ("c", 181, "1000.00")]
    assert reader.get(address).status_code == 403
