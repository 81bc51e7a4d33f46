import json
from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from instruments.models import Issuer
from instruments.parties import groups_store
from mam.core import background, integrity
from mam.core.batches import open_batch
from mam.core.models import User
from pricing.analysis.impact.preview import impact_of
from pricing.engine import estimator
from pricing.market.estimates import fits
from pricing.market.inputs import Inputs
from pricing.market.reads import ESTIMATES
from pricing.models import Phase, Run, RunStatus
from pricing.policies.kinds.overrides import AdoptedEstimate, CrisisDay
from pricing.policies.services import policy_draft
from pricing.publishing.integrity import check_results
from pricing.publishing.replay import differences
from pricing.publishing.services import day_publish
from pricing.runs import steps, tasks
from pricing.runs.chunks import WORK
from pricing.runs.freshness import is_outdated
from pricing.runs.services import run_open
from tests.instruments.snd import files as snd
from tests.made_up import DAY, approve, load, price_day, publish, use_sources
from tests.pricing.checks.test_mistakes import holding
from tests.pricing.market.estimates.book import EVE, ISSUE, NEXT, pu_at, trade, trades
from tests.pricing.publishing.book import justify_all
from tests.pricing.sources.quotes_book import POOL, quote
from tests.pricing.sources.unquoted import CDI_PERCENT, grown, hold, near, register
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


def draft(content, until=None):
    actor = User.objects.system()
    return policy_draft(
        actor=actor, content=content, reason="Test", effective_from=DAY, expires_on=until
    )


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
        def fit(papers, readings, *rest):
            moved = type(readings)(**vars(readings) | {"spread": readings.spread + error})
            return estimator.fitting.fit(papers, moved, *rest)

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


@pytest.mark.parametrize("adopted", [False, True])
def test_a_new_group_outdates_a_run_that_priced_from_estimates(tasks_run, adopted):
    use_sources(debenture=["anbima" if adopted else "estimate"])
    if adopted:
        approve(AdoptedEstimate(asset="ALFA11"), until=NEXT)
    hold("Fundo Fictício;ALFA11;10;;")
    run = price_day()
    assert not is_outdated(run)
    with open_batch(actor=User.objects.system(), kind="ativos", name="Grupo") as batch:
        groups_store(batch, {Issuer.objects.earliest("pk").pk: "Grupo Fictício"})
    assert is_outdated(run)


def test_terms_of_paper_outside_the_book_count_from_the_next_run(method, tasks_run, person):
    load(f"fundo;data;caixa;cotas\nFundo Fictício;{DAY};0;100")
    trades(trade(16, "FORA11", quantity=9000, day=date(2025, 2, 7)))
    run = price_day()
    snd.register({"codigo": "FORA11"})
    justify_all(person("analyst"), run)
    assert day_publish(actor=person("member"), run=run).funds.count() == 1
    assert not list(differences(run))
    rates = [one.prices.get(asset__code="GAMA11").rate for one in (run, price_day())]
    assert rates[0] != rates[1]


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


@pytest.mark.parametrize("planner_dies", [False, True])
def test_the_planner_starts_on_prices_while_another_worker_fits(
    method, fittings, monkeypatch, planner_dies
):
    sent = []
    monkeypatch.setattr(background, "send", lambda _, run_id, chunk_id: sent.append(chunk_id))
    monkeypatch.setitem(WORK, Phase.ASSETS, replace(WORK[Phase.ASSETS], chunk_size=1))
    monkeypatch.setattr(steps, "MOST_STARTED", 4)
    run = run_open(actor=User.objects.system(), day=DAY)
    (fit,) = steps.head_start(run.pk)
    run.chunks.update(attempts=1)

    def the_other_worker_ends(_):
        assert not fittings
        assert steps.work(run.pk, fit) == []

    monkeypatch.setattr(steps.time, "sleep", the_other_worker_ends)
    if planner_dies:
        steps.begin(run.pk)
        vars(steps._last).clear()
    tasks.run_begin(run.pk)
    priced = run.prices.values_list("asset__code", "source")
    own = dict.fromkeys(("ALFA11", "ALFA12", "ALFA13"), "estimate") | {"BETA11": "anbima"}
    assert dict(priced) == ({} if planner_dies else own)
    assert sent == list(steps._pending(Run.objects.get())) and sent
    while sent:
        sent += steps.work(run.pk, sent.pop())
    run.refresh_from_db()
    assert (run.status, fittings) == (RunStatus.DONE, [1])
    assert not list(differences(run))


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


def test_a_fit_that_fails_stops_only_the_prices_that_need_it(
    tasks_run, monkeypatch, analyst_client
):
    use_sources(debenture=["anbima", "estimate", "purchase_rate"])
    hold("Fundo Fictício;ALFA11;10;12;", "Outro Fictício;BETA11;10;;")
    publish(DAY, {"BETA11": ("13,5", "N/D")})
    with monkeypatch.context() as patch:
        patch.setattr(estimator, "fit", lambda *_: 1 / 0)
        run = price_day()
    assert (run.status, run.incomplete_count) == (RunStatus.DONE, 1)
    quoted, other = (run.prices.get(asset__code=code) for code in ("BETA11", "ALFA11"))
    assert (quoted.pu, quoted.estimate, other.pu) == (near(pu_at(13.5)), None, None)
    assert "could not be fitted" in other.reason["text"]
    assert list(differences(run)) == []
    assert analyst_client.get(run.get_absolute_url()).context["fit_failed"]


def test_an_estimate_far_from_par_holds_its_fund_unless_its_own_evidence_is_good(method, tasks_run):
    long = {"tipo": "DEBENTURE", "emissao": ISSUE, "vencimento": date(2034, 1, 2)}
    rates = {"BAIX11": 3, "NEGO11": 3, "MEIO11": 13}
    for code, rate in rates.items():
        register(code, taxa=rate, emissor=f"{code} Fictícia", **long)
    register("ZERO11", **long)
    hold(*(f"{code};{code};1000;;" for code in (*rates, "ZERO11")))
    pu = 1000 * grown(3, ISSUE, long["vencimento"]) / grown(13, DAY, long["vencimento"])
    legs = (trade(13, "NEGO11", 10**5 + n, pu=pu) for n in range(3))
    trades(trade(13, quantity=5000), *legs, trade(13, "ZERO11", 10**11, pu=0.000001, says=""))
    run = price_day()
    far = run.findings.filter(kind="far_from_par")
    assert {one.subject for one in far} == {"BAIX11", "ZERO11"}
    assert run.prices.get(asset__code="NEGO11").percent_of_par < 50
    assert holding(run) == {"BAIX11": {"far_from_par"}, "ZERO11": {"far_from_par"}}


def test_on_a_crisis_day_anbima_does_not_return_through_the_estimate(method, tasks_run):
    trades(trade(16, "BETA11", quantity=5000))
    price_day()
    crisis = CrisisDay(classes=("debenture",))
    assert "BETA11" in [one.name for one in impact_of(draft(crisis, DAY), DAY).assets]
    approve(crisis, DAY, DAY)
    price = price_day().prices.get(asset__code="BETA11")
    assert (price.source, price.rate) == ("estimate", near(16, "0.3"))


def test_a_fit_of_an_earlier_method_is_made_again_and_not_misread(run, fittings, monkeypatch):
    fits.fit_of(Inputs.stored_by(run))
    assert not fittings
    monkeypatch.setattr(estimator.assumptions, "VERSION", estimator.assumptions.VERSION + 1)
    fits.fit_of(Inputs.stored_by(run))
    assert fittings
