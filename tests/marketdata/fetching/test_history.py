"""Fetching the history of a new installation."""

from datetime import date
from io import StringIO
from itertools import islice

import pytest
from django.core.management import CommandError, call_command
from django.urls import reverse

from mam.core.calendars import Calendar
from mam.onboarding.history_fetching import JOB, history_fetch
from mam.onboarding.history_plan import plan
from marketdata.fetching.turns import is_taken, turn
from marketdata.models import Curve, PublishedPrice
from tests.made_up import DAY, debenture_file, load
from tests.marketdata.fetching.stand_ins import sample, sgs

CALENDAR = Calendar.national(DAY)
WEEK = CALENDAR.business_days(date(2025, 2, 5), DAY)


@pytest.fixture
def house(db, publishers):
    """ANBIMA keeps a week, and B3 has the curves of one of the two purchases that need them."""
    load(
        """
        codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;percentual;taxa
        CDB1;CDB;Banco Fictício;02/01/2025;04/01/2027;1000;CDI;100;1
        CDB2;CDB;Banco Fictício;03/05/2024;04/01/2027;1000;PRE;;12
        CDB3;CDB;Banco Fictício;03/05/2024;04/01/2027;1000;PRE;;12
        """
    )
    load(
        """
        fundo;data;codigo;quantidade;taxa_compra;data_compra
        Fundo Fictício;11/02/2025;CDB1;1;1;02/01/2025
        Fundo Fictício;11/02/2025;CDB2;1;12;03/05/2024
        Fundo Fictício;11/02/2025;CDB3;1;12;03/06/2024
        """
    )
    rates = dict.fromkeys(CALENDAR.business_days(date(2025, 1, 2), DAY), "13.15")
    publishers.answers = {
        "sgs.4389": sgs(rates),
        "TS240603": sample("b3_taxa_swap").replace(b"20250211", b"20240603"),
    }
    for day in WEEK:
        text = debenture_file(day, {"FICT11": ("10", f"1000,{day.day}")})
        publishers.answers[f"db{day:%y%m%d}"] = f"{text}\n".encode()
    return publishers


def run(*options):
    call_command("fetch_history", *options, stdout=(said := StringIO()))
    return said.getvalue()


def test_it_takes_what_there_is_says_what_is_not_and_never_asks_twice(house, analyst):
    stopped = history_fetch(actor=analyst, day=DAY)
    list(islice(stopped, 5))
    stopped.close()
    assert not is_taken(JOB)

    said = run()

    assert sorted(PublishedPrice.objects.values_list("day", flat=True)) == list(WEEK)
    assert Curve.objects.get().day == date(2024, 6, 3)
    assert "  CDI: Complete\n" in said and "ANBIMA debentures: Dates lacking: 36, from" in said
    assert "Lacking: 2024-05-03. The publisher does not have it (HTTP 404). Import those" in said
    assert len(set(house.asked)) == len(house.asked)
    # The week that it keeps, and five days more.
    assert sum("/db2" in request for request in house.asked) == 10

    house.asked.clear()
    run()
    assert not house.asked
    run("--again")
    assert sum("TS240503" in request for request in house.asked) == 1


def test_an_opening_mark_needs_its_own_days_curve_and_not_the_purchases(house):
    load("data;sistema;codigo;pu;uso\n31/10/2024;Antigo;CDB2;1050;abertura")
    assert list(plan(DAY))[-1].lacking == [date(2024, 6, 3), date(2024, 10, 31)]
    assert "Curves of the days of purchases" in run("--list") and not house.asked


def test_a_server_that_fails_is_left_alone_and_a_missing_index_fails_the_command(house):
    house.answers = {"TS2": 403}
    with pytest.raises(CommandError, match="Requests that failed: 4"):
        run()
    house.answers = {}
    with pytest.raises(CommandError, match="until its index is complete"):
        run()


def test_the_button(house, analyst_client, tasks_run):
    url = reverse("onboarding:history")
    assert url in analyst_client.get("/").text
    assert url in analyst_client.get(reverse("marketdata:fetches")).text
    assert "To fetch" in analyst_client.get(url, {"day": "amanhã"}).text
    with turn(JOB):
        busy = analyst_client.post(url, {"day": "11/02/2025"}).text
    assert "Another collection" in busy and "<progress" in busy and not house.asked

    page = analyst_client.post(url, {"day": "11/02/2025"}, follow=True).text

    assert "To fetch" not in page and "give the papers opening marks" in page
