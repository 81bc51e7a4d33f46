"""Lists that are worked out, not queried, export the rows that they show."""

import pytest
from django.urls import reverse
from lxml import html

from mam.core.models import User

pytestmark = pytest.mark.shared_files

LISTS = (
    "quotes:worklist",
    "quotes:contributors",
    "quotes:consensus_list",
    "quotes:vendor_prices",
    "meetings:duties",
    "defaults:cases",
    "marketdata:holidays",
)


@pytest.mark.parametrize("route", LISTS)
def test_an_export_has_the_rows_of_its_page(world, db, client, route):
    client.force_login(User.objects.get(username="analista"))
    address = reverse(route)
    page = html.fromstring(client.get(address, {"day": world.days[-1]}).content)
    shown = [row.text_content() for row in page.xpath("//*[@class='exports']/following::tbody/tr")]

    excel, csv, json = (
        client.get(address + link) for link in page.xpath("//*[@class='exports']/a/@href")
    )

    assert excel.content.startswith(b"PK")
    assert len(csv.content.splitlines()) - 1 == len(json.json()) == len(shown) > 0
    for row, text in zip(json.json(), shown, strict=True):
        assert any(isinstance(cell, str) and cell in text for cell in row.values())


@pytest.mark.parametrize(
    ("route", "row"),
    [
        ("meetings:committee", "Diretoria de Risco;Carla Fictícia;Risk;"),
        ("provisions:ladders", ";100"),
        ("credit:curves", ";252;0,45"),
    ],
)
def test_seats_ladders_and_spread_curves_export_too(world, db, client, route, row):
    client.force_login(User.objects.get(username="analista"))
    assert "export=csv" in client.get(reverse(route)).text
    assert row in client.get(reverse(route), {"export": "csv"}).text
