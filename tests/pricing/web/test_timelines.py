from datetime import date
from decimal import Decimal

import pytest

from instruments.models import Asset, Fund
from mam.core.timelines import places_of
from pricing.checks.selectors import open_findings
from pricing.publishing.services import day_publish
from tests.books import shared
from tests.made_up import load, price_day, publish
from tests.pages import url
from tests.pricing.publishing.book import justify_all
from tests.pricing.publishing.conftest import make_report, second  # noqa: F401

pytestmark = pytest.mark.usefixtures("db", "tasks_run")
DAYS = [date(2025, 2, day) for day in (11, 12, 13)]
# 10% a year over the 128 du from 2024-08-12 to 2025-02-12, on 1,000.
COUPON = 1000 * (1.1 ** (128 / 252) - 1)


@pytest.fixture
@shared
def runs(analyst, second):  # noqa: F811
    """A coupon falls on the second day, and ANBIMA has no price on the third, which is not out."""
    load("""
        codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa;juros_a_cada_meses;primeiro_juros
        FICT11;DEBENTURE;12/08/2024;12/08/2027;1000;PRE;10;6;12/02/2025
    """)
    load("curva;data;dias_uteis;taxa\n" + "\n".join(f"PRE;{day};252;9" for day in DAYS))
    load(
        "fundo;data;codigo;quantidade;taxa_compra;data_compra\n"
        + "\n".join(f"Alfa Fictício;{day};FICT11;10;14;11/02/2025" for day in DAYS)
    )
    publish(DAYS[0], {"FICT11": ("10", "1049")})
    publish(DAYS[1], {"FICT11": ("10", "1000")})
    found = []
    for day in DAYS:
        found.append(run := price_day(day))
        if day != DAYS[2]:
            justify_all(analyst, run)
            day_publish(actor=second, run=run)
    return found


def readout(client, route, subject, **period):
    days = client.get(url(route, subject), {"readout": 1, **period}).json()["days"]
    return [{"day": day["title"], **dict(day["lines"])} for day in days]


def test_an_asset_has_its_payment_its_change_of_source_and_its_exception(runs, analyst_client):
    asset = Asset.objects.get()
    first, paid, fell = readout(analyst_client, "pricing:asset_chart", asset)
    assert float(paid["Payment"]) == pytest.approx(COUPON, abs=1e-5)
    assert paid["Change"] == f"+{((1000 + COUPON) / 1049 - 1) * 100:.2f}%"
    assert "Payment" not in first | fell and "Change of source" not in first | paid
    assert fell["Change of source"] == f"{paid['Source']} → {fell['Source']}"
    assert open_findings(runs[2])[0].get_kind_display() in fell["Open exception"]
    assert [day["Publication"] for day in (paid, fell)] == ["Published", "Not published"]

    # The first day of a period is still compared with the one before.
    period = {"since": "12/02/2025", "until": "12/02/2025"}
    assert readout(analyst_client, "pricing:asset_chart", asset, **period) == [paid]
    table = analyst_client.get(url("pricing:asset_history", asset), {"export": "json"}).json()
    assert [row["Payment"] for row in table] == [None, paid["Payment"], None]
    assert table[0]["Change of source"] == fell["Change of source"]


def test_a_fund_has_the_events_of_what_it_holds(runs, analyst_client, analyst):
    _, paid, fell = readout(analyst_client, "pricing:fund_chart", Fund.objects.get())
    assert (paid["Net assets (R$)"], paid["Payment"]) == ("10,000.00", "FICT11")
    assert (
        fell["Change of source"].startswith("FICT11 → ")
        and "FICT11" in fell["Held by an exception"]
    )
    assert "Payment" not in fell and "Change of source" not in paid

    justify_all(analyst, runs[2])
    fell = readout(analyst_client, "pricing:fund_chart", Fund.objects.get())[-1]
    assert "Held by an exception" not in fell and "FICT11" in fell["Decided exception"]


def test_a_reader_has_only_the_published_days_and_no_exception(runs, client, person):
    client.force_login(person("reader"))
    draft = runs[2].prices.get().pu.quantize(Decimal("0.01"), "ROUND_DOWN")
    for kind, subject in (("asset", Asset.objects.get()), ("fund", Fund.objects.get())):
        days = readout(client, f"pricing:{kind}_chart", subject)
        assert [day["day"] for day in days] == ["2025-02-11", "2025-02-12"]
        pages = (url(f"pricing:{kind}_history", subject), subject.get_absolute_url())
        text = str(days) + "".join(client.get(page).text for page in pages)
        assert "xception" not in text and str(draft) not in text
    chart = client.get(url("pricing:fund_chart", subject), {"size": "narrow"}).text
    assert ">2025-02-12<" in chart and "2025-02-13" not in chart and "Exception" not in chart


def test_a_mistaken_or_empty_period_is_explained(runs, analyst_client):
    asset = Asset.objects.get()
    for period, words in (
        ({"since": "31/02/2025"}, "31/02/2025"),
        ({"since": "13/02/2025", "until": "11/02/2025"}, "ends before it starts"),
        ({"since": "01/01/2026"}, "no figure to draw"),
    ):
        assert words in analyst_client.get(asset.get_absolute_url(), period).text
    assert analyst_client.get(url("pricing:asset_chart", asset), period).status_code == 200


def test_a_day_that_was_not_priced_keeps_its_room():
    # A Friday, the Monday after, and the Wednesday.
    assert places_of([date(2025, 2, day) for day in (7, 10, 12)]) == [0.125, 0.375, 0.875]
