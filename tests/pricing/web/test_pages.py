from datetime import date, timedelta

import pytest
import time_machine
from django.urls import reverse

from pricing.models import Run
from pricing.runs.services import run_open
from tests.books import shared
from tests.made_up import DAY, load, price_day, publish

pytestmark = pytest.mark.usefixtures("db", "tasks_run")


@pytest.fixture
@shared
def run(book):
    load("fundo;data;codigo;quantidade\n<b>Outro</b> Fictício;11/02/2025;NADA11;5")
    return price_day()


def codes(response):
    return [row.record.asset.code for row in response.context["table"].rows]


def test_the_button_prices_the_day(book, analyst_client, analyst):
    assert "has not been priced yet" in analyst_client.get("/").text
    page = analyst_client.post(reverse("pricing:run_start"), {"day": DAY}, follow=True)
    assert Run.objects.get().actor == analyst
    assert "Fundo Fictício" in page.text


def test_the_day_says_what_is_missing_and_when_inputs_changed(run, analyst_client):
    page = analyst_client.get("/").text
    assert "NADA11" in page and "Enter its terms" in page
    assert "&lt;b&gt;Outro" in page and "Inputs have changed" not in page
    publish(DAY, {"FICT11": ("13", "980")})
    assert "Inputs have changed" in analyst_client.get("/").text


def test_prices_are_filtered_searched_and_sorted_as_numbers(run, analyst_client):
    url = reverse("pricing:prices")
    assert codes(analyst_client.get(url, {"status": "unpriced"})) == ["NADA11"]
    assert codes(analyst_client.get(url, {"q": "FICTÍCIA 11"})) == ["FICT11"]
    publish(DAY, {"FICT11": ("13", "980")})
    price_day()
    assert codes(analyst_client.get(url, {"sort": "pu"})) == ["FICT11", "FICT12", "NADA11"]
    assert codes(analyst_client.get(url, {"day": "12/02/2025"})) == []


def test_the_prices_page_drops_idle_columns_that_its_export_keeps(run, analyst_client):
    def columns(**filters):
        table = analyst_client.get(reverse("pricing:prices"), filters).context["table"]
        return {column.name for column in table.columns} & {"reason", "need", "publication"}

    assert (columns(status="priced"), columns()) == (set(), {"reason", "need"})
    exported = analyst_client.get(reverse("pricing:prices"), {"export": "json"}).json()
    assert exported[0]["Publication"] == "Not published"


def test_why_this_price_names_the_file_and_shows_each_flow(run, analyst_client):
    page = analyst_client.get(run.prices.get(asset__code="FICT11").get_absolute_url()).text
    for expected in ("db250211.txt", "1,001.119999", "2027-08-12", "Discount factor"):
        assert expected in page


def test_every_page_and_export_opens(run, analyst_client):
    price, value = run.prices.first(), run.fund_values.first()
    lists = [reverse(f"pricing:{name}") for name in ("prices", "fund_values", "runs")] + [
        reverse("pricing:asset_history", args=[price.asset_id]),
        reverse("pricing:fund_history", args=[value.fund_id]),
        *(row.get_absolute_url() for row in run.fund_values.all()),
    ]
    others = [
        run.get_absolute_url(),
        reverse("pricing:asset_chart", args=[price.asset_id]),
        reverse("pricing:fund_chart", args=[value.fund_id]),
        *(row.get_absolute_url() for row in run.prices.all()),
    ]
    exports = [f"{url}?export={kind}" for url in lists for kind in ("csv", "xlsx", "json")]
    for url in lists + others + exports:
        assert analyst_client.get(url).status_code == 200, url


def test_a_bad_date_in_the_address_is_explained(analyst_client):
    for day in ("31/02/2025", "01/01/1950"):
        assert analyst_client.get("/", {"day": day}).status_code == 400


def test_the_price_list_needs_few_queries(run, analyst_client, django_assert_max_num_queries):
    with django_assert_max_num_queries(21):
        analyst_client.get(reverse("pricing:prices"))


def test_a_run_that_stands_still_says_how_to_resume_it(analyst, analyst_client):
    run = run_open(actor=analyst, day=date(2025, 2, 14))
    address = reverse("pricing:run_progress", args=[run.pk])
    assert "resumes" not in analyst_client.get(address).text
    with time_machine.travel(run.started_at + timedelta(minutes=2)):
        assert "resumes where it stopped" in analyst_client.get(address).text
