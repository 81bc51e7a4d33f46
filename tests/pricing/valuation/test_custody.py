"""A portfolio at its custodian's prices."""

from datetime import date
from decimal import Decimal

import pytest

from instruments.models import Fund
from mam.core.wording import say
from pricing.analysis.exports import EXPORTS
from pricing.checks.review import review_of
from pricing.policies.kinds.provisions import ProvisionOverride
from pricing.publishing.replay import differences
from tests.made_up import DAY, approve, load, price_day, publish
from tests.pages import shown, submit, url
from tests.pricing.analysis.test_position_xml import CNPJ, HEADER, LTN, fund, send
from tests.pricing.sources.equities_book import closes, register

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

NEXT = date(2025, 2, 12)


def hold(day, *rows):
    lots = "".join(f"{day};{row}\n" for row in rows)
    return load(f"data;fundo;codigo;quantidade;pu_custodiante\n{lots}")


def value_in(run, name="Fora"):
    return run.fund_values.get(fund__name=name)


@pytest.fixture(autouse=True)
def _book(db):
    load("fundo;precos\nFora;custodiante\nCasa;\n")
    load(
        "codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa\n"
        "ALFA11;DEBENTURE;02/01/2025;04/01/2027;1000;PRE;10\n"
    )
    publish(DAY, {"ALFA11": ("10,0000", "1000,000000")})
    publish(NEXT, {"ALFA11": ("10,0000", "1001,000000")})


def test_only_the_follower_takes_the_custodians_price(analyst_client):
    hold(DAY, "Fora;ALFA11;10;1010", "Casa;ALFA11;10;1010")
    run = price_day()
    assert (value_in(run).net_assets, value_in(run, "Casa").net_assets) == (10_100, 10_000)
    assert run.prices.get().pu == 1000
    export = EXPORTS["positions"]
    rows = [dict(zip(export.keys, row, strict=True)) for row in export.rows(DAY)]
    assert [(row["pu"], row["origem_pu"], row["pu_mam"]) for row in rows] == [
        (1000, "mam", 1000),
        (1010, "custodiante", 1000),
    ]
    page = analyst_client.get(value_in(run).get_absolute_url()).text
    assert all(text in page for text in ("Our PU", "1,010.00", "10,000.00"))
    submit(
        analyst_client, url("instruments:fund_edit", value_in(run).fund), prices="mam", reason="X"
    )
    assert value_in(price_day()).net_assets == 10_000
    assert not list(differences(run))


def test_an_asset_that_we_cannot_price_holds_only_the_others():
    hold(DAY, "Fora;SEM PRECO;2;50", "Fora;ALFA11;1;", "Casa;SEM PRECO;2;")
    run = price_day()
    value = value_in(run)
    assert value.net_assets == 1100
    assert "at ours: ALFA11" in say(value.notes[0])
    lack = run.findings.get(kind="no_price")
    assert review_of(run).by_id[lack.pk].holds == {value_in(run, "Casa").fund_id}
    assert "cannot bring it up to date" in say(value_in(price_day(NEXT)).problems[0][1])


def test_a_late_position_is_estimated_and_a_new_price_is_no_trade():
    hold(DAY, "Fora;ALFA11;10;1010")
    load(f"fundo;data;caixa;cotas\nFora;{DAY};0;100\n")
    price_day()
    value = value_in(price_day(NEXT))
    assert (value.net_assets, say(value.notes[0])[:11]) == (10_110, "An estimate")
    hold(NEXT, "Fora;ALFA11;10;1005")
    run = price_day(NEXT)
    assert value_in(run).net_assets == 10_050
    assert not run.findings.exclude(fund=None).exists()


def test_a_far_price_is_raised_and_our_provision_is_not_added():
    approve(ProvisionOverride(asset="ALFA11", percent=Decimal(30)), DAY, NEXT)
    hold(DAY, "Fora;ALFA11;10;700", "Casa;ALFA11;10;")
    run = price_day()
    assert (value_in(run).net_assets, value_in(run, "Casa").net_assets) == (7000, 7000)
    assert run.findings.get(kind="custodian_gap").amount == -3000


def test_a_position_file_gives_its_own_net_assets():
    load(f"fundo;cnpj\nFora;{CNPJ}\n")
    lots = [
        ("titpublico", f"{LTN} qtdisponivel=3 puposicao=900.123456 valorfindisp=2700.37"),
        # Rounded, where we would truncate.
        ("titpublico", f"{LTN} qtdisponivel=7 puposicao=900.1238 valorfindisp=6300.87"),
    ]
    send(fund(lots, f"{HEADER} patliq=9001.24"))
    assert value_in(price_day()).net_assets == Decimal("9001.24")


def test_the_form_corrects_a_price_and_takes_no_old_one_for_a_new_day(analyst_client):
    hold(DAY, "Fora;ALFA11;10;10100", "Casa;ALFA11;10;1010")
    address = url("instruments:portfolio_edit", Fund.objects.get(name="Fora"))
    submit(analyst_client, address, reason="Vírgula", **{"row-custodian_pu": ["1010"]})
    assert value_in(price_day()).net_assets == 10_100
    again = submit(analyst_client, address, day="12/02/2025", reason="Novo dia")
    assert "are still those of" in again.text
    other = url("instruments:portfolio_edit", Fund.objects.get(name="Casa"))
    assert "row-custodian_pu" not in shown(analyst_client, other)


def test_a_split_does_not_move_an_estimate():
    register(ZZZZ3="tipo=ACAO")
    closes(DAY, ZZZZ3=30)
    closes(NEXT, ZZZZ3=10)
    load(f"codigo;data_ex;provento;antes;depois\nZZZZ3;{NEXT};desdobramento;1;3\n")
    hold(DAY, "Fora;ZZZZ3;100;30,3")
    assert [value_in(price_day(day)).net_assets for day in (DAY, NEXT)] == [3030, 3030]
