from datetime import date

import pytest
from django.urls import reverse

from mam.core.errors import NotAllowed, Refused
from mam.core.models import AuditEvent
from mam.onboarding.history import coverage
from mam.onboarding.services import (
    DEFAULT_KEPT,
    OPTIONAL_STEPS,
    SKIPPED,
    default_style_keep,
    step_skip,
)
from mam.onboarding.steps import Checklist
from pricing.policies.kinds.methodology import house_style
from pricing.runs.services import run_start
from tests.made_up import DAY, approve, daily_rates, load, price_day, publish

TERMS = "codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa\n"


def step(key):
    return next(one for one in Checklist().steps() if one.key == key)


def test_each_person_gets_only_the_buttons_of_their_role(client, person):
    person("admin", username="adao")
    client.force_login(person("member"))
    page = client.get("/").text
    assert "Administrator: adao" in page
    assert "Risk analyst: nobody yet" in page
    assert reverse("pricing:methodology_draft") in page
    assert reverse("people:new") not in page
    client.force_login(person("reader"))
    assert "Getting started" not in client.get("/").text


def test_keeping_the_default_is_recorded_once_and_ratifies_nothing(analyst_client, person):
    with pytest.raises(NotAllowed):
        default_style_keep(actor=person("admin"))
    assert not step("style").done
    for _ in range(2):
        analyst_client.post(reverse("onboarding:keep_style"))
    assert step("style").done
    assert AuditEvent.objects.filter(action=DEFAULT_KEPT.code).count() == 1
    assert "has not ratified it yet" in analyst_client.get(reverse("pricing:methodology")).text


def test_the_default_cannot_be_kept_over_an_approved_style(analyst):
    approve(house_style("pmr"))
    with pytest.raises(Refused, match="already approved"):
        default_style_keep(actor=analyst)


def test_with_no_register_the_usual_indices_are_asked_for(db):
    assert [(one.series, one.needed_from) for one in step("history").indices] == [
        ("CDI", "2000-07-03"),
        ("IPCA", "06/2000"),
        ("SELIC", "2000-07-03"),
    ]


def test_the_register_decides_which_values_are_missing(db):
    load(
        f"{TERMS}FICT11;DEBENTURE;03/02/2025;03/02/2027;1000;CDI;1\n"
        "FICT12;DEBENTURE;15/08/2024;15/08/2030;1000;IPCA;6\n"
        "FICT13;DEBENTURE;15/08/2010;15/08/2020;1000;IGPM;6"
    )
    daily_rates(date(2025, 2, 3), date(2025, 2, 7))
    load("serie;data;valor\nIPCA;01/07/2024;6967,89")
    assert {one.series: one.missing for one in coverage(DAY)} == {
        "CDI": [date(2025, 2, 7), date(2025, 2, 10)],
        "IPCA": [date(2024, 12, 1)],
    }


def test_a_monthly_index_is_asked_for_from_the_day_that_pricing_needs_it(db):
    load(f"{TERMS}FICT12;DEBENTURE;15/08/2024;15/08/2030;1000;IPCA;6")
    load("serie;data;valor\nIPCA;01/07/2024;6967,89\nIPCA;01/11/2024;7063,77")
    missing = [coverage(date(2025, 1, day))[0].missing for day in (14, 15)]
    assert missing == [[], [date(2024, 12, 1)]]


def test_pricing_an_empty_register_leads_nowhere_else(analyst_client, tasks_run):
    price_day(date(2025, 6, 2))
    assert not step("price").done
    publish(DAY, {"FICT11": ("12", "1000")})
    response = analyst_client.get("/")
    assert response.context["day"] == DAY
    assert "Price 2025-02-11" in response.text


def test_a_day_that_is_being_priced_is_not_offered_again(analyst):
    publish(DAY, {"FICT11": ("12", "1000")})
    assert step("price").buttons
    run_start(actor=analyst, day=DAY)
    assert "being priced" in step("price").text and not step("price").buttons


def test_a_federal_bond_in_a_position_does_not_supply_the_terms(db):
    load(f"fundo;data;codigo;quantidade\nF;{DAY};LTN 2026-01-01;1\nF;{DAY};FICT11;1")
    assert [there for _label, there in step("files").parts] == [True, False, False]
    load(TERMS + "FICT11;CDB;02/01/2025;11/02/2027;1000;PRE;14")
    assert [there for _label, there in step("files").parts] == [True, True, False]


def test_every_style_is_offered_and_the_recommended_one_is_drafted(analyst_client):
    offered = step("style")
    drafts = [analyst_client.get(one.url).context["form"].base.style for one in offered.choices]
    assert drafts == ["evidencia", "pmr", "pic", "curvas", "grupos", "comite"]
    assert [one.is_recommended for one in offered.choices] == [True] + [False] * 5
    assert offered.buttons[0].url == offered.choices[0].url


def test_the_marks_step_counts_what_waits_until_nothing_does(tasks_run, db):
    load(TERMS + "\n".join(f"FICT1{n};CDB;02/01/2025;11/02/2027;1000;PRE;14" for n in range(1, 5)))
    lots = ("A;FICT11;", "A;FICT12;", "B;FICT12;", "C;FICT13;", f"C;FICT14;{DAY}")
    load("data;quantidade;fundo;codigo;data_compra\n" + "\n".join(f"{DAY};1;{one}" for one in lots))
    publish(DAY, {"FICT13": ("12", "1000")})
    assert step("marks").gain.label == "Assets that wait for one: 3. Funds that hold them: 3."
    marks = "data;sistema;codigo;pu;uso\n10/02/2025;Velho;{};1010;abertura"
    load(marks.format("FICT12"))
    assert step("marks").gain.label == "Assets that wait for one: 1. Funds that hold them: 1."
    load(marks.format("FICT11"))
    assert (step("marks").done, step("marks").text) == (True, "Assets with an opening mark: 2.")


def test_the_steps_of_moving_in_come_in_order_and_may_be_skipped(analyst_client, person):
    optional = [one.key for one in Checklist().steps() if one.is_optional]
    assert optional == list(OPTIONAL_STEPS)
    skip = step("atas").buttons[-1].url
    for _ in range(2):
        analyst_client.post(skip)
    assert step("atas").is_skipped and AuditEvent.objects.filter(action=SKIPPED.code).count() == 1
    assert "0 of 8 steps done · optional steps left: 5" in analyst_client.get("/").text
    analyst_client.post(step("atas").buttons[0].url)
    assert not step("atas").done
    with pytest.raises(Refused, match="cannot be skipped"):
        step_skip(actor=person("admin"), key="people")
    with pytest.raises(NotAllowed):
        step_skip(actor=person("reader"), key="atas")


def test_after_a_published_day_only_a_house_with_opening_marks_is_led_on(db, monkeypatch):
    monkeypatch.setattr("mam.onboarding.steps.publication_of", lambda: True)
    assert not any(one.is_optional for one in Checklist().steps())
    load(TERMS + "FICT11;CDB;02/01/2025;11/02/2027;1000;PRE;14")
    load("data;sistema;codigo;pu;uso\n10/02/2025;Velho;FICT11;1010;abertura")
    assert [one.key for one in Checklist().steps()][3:] == list(OPTIONAL_STEPS[2:])
