"""Addresses that no link gives, and that a database would choke on."""

import pytest

from tests.pages import url

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

TOO_LARGE = "9" * 25


@pytest.mark.parametrize(
    ("route", "name", "status"),
    [
        ("reconciliation:list", "batch", 200),
        ("proposals:refer", "finding", 400),
        ("proposals:refer", "all", 400),
    ],
)
def test_an_id_too_large_for_sqlite_names_nothing(analyst_client, route, name, status):
    assert analyst_client.get(url(route), {name: TOO_LARGE}).status_code == status


@pytest.mark.parametrize("route", ["credit:calibrate", "stated:quota", "pricing:proxy_draft"])
def test_a_code_that_postgresql_refuses_names_no_asset(analyst_client, route):
    assert analyst_client.get(url(route), {"asset": "A\0B"}).status_code == 200
