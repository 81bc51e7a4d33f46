"""Callable and perpetual paper. Each expected price is derived here from the contract."""

from datetime import date
from decimal import Decimal

import pytest

from instruments.models import Asset, Schedule
from mam.core.calendars import Calendar
from mam.core.reading import BadFile
from mam.core.wording import say
from pricing import engine
from pricing.analysis.impact.preview import impact_of
from pricing.analysis.position_xml.entries import identity
from pricing.market.credit.samples import sample_of
from pricing.market.inputs import Inputs
from pricing.models import Finding, FundValue
from pricing.policies.curve_evidence import TRADE
from pricing.policies.kinds.methodology import house_style
from pricing.policies.kinds.spread_curve import SpreadCurve
from pricing.policies.services import policy_draft
from tests.made_up import DAY, approve, daily_rates, load, price_day, publish
from tests.pricing.sources.unquoted import (
    ISSUE,
    bullet,
    flat_curve,
    grown,
    hold,
    near,
    passed,
    priced,
    register,
    why,
)

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

NEXT_DAY, CALL, END = date(2025, 2, 12), date(2030, 1, 2), date(2035, 1, 2)
PERPETUAL = {"tipo": "LFSC", "vencimento": "", "juros_a_cada_meses": 6}
PERPETUAL |= {"primeiro_juros": date(2025, 7, 2)}


def method(choice):
    return house_style("pmr").model_copy(update={"callable_paper": choice})


def market(*days, vertices=((252, 3),)):
    """A flat DI curve at 10%, and a spread of 3% for subordinated paper."""
    for day in days or [DAY]:
        flat_curve(day, 10)

    approve(SpreadCurve(family="bank_subordinated", whole=True, vertices=vertices))


def contract(code, day=DAY):
    inputs = Inputs.current(day)
    return inputs.papers([Asset.objects.get(code=code).pk])[0].contract, inputs.market


def test_the_methodology_says_whether_a_call_is_assumed(client, analyst):
    register("LFSN1", tipo="LFSN", vencimento=END, data_call=CALL)
    register("DEB1", tipo="DEBENTURE", vencimento=END, data_call=CALL)
    market()
    assert priced("LFSN1").pu == near(bullet(10, 3, maturity=END))
    approve(method("bank_call"), DAY)
    price = priced("LFSN1")
    assert price.pu == near(bullet(10, 3, maturity=CALL))
    assert contract("DEB1")[0].maturity == END
    client.force_login(analyst)
    assert "Assumed to be redeemed at par on its next call" in why(client, price)


def test_a_preview_shows_what_pricing_to_the_call_moves(analyst):
    register("LFSN1", tipo="LFSN", vencimento=END, data_call=CALL)
    hold("Fundo Fictício;LFSN1;1000;;")
    market()
    price_day()
    draft = policy_draft(actor=analyst, content=method("call"), reason="Test", effective_from=DAY)
    (fund,) = impact_of(draft).funds
    moved = 1000 * (bullet(10, 3, maturity=CALL) - bullet(10, 3, maturity=END))
    assert fund.change == near(moved, "0.02")


def test_a_call_that_passes_rolls_to_the_next_and_pays_nothing():
    register("LFSN1", tipo="LFSN", vencimento=END, data_call=NEXT_DAY)
    load(f"codigo;data;evento\nLFSN1;{CALL};call")
    hold("Fundo Fictício;LFSN1;1;;")
    market(DAY, NEXT_DAY, vertices=((1, 1), (252, 3)))
    approve(method("call"))
    assert priced("LFSN1").pu == near(bullet(10, 1, maturity=NEXT_DAY))
    run = price_day(NEXT_DAY)
    rolled = 1000 * grown(12, ISSUE, CALL) / grown(13.3, NEXT_DAY, CALL)
    assert run.prices.get().pu == near(rolled)
    assert FundValue.objects.get(run=run).net_assets == near(rolled, "0.01")
    assert "call date passed" in say(Finding.objects.get(run=run, kind="move").likely)
    # The eve's contract pays nothing on a later day either, and after the last call it matures.
    of_the_eve, later = contract("LFSN1")[0], contract("LFSN1", date(2031, 1, 2))
    assert engine.payments(of_the_eve, later[1], DAY) == []
    assert engine.is_live(of_the_eve, later[1])
    assert later[0].maturity == END


def test_a_call_on_another_day_of_the_month_moves_no_coupon():
    # The 15th was a Saturday, and the register gives the first coupon as it was paid.
    dates = {"vencimento": date(2035, 2, 15), "primeiro_juros": date(2025, 2, 17)}
    register("LFSN1", tipo="LFSN", juros_a_cada_meses=6, data_call=date(2026, 3, 17), **dates)
    load("codigo;data;evento;percentual\nLFSN1;15/02/2034;amortizacao;50")
    flat_curve(DAY, 10)
    approve(method("call"))
    terms, day = contract("LFSN1")
    working = engine.explain(terms, day, Decimal(13))
    days = [date(2025, 2, 17), date(2025, 8, 15), date(2026, 2, 18), date(2026, 3, 17)]
    assert [flow.day for flow in working.flows] == days
    assert working.flows[-1].amortisation == 1000
    assert engine.Book([terms], day).pu_from_rate([Decimal(13)]) == [working.pu]


def test_an_announced_redemption_outranks_the_calls():
    register("LFSC1", data_call=date(2025, 3, 3), **PERPETUAL)
    market()
    approve(method("call"))
    paid = date(2025, 4, 2)
    load(f"codigo;data;evento;anuncio\nLFSC1;{paid};resgate;{DAY}")
    assert priced("LFSC1").pu == near(bullet(10, 3, maturity=paid))
    (payment,) = engine.payments(*contract("LFSC1", paid), DAY)
    assert payment.amount == near(1000 * grown(12, ISSUE, paid))


def test_a_quote_to_a_call_that_has_passed_is_not_used():
    register("LFSN1", tipo="LFSN", vencimento=END, data_call=NEXT_DAY)
    quotes = "\n".join(f"{DAY};Corretora {name};LFSN1;11" for name in "ABC")
    load("contribuidor;desde\n" + "\n".join(f"Corretora {name};{ISSUE}" for name in "ABC"))
    load(f"data;contribuidor;codigo;taxa\n{quotes}")
    market(DAY, NEXT_DAY)
    approve(method("call"))
    assert priced("LFSN1").source == "consensus"
    price = priced("LFSN1", NEXT_DAY)
    assert price.source == "spread_curve"
    assert "call date that has passed" in passed(price)["consensus"][0]


def test_anbimas_rate_is_to_maturity_and_so_not_read_to_a_call():
    for code in ("DEB1", "DEB2"):
        register(code, tipo="DEBENTURE", vencimento=END, data_call=CALL)
    approve(method("call"))
    pu = f"{bullet(13, maturity=END):.6f}"
    publish(DAY, {"DEB1": ("13", pu.replace(".", ",")), "DEB2": ("13", "N/D")})
    prices = {price.asset.code: price for price in price_day().prices.all()}
    assert prices["DEB1"].pu == Decimal(pu)
    assert bullet(float(prices["DEB1"].rate), maturity=CALL) == pytest.approx(float(pu))
    assert prices["DEB2"].pu is None


def test_a_perpetual_is_worth_its_endless_coupons(client, analyst):
    register("LFSC1", **PERPETUAL)
    register("LFSC2", **PERPETUAL)
    # Listed interest dates end somewhere, and the rule goes on from there.
    load("codigo;data;evento\nLFSC2;02/07/2025;juros\nLFSC2;02/01/2026;juros")
    market()
    calendar, value, start = Calendar.national(DAY), 0, ISSUE
    for half in range(1, 301):
        end = calendar.following(date(2025 + half // 2, 1 + 6 * (half % 2), 2))
        value += 1000 * (grown(12, start, end) - 1) / grown(13.3, DAY, end)
        start = end
    prices = list(price_day().prices.all())
    # No principal in the sum. Each of some 350 present values is cut at a millionth.
    assert [price.pu for price in prices] == [near(value, "0.0004")] * 2
    # The textbook's coupon ÷ yield, on even half years.
    textbook = 1000 * (1.12**0.5 - 1) / (1.133**0.5 - 1) * grown(13.3, ISSUE, DAY)
    assert value == pytest.approx(textbook, rel=2e-4)
    client.force_login(analyst)
    assert "Valued as a perpetuity" in why(client, prices[0])
    page = why(client, prices[0].asset)
    assert "Perpetual" in page
    assert "2198" not in page


def test_a_floating_perpetual_is_at_par_at_its_own_spread():
    register("LFSC1", indexador="CDI", percentual=100, taxa=3, **PERPETUAL)
    daily_rates(ISSUE, DAY, "10")
    market()
    assert priced("LFSC1").pu == near(1000 * grown(13.3, ISSUE, DAY), "0.001")


def test_a_perpetual_sets_no_term_of_a_curve_and_goes_out_with_a_maturity():
    register("LFSC1", **PERPETUAL)
    flat_curve(DAY, 10)
    load(f"data;codigo;origem;taxa;volume\n{DAY};LFSC1;secundario;13;1000000")
    inputs = Inputs.current(DAY)
    sample = sample_of(inputs, DAY, [TRADE])
    assert (sample.points, len(sample.left_out)) == ([], 1)
    (paper,) = inputs.papers([Asset.objects.get().pk])
    assert identity(paper, inputs)[1]["dtvencimento"] == date(2099, 12, 31)


def test_an_opening_quota_does_not_take_the_rate_to_a_call_past_it():
    register("LFSN1", tipo="LFSN", vencimento=END, data_call=NEXT_DAY)
    load("fundo;tipo_cota\nFundo Fictício;abertura")
    hold("Fundo Fictício;LFSN1;1;;")
    market(DAY, NEXT_DAY, vertices=((1, 1), (252, 3)))
    approve(method("call"))
    close = priced("LFSN1").pu
    assert FundValue.objects.get(run=price_day(NEXT_DAY)).net_assets == near(close, "0.01")


def test_call_dates_alone_keep_the_other_events():
    register("LFSN1", tipo="LFSN", vencimento=END)
    load("codigo;data;evento;percentual\nLFSN1;02/01/2032;amortizacao;50\nLFSN1;02/01/2029;call;")
    load(f"codigo;data;evento\nLFSN1;{CALL};call")
    rows = Schedule.objects.latest("pk").rows
    assert rows == [(CALL, "call", None), (date(2032, 1, 2), "amortizacao", 50)]


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        (PERPETUAL | {"tipo": "LFSN"}, "vencimento"),
        (PERPETUAL | {"juros_a_cada_meses": ""}, "juros_a_cada_meses"),
        (PERPETUAL | {"data_call": date(2020, 1, 2)}, "data_call"),
    ],
)
def test_terms_that_cannot_be_meant_are_refused(columns, cause):
    with pytest.raises(BadFile) as error:
        register("X1", **columns)
    assert [problem.column for problem in error.value.problems] == [cause]


def test_a_call_takes_no_percentage():
    register("LFSN1", tipo="LFSN", vencimento=END)
    with pytest.raises(BadFile) as error:
        load(f"codigo;data;evento;percentual\nLFSN1;{CALL};call;2")
    assert [problem.column for problem in error.value.problems] == ["percentual"]
