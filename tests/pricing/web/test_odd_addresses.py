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
        ("pricing:prices", "run", 404),
        ("pricing:proxy_draft", "from", 404),
        ("credit:calibrate", "buckets", 404),
    ],
)
def test_an_id_too_large_for_sqlite_or_python_names_nothing(analyst_client, route, name, status):
    for number in (TOO_LARGE, "9" * 5000):
        assert analyst_client.get(url(route), {name: number}).status_code == status


def test_an_id_too_large_in_a_form_is_refused(analyst_client, client, person):
    take = f"{url('instruments:snd_take')}?paper={TOO_LARGE}-a"
    assert analyst_client.post(take, {"reason": "Checked."}).status_code in (200, 302)
    client.force_login(person("admin"))
    page = client.post("/delivery/destinations/new/email/", {"chosen_funds": TOO_LARGE})
    assert "chosen_funds" in page.context["form"].errors


@pytest.mark.parametrize("route", ["credit:calibrate", "stated:quota", "pricing:proxy_draft"])
def test_a_code_that_postgresql_refuses_names_no_asset(analyst_client, route):
    assert analyst_client.get(url(route), {"asset": "A\0B"}).status_code == 200
