from mam.core.batches import CURRENT
from pricing.market.defaults.events import standing_events
from tests.pricing.valuation.provisions.conftest import register

MISSED = {"codigo": "bull11", "data": "2025-02-12", "ocorrencia": "atraso", "descricao": "Aviso"}
PAID = MISSED | {"data": "2025-02-13", "ocorrencia": "recuperacao", "valor": "600"}


def test_events_go_in_whole_once_and_change_only_with_a_reason(sender):
    def send(*events, **more):
        body = {"eventos": events, **more}
        return sender.post("/api/v1/defaults", body, content_type="application/json")

    register()
    (fault,) = send(PAID | {"valor": "60000"}, MISSED).json()["falhas"]
    assert (fault["linha"], fault["campo"], standing_events(CURRENT)) == (1, "valor", [])
    assert send(PAID | {"codigo": "NADA11"}).status_code == send(PAID, PAID).status_code == 422
    assert [send(PAID, MISSED).json()["situacao"] for _ in "12"] == ["importado", "repetido"]
    assert send(PAID, MISSED | {"descricao": "Avi\x01so"}).json()["situacao"] == "repetido"
    assert send(PAID | {"valor": "650"}).status_code == 409
    assert send(PAID | {"valor": "650"}, motivo="Extrato").json()["linhas"] == 1
    assert [event.amount for event in standing_events(CURRENT)][1:] == [650]
