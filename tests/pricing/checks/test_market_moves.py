"""Moves beside the market's, and a publisher's file that repeats or lost rows."""

from datetime import date
from decimal import Decimal

import pytest

from mam.core.batches import batch_void
from mam.core.models import User
from pricing.checks.review import review_of
from pricing.policies.kinds.methodology import Methodology, house_style
from tests.books import shared
from tests.made_up import DAY, approve, load, price_day, publish
from tests.pricing.checks.conftest import NEXT

# Bullets of 1 to 6 years, each of its own issuer.
CODES = [f"PAR{n:03}" for n in range(24)]


def quote(day, shift=0.0, codes=CODES, **own):
    rates = {code: 12 + n / 100 + own.get(code, shift) for n, code in enumerate(CODES)}
    return publish(day, {c: (f"{rates[c]:.4f}".replace(".", ","), "N/D") for c in codes})


@pytest.fixture
@shared
def market(db, tasks_run):
    load(
        "codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa\n"
        + "\n".join(
            f"{code};DEBENTURE;Emissora {n};03/02/2025;12/02/{2026 + n // 4};1000;PRE;12"
            for n, code in enumerate(CODES)
        )
    )
    load("fundo;data;codigo;quantidade\n" + "\n".join(f"F;{DAY};{code};10" for code in CODES))
    quote(DAY)
    return price_day()


def found(run):
    """By the kind of each cause, the codes that it has."""
    groups = {}
    codes = dict(run.prices.values_list("asset", "asset__code"))
    for one in review_of(run).sightings:
        if one.asset_id:
            name = "issuer" if one.group.startswith("issuer:") else one.group
            groups.setdefault(name, set()).add(codes[one.asset_id])
    return groups


@pytest.mark.parametrize(
    ("shift", "own", "expected"),
    [
        (0.35, {}, {}),
        # It stood still, or went the other way by less than the whole tolerance.
        (0.42, {"PAR020": 0}, {"issuer": {"PAR020"}}),
        (0.2, {"PAR020": -0.2}, {"issuer": {"PAR020"}}),
        (1.5, {"PAR020": 3}, {"issuer": {"PAR020"}, "curve:PRE": set(CODES) - {"PAR020"}}),
        (0, {}, {"file:anbima_debenture": set(CODES)}),
    ],
)
def test_a_move_is_judged_beside_similar_paper(market, shift, own, expected):
    quote(NEXT, shift, **own)
    assert found(price_day(NEXT)) == expected


def test_the_amount_is_the_part_that_the_market_does_not_explain(market):
    batch = quote(NEXT, 0.3)
    with_market = price_day(NEXT).prices.get(asset__code="PAR012").pu
    batch_void(actor=User.objects.system(), batch=batch, reason="Test")
    quote(NEXT, 0.3, PAR012=1)
    run = price_day(NEXT)
    own = run.prices.get(asset__code="PAR012").pu - with_market
    assert own < -20 and abs(run.findings.get().amount - own) < Decimal("0.5")


def test_an_approved_methodology_still_judges_only_the_whole_move(market):
    stored = house_style("pmr").model_dump(exclude={"move_unexplained"})
    approve(Methodology.model_validate(stored))
    quote(NEXT, 0.2, PAR020=-0.2)
    assert found(price_day(NEXT)) == {}


def test_paper_that_swings_every_day_is_listed_and_holds_only_beyond_its_habit(market):
    for day, rate in ((12, 0.5), (13, 0), (14, 0.5)):
        quote(date(2025, 2, day), day / 1000, PAR020=rate)
        price_day(date(2025, 2, day))
    for rate, holds in ((0, False), (4, True)):
        quote(date(2025, 2, 17), PAR020=rate)
        run = price_day(date(2025, 2, 17))
        (jump,) = (one for one in review_of(run).sightings if one.event_day == run.day)
        assert bool(jump.holds) == holds


def test_rows_that_a_file_lost_are_one_cause(market):
    quote(NEXT, 0.01, CODES[:12])
    assert found(price_day(NEXT)) == {"file:anbima_debenture": set(CODES[12:])}
