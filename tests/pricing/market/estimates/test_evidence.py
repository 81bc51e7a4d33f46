from datetime import time
from decimal import Decimal

import pytest

from mam.core.batches import batch_void
from mam.core.models import User
from marketdata.models import Trade
from pricing.market.credit import samples
from pricing.market.estimates import Basis, evidence
from pricing.market.estimates.estimating import NO_PRICE_SEEN, NOTHING_KNOWN
from pricing.policies.kinds.overrides import SetAside
from tests.made_up import DAY, approve, load, publish
from tests.pricing.market.estimates.book import (
    EVE,
    ISSUE,
    NEXT,
    estimate,
    pu_at,
    readings,
    trade,
    trades,
)
from tests.pricing.sources.quotes_book import POOL, quote
from tests.pricing.sources.unquoted import flat_curve, grown, near, over, register

PAR = 1000 * grown(12, ISSUE, DAY)


def reasons(code="ALFA11"):
    return [one.left_out for one in readings(code)]


def test_a_trade_keeps_its_settlement_and_its_time():
    trades(trade(13, settles=NEXT), trade(13).replace("10:15:00", "00:00:00"))
    stored = Trade.objects.order_by("pk").values_list("settlement", "time")
    assert list(stored) == [(NEXT, time(10, 15)), (DAY, None)]


def test_each_unsound_trade_is_left_out_with_its_reason():
    trades(
        trade(13),
        trade(20, quantity=900, status="Cancelado"),
        trade(20, quantity=5),
        trade(12, quantity=800, says=""),
    )
    assert reasons() == [None, evidence.CANCELLED, evidence.RETAIL, evidence.AT_PAR]
    assert estimate().rate == near(13, "0.05")


def test_paper_that_is_being_placed_may_trade_at_par():
    register("NOVA11", tipo="DEBENTURE", emissao=EVE)
    trades(trade(12, "NOVA11", pu=1000 * grown(12, EVE, DAY)))
    assert reasons("NOVA11") == [None, None]


def test_the_legs_of_an_intermediation_count_once_at_their_middle():
    trades(trade(13.0), trade(13.2))
    kept, other = readings()
    assert (kept.rate, kept.left_out, other.left_out) == (Decimal("13.1"), None, evidence.OTHER_LEG)


@pytest.mark.parametrize(
    "row",
    [{"says": ""}, {"says": "", "settles": NEXT}, {"says": 2.73}, {"says": 130}],
    ids=["only a PU", "settled the next day", "a spread for a yield", "a percentage for a yield"],
)
def test_the_pu_gives_the_rate(row):
    trades(trade(13, **row))
    (found,) = readings()
    # A day's carry at the curve's 10%, and not at 13%, is 0.6 bp over two years.
    assert found.rate == near(13, "0.007" if "settles" in row else "0.0001")
    assert (found.left_out, found.settled_later) == (None, "settles" in row)


def test_terms_that_lack_an_amortisation_spoil_no_reported_rate():
    half = pu_at(13) / 2
    trades(trade(13, pu=half), trade(13, quantity=700, pu=half, says=""))
    assert reasons() == [None, evidence.BELIED]
    assert (estimate().basis, estimate().rate) == (Basis.SPREAD, near(13, "0.05"))


def test_a_spread_is_over_the_curve_of_its_own_day():
    flat_curve(DAY, 11)
    trades(trade(13, day=EVE))
    assert readings()[0].spread == near(over(13, 10), "0.0001")
    assert estimate().rate == near((1.11 * 1.13 / 1.10 - 1) * 100, "0.05")


def test_a_corrected_or_voided_file_takes_its_trades_away():
    trades(trade(13))
    correction = trades(trade(13, status="Cancelado"))
    assert (reasons(), estimate().basis) == ([evidence.CANCELLED], Basis.ISSUE_RATE)
    batch_void(actor=User.objects.system(), batch=correction, reason="Errado")
    assert estimate().basis is Basis.SPREAD


def test_a_source_that_was_set_aside_is_no_evidence():
    publish(DAY, {"ALFA11": ("19", "N/D")})
    approve(SetAside(source="anbima", asset="ALFA11"), until=NEXT)
    assert (reasons(), estimate().basis) == ([samples.SET_ASIDE], Basis.ISSUE_RATE)


def test_later_days_change_nothing():
    trades(trade(13, settles=NEXT, says=""), trade(14, "BETA11", day=EVE))
    before = estimate(), estimate("GAMA11")
    flat_curve(NEXT, 15)
    trades(trade(18, day=NEXT))
    publish(NEXT, {"GAMA11": ("19", "N/D")})
    register("NOVA11", tipo="DEBENTURE", emissao=NEXT, taxa=20)
    assert (estimate(), estimate("GAMA11")) == before


def test_with_no_evidence_the_issue_rate_stands_with_a_wide_range():
    found = estimate()
    # Two points of spread over a curve of 10% are 2.2 points of rate.
    assert found[:5] == (12, Decimal("9.8"), Decimal("14.2"), 1, ISSUE)
    register("ZERO11", emissao=ISSUE, taxa=0)
    assert estimate("ZERO11") == NOTHING_KNOWN


def test_quotes_count_until_they_are_enough_to_be_judged():
    load(POOL)
    trades(trade(13, quantity=50))
    unquoted = estimate()
    quote(14, 14, code="ALFA11")
    assert estimate().rate > unquoted.rate + Decimal("0.1")
    quote(14, 14, 14, code="ALFA11")
    assert estimate() == unquoted
    assert reasons() == [None, *[evidence.JUDGED] * 3]
    # They still tell of the issuer's other paper.
    assert estimate("ALFA12").rate > unquoted.rate + Decimal("0.1")


def test_quotes_of_a_party_and_a_term_are_evidence_and_are_judged_too():
    load(POOL)
    register("CDB-A", emissao=ISSUE)
    rows = [f"{DAY};{who} Fictícia;Banco Fictício;2a;DI+1,5" for who in ("Alfa", "Beta", "Gama")]
    load("\n".join(["data;contribuidor;emissor;prazo;taxa", *rows[:2]]))
    assert estimate("CDB-A").rate == near((1.10 * 1.015 - 1) * 100, "0.3")
    load("\n".join(["data;contribuidor;emissor;prazo;taxa", rows[2]]))
    assert estimate("CDB-A").basis is Basis.ISSUE_RATE


def test_distressed_paper_is_estimated_in_price_and_drags_no_peer():
    publish(DAY, {"BETA11": ("13", "N/D"), "GAMA11": ("13,2", "N/D")})
    peer = estimate("DELT11")
    trades(trade(None, pu=PAR * 0.4, says=""))
    found = estimate()
    assert (found.basis, found.pu, found.level) == (Basis.OWN_PRICE, near(PAR * 0.4, "0.001"), 3)
    assert pu_at(float(found.rate)) == pytest.approx(PAR * 0.4, abs=0.001)
    assert found.low < found.rate < found.high
    assert (reasons(), estimate("DELT11")) == ([evidence.DISTRESSED], peer)
    # One paper's trades may only show wrong terms. A second paper speaks for the payer.
    assert estimate("ALFA13").basis is Basis.SPREAD
    publish(DAY, {"ALFA12": ("N/D", f"{PAR * 0.5:.6f}".replace(".", ","))})
    sibling = estimate("ALFA13")
    assert (sibling.basis, sibling.pu) == (Basis.PAYER_PRICE, near(PAR * 0.45, "0.001"))


def test_an_open_case_takes_only_the_prices_since_it_opened():
    trades(trade(13, day=EVE))
    load(f"codigo;data;ocorrencia;descricao\nALFA11;{DAY};quebra_covenant;Quebra de índice")
    assert estimate() == NO_PRICE_SEEN
    trades(trade(16))
    assert (estimate().basis, estimate().pu) == (Basis.OWN_PRICE, near(pu_at(16), "0.001"))
