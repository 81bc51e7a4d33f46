"""A week of one fund, with every amount worked out here."""

import json
from datetime import date
from decimal import Decimal
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from python_calamine import CalamineWorkbook

from committee.oversight.contents import contents_of
from committee.oversight.period import Period
from committee.oversight.tables import plain
from instruments.models import Asset, Fund
from mam.core.calendars import Calendar
from mam.core.tokens import token_create
from mam.demo.derivatives import price_report
from pricing import engine
from pricing.analysis.fair_value import movements
from pricing.analysis.fair_value.holdings import Holding, Level
from pricing.analysis.fair_value.statements import statements
from pricing.analysis.merges.services import twins_merge
from pricing.policies.kinds.overrides import ManualPrice
from pricing.policies.kinds.provisions import ProvisionOverride
from pricing.publishing.services import day_publish
from tests.books import shared
from tests.made_up import approve, load, price_day
from tests.mam.api.conftest import program
from tests.pages import url
from tests.pricing.publishing.book import justify_all, quote
from tests.pricing.sources.derivatives_book import send

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

EVE, MON, TUE, WED, THU, FRI = (date(2025, 2, day) for day in (7, 10, 11, 12, 13, 14))
YEAR_ON = Calendar.national(FRI).shift(FRI, 252)
TERMS = "codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa"


def hold(day, **lots):
    rows = (f"Alfa;{day};{code};{units}" for code, units in lots.items())
    load("\n".join(["fundo;data;codigo;quantidade", *rows]))


def bonds(**maturities):
    """They pay no interest, so their cash is their principal."""
    rows = (f"{c};DEBENTURE;Emissora {c};2024-01-02;{d};1000;PRE;0" for c, d in maturities.items())
    load("\n".join([TERMS, *rows]))


def set_price(code, pu, since=EVE, until=FRI):
    approve(ManualPrice(asset=code, pu=Decimal(pu)), since, until)


@pytest.fixture
@shared
def week(db, tasks_run):
    """Thursday is never priced."""
    bonds(VAI11=YEAR_ON, AMORT11=YEAR_ON, VENCE11=THU, CALOTE11=MON)
    load("codigo;tipo\nFICT3;ACAO")
    load(f"codigo;data;evento;percentual\nAMORT11;{TUE};amortizacao;20")
    load(f"""
        codigo;data_ex;provento;valor;antes;depois
        FICT3;{TUE};dividendo;1;;
        FICT3;{TUE};desdobramento;;1;2
    """)
    load(f"""
        codigo;data;ocorrencia;valor;descricao
        CALOTE11;{MON};atraso;1000;Aviso
        CALOTE11;{WED};recuperacao;400;Acordo
    """)
    load(f"curva;data;dias_uteis;taxa\nPRE;{FRI};1;10\nPRE;{FRI};504;10")
    hold(EVE, VAI11=10, AMORT11=10, VENCE11=2, CALOTE11=3, FICT3=100)
    hold(TUE, VAI11=15, AMORT11=10, VENCE11=2, FICT3=200)
    hold(FRI, VAI11=15, AMORT11=6, FICT3=200)
    for day, pu in ((EVE, "1000"), (WED, "950"), (FRI, "960")):
        quote(day, VAI11=pu)
    set_price("VAI11", 900, MON, TUE)
    set_price("AMORT11", 980)
    set_price("VENCE11", 990)
    set_price("CALOTE11", 950, until=EVE)
    set_price("FICT3", 10)
    approve(ProvisionOverride(asset="CALOTE11", percent=Decimal(50)), MON)
    return {day: price_day(day) for day in (EVE, MON, TUE, WED, FRI)}


def exported(what, first=MON, last=FRI, *more):
    out = StringIO()
    period = "--date", str(first), "--until", str(last)
    call_command("export", what, *period, "--format", "json", *more, stdout=out, stderr=StringIO())
    return json.loads(out.getvalue())


def rolls(first=MON, last=FRI):
    (one,) = statements(first, last)
    assert one.difference == 0
    return {code: roll.amounts for code, roll in one.course.rolls.items()}


def test_each_asset_rolls_forward(week):
    assert rolls() == {
        # Opening, purchases, sales, cash, gains, provisions, in, out, closing.
        "AMORT11": (9800, 0, -4 * 780, -10 * 200, 0, 0, 0, 0, 6 * 780),
        # A default does not raise a mark, so 950 less the 400 recovered is left, half provided for.
        "CALOTE11": (3 * 950, 0, 0, -3 * 400, 0, -825, 0, 0, 3 * 550 / 2),
        "FICT3": (1000, 0, 0, -100, 0, 0, 0, 0, 200 * Decimal("4.5")),
        "VAI11": (0, 5 * 900, 0, 0, 10 * -100, 0, 10 * 1000, -15 * 900, 0),
        "VENCE11": (2 * 990, 0, 0, -2000, 20, 0, 0, 0, 0),
    }
    moves = [tuple(row.values())[1:6] for row in exported("level_transfers")]
    assert moves == [
        (str(MON), "VAI11", "2", "3", "10000.00"),
        (str(WED), "VAI11", "3", "2", "13500.00"),
    ]
    (whole,), (early,), (late,) = (
        exported("level3", *period) for period in ((MON, FRI), (MON, TUE), (WED, FRI))
    )
    assert (whole["saldo_final"], whole["diferenca"], whole["publicado"]) == (
        "6405.00",
        "0.00",
        False,
    )
    assert early["saldo_final"] == late["saldo_inicial"]
    assert Decimal(early["ganhos"]) + Decimal(late["ganhos"]) == Decimal(whole["ganhos"]) == -980


def test_levels_tie_to_the_positions_and_a_spread_moves_only_private_credit(week):
    levels = {row["nivel"]: row for row in exported("fair_value")}
    assert [Decimal(row["liquido"]) for row in levels.values()] == [0, 15 * 960, 6405]
    lots = sum(Decimal(row["valor"]) for row in exported("positions", FRI))
    assert sum(Decimal(row["valor"]) for row in levels.values()) == lots
    # One payment of 800 in 252 du, over a curve of 10%.
    factor = 800 / 780 / 1.1
    for key, shift in (("efeito_mais_100", 0.01), ("efeito_menos_100", -0.01)):
        effect = 4680 * (factor / (factor + shift) - 1)
        assert float(levels["3"][key]) == pytest.approx(effect, abs=0.005)
    assert levels["3"]["fora_do_alcance"] == "1725.00"
    unreached = {row["codigo"] for row in exported("fair_value_assets") if row["motivo"]}
    assert unreached == {"CALOTE11", "FICT3"}


def test_cash_that_cannot_be_worked_out_is_a_difference_and_not_a_loss(week, monkeypatch):
    def unknown(*_):
        raise engine.MissingInput("", "index")

    monkeypatch.setattr(movements, "_received_since", unknown)
    (one,) = statements(MON, FRI)
    amort = one.course.rolls["AMORT11"]
    assert (amort.gains, amort.difference) == (0, -2000)


def test_a_day_with_no_price_and_a_merge_are_neither_trades_nor_transfers(analyst):
    bonds(FICA11=YEAR_ON)
    hold(EVE, GEMEO=4, SOME=1)
    for code, pu, *period in (
        ("GEMEO", 900, EVE, EVE),
        ("FICA11", 910, TUE, TUE),
        ("SOME", 70, EVE, MON),
    ):
        set_price(code, pu, *period)
    price_day(EVE), price_day(MON)
    twin, kept = (Asset.objects.get(code=code) for code in ("GEMEO", "FICA11"))
    twins_merge(actor=analyst, twin=twin, kept=kept, reason="One paper")
    price_day(TUE)
    assert rolls(MON, TUE) == {
        "FICA11": (3600, 0, 0, 0, 40, 0, 0, 0, 3640),
        # With no price at the end, it leaves level 3 at its last value.
        "SOME": (70, 0, 0, 0, 0, 0, 0, -70, 0),
    }
    assert [row["nivel"] for row in exported("level_transfers", MON, TUE)] == ["sem_preco"]


def test_a_partial_redemption_an_exchange_and_a_write_off():
    bonds(PARTE11=YEAR_ON, VELHA11=YEAR_ON, NOVA11=YEAR_ON, PERDA11=MON)
    load(f"""
        codigo;data;evento;anuncio;percentual;novo_codigo;proporcao
        PARTE11;{MON};resgate;{EVE};30;;
        VELHA11;{MON};permuta;{EVE};;NOVA11;2
    """)
    load(f"""
        codigo;data;ocorrencia;descricao
        PERDA11;{MON};atraso;Aviso
        PERDA11;{TUE};baixa;Sem bens
    """)
    hold(EVE, PARTE11=10, VELHA11=5, PERDA11=2)
    # The position catches up a day later, which is no trade.
    hold(TUE, PARTE11=7, NOVA11=10)
    set_price("PARTE11", 990)
    set_price("NOVA11", 410)
    set_price("VELHA11", 800, until=EVE)
    set_price("PERDA11", 500, until=EVE)
    approve(ProvisionOverride(asset="PERDA11", percent=Decimal(10)), EVE)
    for day in (EVE, MON, TUE):
        price_day(day)
    assert rolls(MON, TUE) == {
        "PARTE11": (9900, 0, 0, -3 * 1000, 3 * 10, 0, 0, 0, 7 * 990),
        "VELHA11": (4000, 0, -4000, 0, 0, 0, 0, 0, 0),
        "NOVA11": (0, 10 * 410, 0, 0, 0, 0, 0, 0, 4100),
        "PERDA11": (1000 - 100, 0, 0, 0, -1000, 100, 0, 0, 0),
    }


def in_the_report(first, last):
    """By level's label, what the period report has for all funds."""
    table = next(t for t in contents_of(Period(first, last))["tables"] if t.key == "by_level")
    totals = zip(table.columns.values(), map(plain, table.rows[-1]), strict=True)
    return {str(label): amount for label, amount in list(totals)[1:-1]}


def test_a_custodians_price_and_a_future_at_level_3():
    load("fundo;precos\nAlfa;custodiante")
    bonds(FORA11=YEAR_ON)
    load("codigo;tipo\nWINJ25;FUTURO")
    for day, pu in ((EVE, ""), (MON, ""), (TUE, "950")):
        rows = f"Alfa;{day};FORA11;10;{pu}\nAlfa;{day};WINJ25;5;"
        load(f"fundo;data;codigo;quantidade;pu_custodiante\n{rows}")
    set_price("FORA11", 900)
    send(*price_report(EVE, [("WINJ25", 125_000, 124_900, "")]))
    set_price("WINJ25", 125_300, MON, MON)
    send(*price_report(TUE, [("WINJ25", 125_100, 125_300, "")]))
    for day in (EVE, MON, TUE):
        price_day(day)
    assert rolls(MON, TUE) == {
        "FORA11": (9000, 0, 0, 0, 0, 0, 0, -9000, 0),
        # Five contracts make R$ 1 a point. Each day's adjustment is paid on the next.
        "WINJ25": (0, 0, 0, -100, 300, 0, 100, -300, 0),
    }
    levels = {"Level 1": -200, "Level 2": 0, "Level 3": 0, "At the custodian's price": 9500}
    assert in_the_report(MON, TUE) == levels
    assert [Decimal(row["valor"]) for row in exported("fair_value", MON, TUE)] == [*levels.values()]


def test_receivables_are_level_3_and_roll_from_stock_to_stock(analyst_client):
    def stock(day, *rows):
        header = "fundo;data;id;sacado;aquisicao;vencimento;valor_aquisicao;valor_nominal"
        load("\n".join([header, *(f"Alfa;{day};{row[0]};{row}" for row in rows)]))

    # Over two business days, 100 grows to 110 and then to 121.
    grows, far = f"G;{EVE};{TUE};100;121", f"2025-01-02;{YEAR_ON}"
    gone = f"Paga;{far};200;200", f"Recomprada;{far};400;400", "X;2023-01-02;2023-06-01;70;80"
    stock(EVE, grows, f"Metade;{far};1000;1000", *gone)
    stock(TUE, grows, f"Metade;{far};500;500", f"Nova;{MON};{WED};400;441")
    load(f"fundo;data;id;movimento;valor_pago\nAlfa;{MON};R;recompra;400")
    for day in (EVE, MON, TUE):
        price_day(day)
    # X is all provided for, so it is lost as it leaves. The rest has 0.5%, truncated.
    gains, closing = (121 - 100) + (420 - 400) - 80, 121 + 500 + 420
    before, after = Decimal("8.50"), Decimal("5.20")
    moves = 400, -400, -200 - 500, gains, 80 + before - after
    assert rolls(MON, TUE) == {"": (1700 - before, *moves, 0, 0, closing - after)}
    assert in_the_report(MON, TUE)["Level 3"] == closing
    assert exported("fair_value", MON, TUE)[2]["valor"] == f"{closing}.00"
    page = analyst_client.get(url("fair_value:level3"), {"since": MON, "until": TUE})
    assert "Receivables" in page.text


def test_lots_that_change_category_are_transferred_at_their_share():
    def lots(units, value):
        return Holding("X", MON, None, [Decimal(units)], Decimal(value))

    old = {Level.THREE: lots(10, 9000), Level.KEPT: lots(5, 5000)}
    new = {Level.THREE: lots(6, 5460), Level.KEPT: lots(9, 8700)}
    held, (one,) = movements.transferred(old, new, TUE)
    assert (one.source, one.target, one.moved.net) == (Level.THREE, Level.KEPT, 3600)
    assert (held[Level.THREE].quantity, held[Level.THREE].net) == (6, 5400)


def test_the_pages_open_the_rows_behind_each_figure(week, analyst_client, tmp_path):
    def page(name, **query):
        period = {"since": MON, "until": FRI}
        return analyst_client.get(url(f"fair_value:{name}"), period | query)

    summary = page("summary").text
    assert "6,405.00" in summary and "It has no value on 2025-02-13" in summary
    for name, query, shown, hidden in (
        ("assets", {"level": "2"}, "VAI11", "AMORT11"),
        ("assets", {"level": "3", "unreached": 1}, "FICT3", "AMORT11"),
        ("transfers", {"source": "3"}, "13,500.00", "10,000.00"),
        ("level3", {"line": "sales"}, "AMORT11", "VAI11"),
        ("summary", {"since": FRI, "until": MON}, "ends before it starts", "6,405.00"),
    ):
        text = page(name, **query).text
        assert shown in text and hidden not in text, name
    (path := tmp_path / "all.xlsx").write_bytes(page("summary", export="xlsx").content)
    assert len(CalamineWorkbook.from_path(str(path)).sheet_names) == 6


def test_the_api_and_published_read_only_days_that_went_out(week, analyst, person):
    with pytest.raises(CommandError, match="nothing to export"):
        exported("level3", MON, FRI, "--published")
    for day in (EVE, MON):
        justify_all(analyst, week[day])
        day_publish(actor=person("member"), run=week[day])
    api = program(token_create(actor=analyst, name="Audit", role="analyst")[1])
    query = {"fundo_id": Fund.objects.get().pk, "desde": MON, "ate": FRI}
    answer = api.get("/api/v1/level3", query).json()
    assert answer["itens"] == exported("level3", MON, FRI, "--published")
    assert (answer["itens"][0]["ate"], answer["itens"][0]["publicado"]) == (str(MON), True)
    assert str(TUE) in answer["notas"][0]
    for name in ("fair_value", "fair_value_assets", "level_transfers", "level3_assets"):
        assert api.get(f"/api/v1/{name}", query).json()["itens"]
    assert api.get("/api/v1/level3", query | {"desde": TUE}).status_code == 404
