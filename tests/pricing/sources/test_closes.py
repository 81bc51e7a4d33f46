import json
from datetime import date
from decimal import Decimal
from io import StringIO

import pytest
import QuantLib as ql
from django.core.management import call_command

from mam.core.messages import Message
from mam.demo.equities import cotahist, cotahist_line
from pricing.market.volatility import READERS, Volatility
from pricing.models import FindingKind
from tests.made_up import DAY, load, price_day
from tests.pricing.sources.equities_book import (
    EVE,
    closes,
    hold,
    net_assets,
    of,
    outcome,
    priced,
    register,
    series,
    style,
    vendor,
)

pytestmark = pytest.mark.usefixtures("db", "tasks_run")
RIGHT = "tipo=DIREITO ativo_objeto=ZZZZ3 preco_exercicio=18 vencimento=13/03/2025"


def command(*args):
    output = StringIO()
    call_command(*map(str, args), stdout=output, stderr=StringIO())
    return output.getvalue()


@pytest.mark.parametrize("day", [date(2016, 1, 4), date(2022, 2, 4), date(2026, 1, 7)])
def test_every_real_spot_close_is_exported_for_one_unit(shared_data, tmp_path, day):
    path = shared_data / f"b3/COTAHIST_D{day:%d%m%Y}.TXT"
    spot = [line for line in path.read_text("latin-1").splitlines() if line[24:27] == "010"]
    spot = [line for line in spot if line.startswith("01")]
    expected = {s[12:24].strip(): Decimal(s[108:121]) / 100 / int(s[210:217]) for s in spot}
    assert any(int(line[210:217]) > 1 for line in spot)
    assets = tmp_path / "ativos.csv"
    assets.write_text("codigo;tipo\n" + "".join(f"{code};ação\n" for code in expected), "utf-8")

    command("import_files", path, assets)
    command("reprice", "--date", day)
    rows = json.loads(command("export", "prices", "--format", "json"))

    assert {row["codigo"]: Decimal(row["pu"]) for row in rows} == expected
    assert {row["fonte"] for row in rows} == {"b3"}


def test_a_tiny_close_keeps_its_digits_in_the_fund_and_on_pages(analyst_client):
    register(ZZFN11="tipo=FII")
    load(cotahist(DAY, [cotahist_line(DAY, "ZZFN11", 26, 1_000_000)]))
    hold(ZZFN11=100_000_000)
    run = price_day()

    value = run.fund_values.get()
    assert value.net_assets == 26
    price = run.prices.get()
    for record in (price, price.asset, value):
        page = analyst_client.get(record.get_absolute_url(), headers={"Accept-Language": "en"})
        assert "00000026" in page.text


def test_the_last_close_repeats_and_a_missing_file_is_an_exception():
    register(ZZZZ3="tipo=ACAO")
    closes(EVE, ZZZZ3=20)
    run = price_day()
    assert (run.prices.get().pu, run.prices.get().as_of) == (20, EVE)
    assert run.findings.filter(kind=FindingKind.STALE).count() == 1

    closes(DAY, ZZXX3=1)
    run = price_day()
    assert (run.prices.get().pu, run.prices.get().level) == (20, 2)
    assert not run.findings.filter(kind=FindingKind.STALE).exists()


def test_the_close_is_current_on_a_day_when_only_the_exchange_is_shut():
    register(ZZZZ34="tipo=BDR")
    closes(date(2024, 12, 23), ZZZZ34=20)
    assert outcome("ZZZZ34", date(2024, 12, 24)) == of(20, "session_close")


@pytest.mark.parametrize(
    ("house", "traded", "expected"),
    [
        ("pmr", date(2024, 11, 12), of(20, "last_close")),
        ("pic", date(2024, 11, 13), of(20, "last_close")),
        ("pic", date(2024, 11, 12), of(7, "cost")),
    ],
)
def test_a_share_untraded_for_over_90_days(house, traded, expected):
    style(house)
    register(ZZZZ3="tipo=ACAO custo=7")
    closes(traded, ZZZZ3=20)
    closes(DAY, ZZXX3=1)
    assert outcome("ZZZZ3") == expected


def test_a_fund_untraded_for_three_months_takes_its_quota():
    register(ZZZZ11="tipo=FII")
    closes(date(2024, 11, 11), ZZZZ11=90)
    load("data;codigo;cota\n31/01/2025;ZZZZ11;101,5")
    assert outcome("ZZZZ11") == of(90, "last_close")
    closes(EVE, ZZXX3=1)
    closes(DAY, ZZXX3=1)
    assert outcome("ZZZZ11", EVE) == of(90, "last_close")
    assert outcome("ZZZZ11") == of("101.5", "administrator_quota")


def test_a_right_is_a_call_as_quantlib_prices_it(monkeypatch):
    monkeypatch.setitem(
        READERS, "option_b3", lambda *_: Volatility(Decimal(35), DAY, Message("B3"))
    )
    register(ZZZZ1=f"{RIGHT} acoes_por_unidade=0,5")
    closes(ZZZZ3=20)
    load(f"curva;data;dias_uteis;taxa\nPRE;{DAY};1;13\nPRE;{DAY};252;13")
    years = 20 / 252
    growth = 1.13**years
    expected = ql.blackFormula(ql.Option.Call, 18, 20 * growth, 0.35 * years**0.5, 1 / growth) / 2

    price = priced("ZZZZ1")
    assert (float(price.pu), price.source) == (pytest.approx(expected, abs=1e-6), "right_as_call")


@pytest.mark.parametrize(("share", "expected"), [(20, 2), (15, 0)])
def test_an_untraded_right_is_worth_what_subscribing_gains(share, expected):
    style("pic")
    register(ZZZZ1=RIGHT)
    closes(EVE, ZZZZ1=3)
    closes(ZZZZ3=share)
    assert outcome("ZZZZ1") == of(expected, "right_intrinsic")


@pytest.mark.parametrize(
    ("house", "expected"), [("pmr", of(19, "session_close")), ("grupos", of(20, "share_close"))]
)
def test_a_receipt(house, expected):
    style(house)
    register(ZZZZ9="tipo=RECIBO ativo_objeto=ZZZZ3")
    closes(ZZZZ3=20, ZZZZ9=19)
    assert outcome("ZZZZ9") == expected


def test_an_untraded_bdr_follows_its_foreign_share(analyst):
    register(
        ZZZZ34="tipo=BDR ativo_objeto=ZZUS acoes_por_unidade=0,05",
        ZZUS="tipo=ACAO_EXTERIOR moeda=USD",
    )
    closes(EVE, ZZZZ34=55)
    assert outcome("ZZZZ34") == of(55, "last_close")
    vendor(analyst, ZZUS="200")
    series(DOLAR_CUPOM_LIMPO="5,8")
    assert outcome("ZZZZ34") == of(58, "bdr_parity")


def test_a_loan_fee_is_receivable_by_the_lender_and_payable_by_the_borrower():
    register(BTC1="tipo=ALUGUEL ativo_objeto=ZZZZ3 emissao=28/01/2025 taxa=4 preco_referencia=25")
    hold("Doador", BTC1=100_000)
    hold("Tomador", BTC1=-100_000)
    fee = Decimal(int(100 * 100_000 * 25 * (1.04 ** (10 / 252) - 1))) / 100
    assert net_assets() == {"Doador": fee, "Tomador": -fee}
