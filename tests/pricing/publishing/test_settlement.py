"""What holds a fund is settled at publication, and stays provable."""

# ruff: noqa: F811
import json
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.db import connection
from django.template.loader import render_to_string

from mam.core import triggers
from mam.core.integrity import Altered
from pricing.analysis.exports import EXPORTS
from pricing.checks import table
from pricing.checks.services import findings_reopen
from pricing.publishing import guards, integrity, report, services
from pricing.publishing.preview import preview_of
from pricing.publishing.services import day_publish
from tests.made_up import load
from tests.pricing.checks.scripted import (  # noqa: F401
    MON,
    TUE,
    WED,
    book,
    exported,
    holds,
    justify,
    price,
    state,
)


def printed(*args):
    call_command(*args, stdout=(out := StringIO()), stderr=(errors := StringIO()))
    return out.getvalue(), errors.getvalue()


def test_later_decisions_do_not_change_a_published_day(price, analyst, second):
    run = price(MON, state("BBBB11", 50))
    justify(analyst, run)
    run = price(MON, state("BBBB11", 50), state("AAAA11", 5))
    first = day_publish(actor=second, run=run)
    before = exported(MON, "codigo", "fundo", "situacao", "retem")
    assert before == [
        ("AAAA11", "Grande", "aberta", False),
        ("AAAA11", "Pequeno", "aberta", True),
        ("BBBB11", "Grande", "justificada", False),
    ]
    # Grande is out, so its lots add up even though the price of AAAA11 is not.
    lots = [(row[0], row[5]) for row in EXPORTS["positions"].rows(MON) if row[2] == "AAAA11"]
    assert lots == [("Grande", 100_000), ("Pequeno", None)]

    justify(analyst, run)
    findings_reopen(actor=analyst, findings=run.findings.filter(asset__code="BBBB11"), reason="Não")
    assert exported(MON, "codigo", "fundo", "situacao", "retem") == before
    words = render_to_string("publishing/report.html", report._context(first.report))
    assert "fundos que retém: 1" in words and "Conferido" in words and "passam de 1 bp" in words
    day_publish(actor=second, run=run)
    assert holds(MON) == []
    assert "version 2" in printed("replay")[0] and integrity.publications()

    connection.check_constraints()
    triggers.remove()
    run.publications.update(settled=[])
    with pytest.raises(Altered, match="publication"):
        integrity.publications()
    with pytest.raises(CommandError):
        printed("replay")


def test_a_justification_bars_its_author_until_a_second_person_has_published_it(
    price, analyst, second
):
    first, run = price(MON, state("BBBB11", 50)), price(TUE, state("BBBB11", 58))
    justify(analyst, first)
    assert "You justified" in str(guards.against_person(analyst, run))
    day_publish(actor=second, run=first)
    assert guards.against_person(analyst, run) is None
    assert "You justified" in str(guards.against_person(analyst, first))
    # It has grown, by too little to hold the fund, and the replay knows what was accepted.
    assert day_publish(actor=analyst, run=run).held == []
    assert exported(TUE, "situacao", "retem") == [("aberta", False)]
    assert "version 1" in printed("replay", f"--date={TUE}")[0]


def test_an_opening_quota_waits_only_for_a_close_that_is_material_to_it(price):
    load("fundo;tipo_cota\nGrande;abertura\nPequeno;abertura")
    price(MON, state("AAAA11", 5))
    assert [str(value.fund) for value, _ in preview_of(price(TUE)).held] == ["Pequeno"]


def test_what_the_first_release_stored_keeps_its_meaning(price, analyst, second, monkeypatch):
    with monkeypatch.context() as released:
        released.setattr(table, "_completed", lambda row, *_: row)
        justify(analyst, price(MON, state("BBBB11", 50)))
        run = price(MON, state("BBBB11", 50), state("AAAA11", "0.0001"))
        released.setattr(services, "preview_of", lambda run: _unsettled(preview_of(run)))
        day_publish(actor=second, run=run)
    assert exported(MON, "codigo", "situacao", "retem", "efeito") == [
        ("AAAA11", "aberta", True, None),
        ("AAAA11", "aberta", True, None),
        ("BBBB11", "justificada", False, None),
    ]
    assert integrity.runs() and integrity.resolutions() and integrity.publications()
    # That justification is for the very figures of its day.
    assert preview_of(price(MON, state("BBBB11", 50))).held == []
    price(TUE, state("BBBB11", 50))
    assert holds(TUE) == [("BBBB11", "Grande")]


def _unsettled(preview):
    preview.settled = None
    return preview


def test_any_table_is_exported_over_a_period(price):
    for day in (MON, WED):
        price(day, state("BBBB11", 50))
    period = f"--date={MON}", f"--until={WED}"
    for name in ("prices", "funds", "positions", "exceptions"):
        data, errors = printed("export", name, *period, "--format=json")
        assert {row["data"] for row in json.loads(data)} == {str(MON), str(WED)}
        assert "Left out" in errors and "02-11" in errors
    row = json.loads(data)[1]
    assert row.pop("grupo") == json.loads(data)[0]["grupo"]
    assert row == {
        "data": str(WED),
        "verificacao": "stale",
        "codigo": "BBBB11",
        "fundo": "Grande",
        "situacao": "aberta",
        "desde": str(MON),
        "retem": True,
        "efeito": "5000.00",
        "mensagem": "BBBB11 is off by 50.",
    }
    assert ";true;5000,00;" in printed("export", "exceptions")[0]
    load(f"curva;data;dias_uteis;taxa\nPRE;{TUE};1;10\nPRE;{TUE};252;11")
    assert len(json.loads(printed("export", "curves", *period, "--format=json")[0])) == 2
    for arguments, cause in (
        (("prices", period[1]), "needs the period's first day"),
        (("prices", f"--date={WED}", f"--until={MON}"), "no business day"),
        (("prices", f"--date={TUE}", f"--until={TUE}"), "nothing to export"),
        (("xml", *period), "Name a folder"),
    ):
        with pytest.raises(CommandError, match=cause):
            printed("export", *arguments)
