"""Set `MAM_TEST_WALKS=40` for that many seeds, or `MAM_TEST_WALKS=7-7` to repeat one."""

import os
from datetime import UTC, datetime, time
from random import Random

import pytest
import time_machine

from mam.core import integrity
from tests.committee.walk.checks import LOT, START
from tests.committee.walk.model import BANKS
from tests.committee.walk.steps import Walk
from tests.made_up import load

FIRST, _, LAST = os.environ.get("MAM_TEST_WALKS", "2").rpartition("-")


@pytest.fixture
def moving_clock():
    with time_machine.travel(datetime.combine(START, time(13), UTC)) as clock:
        yield clock


@pytest.mark.parametrize("seed", range(int(FIRST or 1), int(LAST) + 1))
def test_what_members_vote_on_is_what_happens(
    seed, moving_clock, committee, person, tasks_run, monkeypatch
):
    monkeypatch.setattr("pricing.publishing.report.make_once", lambda _: None)
    terms = (
        f"{code};DEBENTURE;{bank};12/08/2024;12/08/2027;1000;PRE;10" for code, bank in BANKS.items()
    )
    load("\n".join(["codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa", *terms]))
    lots = (f"Fundo Fictício;{START};{code};{LOT}" for code in BANKS)
    load("\n".join(["fundo;data;codigo;quantidade", *lots]))
    random = Random(seed)
    walk = Walk(random, committee, person("member", username="moacir"), moving_clock)
    walk.pass_day()
    # Before any conflict or vacant seat can stop it, so that every seed has this case.
    walk.end_a_ratified_measure()
    measures = [one.measure for one in walk.model.versions.values() if one.measure]
    assert any(one.ended_from <= one.last for one in measures)
    # Walks stop in different states, and none may have a proposal that cannot be closed.
    for _ in range(random.randint(35, 70)):
        walk.step()
    walk.close_everything()
    walk.pass_day()
    list(integrity.verify())
    assert any(walk.model.versions), "Nothing was approved, so nothing was tested."
