"""Paper that is repaid early, and events outside a paper's life."""

from datetime import date

import pytest

from instruments import services
from instruments.models import Asset, Schedule
from mam.core.errors import Refused
from mam.core.reading import BadFile
from pricing.models import FundValue
from pricing.publishing.preview import preview_of
from tests.made_up import DAY, daily_rates, load, price_day
from tests.pages import submit, url

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

TERMS = """
    codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa
    FICT11;DEBENTURE;15/01/2025;15/01/2027;1000;PRE;10
"""


def test_early_redemption_holds_no_fund(shared_data):
    daily_rates(date(2024, 7, 1), date(2025, 1, 24))
    folder = shared_data.parent / "cases/events/early-redemption-holds-fund/in"
    for name in ("ativos", "eventos", "curvas", "posicoes"):
        load((folder / f"{name}.csv").read_text())
    before, *after = (price_day(date(2025, 1, day)) for day in (21, 22, 23))
    worth = before.fund_values.get(fund__name="F-EARLY").net_assets
    for run in after:
        assert not run.prices.exists()
        assert not preview_of(run).held
        value = run.fund_values.get(fund__name="F-EARLY")
        assert value.net_assets == value.income_value
        assert 0 < value.net_assets / worth - 1 < 0.001


def test_only_the_fund_whose_position_is_later_than_the_repayment_is_held(analyst_client):
    load(TERMS)
    load("codigo;data;evento;percentual\nFICT11;10/02/2025;amortizacao_extraordinaria;100")
    load("fundo;data;codigo;quantidade\nAlfa;07/02/2025;FICT11;10\nBeta;10/02/2025;FICT11;10")
    assert [value.fund.name for value, _ in preview_of(price_day()).held] == ["Beta"]
    events = f"{Asset.objects.get().get_absolute_url()}#timeline"
    for address in (f"/?day={DAY}", FundValue.objects.get(fund__name="Beta").get_absolute_url()):
        assert events in analyst_client.get(address).text
    assert "FICT11" in analyst_client.get(url("instruments:assets"), {"status": "ended_early"}).text


@pytest.mark.parametrize(("day", "cause"), [("15/07/2024", "before"), ("15/07/2062", "after")])
def test_an_event_outside_the_life_is_refused(analyst, analyst_client, day, cause):
    load(TERMS)
    asset = Asset.objects.get()
    with pytest.raises(BadFile, match=f"is {cause} the paper"):
        load(f"codigo;data;evento;percentual\nFICT11;{day};amortizacao;30")
    row = {"row-day": day, "row-kind": "amortizacao", "row-percent": "30"}
    assert submit(analyst_client, url("instruments:events_edit", asset), **row).status_code == 200
    rows = [(date(int(day[-4:]), 7, 15), "amortizacao", 30)]
    with pytest.raises(Refused, match=f"is {cause} the paper"):
        services.events_save(actor=analyst, asset=asset, rows=rows)
    assert not Schedule.objects.exists()


def test_terms_that_leave_an_event_outside_draw_a_warning():
    load("codigo;data;evento;percentual\nFICT11;15/07/2024;amortizacao;30")
    assert "outside the life" in str(load(TERMS).report["warnings"])
