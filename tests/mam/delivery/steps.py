"""What people do in these tests, and what they then find."""

import json

import pytest

from instruments.models import Fund
from mam.delivery import queueing, services
from mam.delivery.models import Delivery, Destination
from pricing.publishing.services import day_publish
from pricing.publishing.withdrawing import publication_withdraw
from tests.made_up import price_day
from tests.pricing.publishing.book import JUMP, justify_all, quote


def add(house, channel, address, name=None, tables=("prices", "funds"), **more):
    """A new destination, with a webhook's secret as `shown`."""
    one = Destination(channel=channel)
    more |= {"name": name or channel, "address": str(address), "tables": tables}
    one.shown = services.destination_save(actor=house.admin, destination=one, **more)
    return one


def publish(house, run=None, reason=""):
    return day_publish(actor=house.member, run=run or house.run, reason=reason)


def arrived(folder):
    """Each delivery in a folder: its manifest, with its files as `files`."""
    return [
        json.loads((one / "manifest.json").read_bytes())
        | {"files": {path.name: path.read_bytes() for path in one.iterdir()}}
        for one in sorted(folder.glob("[!.]*"))
    ]


def states():
    return list(Delivery.objects.order_by("pk").values_list("state", flat=True))


def last():
    return Delivery.objects.latest("pk")


def fund(name):
    return Fund.objects.get(name__startswith=name)


def release(house):
    justify_all(house.analyst, house.run)
    return publish(house)


def correct(house):
    quote(ALFA11="1001", BETA11=JUMP)
    justify_all(house.analyst, run := price_day())
    return publish(house, run, "Alfa Fictício tinha o PU errado")


def withdraw(house, version, **options):
    publication_withdraw(actor=house.member, publication=version, reason="Engano", **options)


def set_status(house, destination, status):
    services.destination_set_status(
        actor=house.admin, destination=destination, status=status, reason="Teste"
    )


def without_tasks(action, *args):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(queueing, "start", lambda pk: None)
        return action(*args)
