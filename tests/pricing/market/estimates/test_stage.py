import json
from datetime import date
from decimal import Decimal

import pytest

from instruments.models import Issuer
from instruments.parties import groups_store
from mam.core import integrity
from mam.core.batches import open_batch
from mam.core.models import User
from pricing.analysis.impact.preview import impact_of
from pricing.engine import estimator
from pricing.market.estimates import fits
from pricing.market.inputs import Inputs
from pricing.market.reads import ESTIMATES
from pricing.models import Phase, RunStatus
from pricing.policies.services import policy_draft
from pricing.publishing.integrity import check_results
from pricing.publishing.replay import differences
from pricing.runs import steps
from pricing.runs.freshness import is_outdated
from pricing.runs.services import run_open
from tests.made_up import DAY, load, price_day, publish, use_sources
from tests.pricing.market.estimates.book import EVE, ISSUE, NEXT, pu_at, trade, trades
from tests.pricing.sources.quotes_book import POOL, quote
from tests.pricing.sources.unquoted import CDI_PERCENT, hold, near, register
from tests.release.book.tracing import traced


@pytest.fixture
def method(bullets):
    policy = use_sources(debenture=["anbima", "estimate"])
    hold("Fundo Fictício;ALFA11;10;;")
    publish(DAY, {"BETA11": ("13,5", "N/D")})
    trades(trade(13, quantity=5000), trade(13.1, day=EVE))
    return policy.content


@pytest.fixture
def run(method, tasks_run):
    return price_day()


@pytest.fixture
def fittings(monkeypatch):
    """One item for each fit that is made from here on."""
    made, fit = [], estimator.fit
    monkeypatch.setattr(estimator, "fit", lambda *given: made.append(1) or fit(*given))
    return made


def draft(content):
    actor = User.objects.system()
    return policy_draft(actor=actor, content=content, reason="Test", effective_from=DAY)


def test_every_paper_has_an_estimate_and_the_source_prices_from_it(run):
    prices = {price.asset.code: price for price in run.prices.all()}
    assert all(one.estimate_low < one.estimate < one.estimate_high for one in prices.values())
    traded, alone = prices["ALFA11"], prices["DELT11"]
    assert (traded.source, traded.rate, traded.as_of) == ("estimate", traded.estimate, DAY)
    assert (traded.rate, traded.pu) == (near(13, "0.1"), near(pu_at(float(traded.rate))))
    assert (traded.level, alone.level, prices["BETA11"].source) == (2, 3, "anbima")
    assert traded.confidence > alone.confidence


def test_a_replay_prices_from_the_stored_fit_and_reports_only_a_real_difference(run, monkeypatch):
    def fit_with(error):
        def fit(papers, readings, settings):
            moved = type(readings)(**vars(readings) | {"spread": readings.spread + error})
            return estimator.fitting.fit(papers, moved, settings)

        monkeypatch.setattr(estimator, "fit", fit)
        return [str(line) for line in differences(run)]

    assert fit_with(0) == fit_with(0.0001) == []
    found = fit_with(0.1)
    assert len(found) == 6 and all("a new fit gives" in line for line in found)


def test_an_altered_fit_or_estimate_is_found(run, tamper):
    check_results(run)
    tamper("UPDATE pricing_price SET estimate_low = '1'")
    assert "low end of the range" in str(next(differences(run)))
    with pytest.raises(integrity.Altered, match="A price of"):
        check_results(run)
    for statement in ("UPDATE pricing_runfit SET data = data || ' '", "DELETE FROM pricing_runfit"):
        tamper(statement)
        with pytest.raises(integrity.Altered, match="The fit of"):
            check_results(run)


def test_a_preview_fits_again_only_if_the_draft_changes_what_the_fit_reads(run, method, fittings):
    trades(trade(18, day=NEXT))
    waterfalls = method.waterfalls | {"debenture": ("estimate",)}
    impact = impact_of(draft(method.model_copy(update={"waterfalls": waterfalls})), DAY)
    assert ([one.name for one in impact.assets], fittings) == (["BETA11"], [])
    impact = impact_of(draft(method.model_copy(update={"retail_trade": Decimal(10**8)})), DAY)
    assert "ALFA11" in [one.name for one in impact.assets] and fittings == [1]


def test_a_new_group_outdates_a_run_that_priced_from_estimates(run):
    assert not is_outdated(run)
    with open_batch(actor=User.objects.system(), kind="ativos", name="Grupo") as batch:
        groups_store(batch, {Issuer.objects.earliest("pk").pk: "Grupo Fictício"})
    assert is_outdated(run)


@pytest.mark.parametrize("fit_first", [True, False])
def test_the_fit_and_the_plan_may_end_in_either_order(method, fit_first):
    run = run_open(actor=User.objects.system(), day=DAY)
    (fit,) = steps.head_start(run.pk)
    assert steps.head_start(run.pk) == []
    if fit_first:
        assert steps.work(run.pk, fit) == []
    pending = steps.begin(run.pk)
    while pending:
        pending += steps.work(run.pk, pending.pop())
    run.refresh_from_db()
    assert (run.status, run.chunks.filter(phase=Phase.FIT).count()) == (RunStatus.DONE, 1)
    assert json.loads(run.fit.data)["whole"]["spreads"] and run.unpriced_count == 0


def test_the_fit_reads_only_what_it_declares(method):
    load(POOL)
    quote(14, 14, 14, code="GAMA11")
    with traced(Inputs.freeze(DAY)) as (watched, trace):
        fits.fitted(watched)
    assert trace.things <= ESTIMATES.things


def test_odd_evidence_stops_no_run(method, tasks_run):
    register("FUTU11", tipo="DEBENTURE", emissao=NEXT)
    register("CDI-A", emissao=ISSUE, **CDI_PERCENT)
    trades(
        trade(13, "GAMA11", day=date(2025, 2, 8), says=""),
        trade(13, "GAMA11", pu=1000, settles=date(2199, 12, 31), says=""),
        trade(13, "GAMA11", pu=1000, settles=date(1900, 1, 2), quantity=700),
        trade(13, "DELT11", pu=0.000001, quantity=10**11, says=""),
        trade(13, "ALFA12", pu=10**9, says=""),
        *(trade(13, code, says="") for code in ("FUTU11", "CDI-A", "NADA11")),
    )
    run = price_day()
    assert run.status == RunStatus.DONE
    assert run.prices.get(asset__code="ALFA11").rate == near(13, "0.1")
