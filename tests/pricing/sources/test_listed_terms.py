"""Options and futures on the terms of B3's instruments file, and on its equity premiums."""

import io
import re
import zipfile
from datetime import date
from decimal import Decimal

import pytest
import QuantLib as ql

from instruments.models import Asset, Listing
from mam.core.batches import batch_void
from mam.core.calendars import Calendar
from mam.core.errors import Refused
from mam.core.importing import Report, import_file
from mam.core.models import User
from mam.core.reading import BadFile
from mam.core.wording import say
from marketdata.futures import parse_future
from marketdata.models import EquityPremiums
from pricing.engine.futures import contract_for
from pricing.market import futures
from pricing.market.inputs import Inputs
from pricing.market.options import option_of
from pricing.policies.kinds.methodology import Methodology, house_style
from pricing.policies.kinds.overrides import AlternativeSource, ManualPrice
from pricing.runs.freshness import has_newer_inputs
from pricing.valuation.valuer import price_papers
from scripts.fuzz_samples import PUBLISHED
from tests.made_up import DAY, approve, load, price_day
from tests.pricing.sources.derivatives_book import why

pytestmark = pytest.mark.usefixtures("db", "tasks_run")
EVE, NEXT = date(2025, 2, 10), date(2025, 2, 12)
TITLES = PUBLISHED["b3_instrumentos"].splitlines()[1]
STOCK_FUTURE = "FICTOH25;FICTO;;FUTURE;2025-03-20;H25;;1;BRL;;;"
GOLD = "GLDH25;GLD;;FUTURE;2025-03-26;H25;;1;USD;;;"
INDEX_CALL = "IBOVC130;IBOV11;;EQUITY-DERIVATE;2025-03-12;;Call;;BRL;130000;EURO;100"
ON_A_FUTURE = "FICH25C006000;FIC;;OPTIONS ON FUTURE;2025-03-17;ZGIB;Call;330;BRL;60;AMER;"


def call(strike="10,25", expiry="2025-03-21", ticker="FICTC100"):
    return f"{ticker};FICT3;;EQUITY-DERIVATE;{expiry};;Call;;BRL;{strike};EURO;1"


def instruments(day, *rows):
    return load("\n".join(["Status do Arquivo: Final", TITLES, *(f"{day};{row}" for row in rows)]))


def hold(day=DAY, **lots):
    rows = (f"Fundo Teste;{day};{code};{quantity}" for code, quantity in lots.items())
    return load("\n".join(["fundo;data;codigo;quantidade", *rows]))


def session(day=DAY, **figures):
    """Closes and settlements."""
    rows = (
        f"{day};{code};;;{price};;;;"
        if parse_future(code)
        else f"{day};{code};{price};{price};;;1;1;{price}"
        for code, price in figures.items()
    )
    titles = "RptDt;TckrSymb;TradAvrgPric;LastPric;AdjstdQt;AdjstdQtTax;TradQty;FinInstrmQty"
    return load("\n".join([f"{titles};NtlFinVol", *rows]))


def cotahist(day, distribution):
    text = PUBLISHED["b3_cotahist"].replace("20250211", f"{day:%Y%m%d}").split("\n")
    load("\n".join([text[0], f"{text[1][:242]}{distribution}", text[2]]))


def flat_curve():
    load(f"curva;data;dias_uteis;taxa\nPRE;{DAY};1;13\nPRE;{DAY};252;13")


def paper(code, inputs):
    return inputs.papers([Asset.objects.get(code=code).pk])[0]


def option(code="FICTC100", day=DAY, inputs=None):
    inputs = inputs or Inputs.current(day)
    return option_of(inputs, paper(code, inputs))


def price(code="FICTC100", day=DAY):
    inputs = Inputs.current(day)
    return price_papers(inputs, [paper(code, inputs)])[0]


def notes(batch, kind="warnings"):
    return " ".join(map(say, getattr(Report.from_json(batch.report), kind).kept))


@pytest.mark.parametrize("turn", [1, -1])
def test_a_bare_position_is_enough_in_either_order(turn):
    steps = (
        lambda: instruments(
            DAY, call(), call(ticker="FICTC1"), STOCK_FUTURE, call(ticker="FICTC9")
        ),
        lambda: hold(FICTC100=100, FICTOH25=2, FICTC1=1),
    )
    for step in steps[::turn]:
        step()
    # The last could be a debenture, and what nobody holds is not registered.
    assert dict(Asset.objects.values_list("code", "terms__product")) == {
        "FICTC100": "OPCAO",
        "FICTOH25": "FUTURO",
        "FICTC1": None,
    }
    assert option()[:5] == ("FICT3", True, Decimal("10.25"), date(2025, 3, 21), False)
    future = futures.listed(paper("FICTOH25", inputs := Inputs.current(DAY)), inputs)
    assert (future.expiry, future.contract.point) == (date(2025, 3, 20), 1)


def test_a_fund_is_valued_on_b3s_sizes_and_only_news_of_its_own_outdates_it(analyst_client):
    book = call(), STOCK_FUTURE, GOLD, ON_A_FUTURE
    instruments(EVE, *book)
    hold(FICTC100=1000, FICTOH25=200, GLDH25=3, FICH25C006000=2)
    session(EVE, FICTOH25="10,00", GLDH25="2900,00")
    session(FICTOH25="10,50", GLDH25="2910,00")
    load(f"serie;data;valor\nDOLAR_B3;{DAY};5,8")
    load(PUBLISHED["b3_premio"])
    load(PUBLISHED["b3_premio_acoes"])
    run = price_day()
    values = 1000 * Decimal("0.41"), 200 * Decimal("0.5"), 3 * 10 * Decimal("5.8"), Decimal("6.6")
    assert run.fund_values.get().net_assets == sum(values)
    assert "assumed" not in why(analyst_client, run.prices.get(asset__code="GLDH25"))
    assert "0.41" in why(analyst_client, run.prices.get(asset__code="FICTC100")).replace(",", ".")
    daily = instruments(DAY, *book, call(ticker="FICTC110"))
    assert Listing.objects.filter(batch=daily).count() == 1
    instruments(NEXT, call("9,75"))
    load(PUBLISHED["b3_premio_acoes"].replace("FICT", "OUTR"))
    assert not has_newer_inputs(run)
    instruments(DAY, call("9,9"))
    assert has_newer_inputs(run)


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (0, 2, 1), (1, 0, 2)])
def test_a_strike_applies_from_its_day_whichever_file_came_first(order):
    hold(FICTC100=1)
    days, strikes = (EVE, DAY, NEXT), (10, 9, 10)
    for place in order:
        instruments(days[place], call(strikes[place]))
    assert tuple(option(day=day).strike for day in days) == strikes


def test_a_correction_is_reported_and_can_be_undone():
    hold(FICTC100=1)
    first = instruments(DAY, call(10))
    frozen = Inputs.freeze(DAY)
    second = instruments(DAY, call(9))
    assert "preco_exercicio: 10 → 9" in notes(second, "changes")
    assert (option().strike, option(inputs=frozen).strike) == (9, 10)
    with pytest.raises(Refused, match="builds on it"):
        batch_void(actor=User.objects.system(), batch=first, reason="Test")
    batch_void(actor=User.objects.system(), batch=second, reason="Test")
    assert option().strike == 10


def test_a_typed_term_stands_and_is_reported(analyst_client):
    typed = "codigo;tipo;preco_exercicio\nFICTC100;OPCAO;{}"
    load(typed.format(11))
    assert "Strike: 11 was entered, and B3 lists 10.25" in notes(instruments(DAY, call()))
    assert "12 was entered" in notes(load(typed.format(12)))
    assert option()[2:4] == (12, date(2025, 3, 21))
    page = analyst_client.get(Asset.objects.get().get_absolute_url()).text
    assert "12 was entered" in page
    hold(FICTC100=1)
    load(PUBLISHED["b3_premio_acoes"])
    finding = price_day().findings.get(kind="listed_terms")
    assert "12 was entered" in say(finding.message)
    instruments(DAY, call("9,75"))
    assert price_day().findings.get(kind="listed_terms").key != finding.key


def test_a_size_that_is_not_the_known_contracts_is_an_exception():
    dollar = "DOLH25C00{};DOL;;OPTIONS ON SPOT;2025-03-05;HH{};Call;{};{};{};EURO;"
    sizes = {6000: (50, "BRL"), 6100: (50_000, "BRL"), 6200: (50, "USD")}
    instruments(
        DAY,
        *(dollar.format(strike, strike // 100, *size, strike) for strike, size in sizes.items()),
        call().replace("Call;;", "Call;100;"),
        "WINJ25;WIN;;FUTURE;2025-04-16;J25;;0,2;BRL;;;",
        "INDJ25;IND;;FUTURE;2025-04-16;J25;;5;BRL;;;",
    )
    codes = [*(f"DOLH25C00{strike}" for strike in sizes), "FICTC100", "WINJ25", "INDJ25"]
    hold(**dict.fromkeys(codes, 1))
    load(f"serie;data;valor\nPTAX;{DAY};5,8")
    session(WINJ25=130_000, INDJ25=130_000)
    for code in codes[:4]:
        approve(ManualPrice(asset=code, pu=1), DAY, NEXT)
    found = price_day().findings.filter(kind="listed_terms")
    said = {one.asset.code: re.findall(r"(?:US. )?\d[\d,]*", say(one.message)[3:]) for one in found}
    assert said == {
        "DOLH25C006100": ["50,000,", "50"],
        "DOLH25C006200": ["US$ 50,", "50"],
        "FICTC100": ["100,", "1"],
        "INDJ25": ["5,", "1"],
    }


def test_a_reused_ticker_is_the_new_series_and_an_old_position_is_not():
    instruments(date(2025, 1, 10), call(8, "2025-01-17"))
    hold(date(2025, 1, 16), FICTC100=1)
    instruments(DAY, call())
    load(PUBLISHED["b3_premio_acoes"])
    assert option(day=date(2025, 1, 16))[2:4] == (8, date(2025, 1, 17))
    assert option()[2:4] == (Decimal("10.25"), date(2025, 3, 21))
    assert price_day().findings.filter(kind="reused_ticker").count() == 1


def test_an_odd_row_is_set_aside_and_a_share_is_not_read():
    share = "FICT3;FICT;;EQUITY-CASH;9999-12-31;;;;BRL;;;1"
    odd = call("0", ticker="FICTC101")
    batch = instruments(DAY, share, call(), STOCK_FUTURE, odd)
    assert (batch.row_count, batch.rows_set_aside, notes(batch)) == (2, 1, "")
    with pytest.raises(BadFile, match="no option and no future"):
        instruments(DAY, share)


# The first three are in B3's files of 2026. 20 November is a holiday, as was 29 March 2024.
@pytest.mark.parametrize(
    ("ticker", "expiry"),
    [
        ("ABEVOU26", "2026-09-18"),
        ("ABEVOX26", "2026-11-19"),
        ("ABEVOZ26", "2026-12-18"),
        ("BITM25", "2025-06-27"),
        ("BITH24", "2024-03-28"),
    ],
)
def test_expiries_that_are_not_at_the_end_of_the_month(ticker, expiry):
    future = parse_future(ticker)
    assert (
        str(contract_for(future.commodity).expiry(Calendar.national(DAY), future.month)) == expiry
    )


def test_without_the_file_an_expiry_is_said_to_be_assumed_or_is_refused(analyst_client):
    load("codigo;tipo\nFICTOH25;FUTURO\nGLDH25;FUTURO")
    flat_curve()
    load(f"serie;data;valor\nA_VISTA_GLD;{DAY};2900")
    session(FICTOH25="10,50")
    prices = price_day().prices
    assert "assumed from the ticker" in why(analyst_client, prices.get(asset__code="FICTOH25"))
    assert "expiry is not known" in say(prices.get(asset__code="GLDH25").reason)


def test_a_strike_from_before_a_dividend_is_refused():
    hold(FICTC100=1)
    instruments(EVE, call())
    flat_curve()
    load(f"data;ativo_objeto;dias_uteis;delta;volatilidade\n{DAY};FICT3;21;50;30")
    cotahist(EVE, 100)
    cotahist(DAY, 100)
    assert price().pu
    cotahist(DAY, 101)
    session(FICT3="10,00")
    assert "a dividend or a split since" in say(price().reason)
    instruments(DAY, call(10))
    assert price().pu


def black_scholes(spot, strike, volatility, du):
    years = du / 252
    discount = 1.13**-years
    return ql.blackFormula(
        ql.Option.Call, strike, spot / discount, volatility * years**0.5, discount
    )


def test_only_an_option_that_did_not_trade_takes_the_premium():
    hold(FICTC100=1)
    instruments(DAY, call())
    flat_curve()
    session(FICT3="10,00")
    load(PUBLISHED["b3_premio_acoes"])
    model = pytest.approx(black_scholes(10, 10.25, 0.315, 26), abs=1e-6)
    assert (price().source, float(price().pu)) == ("option_b3", model)
    approve(house_style("curvas"))
    found = price()
    assert (found.source, found.pu, found.level) == ("option_premium", Decimal("0.41"), 2)
    assert float(found.computed_pu) == model
    session(FICTC100="0,45")
    assert price().pu == Decimal("0.45")


def test_a_methodology_approved_without_the_setting_keeps_its_waterfall():
    hold(FICTC100=1)
    instruments(DAY, call())
    flat_curve()
    session(FICT3="10,00")
    load(PUBLISHED["b3_premio_acoes"])
    approve(Methodology(**house_style("curvas").model_dump(exclude={"untraded_option"})))
    approve(AlternativeSource(asset_class="option"))
    assert price().source == "option_b3"


def test_an_index_option_is_in_the_unit_of_its_closes_or_has_no_price():
    load("codigo;tipo\nIBOVC130;OPCAO")
    load("20250211\nIBOVC130;C;E;20250312;130000.0;2150.0;19.4")
    assert price("IBOVC130").pu is None
    instruments(DAY, INDEX_CALL)
    assert (option("IBOVC130").strike, price("IBOVC130").pu) == (1300, Decimal("21.5"))


def test_premiums_are_read_from_the_self_extracting_archive():
    text = f"{PUBLISHED['b3_premio_acoes']}\nFICTC900;C;A;20250321;90.0;0.0;1.0E-4\nFICTC1;?\n"
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("PE250211.txt", text.replace("\n", "\r\n"))
    data = b"MZ" + bytes(200) + packed.getvalue()
    batch = import_file(actor=User.objects.system(), name="PE250211.ex_", data=data).batch
    assert (batch.day, batch.row_count, batch.rows_set_aside) == (DAY, 3, 1)
    row = EquityPremiums.objects.get()
    figures = map(Decimal, ("10.25", "0.52", "32.75"))
    assert row.of("FICTO100")[1:] == (False, True, date(2025, 3, 21), *figures)
    assert row.of("FICTC900")[-2:] == (None, Decimal("0.0001"))
