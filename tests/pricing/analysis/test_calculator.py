from decimal import ROUND_DOWN, Decimal

import pytest

from instruments.models import Asset
from tests.made_up import DAY, load
from tests.pages import url
from tests.pricing.sources import quotes_book as book

pytestmark = pytest.mark.usefixtures("db", "tasks_run")


@pytest.fixture
def ask(client, person):
    client.force_login(person("reader"))

    def get(asset, value="", given="rate", day=DAY):
        query = {"asset": asset, "day": day, "given": given, "value": value}
        response = client.get(url("pricing:calculator"), query, headers={"Accept-Language": "en"})
        assert response.status_code == 200
        return response

    return get


def test_a_federal_bond_needs_no_registration(ask):
    """One year of 252 du, so the PU is 1,000 ÷ 1.15."""
    page = ask("ltn 11/02/2026", "15")
    pu = (1000 / Decimal("1.15")).quantize(Decimal("0.000001"), ROUND_DOWN)
    assert (page.context["result"].pu, page.context["figures"]["duration"]) == (pu, 252)
    assert "PRE" in str(page.context["gaps"]["spread"])
    assert round(ask("LTN 2026-02-11", pu, "pu").context["figures"]["rate"], 4) == 15
    assert not Asset.objects.exists()


def test_rate_pu_and_spread_lead_to_each_other(ask):
    """1.155 = 1.10 × 1.05."""
    load(book.ASSETS)
    load("curva;data;dias_uteis;taxa\nPRE;11/02/2025;21;10\nPRE;11/02/2025;504;10")
    pu = book.cdb_a_at("15.5")
    for value, given in (("15,5", "rate"), (pu, "pu"), ("5", "spread")):
        result = ask("CDB-A", value, given).context["result"]
        assert (result.pu, result.rate, result.spread) == (pu, Decimal("15.5"), 5)
        assert result.why.working.pu_par == 1000
    assert "1,140.000000" in ask("CDB-A").text


@pytest.mark.parametrize(
    ("question", "answer"),
    [
        (("NTN-B 2035-05-15", "7"), "IPCA"),
        (("NOTHING", "7"), "Type a registered code"),
        (("LTN 2020-01-01", "7"), "no payment after"),
        (("LTN 2026-01-01", "-5", "pu"), "no rate gives"),
        (("LTN 2026-01-01", "-100"), 'role="alert"'),
        (("LTN 2026-01-01", "7", "rate", "2025-02-09"), "Choose a business day"),
        (("LTN 2026-01-01", "7", "rate", "1900-01-02"), "errorlist"),
        (("LTN 2026-01-01", "7", "rate", "2199-12-31"), "no payment after"),
    ],
)
def test_a_gap_says_what_is_missing(ask, question, answer):
    page = ask(*question)
    assert answer in page.text
    assert "result" not in page.context
