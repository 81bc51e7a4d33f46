import pytest
from django.urls import reverse

from instruments.models import Rating
from pricing.models import Policy, Price
from tests.books import shared
from tests.made_up import approve, load, price_day, use_sources
from tests.pricing.market.credit.book import bullet, curve, flat_curve, issuer_id

TERMS = {"effective_from": "11/02/2025", "reason": "Monthly review"}
CALIBRATE = "/spreads/calibrate/"


@pytest.fixture(autouse=True)
@shared
def _book(db):
    flat_curve()
    bullet("A1", issued="10/02/2025")


def test_calibrating_adjusting_and_reopening_a_draft(analyst_client):
    address = f"{CALIBRATE}?asset=A1"
    page = analyst_client.get(address)
    assert "Spread curve: Bank senior, AA" in page.text
    typed = TERMS | {"row-du": ["315"], "row-spread": ["1,35"]}
    typed["seen"] = page.context["form"].initial["seen"]
    refused = analyst_client.post(address, typed).text
    assert "Say why" in refused
    assert 'value="1,35"' in refused
    bullet("A2", issued="10/02/2025")
    typed["adjustment"] = "<b>News</b>"
    assert "The sample changed" in analyst_client.post(address, typed).text
    saved = analyst_client.post(address, typed | {"seen": ""}, follow=True).text
    assert "&lt;b&gt;News" in saved
    policy = Policy.objects.get()
    bullet("LATER", issued="10/02/2025")
    frozen = analyst_client.get(reverse("credit:sample", args=[policy.pk]), {"export": "csv"})
    assert [line[:2] for line in frozen.getvalue().decode().splitlines()[1:]] == ["A1", "A2"]
    assert b"Proposed curve" in analyst_client.get(f"/policies/{policy.pk}/chart.svg").content
    assert 'value="1.35"' in analyst_client.get(CALIBRATE, {"from": policy.pk}).text


def test_a_curve_in_percent_of_the_cdi_is_drawn_beside_anbimas(analyst_client):
    load("Curvas\nVértices;AAA;AA;A\n1;0,45;0,85;1,85\n2;0,58;0,98;2", "CurvasCredito_11022025.csv")
    address = f"{CALIBRATE}?family=bank_senior&bucket=AA&exempt=False&unit=percent"
    typed = TERMS | {"row-du": ["504"], "row-spread": ["1,1"], "adjustment": "Brokers"}
    analyst_client.post(address, typed)
    assert not Policy.objects.exists()
    analyst_client.post(address, typed | {"row-spread": ["110"]})
    policy = Policy.objects.get()
    assert (policy.content.unit, policy.content.exempt) == ("percent", False)
    chart = analyst_client.get(f"/policies/{policy.pk}/chart.svg").content
    assert b"ANBIMA AA" in chart and b"% of CDI" in chart
    reopened = analyst_client.get(CALIBRATE, {"from": policy.pk})
    assert reopened.context["curve"] == policy.content


def test_a_curve_can_be_typed_with_no_sample(analyst_client):
    typed = TERMS | {"row-du": ["504", "252"], "row-spread": ["2", "1.5"], "adjustment": "Brokers"}
    analyst_client.post(f"{CALIBRATE}?family=dpge&bucket=", typed)
    assert Policy.objects.get().content == curve({252: "1.5", 504: 2}, "", "dpge")


@pytest.mark.parametrize(
    "query", ["family=x", "day=01/01/1800&family=dpge", "commodity=X", "first=01/01/2030"]
)
def test_a_faulty_choice_is_explained(analyst_client, query):
    assert "errorlist" in analyst_client.get(f"{CALIBRATE}?{query}").text


def test_the_overview_flags_crossings_and_overdue_reviews(analyst_client):
    approve(curve({252: 1}, "A"))
    assert "Crosses another" not in analyst_client.get("/spreads/").text
    approve(curve({252: 2}, "AA"))
    assert (
        "at 252 du, AA pays 2% a year and A only 1% a year" in analyst_client.get("/spreads/").text
    )
    assert "Review overdue" in analyst_client.get("/spreads/?day=03/02/2020").text
    assert "Review overdue" not in analyst_client.get("/spreads/?day=02/02/2020").text


def test_buckets_are_drafted_either_way_and_curves_calibrated_under_the_draft(analyst_client):
    rows = {"row-name": ["Rest", "Prime"], "row-floor": ["D", "AA-"]}
    analyst_client.post("/spreads/buckets/", TERMS | rows)
    assert Policy.objects.get().content.names() == ["Prime", "Rest", "NR"]
    bullet("B1", spread="3", emissor="Outro Fictício")
    address = "/spreads/buckets/?scheme=groups"
    form = analyst_client.get(address).context["form"]
    analyst_client.post(address, {name: form[name].value() or "" for name in form.fields} | TERMS)
    groups = Policy.objects.latest("pk")
    assert groups.content.of_issuer(issuer_id("Outro Fictício")) == "E"
    page = analyst_client.get(CALIBRATE, {"buckets": groups.pk})
    assert (page.context["curve"].bucket, page.context["sample"]["count"]) == ("Aaa", 1)


def test_a_rating_is_entered_by_form(analyst_client):
    typed = {"issuer": issuer_id(), "agency": "moodys", "day": "03/02/2025"}
    assert "long-term" in analyst_client.post("/ratings/new/", typed | {"published": "X"}).text
    listed = analyst_client.post("/ratings/new/", typed | {"published": "Aa1.br"}, follow=True)
    assert "Aa1.br" in listed.text
    assert list(Rating.objects.values_list("agency", "grade")) == [("Moody's", "AA+")]


@pytest.mark.parametrize(
    ("source", "shown"), [("spread_curve", "Bank senior, AA"), ("similar", "New issue")]
)
def test_why_this_price_shows_the_curve_or_the_sample(analyst_client, tasks_run, source, shown):
    use_sources(bank=[source])
    approve(curve({252: 1}))
    price_day()
    page = analyst_client.get(reverse("pricing:price", args=[Price.objects.get().pk])).text
    assert shown in page
    assert "Its terms give the rating AA." in page
