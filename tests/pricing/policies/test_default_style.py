"""`MAM_STYLE`: the style that applies until the committee approves a methodology."""

import os
import subprocess
import sys
from datetime import date

import pytest
from django.urls import reverse

from mam.core.models import AuditEvent
from pricing.market.inputs import Inputs
from pricing.policies.kinds.methodology import house_style
from pricing.policies.selectors import methodology_on
from pricing.publishing import report
from pricing.publishing.replay import differences
from pricing.publishing.services import day_publish
from pricing.runs.freshness import is_outdated
from pricing.runs.services import STARTED
from tests.made_up import approve, load, price_day

MONDAY, TUESDAY, WEDNESDAY = (date(2025, 2, day) for day in (10, 11, 12))


@pytest.fixture
def publish(person, tasks_run, monkeypatch):
    """A fund that holds a CDB, which `pmr` prices from its purchase and `pic` by accrual."""
    monkeypatch.setattr(report, "make_once", lambda _: None)
    load(
        "codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa\n"
        "CDB-A;CDB;10/02/2025;10/02/2026;1000;PRE;12"
    )
    curve = (f"PRE;{day};{du};11" for day in (MONDAY, TUESDAY, WEDNESDAY) for du in (1, 504))
    load("curva;data;dias_uteis;taxa\n" + "\n".join(curve))
    load(
        "fundo;data;codigo;quantidade;taxa_compra;data_compra\n"
        "Fundo Fictício;10/02/2025;CDB-A;10;12;10/02/2025"
    )
    second = person("member", username="bia")
    return lambda day: day_publish(actor=second, run=price_day(day)).run


def test_a_change_outdates_open_days_and_spares_published_ones(publish, settings):
    published, still_open = publish(MONDAY), price_day(TUESDAY)
    settings.MAM_STYLE = "pic"
    assert (is_outdated(published), is_outdated(still_open)) == (False, True)
    assert not list(differences(published))
    sources = [price_day(day).prices.get().source for day in (MONDAY, TUESDAY)]
    assert sources == ["purchase_spread", "accrual"]


def test_a_run_keeps_the_style_of_each_earlier_day(publish, settings):
    publish(MONDAY)
    settings.MAM_STYLE = "pic"
    publish(TUESDAY)
    approve(house_style("comite"), WEDNESDAY)
    run = price_day(WEDNESDAY)
    settings.MAM_STYLE = "grupos"
    days, styles = (MONDAY, TUESDAY, WEDNESDAY), ["pmr", "pic", "comite"]
    assert [methodology_on(day).style for day in days] == styles
    assert [Inputs.from_json(run.inputs).as_on(day).methodology.style for day in days] == styles
    assert not is_outdated(run)


def test_the_pages_and_the_trail_name_the_style(publish, settings, analyst_client):
    settings.MAM_STYLE = "pic"
    run = price_day(MONDAY)
    started = AuditEvent.objects.get(action=STARTED.code)
    assert started.details["default_style"]["text"] == "Accrual and haircuts (PIC)"
    pages = reverse("pricing:methodology"), run.get_absolute_url()
    for address in (*pages, run.prices.get().get_absolute_url()):
        assert "Accrual and haircuts (PIC)" in analyst_client.get(address).text


def test_a_style_that_does_not_exist_stops_any_command(tmp_path):
    env = os.environ | {"MAM_STYLE": "evidence", "MAM_DATA_DIR": str(tmp_path)}
    env.pop("DJANGO_SETTINGS_MODULE", None)
    done = subprocess.run(
        [sys.executable, "manage.py", "migrate"], env=env, capture_output=True, text=True
    )
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    assert line.startswith("MAM_STYLE is 'evidence', which is no house style. Use one of: pmr, ")
