"""The demonstration's book is clean, and each mistake made in it is caught."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from instruments.models import Position
from mam.core.batches import batch_void
from mam.core.models import Batch, User
from mam.demo import credit, files, funds
from pricing.analysis.price_changes import price_changes
from pricing.checks.selectors import funds_held
from pricing.models import Run
from pricing.models.selectors import run_of
from tests.made_up import price_day
from tests.pricing.checks.conftest import raised

pytestmark = [pytest.mark.shared_files, pytest.mark.usefixtures("db", "tasks_run")]

DELIBERATE = (funds.UNREGISTERED, "no_price")


def beyond_age(run):
    """Some funds never trade, and send their positions only once."""
    return [(subject, kind) for subject, kind in raised(run) if kind != "old_positions"]


def caught(world, *made_up, day=None):
    """The kinds raised for each subject once these files are in."""
    files.import_all(User.objects.system(), made_up)
    kinds = {}
    for subject, kind in set(beyond_age(price_day(day or world.days[-1]))) - {DELIBERATE}:
        kinds.setdefault(subject, set()).add(kind)
    return kinds


def held_debenture(world):
    held = set(Position.objects.values_list("asset__code", flat=True))
    return next(p for p in world.debentures if p.terms.code in held and p.kind == "IPCA")


def anbima_file(world, paper, rate, pu):
    """The last day's file, with one row changed."""
    day = world.days[-1]
    name, data = files.daily_files(world, day)[1]
    lines = [line.split("@") for line in data.decode("latin-1").split("\r\n")]
    row = next(line for line in lines if line[0] == paper.terms.code)
    row[6], row[10] = (f"{figure:f}".replace(".", ",") for figure in (rate, pu))
    return files.File(name, "\r\n".join(map("@".join, lines)).encode("latin-1"))


def test_clean_days_raise_only_the_unregistered_asset(world):
    *earlier, last = (beyond_age(run_of(day)) for day in world.days)
    assert not any(earlier) and last == [DELIBERATE]
    assert run_of(None).findings.filter(kind="old_positions").exists()
    assert len(funds_held(run_of(None))) == 1
    assert sum(any(close.paid for close in day.values()) for day in world.closes.values()) > 7


def test_every_change_of_a_coupon_day_adds_up(world):
    day = max(world.days[1:-1], key=lambda day: sum(c.paid for c in world.closes[day].values()))
    run = run_of(day)
    before = dict(Run.objects.get(pk=run.inputs["previous_run"]).prices.values_list("asset", "pu"))
    changes = price_changes(run, before)
    for price in run.prices.select_related("asset"):
        change = changes[price.asset_id]
        assert change.total == price.pu - before[price.asset_id]
        if close := world.closes[day].get(price.asset.code):
            assert 0 < change.carry < price.pu / 1000
            assert change.cash == -close.paid


def test_a_published_rate_ten_times_too_large(world):
    paper, day = held_debenture(world), world.days[-1]
    wrong = anbima_file(world, paper, 10 * paper.rates[day], world.closes[day][paper.terms.code].pu)
    assert caught(world, wrong) == {paper.terms.code: {"pu_gap"}}


def test_brokers_rates_ten_times_too_large(world):
    paper = next(paper for paper in credit.quoted(world) if paper.rate)
    rows = ((world.days[-1], name, paper.code, 10 * paper.rate) for name in credit.BROKERS)
    kinds = caught(world, files.template("dez.csv", "data;contribuidor;codigo;taxa", rows))
    assert kinds[paper.code] == {"move", "outside_range"}


def test_a_wrong_coupon(world):
    paper = held_debenture(world)
    world_with_it = SimpleNamespace(**vars(world))
    world_with_it.debentures = [
        replace(paper, terms=paper.terms._replace(rate=paper.terms.rate + 1))
    ]
    register = next(f for f in files.opening_files(world_with_it) if f.name == "ativos.csv")
    assert caught(world, register) == {paper.terms.code: {"pu_gap"}}


def test_a_frozen_quote(world):
    paper, eve = held_debenture(world), world.days[-2]
    same = anbima_file(world, paper, paper.rates[eve], world.closes[eve][paper.terms.code].pu)
    kinds = caught(world, same)
    assert kinds.keys() == {paper.terms.code}
    assert "frozen" in kinds[paper.terms.code]


def test_a_missing_file(world):
    batch = Batch.objects.get(name=f"db{world.days[-1]:%y%m%d}.txt")
    batch_void(actor=User.objects.system(), batch=batch, reason="It never came")
    kinds = caught(world)
    for paper in world.debentures:
        assert kinds[paper.terms.code] & {"no_price", "lower_source"}


def test_a_missed_amortisation(world):
    paper, missed = next(
        (paper, event)
        for paper in world.debentures
        for event in paper.terms.events
        if event.day in world.days[1:]
    )
    code = paper.terms.code
    rows = ((code, *event) for event in paper.terms.events if event != missed)
    events = files.template("sem-uma.csv", "codigo;data;evento;percentual", rows)
    kinds = caught(world, events, day=missed.day)
    assert kinds.pop(code) == {"move", "pu_gap"}
    # Its holder's balance has cash that no payment explains.
    assert list(kinds.values()) == [{"unexplained"}]
