from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.urls import reverse

from instruments.fidc_services import discount_rate_set
from mam.core.calendars import Calendar
from mam.core.reading import BadFile
from mam.core.rounding import truncate
from mam.core.wording import say
from pricing.analysis.fidc.overview import overview
from pricing.policies.kinds.fidc import LegalProvision
from tests.made_up import DAY, approve, load
from tests.pricing.valuation.fidc.book import fund, valued

HEADER = (
    "fundo;data;carteira;aquisicao;valor_aquisicao;mudanca_documentada;atraso_desde;"
    "data_fluxo;recuperacao;custo_juridico"
)


def after(du):
    return Calendar.national(DAY).shift(DAY, du)


def project(*flows, du=0, change="", late_since=""):
    lead = f"FIDC A;{after(du)};Lote;{DAY};1000;{change};{late_since}"
    return load("\n".join([HEADER, *(f"{lead};{after(n)};{a};{b}" for n, a, b in flows)]))


def portfolio(day):
    return overview(valued(day), False)["portfolios"][0]


def post(client, route, **fields):
    return client.post(reverse(f"fidc:{route}", args=[fund().pk]), {"reason": "Teste"} | fields)


def test_it_starts_at_cost_and_then_follows_the_monthly_rate(analyst):
    project((252, 1331, 121))
    first = portfolio(DAY)
    assert [first[k] for k in ("rate", "recoveries", "legal_costs", "value")] == [
        21,
        1100,
        100,
        1000,
    ]
    assert "Set this month's" in say(valued(after(126)).notes[0])
    assert portfolio(after(126))["value"] == 1100
    discount_rate_set(
        actor=analyst, fund=fund(), day=date(2025, 3, 5), rate=Decimal(44), reason="x"
    )
    assert portfolio(after(126))["value"] == Decimal("1109.16") - Decimal("100.83")

    def worth(du, growth):
        factor = Decimal(growth) ** (Decimal(252 - du) / 252)
        return truncate(1331 / factor, 2) - truncate(121 / factor, 2)

    assert after(13) == date(2025, 2, 28)
    assert portfolio(after(20))["amortisation"] == worth(13, "1.21") - worth(20, "1.44")


def test_zero_stays_until_a_documented_change():
    project((252, 1210, 0))
    project((252, 100, 100), du=5)
    assert valued(after(4)).net_assets > 1000
    assert valued(after(5)).net_assets == 0
    project((252, 1210, 0), du=10)
    assert [portfolio(after(126))[k] for k in ("value", "floored_on")] == [0, after(5)]
    project((252, 1210, 0), du=15, change="Acordo homologado")
    assert valued(after(126)).net_assets == 1100


def test_a_prepayment_scales_or_removes_what_is_left(analyst_client):
    project((252, 1210, 0))
    prepay = {"name": "Lote", "day": after(126)}
    assert "still expected" in post(analyst_client, "prepayment", amount=1210, **prepay).text
    post(analyst_client, "prepayment", amount=605, **prepay)
    assert valued(after(126)).net_assets == 550
    post(analyst_client, "prepayment", amount=500, settles="on", **prepay)
    assert valued(after(126)).net_assets == 0
    assert valued(DAY).net_assets == 1000


@pytest.mark.parametrize(("late", "written_off"), [(360, False), (361, True)])
def test_over_360_days_late_is_in_write_off(late, written_off):
    project((252, 1210, 0), late_since=DAY - timedelta(late))
    assert portfolio(DAY)["written_off"] == written_off


def test_a_legal_provision_moves_with_cash_and_ends_with_its_portfolio(analyst_client):
    project((252, 1210, 0))
    provision = LegalProvision(fund=fund().pk, subject="Ação 1", portfolio="Lote", amount=200)
    approve(provision, since=DAY)
    assert valued().net_assets == 800
    move = {"provision": provision.key(), "day": after(1)}
    post(analyst_client, "legal_move", kind="reembolso", amount=30, **move)
    post(analyst_client, "legal_move", kind="pagamento", amount=80, **move)
    value = valued(after(126))
    assert value.net_assets == 1100 - 150
    assert "Test decision" in analyst_client.get(reverse("fidc:value", args=[value.pk])).text
    assert "Legal provisions" in analyst_client.get(value.get_absolute_url()).text
    assert valued(after(252)).net_assets == 0


def test_projections_and_rates_are_entered_by_form(analyst_client):
    load("fundo;cnpj\nFIDC A;")
    flows = {"row-day": after(253), "row-recovery": 1500}
    post(analyst_client, "projection", name="Lote", day=DAY, bought=DAY, cost=1000, **flows)
    post(analyst_client, "rate", day=after(1), rate=25)
    assert (valued().net_assets, valued(after(1)).net_assets) == (1000, 1200)


def test_a_flow_in_the_past_is_refused():
    with pytest.raises(BadFile, match="after the projection's date"):
        project((3, 100, 0), du=3)
