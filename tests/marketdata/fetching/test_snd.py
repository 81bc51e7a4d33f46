"""Fetching SND's register and agenda, which change slowly."""

from instruments.models import Asset
from marketdata.fetching.services import fetch_missing
from tests.instruments.snd.files import agenda_file, register_file
from tests.made_up import DAY, load


def test_they_are_asked_for_weekly_or_when_a_fund_holds_an_unknown_paper(
    publishers, analyst, clock
):
    def results(now, *papers):
        clock(f"2025-02-{now} 19:00")
        publishers.answers = {
            "caracteristicas_e.asp": register_file({}, *papers, day=f"{now}/02/2025"),
            f"dt_ini={now}/02/2025": agenda_file("15/05/2028;Vencimento", day=f"{now}/02/2025"),
        }
        found = fetch_missing(actor=analyst, days=[DAY], only=["snd_register", "snd_agenda"])
        return [attempt.result for attempt in found.attempts]

    assert results(11) == ["stored", "stored"]
    assert results(12) == []

    load("fundo;data;codigo;quantidade\nFundo Fictício;12/02/2025;NOVA11;3")
    assert results(12, {"codigo": "NOVA11"}) == ["stored", "stored"]
    assert Asset.objects.get(code="NOVA11").terms.rate == 10
    assert results(18) == []
    assert results(19) == ["stored", "stored"]


def test_snd_saying_that_it_found_nothing_is_no_failure(publishers, analyst):
    publishers.answers["agenda_e"] = "Não existe consulta para os itens selecionados.".encode(
        "latin-1"
    )

    (attempt,), failures = fetch_missing(actor=analyst, days=[DAY], only=["snd_agenda"])

    assert (attempt.result, failures) == ("absent", 0)
