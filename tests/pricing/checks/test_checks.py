from datetime import date
from decimal import Decimal

import pytest

from mam.core.importing import import_file
from mam.core.models import User
from pricing.analysis.fund_changes import fund_changes
from pricing.analysis.price_changes import price_changes
from pricing.checks import benchmarks, examples, selectors
from pricing.engine import federal
from pricing.market import day_papers
from pricing.market.inputs import Inputs
from pricing.policies.kinds.methodology import house_style
from pricing.policies.kinds.overrides import ManualPrice
from tests.made_up import DAY, approve, daily_rates, load, price_day, use_sources
from tests.pages import listed, url
from tests.pricing.checks.conftest import NEXT, quote, raised
from tests.pricing.runs.test_real_day import command


def pu(run, code):
    return run.prices.get(asset__code=code).pu


def tolerate(**settings):
    approve(house_style("pmr").model_copy(update=settings))


def test_a_coupon_explains_its_fall(eve):
    quote(NEXT)
    run = price_day(NEXT)
    assert pu(run, "FICT11") < pu(eve, "FICT11") - 45
    assert raised(eve) == raised(run) == []


def test_moves_are_sorted_by_effect_and_hold_only_their_holders(eve):
    tolerate(fund_move=Decimal(100))
    quote(NEXT, FICT11="14", FICT12="19", FICT13="30")
    run = price_day(NEXT)
    first, second, unheld = selectors.open_findings(run)
    assert [first.subject, second.subject, unheld.subject] == ["FICT12", "FICT11", "FICT13"]
    assert first.effect == round(100 * (pu(eve, "FICT12") - pu(run, "FICT12")), 2)
    assert unheld.effect == 0
    assert sorted(selectors.funds_held(run).values(), key=len) == [[second], [first, second]]


def test_the_tolerance_grows_with_duration_and_comes_from_the_methodology(eve):
    # About 0.45% net of carry, between the base of 0.3% and the 0.9% of a year and a half.
    quote(NEXT, FICT12="12,37")
    assert raised(price_day(NEXT)) == []
    tolerate(move_fixed_shift=Decimal(0))
    assert raised(price_day(NEXT)) == [("FICT12", "move")]


def test_an_asset_with_no_contract_has_the_plain_move_check(eve):
    load("fundo;data;codigo;quantidade\nFundo Gama;11/02/2025;ACAO3;10")
    approve(ManualPrice(asset="ACAO3", pu=Decimal(100)), until=DAY)
    price_day()
    for value, expected in ((104, []), (106, [("ACAO3", "move")])):
        approve(ManualPrice(asset="ACAO3", pu=Decimal(value)), since=NEXT, until=NEXT)
        quote(NEXT)
        run = price_day(NEXT)
        assert raised(run) == expected
    (change,) = price_changes(run, [run.findings.get().asset_id]).values()
    assert change.price == change.total == 6


def test_a_rate_repeated_too_often_is_frozen(eve):
    tolerate(frozen_repeats=3)
    quote(NEXT, FICT11="12,01")
    assert raised(price_day(NEXT)) == []
    quote(date(2025, 2, 13), FICT11="12,01", FICT13="12,02")
    assert raised(price_day(date(2025, 2, 13))) == [("FICT12", "frozen")]


def test_a_carried_pu_is_a_fall_then_frozen_then_stale(eve):
    quote(DAY, FICT12=("12", f"{pu(eve, 'FICT12')}".replace(".", ",")))
    policy = use_sources(debenture=["anbima", "previous_pu"])
    price_day()
    quote(NEXT, FICT12="--")
    assert raised(price_day(NEXT)) == [("FICT12", "frozen"), ("FICT12", "lower_source")]
    approve(policy.content.model_copy(update={"stale_days": 1}))
    quote(date(2025, 2, 13), FICT12="--")
    # Nobody decided the fall, so it is still there.
    later = [("FICT12", "frozen"), ("FICT12", "lower_source"), ("FICT12", "stale")]
    assert raised(price_day(date(2025, 2, 13))) == later


def test_no_price_is_worth_the_last_one(eve):
    use_sources(debenture=["anbima"])
    quote(NEXT, FICT11="--")
    finding = price_day(NEXT).findings.get()
    assert (finding.kind, finding.effect) == ("no_price", round(100 * pu(eve, "FICT11"), 2))


@pytest.mark.parametrize(
    ("benchmark", "expected"),
    [("DI", []), ("ima b", [("Fundo Beta", "benchmark")]), ("IRF-M", [])],
)
def test_a_return_against_its_benchmark(eve, benchmark, expected):
    load(f"fundo;benchmark\nFundo Beta;{benchmark}")
    load("fundo;data;caixa;cotas\nFundo Beta;11/02/2025;0;1000")
    load("serie;data;valor\nIMA-B;11/02/2025;10000,5\nIMA-B;12/02/2025;10200,51")
    daily_rates(DAY, NEXT)
    before = price_day().fund_values.get(fund__name="Fundo Beta")
    quote(NEXT)
    run = price_day(NEXT)
    assert raised(run) == expected
    (one,) = benchmarks.compare(Inputs.from_json(run.inputs), run.pk, before.fund_id)
    assert float(one.earned) == pytest.approx(1.12 ** (1 / 252) - 1, rel=1e-3)
    if benchmark == "DI":
        assert float(one.expected) == pytest.approx(1.1315 ** (1 / 252) - 1, rel=1e-4)
        load("fundo;data;caixa;cotas\nFundo Beta;11/02/2025;500;1000")
        assert raised(price_day(NEXT)) == [
            ("Fundo Beta", "benchmark"),
            ("Fundo Beta", "unexplained"),
        ]
    elif expected:
        gap = (Decimal("0.02") - one.earned) * before.net_assets
        assert abs(run.findings.get().effect - gap) < 1
    else:
        assert str(one.lacking) == "There is no IRF-M of 2025-02-11."


def test_a_broken_engine_fails_the_test_portfolio_and_holds_every_fund(eve, monkeypatch):
    assert [one.repriced() for one in examples.EXAMPLES] == [one.pu for one in examples.EXAMPLES]
    monkeypatch.setattr(federal, "FACE", Decimal("1000.01"))
    run = price_day()
    assert raised(run) == [("Every fund", "test_portfolio")] * len(examples.EXAMPLES)
    assert len(selectors.funds_held(run)) == 2


def test_a_pinned_asset_must_give_its_stored_price_again(eve, monkeypatch):
    tolerate(pinned_assets="fict12, NOBODY")
    quote(NEXT)
    assert raised(price_day(NEXT)) == []
    # A release that reads the terms differently, by too little for the move check.
    read = day_papers.contract_of
    monkeypatch.setattr(day_papers, "contract_of", lambda *a: read(*a)._replace(face=Decimal(1001)))
    assert raised(price_day(NEXT)) == [("Every fund", "test_portfolio")]


@pytest.mark.parametrize(("curve", "rate"), [(10, 12), (11, 13.018182), (10, 13)])
def test_a_change_splits_by_cause_and_adds_up(eve, curve, rate):
    flat = "curva;data;dias_uteis;taxa\nPRE;{0};1;{1}\nPRE;{0};1000;{1}"
    load(flat.format(DAY, 10))
    load(flat.format(NEXT, curve))
    eve = price_day()
    quote(NEXT, FICT11=str(rate).replace(".", ","))
    run = price_day(NEXT)
    old, price = pu(eve, "FICT11"), run.prices.get(asset__code="FICT11")
    change = price_changes(run, [price.asset_id])[price.asset_id]

    assert change.total == price.pu - old
    assert float(change.carry) == pytest.approx(float(old) * (1.12 ** (1 / 252) - 1), abs=1e-4)
    assert 45 < -change.cash < 52
    # 1.11 × 1.12 ÷ 1.10 is the old spread over the new curve.
    assert (abs(change.curve) > 0.001, abs(change.spread) > 0.001) == (curve == 11, rate == 13)
    assert change.rate == change.price == 0
    holdings, total = fund_changes(run.fund_values.get(fund__name="Fundo Alfa"))
    assert total.total == sum(one.change.total for one in holdings)
    assert abs(total.cash - 30 * change.cash) <= Decimal("0.005")


def test_without_a_curve_a_change_is_carry_and_the_papers_own_rate(eve, analyst_client):
    quote(NEXT, FICT12="13")
    run = price_day(NEXT)
    price = run.prices.get(asset__code="FICT12")
    change = price_changes(run, [price.asset_id])[price.asset_id]
    at_old_rate = float(pu(eve, "FICT12")) * 1.12 ** (1 / 252)
    assert float(change.rate) == pytest.approx(float(price.pu) - at_old_rate, abs=1e-4)
    assert change.total == change.carry + change.rate
    assert "no risk-free curve" in analyst_client.get(price.get_absolute_url()).text
    moved = url("checks:fund", run.fund_values.get(fund__name="Fundo Alfa"))
    assert f"{100 * change.rate:.2f}" in listed(analyst_client, moved, "Own rate")


def test_the_real_day_raises_nothing_until_terms_are_wrong(shared_data, db, tasks_run):
    folder, actor = shared_data / "2025-02-11", User.objects.system()
    command("import_files", folder, shared_data / "indices")
    run = price_day()
    assert (run.asset_count, raised(run)) == (887, [])
    header, *rows = (folder / "ativos.csv").read_text(encoding="utf-8").splitlines()
    wrong = next(row for row in rows if row.startswith("AESLA5;")).replace("6,1774", "6,2774")
    import_file(actor=actor, name="errado.csv", data=f"{header}\n{wrong}\n".encode())
    assert raised(price_day()) == [("AESLA5", "pu_gap")]
