"""What becomes of runs and publications when the engine gets a new version."""

from decimal import Decimal

import pytest
from django.core.management import CommandError, call_command

from mam.core import integrity
from mam.core.errors import Refused
from pricing import engine
from pricing.engine import versions
from pricing.engine.versions import Correction
from pricing.models import CorrectionScan, Replay
from pricing.publishing import tasks
from pricing.publishing.corrections import affected_days
from pricing.publishing.differences import Difference
from pricing.publishing.services import day_publish
from pricing.runs import evening
from pricing.runs.freshness import is_outdated
from pricing.sources import all_sources
from tests.made_up import DAY, load, price_day
from tests.pages import url
from tests.pricing.publishing.book import QUIET, justify_all, open_day

NEXT = int(engine.ENGINE_VERSION) + 1
NAME = "A debenture's PU lacked one cent."


@pytest.fixture
def run(second, analyst):
    """ALFA11 is a debenture and BETA11 a CRI, each held by a fund of its own."""
    terms = "12/08/2024;12/08/2027;1000;PRE;10"
    header = "codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa"
    load(f"{header}\nALFA11;DEBENTURE;{terms}\nBETA11;CRI;{terms}")
    justify_all(analyst, run := open_day(ALFA11=QUIET, BETA11=QUIET))
    return run


@pytest.fixture
def upgrade(monkeypatch):
    """Install an engine that adds a cent to these assets' PUs, and names this correction."""
    anbima = all_sources()["anbima"]
    answer = anbima.answer

    def install(*codes, **reach):
        def corrected(paper, inputs):
            found = answer(paper, inputs)
            return found._replace(pu=found.pu + Decimal("0.01")) if paper.code in codes else found

        monkeypatch.setitem(vars(anbima), "answer", corrected)
        monkeypatch.setattr(versions, "CORRECTIONS", [Correction(NEXT, NAME, **reach)])
        monkeypatch.setattr(engine, "ENGINE_VERSION", str(NEXT))

    return install


def test_a_run_of_an_older_engine_must_be_priced_again(run, second, analyst, upgrade, client):
    assert not is_outdated(run) and evening._price(analyst, DAY) == run
    upgrade()

    assert is_outdated(run)
    with pytest.raises(Refused, match=f"version {NEXT - 1} of the engine.*version {NEXT}"):
        day_publish(actor=second, run=run)
    client.force_login(second)
    assert "its formulas were corrected" in client.get(f"/?day={DAY}").text
    again = evening._price(analyst, DAY)
    assert again != run and day_publish(actor=second, run=again).run.engine_version == str(NEXT)


def test_a_replay_lists_the_correction_that_explains_it(run, second, upgrade, client, capsys):
    publication = day_publish(actor=second, run=run)
    upgrade("ALFA11", products=("DEBENTURE",))

    call_command("replay")

    printed = capsys.readouterr()
    assert f"a correction in engine {NEXT}: 3. {NAME}" in printed.out and not printed.err
    assert "Alfa Fictício, net assets: stored 10,005.00, replayed 10,005.10" in printed.out
    assert "equal to the last digit" not in printed.out
    client.force_login(second)
    page = client.get(url("publishing:publication", publication)).text
    assert "Differs only by later corrections" in page and "lacked one cent" in page
    assert "its formulas were corrected" not in client.get(f"/?day={DAY}").text
    list(integrity.verify())


@pytest.mark.parametrize(
    ("reach", "beyond"),
    [
        ({"products": ("DEBENTURE",)}, {"BETA11", "Beta Fictício"}),
        ({"indices": ("IPCA",)}, {"ALFA11", "BETA11", "Alfa Fictício", "Beta Fictício"}),
        (
            {"products": ("CRI",), "sources": ("proxy",)},
            {"ALFA11", "BETA11", "Alfa Fictício", "Beta Fictício"},
        ),
        ({"changes_prices": False}, {"ALFA11", "BETA11"}),
    ],
)
def test_a_difference_beyond_every_correction_fails_the_replay(run, second, upgrade, reach, beyond):
    day_publish(actor=second, run=run)
    upgrade("ALFA11", "BETA11", **reach)

    with pytest.raises(CommandError, match="not reproduced: 1"):
        call_command("replay")

    assert {one["values"]["name"] for one in Replay.objects.get().differences} == beyond


def test_a_correction_that_the_run_already_had_explains_nothing(run, second, analyst, upgrade):
    upgrade()
    day_publish(actor=second, run=price_day())
    upgrade("ALFA11")

    with pytest.raises(CommandError, match="not reproduced: 1"):
        call_command("replay")


def test_the_search_for_corrections_includes_the_engines(run, second, upgrade, client):
    def scan():
        tasks.corrections_scan()
        return CorrectionScan.objects.latest("pk").repriced_count

    day_publish(actor=second, run=run)
    assert scan() == 0
    upgrade("ALFA11", products=("DEBENTURE",))

    assert (scan(), scan()) == (1, 0)

    (fund,) = map(Difference.from_json, affected_days().get().funds)
    assert (fund.name, fund.change) == ("Alfa Fictício", 10 * Decimal("0.01"))
    client.force_login(second)
    assert "lacked one cent" in client.get(url("publishing:corrections")).text
