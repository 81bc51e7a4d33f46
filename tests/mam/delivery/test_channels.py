"""Each way out, against servers on loopback that fail in the usual ways."""

import hashlib
import json
from datetime import timedelta
from pathlib import Path

import httpx
import pytest
from django.utils import timezone

from mam.core import encryption
from mam.core.errors import Refused
from mam.core.models import AuditEvent
from mam.core.wording import say
from mam.delivery import services
from mam.delivery.channels import email, folder, webhook
from mam.delivery.models import Delivery, Destination, Status
from mam.operations import logs
from tests.mam.delivery.receivers import Http, answer, endless, serving, verified
from tests.mam.delivery.steps import (
    add,
    arrived,
    correct,
    last,
    publish,
    release,
    set_status,
    states,
    withdraw,
)

RECIPIENTS = "retaguarda@example.test; mesa@example.test"


def try_out(house, destination):
    services.destination_test(actor=house.admin, destination=destination)
    return say(last().last_step)


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("https://precos.example.test/in", None),
        ("https://PRECOS.example.test:443/in", None),
        ("https://outro.example.test:8443/", None),
        ("http://localhost:9000/in", None),
        ("http://precos.example.test/in", "starts with https"),
        ("precos.example.test/in", "starts with https"),
        ("ftp://localhost:9000/", "starts with https"),
        ("https://precos.example.test:porta/", "starts with https"),
        ("https://precos.example.test:8443/", "not among the hosts"),
        ("https://outro.example.test/", "not among the hosts"),
        ("https://precos.example.test.outro.test/", "not among the hosts"),
        ("https://sub.precos.example.test/", "not among the hosts"),
        ("http://localhost:9001/", "not among the hosts"),
        ("https://precos.example.test@outro.test/", "no password"),
        ("https://precos.example.test/?token=1", "no password"),
    ],
)
def test_a_webhook_needs_an_allowed_host(settings, address, cause):
    with pytest.raises(Refused, match="No host is allowed"):
        webhook.checked(address)
    settings.WEBHOOK_HOSTS = ["precos.example.test", "outro.example.test:8443", "localhost:9000"]
    if cause:
        with pytest.raises(Refused, match=cause):
            webhook.checked(address)
    else:
        assert httpx.URL(webhook.checked(address)).host == httpx.URL(address).host


def test_a_folder_stays_inside_an_allowed_one(outbox, settings, tmp_path):
    (outbox / "link").symlink_to(tmp_path)
    assert folder.checked(f"{outbox}/new/deep/") == f"{outbox}/new/deep"
    for address in ("out", tmp_path, f"{outbox}2", outbox / "../other", outbox / "link/other"):
        with pytest.raises(Refused, match="full path inside"):
            folder.checked(str(address))
    settings.DELIVERY_FOLDERS = []
    with pytest.raises(Refused, match="No folder is allowed"):
        folder.checked(str(outbox))


def test_recipients_are_addresses(smtp):
    assert email.checked(f"{RECIPIENTS} mesa@example.test") == RECIPIENTS.replace(";", ",")
    for text in ("mesa@example", ";", "Bcc: x@example.test"):
        with pytest.raises(Refused, match="is not an e-mail address"):
            email.checked(text)


def test_the_settings_are_checked_again_on_each_send(house, http, outbox, settings, tmp_path):
    hook, place = add(house, "webhook", http.url), add(house, "folder", outbox / "in")
    settings.WEBHOOK_HOSTS = ["precos.example.test"]
    (elsewhere := tmp_path / "elsewhere").mkdir()
    (outbox / "in").symlink_to(elsewhere)
    assert "not among the hosts" in try_out(house, hook)
    assert "full path inside" in try_out(house, place)
    assert not http.got and not list(elsewhere.iterdir())


def test_a_receiver_verifies_it_as_the_manual_says(house, http, later, settings):
    hook = add(house, "webhook", http.url)
    publish(house)

    [request] = http.got
    manifest, files = verified(hook.shown, request.headers, request.body)
    assert manifest["id"] == request.headers["Idempotency-Key"] == str(last().key)
    assert "Alfa Fictício;11/02/2025;completo;10005,00" in files["funds.csv"].decode()
    with pytest.raises(ValueError, match="wrong signature"):
        verified(hook.shown, request.headers, request.body.replace(b"2025-02-11", b"2025-02-12"))

    new = services.secret_rotate(actor=house.admin, destination=hook)
    http.script = [answer(401, f"expected {new}".encode())]
    assert try_out(house, hook) == "The server answered HTTP 401. expected whsec_***="
    for secret in (hook.shown, new):
        assert verified(secret, http.got[-1].headers, http.got[-1].body)[0]["tipo"] == "teste"
    later(hours=25)
    try_out(house, hook)
    assert verified(new, http.got[-1].headers, http.got[-1].body)
    with pytest.raises(ValueError, match="wrong signature"):
        verified(hook.shown, http.got[-1].headers, http.got[-1].body)

    tables = AuditEvent.objects, Destination.objects, Destination.history, Delivery.objects
    stored = str([list(rows.values()) for rows in tables]) + logs.hidden(f"sent {new}")
    assert new[6:-1] not in stored and hook.shown[6:-1] not in stored
    encryption.path_of(encryption.current()).unlink()
    assert "is missing or wrong" in try_out(house, hook)


def test_a_server_that_misbehaves_is_a_plain_failure(house, http, settings, monkeypatch):
    hook = add(house, "webhook", http.url)
    with serving(Http) as other:
        settings.WEBHOOK_HOSTS += [f"127.0.0.1:{other.port}"]
        for name in ("http_proxy", "all_proxy", "HTTP_PROXY", "ALL_PROXY"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{other.port}")
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.setenv(name, "")
        for behaviour, seconds, said in (
            (answer(307, Location=f"http://127.0.0.1:{other.port}/"), 60, "never followed"),
            (endless(b"HTTP/1.1 200 OK\r\nX: ", b"x", 0.02), 0.3, "No answer came within 0.3 s"),
            (endless(b"HTTP/1.1 500 No\r\n\r\n", b"\0<b>" * 999), 60, "HTTP 500. <b> <b>"),
            (lambda request: None, 60, "could not be reached"),
            (endless(b"HTTP/1.1 200 OK\r\n\r\n", b"x", 0.02), 60, "answered HTTP 200"),
        ):
            http.script, settings.DELIVERY_SECONDS = [behaviour], seconds
            assert said in (receipt := try_out(house, hook)) and len(receipt) < 250
        assert not other.got
    assert states() == ["cancelled"] * 4 + ["delivered"]


def test_failures_are_retried_ever_later_with_the_same_bytes_and_in_order(house, http, later):
    add(house, "webhook", http.url)
    http.script = [answer(500)] * 9
    later(seconds=0)
    publish(house)
    pauses = []
    for _ in range(8):
        pauses.append((last().next_attempt_at - timezone.now()) // timedelta(minutes=1))
        later(minutes=pauses[-1], seconds=-1)
        assert len(http.got) == len(pauses)
        later(seconds=1)
    assert pauses == [1, 2, 4, 8, 16, 32, 60, 60]

    http.script = [answer(503)]
    release(house)
    assert states() == ["waiting", "waiting"]
    services.delivery_retry(actor=house.analyst, delivery=Delivery.objects.earliest("pk"))
    assert states() == ["delivered", "delivered"]
    assert [request.manifest["versao"] for request in http.got] == [1] * 11 + [2]
    assert len({(one.headers["webhook-id"], one.body) for one in http.got[:-1]}) == 1


def test_a_withdrawal_follows_a_delivery_that_was_given_up_and_may_have_come(house, http):
    add(house, "webhook", http.url)
    http.script = [lambda request: None]
    version = publish(house)
    services.delivery_give_up(actor=house.analyst, delivery=last(), reason="Fora do ar")
    withdraw(house, version)
    assert [request.manifest["tipo"] for request in http.got] == ["publicacao", "retirada"]


def test_a_folder_appears_whole_or_not_at_all(house, outbox, later):
    add(house, "folder", outbox, format="xlsx")
    opened = Path.open

    def fill_the_disk(path, *args, **options):
        if path.name == "manifest.json":
            assert arrived(outbox) == []
            raise OSError("No space left on device")
        return opened(path, *args, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, "open", fill_the_disk)
        publish(house)
    assert "No space left" in say(last().last_step) and not list(outbox.iterdir())
    later(minutes=1)
    [written] = outbox.iterdir()
    assert written.name == f"000001_2025-02-11_{last().key}"
    assert arrived(outbox)[0]["files"] == {f.name: f.file.read() for f in last().files.all()}


def test_an_email_carries_the_exact_files_and_says_what_changed(house, smtp):
    add(house, "email", RECIPIENTS)
    publish(house)
    assert say(last().last_step).endswith("mesa@example.test. 250 queued as 7")
    correct(house)

    first, second = smtp.got
    assert "Funds held: Beta Fictício" in first.get_body().get_content()
    assert second["Subject"].strip() == "CORRECTION to the prices of 2025-02-11, version 2 · MaM"
    assert second["Message-ID"] == f"<{last().key}@localhost>"
    assert "Alfa Fictício (Net assets (R$)): 10,005.00 → 10,010.00" in (
        second.get_body().get_content()
    )
    files = {part.get_filename(): part.get_content() for part in second.iter_attachments()}
    listed = {
        one["nome"]: one["sha256"] for one in json.loads(files.pop("manifest.json"))["arquivos"]
    }
    assert listed == {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    assert len(listed) == 3


def test_an_email_is_repeated_only_if_it_surely_did_not_leave(house, smtp, later):
    wrong = add(house, "email", f"{RECIPIENTS}; ninguem@example.test", "Wrong")
    assert "ninguem@example.test: 550 no such person" in try_out(house, wrong)
    set_status(house, wrong, Status.CLOSED)
    add(house, "email", RECIPIENTS)
    smtp.script = [lambda _: "451 try later", lambda _: None, lambda _: None]
    publish(house)
    doubtful = last()
    assert (doubtful.state, smtp.got) == ("waiting", [])

    later(minutes=1)
    release(house)
    later(days=1)
    assert (states()[1:], len(smtp.got)) == (["unconfirmed", "waiting"], 1)

    services.delivery_retry(actor=house.analyst, delivery=doubtful)
    services.delivery_confirm(actor=house.analyst, delivery=doubtful)
    assert states()[1:] == ["delivered", "delivered"]
    assert [one["Message-ID"][1:37] for one in smtp.got] == [
        str(key) for key in (doubtful.key, doubtful.key, last().key)
    ]
