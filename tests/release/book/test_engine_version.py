"""A result changes only with a new version of the engine, and a correction that reaches it."""

import os

import pytest

from pricing import engine
from pricing.engine import versions
from pricing.engine.versions import CORRECTIONS, FIRST_RELEASED, Correction
from tests.release.book import recording

pytestmark = pytest.mark.django_db
HOW = 'See "Changing a result" in docs/compatibility.md.'


def test_the_results_are_those_that_were_recorded(recorded_book):
    (version, recorded), methodologies = recording.read(), recorded_book.methodologies()
    now = {name: recorded_book.results(inputs) for name, inputs in methodologies.items()}

    faults = [
        f"{name}, {line}"
        for name in recorded
        for line in recording.unexplained(version, recorded[name], now[name], methodologies[name])
    ]
    assert not faults, "\n".join(
        [f"No correction after engine {version} reaches these. {HOW}", *faults]
    )
    if os.environ.get("RECORD"):
        recording.write(engine.ENGINE_VERSION, now)
    assert recording.read() == (engine.ENGINE_VERSION, now), f"Run `make record`. {HOW}"


def test_each_version_has_a_named_correction():
    listed = [one.version for one in CORRECTIONS]
    assert listed == sorted(listed)
    assert set(listed) == set(range(FIRST_RELEASED + 1, int(engine.ENGINE_VERSION) + 1))


def test_a_changed_result_needs_a_correction_that_reaches_it(recorded_book, monkeypatch):
    version, recorded = recording.read()
    monkeypatch.setattr("pricing.sources.closes.truncate", lambda value, places: round(value, 2))
    inputs = recorded_book.methodologies()["pmr"]
    now = recorded_book.results(inputs)

    def left_by(*corrections):
        monkeypatch.setattr(versions, "CORRECTIONS", corrections)
        return {
            line.split()[0] for line in recording.unexplained(version, recorded["pmr"], now, inputs)
        }

    later, sources = int(version) + 1, ("loan_fee", "right_as_call", "right_intrinsic")
    assert left_by() == {"asset", "fund"}
    assert left_by(Correction(int(version), "Already released.")) == {"asset", "fund"}
    assert left_by(Correction(later, "Of other paper.", products=("CDB",))) == {"asset", "fund"}
    assert left_by(Correction(later, "Of funds alone.", changes_prices=False)) == {"asset"}
    assert left_by(Correction(later, "The right one.", sources=sources)) == set()


def test_a_series_is_excused_only_by_what_reaches_its_own_fund(recorded_book, monkeypatch):
    version, recorded = recording.read()
    inputs, series = recorded_book.methodologies()["pmr"], "asset ZZ MEIO JUNIOR"
    now = recorded["pmr"] | {series: recorded["pmr"][series] | {"pu": "1"}}

    def is_excused(**reach):
        monkeypatch.setattr(versions, "CORRECTIONS", [Correction(int(version) + 1, "", **reach)])
        return not recording.unexplained(version, recorded["pmr"], now, inputs)

    # Its FIDC holds an LFT, and a series of another FIDC that holds a CDB.
    assert is_excused(products=("LFT",)) and is_excused(products=("CDB",))
    assert is_excused(changes_prices=False)
    assert not is_excused(sources=("loan_fee",))
