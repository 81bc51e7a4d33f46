"""A form that is sent twice counts once. `tests/system` sends one to real servers."""

import re
import time
from datetime import timedelta
from unittest.mock import Mock

import pytest
from django.contrib.messages import get_messages
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import OperationalError
from django.db.models import F

from mam.core.models import Submission, Token, Upload
from mam.core.web import submissions
from pricing.market.defaults import services
from pricing.models import CaseEvent
from tests.made_up import load
from tests.pages import shown, submit, url

RECORD = "/defaults/record/"
BROWSER = {"Sec-Fetch-Site": "same-origin"}
RECOVERY = {"asset": "ALFA11", "kind": "recovery", "day": "11/02/2025", "amount": "20", "note": "x"}


def register(code):
    load(f"""
        codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa
        {code};DEBENTURE;Alfa Fictícia S.A.;12/08/2024;12/08/2027;1000;PRE;10
    """)


@pytest.fixture
def form(analyst_client):
    """A recovery, which a person may well receive twice in a day."""
    register("ALFA11")
    default = RECOVERY | {"kind": "accelerated", "day": "10/02/2025", "amount": "1000,00"}
    assert submit(analyst_client, RECORD, **default).status_code == 302
    return shown(analyst_client, RECORD) | RECOVERY


def recovered():
    events = CaseEvent.objects.filter(kind="recovery").order_by("pk")
    return [event.amount for event in events]


def later(**span):
    Submission.objects.update(expires_at=F("expires_at") - timedelta(**span))


@pytest.mark.parametrize("cookie_arrived", [True, False])
def test_the_second_gets_the_first_ones_outcome(analyst_client, form, cookie_arrived):
    first = analyst_client.post(RECORD, form)
    if not cookie_arrived:
        del analyst_client.cookies["messages"]
    second = analyst_client.post(RECORD, form)

    assert (second.status_code, second.url, recovered()) == (302, first.url, [20])
    assert len(get_messages(second.wsgi_request)) == 1


def test_other_values_and_a_fresh_form_count(analyst_client, form):
    for amount in ("20", "30", "30", "20"):
        analyst_client.post(RECORD, form | {"amount": amount})
    submit(analyst_client, RECORD, **RECOVERY)
    assert recovered() == [20, 30, 20, 20]


def test_a_refused_form_is_judged_again(analyst_client, form):
    assert analyst_client.post(RECORD, form | {"amount": "x"}).status_code == 200
    unknown = form | {"asset": "BETA11", "kind": "accelerated", "amount": "1000,00"}
    assert analyst_client.post(RECORD, unknown).status_code == 200
    register("BETA11")
    assert analyst_client.post(RECORD, unknown).status_code == 302


@pytest.mark.parametrize(("headers", "count"), [(BROWSER, 1), ({}, 2)])
def test_a_program_may_mean_the_same_post_later(analyst_client, form, headers, count):
    analyst_client.post(RECORD, form, headers=headers)
    later(minutes=3)
    analyst_client.post(RECORD, form, headers=headers)
    assert len(recovered()) == count


@pytest.mark.parametrize(("headers", "count"), [({"Idempotency-Key": "page"}, 1), ({}, 2)])
def test_the_cookies_own_token_names_no_page(analyst_client, form, headers, count):
    form["csrfmiddlewaretoken"] = analyst_client.cookies["csrftoken"].value
    for _ in range(2):
        analyst_client.post(RECORD, form, headers=headers)
    assert len(recovered()) == count


def test_a_repeat_that_outwaits_the_first_does_nothing(analyst_client, form, monkeypatch):
    record, repeats = services.event_record, []

    def slowly(**arguments):
        repeats.append(analyst_client.post(RECORD, form))
        return record(**arguments)

    monkeypatch.setattr(submissions, "WAIT_SECONDS", 0)
    monkeypatch.setattr(services, "event_record", slowly)
    assert analyst_client.post(RECORD, form).status_code == 302
    assert "already sent" in repeats[0].text and repeats[0].status_code == 409
    assert recovered() == [20]


def test_an_answer_is_given_while_the_database_is_busy_and_kept_later(
    analyst_client, form, monkeypatch
):
    busy, thread = Mock(side_effect=OperationalError("database is locked")), Mock()
    with monkeypatch.context() as patch:
        patch.setattr(submissions.Claim, "_write", busy)
        patch.setattr(submissions, "threading", Mock(Thread=thread))
        assert analyst_client.post(RECORD, form).status_code == 302

    monkeypatch.setattr(submissions, "time", Mock(monotonic=time.monotonic))
    monkeypatch.setattr(submissions, "connection", Mock())
    thread.call_args.kwargs["target"](*thread.call_args.kwargs["args"])
    assert (analyst_client.post(RECORD, form).status_code, recovered()) == (302, [20])


def test_old_submissions_are_cleared(analyst_client, form):
    analyst_client.post(RECORD, form, headers=BROWSER)
    later(days=1)
    submit(analyst_client, RECORD, **RECOVERY)
    assert Submission.objects.count() == 1


def test_an_upload_is_known_by_its_bytes(analyst_client):
    form = shown(analyst_client, url("files:upload"))
    for rate in ("13,15", "13,15", "13,16"):
        file = SimpleUploadedFile("i.csv", f"serie;data;valor\nCDI;10/02/2025;{rate}\n".encode())
        analyst_client.post(url("files:upload"), form | {"uploads": file})
    assert Upload.objects.filter(parts__batch__row_count=1).count() == 2


def test_a_secret_is_shown_again_only_to_the_same_request(analyst_client, person):
    form = shown(analyst_client, url("api:tokens")) | {"name": "Feed", "role": "reader"}

    def secret():
        return re.search(r"mam_[\w-]{40,}", analyst_client.post(url("api:tokens"), form).text)[0]

    first = secret()
    assert (secret(), Token.objects.count()) == (first, 1)
    later(minutes=1)
    assert first not in analyst_client.post(url("api:tokens"), form).text
    analyst_client.force_login(person("analyst"))
    assert secret() != first
