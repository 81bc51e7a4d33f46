"""FIDCs, their receivables and their series, under each manual."""

from datetime import date
from decimal import Decimal

import pytest

from mam.core.wording import say
from pricing.policies.kinds.methodology import house_style
from pricing.publishing.inherited import inherited_by
from pricing.publishing.replay import differences
from pricing.runs.freshness import is_outdated
from tests.made_up import DAY, approve, load, price_day
from tests.styles.clauses import clause, row
from tests.styles.funds_book import (
    EVE,
    NEXT,
    non_performing,
    receivables,
    senior_quotas,
    short_fidc,
)

SENIOR = [1000 * 1.15 ** (du / 252) for du in range(3)]
MEZZANINE_DAY = 1.2 ** (1 / 252)
# What the senior series leaves of net assets of 7,500.
SHORT = 7500 - int(700 * SENIOR[1]) / 100
FRIDAY = date(2025, 2, 14)
ACCRUES = "A receivable grows from its purchase value to its face value over business days."


@pytest.mark.parametrize(
    ("style", "receivable", "expected"),
    [
        row("grupos", "5.3", ACCRUES, "cedido", 90_000 * (100 / 90) ** (10 / 40)),
        row(
            *("grupos", "5.3", "With no purchase value, it is discounted over a federal bond."),
            *("sem preço", 100_000 / (1.14 * 1.05) ** (224 / 252)),
            departure="The bond is the nearest LTN, and the committee approves the fund's spread.",
        ),
        row("comite", "8.1.5", ACCRUES, "cedido", 90_000 * (100 / 90) ** (10 / 40)),
    ],
)
def test_a_receivable(exported, style, receivable, expected):
    found = exported(receivables, style)["provisions"]["FIDC", receivable]
    assert Decimal(found["valor_presente"]) == Decimal(int(expected * 100)) / 100


def quotas(found):
    return [float(found["prices"][code]["pu"]) for code in ("SENIOR", "MEZANINO", "JUNIOR")]


@clause(
    "curvas",
    "3.3.1",
    "Senior, then mezzanine quotas take the lesser of what is left and their last quota with a "
    "day's interest. Subordinated quotas take the rest.",
    departure="If the day before has no quota, they grow from the last day that has one.",
)
def test_a_shortfall_is_final(exported):
    assert quotas(exported(short_fidc, "curvas", DAY)) == pytest.approx([SENIOR[1], SHORT, 0])
    senior, mezzanine, junior = quotas(exported(short_fidc, "curvas"))
    assert [senior, mezzanine] == pytest.approx([SENIOR[2], SHORT * MEZZANINE_DAY], abs=1e-7)
    assert junior == pytest.approx((10_000 - 7 * senior - mezzanine) / 2, abs=0.01)


def test_other_styles_make_up_a_shortfall(exported):
    assert quotas(exported(short_fidc, "pmr"))[1] == pytest.approx(1000 * MEZZANINE_DAY**2)


@pytest.fixture
def fidc(db, tasks_run):
    approve(house_style("curvas"))
    short_fidc("curvas")


def mezzanine(run):
    return float(run.prices.get(asset__code="MEZANINO").pu)


@pytest.mark.usefixtures("fidc")
def test_a_shortfall_outlasts_days_with_no_value_until_the_series_are_entered_again():
    price_day(DAY)
    load(f"data;codigo;cota\n{FRIDAY};TARDIA;1")
    load("codigo;tipo\nTARDIA;COTA")
    load(f"fundo;data;codigo;quantidade\nFIDC;{NEXT};TARDIA;1")
    assert price_day(NEXT).fund_values.get().net_assets is None

    run = price_day(FRIDAY)
    assert mezzanine(run) == pytest.approx(SHORT * MEZZANINE_DAY**3)
    assert any(f"quotas of {DAY}" in say(note) for note in run.fund_values.get().notes)
    assert not is_outdated(run)
    price_day(NEXT)
    assert is_outdated(run)
    assert not list(differences(run))

    load(f"""
        fundo;data;serie;subordinacao;cotas;valor_cota;indexador;taxa;codigo
        FIDC;{DAY};Mezanino;mezanino;1;900;PRE;20;MEZANINO
        FIDC;{DAY};Júnior;subordinada;2;;;;JUNIOR
    """)
    assert mezzanine(price_day(FRIDAY)) == pytest.approx(900 * MEZZANINE_DAY**3)


@pytest.mark.usefixtures("fidc")
def test_a_shortfall_in_doubt_holds_the_next_day_and_goes_with_its_mistake():
    load(f"fundo;data;caixa;cotas\nFIDC;{EVE};10000;10\nFIDC;{DAY};7500;10")
    *_, run = (price_day(day) for day in (EVE, DAY, NEXT))
    ((cause,),) = inherited_by(run, ()).funds.values()
    assert f"shortfall on {DAY}" in say(cause)

    load(f"fundo;data;caixa;cotas\nFIDC;{DAY};10000;10")
    *_, run = (price_day(day) for day in (DAY, NEXT))
    assert mezzanine(run) == pytest.approx(1000 * MEZZANINE_DAY**2)
    assert not inherited_by(run, ()).funds


@clause(
    "curvas",
    "3.3.2",
    "A senior quota with a schedule takes the approved curve of FIDCs, else its series' value.",
)
def test_a_senior_quota_on_the_curve(exported):
    before, on_curve = (
        exported(senior_quotas, "curvas", day)["prices"]["SENIOR"] for day in (EVE, DAY)
    )
    assert (float(before["pu"]), before["fonte"]) == (1000, "modelo")
    expected = 1000 * 1.15 ** (253 / 252) / (1.13 * 1.04)
    assert float(on_curve["pu"]) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("style", "fund", "expected"),
    [
        row("curvas", "3.4.1", "A FIDC-NP's portfolio starts at what it cost.", "Nova", 1000),
        row(
            *("curvas", "3.4.1", "Each day it is worth its recoveries less its legal costs."),
            *("Antiga", (1331 - 121) / 1.21**0.5),
        ),
        row(
            *("curvas", "3.4.1", "Once that is not positive, only a documented change lifts it."),
            *("Zerada", 0),
        ),
        row(
            *("curvas", "3.4.2", "After a prepayment, it is worth the flows that remain."),
            *("Quitada", (1331 - 550 - 121) / 1.21**0.5),
        ),
        row(
            *("curvas", "3.4.3", "A new projection revalues the portfolio from its date."),
            *("Reprojetada", 550 / 1.21**0.5),
            departure="A portfolio with no monthly flows is entered as one expected recovery.",
        ),
        row(
            *("curvas", "3.4.4", "A legal provision that the committee approved comes off it."),
            *("Processada", 1100 - 300),
        ),
        row(
            *("curvas", "3.4.5", "An analyst sets the discount rate each month."),
            *("Revista", (1331 - 121) / 1.44**0.5),
            departure="One rate serves all of a fund's portfolios.",
        ),
    ],
)
def test_a_portfolio_of_bad_debts(exported, style, fund, expected):
    found = exported(non_performing, style)["funds"][fund]
    assert float(found["patrimonio"]) == pytest.approx(expected, abs=0.011)
