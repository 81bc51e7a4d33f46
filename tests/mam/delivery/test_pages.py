"""An administrator sets a destination up, and an analyst follows its deliveries."""

import re

import pytest

from mam.core.errors import NotAllowed
from mam.core.models import AuditEvent
from mam.delivery import services
from mam.delivery.models import Destination
from tests.made_up import DAY
from tests.mam.delivery.receivers import answer, verified
from tests.mam.delivery.steps import (
    add,
    fund,
    last,
    publish,
    states,
)
from tests.pages import listed, shown, submit, url
from tests.pricing.publishing.book import LATER

SECRET = re.compile(r"whsec_[\w+/=]+")


def test_a_webhook_from_its_form_to_its_receipt(house, http, client, person):
    client.force_login(house.admin)
    new, typed = url("delivery:new_webhook"), {"name": "<b>Retaguarda</b>", "address": http.url}
    typed = shown(client, new) | typed | {"scope": "chosen", "chosen_funds": [fund("Alfa").pk]}
    refused = client.post(new, typed | {"scope": "all", "address": "https://x.example.test/"})
    assert refused.context["form"].errors.keys() == {"address", "chosen_funds"}

    added = client.post(new, typed)
    [first], hook = SECRET.findall(added.text), Destination.objects.get()
    assert "no-store" in added["Cache-Control"]
    assert SECRET.findall(client.post(new, typed).text) == [first]
    del typed["csrfmiddlewaretoken"]
    assert "has this name" in client.post(new, typed).text
    rotate = url("delivery:rotate", hook)
    form = shown(client, rotate)
    [second] = SECRET.findall(client.post(rotate, form).text)
    del form["csrfmiddlewaretoken"]
    assert not SECRET.search(client.post(rotate, form).text)
    submit(client, url("delivery:edit", hook), format="json", reason="Pedido deles")
    page = client.post(url("delivery:test", hook), follow=True).text
    assert "answered HTTP 204" in page and "Pedido deles" in page and "Alfa Fictício" in page
    assert not SECRET.search(page) and "<b>Retaguarda" not in page
    assert all(verified(one, http.got[0].headers, http.got[0].body) for one in (first, second))

    http.script = [answer(500, b"<i>Fora do ar</i>")]
    version = publish(house)
    client.force_login(house.analyst)
    page = client.get(version.get_absolute_url()).text
    assert "&lt;i&gt;Fora do ar" in page and url("delivery:retry", last()) in page
    receipt = client.post(url("delivery:retry", last()), follow=True).text
    sent = last().files.get(name="funds.json")
    assert sent.file.sha256 in receipt and "ana asked for another attempt" in receipt
    assert client.get(url("delivery:file", sent)).content == sent.file.read()
    assert listed(client, url("delivery:deliveries"), "status", day="11/02/2025") == ["Delivered"]
    assert listed(client, url("delivery:destinations"), "funds") == ["Chosen funds: 1"]
    again = submit(client, f"{url('delivery:send')}?destination={hook.pk}")
    assert "already has this version" in again.text

    client.force_login(person("compliance"))
    for event in AuditEvent.objects.filter(action__startswith="delivery."):
        assert not SECRET.search(page := client.get(url("trail:event", event)).text)
        assert event.action != services.ADDED.code or "Alfa Fictício" in page
    assert "funds.json" in client.get(sent.file.get_absolute_url()).text


def test_closing_gives_up_what_waits(house, outbox, client):
    destination = add(house, "folder", outbox)
    client.force_login(house.admin)
    client.post(url("delivery:pause", destination))
    publish(house)
    close = url("delivery:close", destination)
    assert last().get_absolute_url() in client.get(close).text
    submit(client, close, reason="Trocou de sistema")
    client.post(url("delivery:resume", destination))
    assert states() == ["cancelled"] and not list(outbox.iterdir())
    submit(client, f"{url('delivery:send')}?destination={destination.pk}")
    assert states() == ["cancelled", "delivered"]


def test_only_an_administrator_says_where_prices_go(house, outbox):
    given = {"actor": house.analyst, "destination": add(house, "folder", outbox)}
    for service, more in (
        (services.destination_save, {"name": "X", "address": str(outbox), "tables": ["funds"]}),
        (services.destination_set_status, {"status": "paused"}),
        (services.secret_rotate, {}),
        (services.destination_test, {}),
    ):
        with pytest.raises(NotAllowed):
            service(**given, **more)


def test_an_auditor_sees_the_deliveries_of_their_period(house, outbox, client, person):
    destination = add(house, "folder", outbox)
    publish(house)
    delivery, auditor = last(), person("auditor")
    sent, receipt = delivery.files.first(), delivery.get_absolute_url()
    client.force_login(auditor)
    for day, status in ((DAY, 200), (LATER, 404)):
        auditor.period_start = auditor.period_end = day
        auditor.save()
        for address in (receipt, url("delivery:file", sent), sent.file.get_absolute_url()):
            assert client.get(address).status_code == status
        for page in (destination.get_absolute_url(), url("delivery:deliveries")):
            assert (f'"{receipt}"' in client.get(page).text) == (day == DAY)
        assert ("Delivered" in client.get(url("delivery:destinations")).text) == (day == DAY)
