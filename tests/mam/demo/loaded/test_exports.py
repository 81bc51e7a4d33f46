"""Lists that are worked out, not queried, export the rows that they show."""

import pytest
from django.urls import reverse
from lxml import etree, html

from instruments.models import Statement
from mam.core.models import User
from mam.core.tokens import token_create
from mam.demo.funds import FUNDS, XML_FUND
from pricing.analysis.reconciliation import statements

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


def test_a_position_xml_is_there_to_reconcile_and_its_fund_exports_in_both_layouts(
    world, db, client, analyst, shared_data
):
    statement = Statement.objects.get()
    value = statements.value_of(statement)
    (differing,) = (row for row in statements.compare(statement, value) if row.difference)
    assert differing.theirs.pu == world.closes[world.days[-2]][differing.item.code].pu

    client.force_login(analyst)
    old, new = (
        etree.fromstring(client.get(reverse(f"reconciliation:{name}", args=[value.pk])).content)
        for name in ("export", "export_5")
    )
    etree.XMLSchema(file=str(shared_data / "anbima" / "sPosicao_401.xsd")).assertValid(old)
    assert new.findtext(".//{*}TtlHldgsValOfStmt/{*}Amt") == str(value.net_assets)

    # The API gives the last day published, and only to the staff.
    def get(role, **query):
        _, secret = token_create(actor=analyst, name=f"{role} {query}", role=role)
        headers = {"Authorization": f"Bearer {secret}"}
        return client.get("/api/v1/position_xml", {"fundo": XML_FUND.cnpj} | query, headers=headers)

    assert f"<dtposicao>{world.days[-2]:%Y%m%d}<" in get("analyst", leiaute="4.01").text
    assert "publicado: true" in (text := get("analyst").text) and "semt.003.001.04" in text
    assert get("reader").status_code == 403
    assert get("analyst", data=world.days[-1]).status_code == 404
    refusal = get("analyst", fundo=FUNDS[1].name, leiaute="4.01")
    assert refusal.status_code == 422 and "tipofundo" in refusal.text
