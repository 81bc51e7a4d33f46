"""Mistakes in a small book: each is raised, holds the right fund, and stays raised."""

from datetime import date
from decimal import Decimal

import pytest

from mam.core.importing import import_file
from mam.core.models import User
from mam.core.reading import BadFile
from mam.core.wording import say
from pricing.checks.review import review_of
from pricing.checks.selectors import funds_held
from pricing.policies.kinds.methodology import house_style
from pricing.policies.kinds.overrides import ManualPrice
from pricing.policies.kinds.provisions import ProvisionOverride
from pricing.runs.readiness import arrivals
from tests.books import shared
from tests.made_up import DAY, approve, daily_rates, load, price_day, publish, use_sources
from tests.pricing.checks.conftest import NEXT, raised

THIRD = date(2025, 2, 13)
TERMS = "codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;percentual;taxa\n"
LOTS = "fundo;data;codigo;quantidade;taxa_compra;data_compra\n"
PRE = "PRE1;CDB;Banco Um;03/02/2025;03/02/2028;1000;PRE;;13,5"
DI = "DI1;CDB;Banco Dois;03/02/2025;03/02/2028;1000;CDI;100;1,2"


def lots(day, pre="1000;13,5", di="1000;1,2"):
    held = {"PRE1": pre, "DI1": di}
    return LOTS + "\n".join(f"Misto;{day};{c};{lot};03/02/2025" for c, lot in held.items() if lot)


def curve(day, rates=(13, 13, 13, 13)):
    rows = (f"PRE;{day};{du};{r}" for du, r in zip((1, 504, 756, 2520), rates, strict=True))
    return "curva;data;dias_uteis;taxa\n" + "\n".join(rows)


@pytest.fixture
@shared
def book(db, tasks_run):
    """A fund with two CDBs that were bought at issue, and one with cash alone. DAY is priced."""
    load(f"{TERMS}{PRE}\n{DI}")
    load(lots(DAY))
    load(f"fundo;data;caixa;cotas\nMisto;{DAY};500000;1000\nCaixa;{DAY};1000;10")
    daily_rates(date(2025, 1, 2), date(2025, 2, 20))
    for day in (date(2025, 2, 3), DAY, NEXT, THIRD):
        load(curve(day))
    return price_day()


def holding(run):
    """The checks that hold each fund."""
    names = dict(run.fund_values.values_list("fund", "fund__name"))
    return {names[pk]: {one.kind for one in found} for pk, found in funds_held(run).items()}


def worth(run, fund="Misto"):
    return run.fund_values.get(fund__name=fund).net_assets


def balance(cash, quotas=1000):
    return f"fundo;data;caixa;cotas\nMisto;{NEXT};{cash};{quotas}"


@pytest.mark.parametrize(
    ("check", "files"),
    [
        ("terms_changed", [TERMS + PRE.replace("13,5", "13,53")]),
        ("terms_changed", [TERMS + DI.replace("1000", "1001")]),
        ("purchase_changed", [lots(DAY, di="1000;1,25")]),
        ("index", [f"serie;data;valor\nCDI;{DAY};131,5"]),
        (
            "index_changed",
            ["serie;data;valor" + "".join(f"\nCDI;0{n}/02/2025;15,13" for n in "4567")],
        ),
        ("unexplained", [lots(NEXT, di="1001;1,2")]),
        ("unexplained", [lots(NEXT, di=None)]),
        ("unexplained", [balance(500000, quotas=1001)]),
    ],
)
def test_a_mistake_holds_its_fund_by_its_size_and_on_the_next_day(book, check, files):
    right = price_day(NEXT).fund_values.get(fund__name="Misto")
    for text in files:
        load(text)
    run = price_day(NEXT)
    value = run.fund_values.get(fund__name="Misto")
    error = (value.quota - right.quota) * value.balance.quotas
    (effect,) = next(one for one in review_of(run).sightings if one.kind == check).effects.values()
    assert float(effect) == pytest.approx(float(error), rel=0.02)
    for held in holding(run), holding(price_day(THIRD)):
        assert list(held) == ["Misto"] and check in held["Misto"]


def test_trades_subscriptions_and_fees_raise_nothing(book):
    run = price_day(NEXT)
    assert raised(book) == raised(run) == []
    # Half of one CDB is sold a little under its PU, 10% more quotas are issued, and a fee is paid.
    sold = 500 * run.prices.get(asset__code="DI1").pu * Decimal("0.998")
    load(lots(NEXT, di="500;1,2"))
    load(balance(f"{500000 + sold + worth(run) / 10 - 150:.0f}", quotas=1100))
    assert raised(price_day(NEXT)) == []


def test_a_wrong_vertex_is_one_decision_with_the_moves_that_it_causes(book):
    right = worth(price_day(NEXT))
    load(curve(NEXT, (13, 13, "13,9", 13)))
    run = price_day(NEXT)
    found = {one.kind: one for one in review_of(run).sightings if one.holds}
    assert {one.group for one in found.values()} == {"curve:PRE"}
    (effect,) = found["curve"].effects.values()
    assert abs(effect - (worth(run) - right)) < 1 and effect < -10_000


@pytest.mark.parametrize(
    ("terms", "rate", "checks"),
    [
        ("PRE;;11,1", "11,1", set()),
        ("CDI;104;", "104", set()),
        ("PRE;;111", "11,1", {"terms", "purchase"}),
        ("PRE;;111", "111", {"terms", "level"}),
        ("PRE;;14,5", "0,145", {"purchase", "level"}),
        ("CDI;100;1,2", "12", {"purchase"}),
        ("CDI;100;1,2", "2,1", {"purchase"}),
        ("CDI;100;0,0165", "0,0165", {"terms"}),
    ],
)
def test_a_first_price(book, terms, rate, checks):
    load(f"{TERMS}NOVO;CDB;Banco Três;03/02/2025;03/02/2028;1000;{terms}")
    load(f"{LOTS}Novo;{NEXT};NOVO;10;{rate};03/02/2025")
    assert holding(price_day(NEXT)) == ({"Novo": checks} if checks else {})
    if "111" in terms:
        assert holding(price_day(THIRD)) == {"Novo": checks}


def test_a_purchase_rate_that_the_estimate_replaced_has_no_effect_of_its_own(book):
    load(lots(NEXT, di="1000;100"))
    run = price_day(NEXT)
    found = run.findings.get(kind="purchase")
    assert "the contract's stands in" in str(found.likely)
    assert 0 < found.effect < 1000 * run.prices.get(asset__code="DI1").pu / 50


def test_the_day_asks_only_for_the_files_that_the_book_needs(book):
    missing = {one.label for one in arrivals(date(2025, 2, 25)) if one.batch is None}
    assert "CDI" in missing and "PTAX" not in missing


def test_a_lot_kept_to_maturity_has_its_rate_checked(book):
    load("fundo;publico;declaracoes\nNovo;exclusivo;Pasta 1")
    load(f"{LOTS[:-1]};categoria\nNovo;{NEXT};PRE1;10;1,35;03/02/2025;vencimento")
    approve(ManualPrice(asset="PRE1", rate=Decimal("13.5")), until=NEXT)
    assert holding(price_day(NEXT)) == {"Novo": {"kept_rate"}}


def test_negative_net_assets_hold_the_fund_from_its_first_day(book):
    load(f"fundo;data;caixa;a_pagar\nDevedor;{NEXT};10;500")
    assert holding(price_day(NEXT)) == holding(price_day(THIRD)) == {"Devedor": {"negative"}}


def test_a_fund_with_no_benchmark_has_its_move_checked(book):
    approve(ManualPrice(asset="DI1", pu=Decimal(900)), since=NEXT, until=NEXT)
    # The asset's jump accounts for the fund's, so it is one decision.
    assert holding(price_day(NEXT)) == {"Misto": {"move", "outside_range"}}
    approve(ProvisionOverride(asset="PRE1", percent=Decimal(10)), since=NEXT, until=NEXT)
    assert holding(price_day(NEXT)) == {"Misto": {"move", "outside_range", "fund_move"}}


def test_a_large_wrong_quantity_is_named_once(book):
    load(lots(NEXT, di="10000;1,2"))
    assert "quantity of DI1" in say(price_day(NEXT).findings.get().likely)


@pytest.mark.parametrize(("published", "expected"), [("430", {"Novo": {"issuer"}}), ("900", {})])
def test_paper_at_par_beside_its_issuers_distress(book, published, expected):
    row = ";DEBENTURE;Ruim S.A.;03/02/2025;03/02/2028;1000;CDI;100;2,5"
    load(f"{TERMS}RUIM11{row}\nRUIM12{row}")
    load(f"{LOTS}Novo;{NEXT};RUIM12;10;2,5;03/02/2025")
    publish(NEXT, {"RUIM11": ("--", published)})
    run = price_day(NEXT)
    assert holding(run) == expected
    if expected:
        assert float(run.findings.get(kind="issuer").effect) == pytest.approx(5740, rel=0.01)


def test_a_wrong_index_does_not_absorb_a_gap_that_stood_before(book):
    codes = [f"DEBE{n}" for n in range(12)]
    row = ";DEBENTURE;Boa S.A.;03/02/2025;03/02/2028;1000;CDI;100;2,5"
    load(TERMS + "\n".join(code + row for code in codes))
    for day, du in ((DAY, 6), (NEXT, 7)):
        par = 1000 * (1.1315 * 1.025) ** (du / 252)
        pus = {code: par * (0.99 if code == "DEBE0" else 1) for code in codes}
        publish(day, {code: ("2,5", f"{pu:.6f}".replace(".", ",")) for code, pu in pus.items()})
    own = price_day().findings.get(kind="pu_gap").cause
    load(f"serie;data;valor\nCDI;{DAY};131,5")
    found = dict(price_day(NEXT).findings.filter(kind="pu_gap").values_list("asset__code", "cause"))
    assert found == dict.fromkeys(codes, "index:CDI") | {"DEBE0": own}


def test_old_positions_are_counted_and_raised(book):
    load(f"{LOTS}Novo;{NEXT};DI1;10;1,2;03/02/2025")
    (positions,) = (one for one in arrivals(NEXT) if one.funds)
    assert positions.badge == ("1 of 2 received", "warn")
    approve(house_style("pmr").model_copy(update={"position_days": 1}))
    assert holding(price_day(THIRD)) == {"Misto": {"old_positions"}}


@pytest.mark.parametrize("mark", ["purchase", "committee"])
def test_a_mark_that_outlives_the_markets_price_stays_raised(book, mark):
    load(f"{TERMS}RUIM11;DEBENTURE;Ruim S.A.;03/02/2025;03/02/2028;1000;CDI;100;2,5")
    load(f"{LOTS}Novo;{DAY};RUIM11;10;2,5;03/02/2025")
    publish(DAY, {"RUIM11": ("--", "200")})
    if mark == "purchase":
        use_sources(debenture=["anbima", "purchase_spread"])
    else:
        approve(ManualPrice(asset="RUIM11", pu=Decimal(1000)), until=THIRD)
    run = price_day(THIRD)
    assert holding(run) == {"Novo": {"evidence"}}
    assert float(run.findings.get().effect) == pytest.approx(10 * 800, rel=0.01)


def case(shared_data, name, *files):
    folder = shared_data.parent / "cases" / name
    for file in files:
        import_file(actor=User.objects.system(), name=file, data=(folder / file).read_bytes())


def test_positions_without_their_balance_and_a_stock_that_ran_out(shared_data, db, tasks_run):
    name, days = "funds/position-and-balance-holes", [date(2025, 1, n) for n in (14, 15, 16)]
    files = ("ativos", "posicoes", "saldos", "curvas", "recebiveis")
    case(shared_data, name, *(f"in/{file}.csv" for file in files))
    daily_rates(date(2024, 1, 15), days[2])
    # With no day before, the positions are compared with those of the balance's date.
    assert holding(price_day(days[2])) == {"F": {"unexplained"}}
    assert holding(price_day(days[0])) == {}
    assert "unexplained" in holding(price_day(days[1]))["FIDC Y"]
    case(shared_data, name, "vazio.csv")
    assert worth(price_day(days[1]), "FIDC Y") == 1_000_000
    run = price_day(days[2])
    assert "unexplained" in holding(run)["F"]
    assert "no new balance" in str(run.findings.get(kind="unexplained").likely)
    header = "fundo;data;id;sacado;aquisicao;vencimento;valor_aquisicao;valor_nominal"
    row = "FIDC Y;16/01/2025;{};Loja A;02/01/2025;20/01/2025;0;{}"
    with pytest.raises(BadFile, match="above zero"):
        load("\n".join([header, row.format(1, 0), row.format(2, 5)]))
