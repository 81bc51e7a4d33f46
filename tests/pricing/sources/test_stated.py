import csv
from datetime import date, datetime
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from committee.duties import duties
from instruments.models import Issuer
from mam.core.batches import batch_void
from mam.core.errors import Refused
from mam.core.importing import import_file
from mam.demo.papers import made_up_cnpj
from marketdata.models import StatedValue
from pricing.market.inputs import Inputs
from pricing.market.stated.services import report_save
from pricing.policies.kinds.new_kind import NewKind
from pricing.valuation.valuer import price_papers
from tests.made_up import DAY, approve, load, price_day
from tests.pages import listed, submit, url
from tests.pricing.sources.equities_book import (
    EVE,
    hold,
    net_assets,
    of,
    outcome,
    priced,
    reason,
    register,
    style,
)

pytestmark = pytest.mark.usefixtures("db", "tasks_run")
CNPJ = made_up_cnpj(1)


def cvm(*quotas):
    rows = "\n".join(f"FI;{CNPJ};{day};1;{quota};1" for day, quota in quotas)
    return load(f"TP_FUNDO;CNPJ_FUNDO;DT_COMPTC;VL_TOTAL;VL_QUOTA;NR_COTST\n{rows}")


@pytest.fixture
def quota(db):
    register(ZCOTA=f"tipo=COTA cnpj_emissor={CNPJ} emissor=Fictício")


@pytest.mark.parametrize(("month", "day"), [("202402", "2024-02-01"), ("202410", "2024-10-15")])
def test_real_quotas_are_found_by_their_cnpj(shared_data, analyst, month, day):
    path = shared_data / f"cvm/inf_diario_fi_{month}.csv"
    rows = csv.reader(path.read_text("latin-1").splitlines(), delimiter=";", quoting=csv.QUOTE_NONE)
    header = next(rows)
    dated, figure = header.index("DT_COMPTC"), header.index("VL_QUOTA")
    expected = {row[1]: Decimal(row[figure]) for row in rows if row[dated] == day}
    assert expected
    import_file(actor=analyst, name=path.name, data=path.read_bytes())
    register(**dict.fromkeys(expected, "tipo=COTA"))

    prices = price_day(date.fromisoformat(day)).prices.select_related("asset")
    assert {price.asset.code: price.pu for price in prices} == expected


@pytest.mark.usefixtures("quota")
def test_the_latest_quota_wins_and_the_administrator_breaks_a_tie():
    cvm((EVE, "1.50"), (DAY, "1.51"))
    load(f"data;codigo;cota\n{EVE};ZCOTA;1,49")
    assert outcome("ZCOTA") == of("1.51", "cvm_quota")
    assert outcome("ZCOTA", EVE) == of("1.49", "administrator_quota")


@pytest.mark.usefixtures("quota")
def test_editing_the_issuer_does_not_change_a_past_price():
    cvm((DAY, "1.51"))
    price = priced("ZCOTA")
    Issuer.objects.update(cnpj=made_up_cnpj(2))
    inputs = Inputs.from_json(price.run.inputs)
    assert price_papers(inputs, inputs.papers([price.asset_id]))[0].pu == Decimal("1.51")


@pytest.mark.usefixtures("quota")
def test_a_large_move_waits_for_confirmation(analyst_client):
    cvm((EVE, "1.50"), (DAY, "15.10"))
    load(f"data;codigo;cota\n{EVE};ZCOTA;1,50")
    price = priced("ZCOTA")
    assert (price.pu, price.need) == (None, "quota")
    assert "906.67%" in reason(price)

    page = url("stated:quota") + "?asset=ZCOTA"
    assert submit(analyst_client, page).status_code == 200
    assert submit(analyst_client, page, confirmed="on").status_code == 200
    assert submit(analyst_client, page, confirmed="on", reason="Grupamento").status_code == 302
    price = priced("ZCOTA")
    assert price.pu == Decimal("15.10")
    assert analyst_client.get(price.get_absolute_url()).status_code == 200
    assert len(listed(analyst_client, url("stated:values"), "PU")) == 2


@pytest.mark.usefixtures("quota")
def test_a_late_quota_repeats_only_for_a_small_and_quiet_holder():
    cvm((EVE, "2.00"))
    for fund, quantity, quotas in (("Pequeno", 24, 10), ("Grande", 25, 10), ("Resgatado", 1, 9)):
        hold(fund, ZCOTA=quantity)
        load(f"fundo;data;caixa;cotas\n{fund};{EVE};950;10\n{fund};{DAY};950;{quotas}")
    assert net_assets() == {"Pequeno": 998, "Grande": 1000, "Resgatado": 952}
    style("pic")
    assert net_assets() == {"Pequeno": 998, "Grande": None, "Resgatado": None}


@pytest.mark.usefixtures("quota")
def test_the_eves_quota_is_not_late_for_an_opening_quota():
    style("pic")
    cvm((EVE, "2.00"))
    load("fundo;tipo_cota\nFundo Teste;abertura")
    hold(ZCOTA=25)
    assert net_assets() == {"Fundo Teste": 50}
    assert net_assets(date(2025, 2, 12)) == {"Fundo Teste": None}


@pytest.mark.usefixtures("quota")
def test_a_late_quota_waits_until_eleven_and_the_run_remembers_it(monkeypatch):
    style("comite")
    cvm((EVE, "2.00"))
    with monkeypatch.context() as patch:
        patch.setattr(timezone, "now", lambda: datetime.fromisoformat("2025-02-12T10:59-03:00"))
        early = Inputs.freeze(DAY).to_json()
    price = priced("ZCOTA")
    assert price.pu == 2
    inputs = Inputs.from_json(early)
    (then,) = price_papers(inputs, inputs.papers([price.asset_id]))
    assert (then.pu, then.need) == (None, "quota")


def test_cost_then_an_appraisal_until_it_expires(analyst, analyst_client):
    register(GALPAO="tipo=IMOVEL custo=900 data_aquisicao=10/02/2024")
    hold(day=EVE, GALPAO=1)
    assert outcome("GALPAO", EVE) == of(900, "cost")
    assert outcome("GALPAO") == (None, "appraisal")
    assert [(duty.due, duty.late) for duty in duties(DAY)] == [(EVE, True)]

    page = url("stated:report") + "?asset=GALPAO&kind=laudo"
    typed = {"day": "11/02/2025", "value": "1200", "author": "Peritos Fictícios"}
    assert submit(analyst_client, page, **typed).status_code == 200
    report = SimpleUploadedFile("laudo.pdf", b"%PDF fictitious")
    assert submit(analyst_client, page, report=report, **typed).status_code == 302

    price = priced("GALPAO")
    assert (price.pu, price.level) == (1200, 3)
    assert "laudo.pdf" in analyst_client.get(price.get_absolute_url()).text
    batch = StatedValue.objects.get().batch
    assert batch.file.read() == b"%PDF fictitious"
    assert [duty.due for duty in duties(DAY)] == [date(2026, 2, 11)]
    assert outcome("GALPAO", date(2026, 2, 12)) == (None, "appraisal")
    batch_void(actor=analyst, batch=batch, reason="Wrong property")
    assert outcome("GALPAO") == (None, "appraisal")


def test_the_equity_method_takes_the_funds_share_of_the_equity(analyst):
    register(ZSA="tipo=PARTICIPACAO_MEP custo=1 data_aquisicao=02/01/2025")
    hold(ZSA=300)
    row = StatedValue(code="ZSA", kind="patrimonio", day=EVE, value=Decimal(5000), units=1000)
    row.valid_until = date(2026, 2, 11)
    with pytest.raises(Refused, match="must expire"):
        report_save(actor=analyst, row=row, file_name="balanco.pdf", report=b"x")
    row.valid_until = DAY
    report_save(actor=analyst, row=row, file_name="balanco.pdf", report=b"x")
    assert net_assets() == {"Fundo Teste": 1500}
    assert outcome("ZSA", date(2025, 2, 12)) == (None, "statements")


def test_another_kind_is_blocked_until_its_method_is_approved(analyst_client):
    register(ZCBIO="tipo=OUTRO especie=carbono", ZARTE="tipo=OUTRO especie=arte")
    load(f"data;codigo;cota\n{DAY};ZCBIO;80\n{DAY};ZARTE;5")
    assert outcome("ZCBIO") == (None, "method")
    assert analyst_client.get(url("pricing:policy_new", "new_kind")).status_code == 200
    with pytest.raises(Refused):
        approve(NewKind(species="Carbono", method="Bolsa", first="anbima"))

    method = {"first": "last_close", "second": "administrator_quota"}
    policy = approve(NewKind(species="Carbono", method="Bolsa, ou o escriturador", **method))
    price = priced("ZCBIO")
    assert (price.pu, price.policy_id) == (80, policy.pk)
    assert outcome("ZARTE") == (None, "method")
