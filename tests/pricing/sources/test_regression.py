from datetime import date
from decimal import Decimal

import pytest
from django.urls import reverse
from django.utils.http import urlencode
from scipy.stats import linregress

from mam.core.calendars import Calendar
from mam.core.errors import Refused
from pricing.analysis.drafting.regression_fit import fit
from pricing.models import Policy
from pricing.policies.services import policy_draft_end
from tests.books import shared
from tests.made_up import DAY, approve, publish, use_sources
from tests.pricing.sources.unquoted import ISSUE, bullet, near, passed, priced, register, why

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

DAYS = Calendar.national(DAY).business_days(ISSUE, date(2025, 1, 17))
FIRST = [14 + Decimal(n) / 10 for n in range(len(DAYS))]
SECOND = [12 + Decimal(n * n % 7) / 10 for n in range(len(DAYS))]
OWN = [1 + a / 2 + b * Decimal("0.75") for a, b in zip(FIRST, SECOND, strict=True)]


def cells(rate):
    return tuple(str(value).replace(".", ",") for value in (rate, 2000 - 60 * rate))


@pytest.fixture(autouse=True)
@shared
def _history(db, tasks_run):
    register("ALVO11", tipo="DEBENTURE")
    use_sources(debenture=["regression"])
    for day, own, a, b in zip(DAYS, OWN, FIRST, SECOND, strict=True):
        rates = {"ALVO11": own, "AAAA11": a, "BBBB11": b, "GEME11": a + 1, "FIXA11": 13}
        publish(day, {code: cells(rate) for code, rate in rates.items()})


def fitted(*codes, measure="rate", first=ISSUE):
    return fit(asset="ALVO11", regressors=list(codes), measure=measure, first=first, last=DAY)


def test_one_regressor_agrees_with_scipy():
    line = fitted("AAAA11").content
    expected = linregress([float(x) for x in FIRST], [float(y) for y in OWN])
    assert line.slopes == (("AAAA11", near(expected.slope, "1e-10")),)
    assert line.intercept == near(expected.intercept, "1e-9")
    assert (line.r_squared, line.observations) == (near(expected.rvalue**2, "0.00005"), 12)


def test_frozen_coefficients_meet_the_days_figures(analyst_client):
    assert priced("ALVO11").need == "regression"
    approve(fitted("AAAA11", "BBBB11").content)
    publish(DAY, {"AAAA11": cells(16)})
    assert "regressor BBBB11" in passed(priced("ALVO11"))["regression"][0]
    publish(DAY, {"BBBB11": cells(12)})
    price = priced("ALVO11")
    rate = 1 + 16 / 2 + 12 * 0.75
    assert (price.rate, price.pu, price.level) == (rate, near(bullet(rate)), 3)
    assert "0.750000000000" in why(analyst_client, price)
    approve(fitted("AAAA11", "BBBB11", measure="pu").content)
    assert priced("ALVO11").pu == 2000 - 60 * rate


@pytest.mark.parametrize(
    ("codes", "first", "cause"),
    [
        (["AAAA11", "GEME11"], ISSUE, "No line fits"),
        (["FIXA11"], ISSUE, "No line fits"),
        (["ALVO11"], ISSUE, "one other asset"),
        (["NADA11"], ISSUE, "NADA11 has no published"),
        (["AAAA11"], DAYS[3], "9 of the 10 needed"),
    ],
)
def test_a_fit_that_means_nothing_is_refused(codes, first, cause):
    with pytest.raises(Refused, match=cause):
        fitted(*codes, first=first)


def test_the_page_saves_only_the_fit_that_it_showed(analyst_client):
    asked = {"asset": "alvo11", "regressors": "aaaa11, BBBB11", "measure": "rate"}
    query = urlencode(asked | {"first": ISSUE, "last": DAY})
    address = f"{reverse('pricing:regression_draft')}?{query}"
    page = analyst_client.get(address)
    assert page.context["line"].r_squared == 1
    assert b"<svg" in analyst_client.get(f"{reverse('pricing:regression_chart')}?{query}").content
    typed = {"effective_from": DAY, "reason": "Test", "shown": page.context["shown"]}
    publish(DAYS[0], {"ALVO11": cells(20)})
    again = analyst_client.post(address, typed)
    assert again.context["form"].non_field_errors()
    saved = analyst_client.post(address, typed | {"shown": again.context["shown"]}, follow=True)
    policy = Policy.objects.get(kind="regression")
    assert policy.content.r_squared < 1
    assert policy.evidence["sample"][0] == [str(ISSUE), "20", "14", "12"]
    assert saved.context["policy"] == policy
    assert b"<svg" in analyst_client.get(reverse("pricing:policy_chart", args=[policy.pk])).content
    editing = analyst_client.get(f"{reverse('pricing:regression_draft')}?from={policy.pk}")
    assert editing.context["line"] == policy.content


def test_the_end_of_a_regression_shows_no_broken_chart(analyst, analyst_client):
    policy = approve(fitted("AAAA11").content)
    ending = policy_draft_end(actor=analyst, policy=policy, reason="Test", effective_from=DAY)
    chart = reverse("pricing:policy_chart", args=[ending.pk])
    assert chart not in analyst_client.get(ending.get_absolute_url()).text
