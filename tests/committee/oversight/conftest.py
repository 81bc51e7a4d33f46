"""A week of two funds: a day on time, one late and corrected, one in part, one only priced."""

from datetime import date

import pytest

from committee.oversight import documents
from pricing.policies.kinds.overrides import ManualPrice
from pricing.publishing import report
from pricing.publishing.services import day_publish
from tests.books import shared
from tests.made_up import approve, load, price_day
from tests.mam.access.conftest import at
from tests.pricing.publishing.book import hold, justify_all, quote

MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY = (date(2025, 2, day) for day in range(10, 15))


@pytest.fixture
def quick(short_pdfs, monkeypatch):
    """For a test that seals a report and does not read it."""
    monkeypatch.setattr(documents, "svg_of", lambda *_: b"")


@pytest.fixture
def week(tasks_run, monkeypatch, request):
    monkeypatch.setattr(report, "make_once", lambda _: None)
    return request.getfixturevalue("_week")


@pytest.fixture
@shared
def _week(committee):
    def price(day, alfa, beta):
        hold(day)
        quote(day, ALFA11=alfa, BETA11=beta)
        return price_day(day)

    def publish(run, on, reason=""):
        with at(on):
            day_publish(actor=committee.chair, run=run, reason=reason)

    publish(price(MONDAY, "1000", "1000"), MONDAY)
    justify_all(committee.secretary, run := price(TUESDAY, "1100", "1000,5"))
    publish(run, WEDNESDAY)
    quote(TUESDAY, ALFA11="1100", BETA11="1000,75")
    publish(price_day(TUESDAY), WEDNESDAY, "=Corrected <b>file</b>")
    publish(price(WEDNESDAY, "1100,5", "1200"), WEDNESDAY)
    approve(ManualPrice(asset="ALFA11", pu=900), since=THURSDAY, until=FRIDAY)
    price(THURSDAY, "1101", "1200,5")
    load("contribuidor;desde\nUm;02/01/2025\nDois;02/01/2025\nTrês;02/01/2025")
    rates = {"Um": "10", "Dois": "10,5", "Três": "12,6"}
    rows = [f"{FRIDAY};{name};ALFA11;{rate}" for name, rate in rates.items()]
    load("\n".join(["data;contribuidor;codigo;taxa", *rows, f"{FRIDAY};Um;BETA11;11"]))
    load(
        f"data;codigo;origem;taxa;volume\n{TUESDAY};ALFA11;secundario;12,3;5000\n"
        f"{WEDNESDAY};BETA11;secundario;11,9;5000"
    )
    return committee
