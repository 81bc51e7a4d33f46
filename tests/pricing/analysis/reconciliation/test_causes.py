"""Each cause is planted by arithmetic that is not the engine's."""

from datetime import date

import pytest

from benchmarks.other_system import du
from mam.core.wording import say
from pricing.analysis.reconciliation.assets import State
from tests.made_up import DAY, load, price_day
from tests.pricing.analysis.reconciliation.book import (
    EVE,
    FIXED,
    MORROW,
    PAPERS,
    compared,
    line_of,
    near,
    pu,
    rate_on,
    send_marks,
    world,
)

RATE = rate_on("A26", DAY)


def one_payment(amount, start, end):
    """At 10% a year from `start`, discounted to the day at our rate."""
    return amount * 1.1 ** (du(start, end) / 252) / (1 + RATE / 100) ** (du(DAY, end) / 252)


def causes():
    return {one.code: one.cause and one.cause.key for one in compared().lines if one.theirs}


def kinds():
    return {code: key and key.split(":")[0] for code, key in causes().items()}


def test_their_own_arithmetic_and_rounding_are_no_difference(priced):
    send_marks({code: pu(code) for code in PAPERS} | {"A28": f"{pu('A28'):.2f}".replace(".", ",")})
    assert causes() == dict.fromkeys(PAPERS)
    assert compared().rows == []


def test_a_gap_too_small_for_a_spread_blames_no_issuer(priced):
    send_marks({code: pu(code, gap=0.0007) for code in ("DI27", "A30")})
    assert causes() == {"DI27": "curva:index:CDI", "A30": "apropriacao:index:PRE"}


def test_a_gap_that_many_share_is_not_one_papers_terms(priced):
    share = pu("A26", pays=10.05) / pu("A26")
    send_marks({code: share * pu(code) for code in FIXED})
    assert causes() == dict.fromkeys(FIXED, "apropriacao:index:PRE")


@pytest.mark.parametrize("gives_rates", [False, True])
def test_each_trial_names_its_cause(priced, gives_rates):
    coupon = 1000 * (1.1 ** (du(date(2024, 2, 11), DAY) / 252) - 1)
    after_coupon = one_payment(1000, DAY, date(2026, 2, 11))
    planted = {
        "A26": (pu("A26", EVE), rate_on("A26", EVE), "defasagem:before"),
        "A28": (pu("A28", MORROW), rate_on("A28", MORROW), "defasagem:after"),
        "A30": (pu("A30", gap=-0.03), RATE - 0.03, "defasagem:rate_before"),
        "CUPOM": (after_coupon + coupon, RATE, "defasagem:with_payment"),
        "B26": (PAPERS["B26"].pu(world(), 11), 11.0, "fonte:purchase"),
        "B28": (PAPERS["B28"].par(world()), 10.0, "fonte:par"),
        "B30": (PAPERS["B30"].pu(world(EVE), RATE), RATE, "apropriacao:day_less"),
        "C26": (PAPERS["C26"].pu(world(MORROW), RATE), RATE, "apropriacao:day_more"),
        "DI27": (pu("DI27") / 1.1315 ** (1 / 252), rate_on("DI27", DAY), "apropriacao:last_rate"),
        "IP27": (pu("IP27", lag=2), rate_on("IP27", DAY), "apropriacao:index_lag"),
        "C28": (pu("C28", pays=10.25), RATE, "termos"),
        "C30": (pu("C30", face=1), RATE, "termos"),
        "AMORT": (one_payment(1000, date(2025, 1, 10), date(2026, 1, 12)), RATE, "termos"),
        "D26": (pu("D26", gap=0.37), RATE + 0.37, "spread"),
        "D28": (pu("D28", gap=0.41), RATE + 0.41, "spread"),
    }
    send_marks({code: (a, b) if gives_rates else a for code, (a, b, _) in planted.items()})
    found = causes()
    assert {c: found[c][: len(key)] for c, (*_, key) in planted.items()} == {
        code: key for code, (*_, key) in planted.items()
    }
    evidence = {one.code: say(one.cause.evidence) for one in compared().lines if one.cause}
    assert "a contract rate of 10.25 in place of 10" in evidence["C28"]
    assert "about 0.001 times ours" in evidence["C30"]
    assert "without the last amortisation" in evidence["AMORT"]
    assert "a rate of 12.4000, where ours is 12.0300" in evidence["D26"]
    assert found["D26"] == found["D28"]


def test_a_gap_that_issuers_share_is_the_curve_and_one_row(priced):
    gaps = {code: 0.53 if code[0] == "D" else 0.17 for code in FIXED}
    send_marks({code: pu(code, gap=gap) for code, gap in gaps.items()})
    rows = {row.kind.value: row for row in compared().rows}
    assert {kind: row.asset_count for kind, row in rows.items()} == {"curva": 9, "spread": 3}
    assert say(rows["spread"].title) == "The spread of Fictícia DDD"
    expected = sum(100 * (pu(code) - pu(code, gap=0.53)) for code in ("D26", "D28", "D30"))
    assert near(rows["spread"].effect, expected)


def test_one_share_of_the_pu_whatever_the_term_is_accrual(priced):
    send_marks({code: pu(code) * 0.9987 for code in FIXED})
    assert set(causes().values()) == {"apropriacao:index:PRE"}


def test_their_rate_tells_terms_and_accrual_from_a_spread(priced):
    marks = {
        "A28": (pu("A28", maturity=date(2029, 3, 12)), RATE),
        # The rate differs too: by less than the day's accrual, and by much more.
        "B28": (PAPERS["B28"].pu(world(EVE), 12.0333), 12.0333),
        "D28": (PAPERS["D28"].pu(world(EVE), 12.9), 12.9),
        # The column holds the contract's rate, which says nothing.
        "C28": (pu("C28", gap=0.37), 10.0),
    }
    send_marks(marks)
    assert kinds() == {"A28": "termos", "B28": "apropriacao", "C28": "spread", "D28": "spread"}
    assert "another cause: One business day less" in say(line_of("D28").cause.evidence)


def test_it_says_when_no_cause_fits(priced):
    send_marks({"A26": pu("A26") * 0.6})
    assert kinds() == {"A26": "nao_identificada"}


def test_another_source_and_their_own_stale_price(priced):
    load("contribuidor\nCorretora Um\nCorretora Dois\nCorretora Três")
    quotes = (f"{DAY};Corretora {name};A28;12,77" for name in ("Um", "Dois", "Três"))
    load("\n".join(["data;contribuidor;codigo;taxa", *quotes]))
    price_day()
    send_marks({"B28": 987.654321}, EVE)
    send_marks({"A28": PAPERS["A28"].pu(world(), 12.77), "B28": 987.654321})
    assert causes() == {"A28": "fonte:consensus", "B28": "defasagem:repeated"}


def test_effects_are_in_reais_and_in_bp_of_the_quota(priced):
    send_marks({"A26": pu("A26") - 2})
    line = line_of("A26")
    assert sorted(round(effect) for effect in line.effects.values()) == [200, 2000]
    assert near(line.bp, 2e4 / (pu("A26") - 2), "0.01")
    assert near(line.quota_bp, 2000e4 / (1000 * pu("A26") + 5000), "0.01")


def test_what_one_side_priced_shows_as_such_and_systems_stay_apart(priced):
    send_marks({"A26": pu("A26"), "VENCIDO": 1100.0})
    send_marks({"A26": pu("A26", EVE)}, system="Custodiante Fictício")
    states = {one.code: one.state for one in compared().lines}
    assert (states["A26"], states["VENCIDO"]) == (State.EQUAL, State.ONLY_THEIRS)
    assert states["B26"] == State.ONLY_OURS
    assert line_of("A26", system="Custodiante Fictício").state == State.DIFFERENT
