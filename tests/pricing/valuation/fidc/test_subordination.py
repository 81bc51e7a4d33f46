from datetime import date
from decimal import Decimal

import pytest

from instruments.models import MinimumSubordination
from mam.core.batches import batch_void
from mam.core.reading import BadFile
from mam.core.wording import say
from pricing.checks.review import review_of
from tests.made_up import DAY, load
from tests.pages import listed, submit, url
from tests.pricing.valuation.fidc.book import fund, row, stock, valued
from tests.pricing.valuation.fidc.test_series import series

NEXT = date(2025, 2, 12)


def minimum(total, junior="", day=DAY):
    header = "fundo;data;subordinacao_minima;subordinacao_junior_minima"
    return load(f"{header}\nFIDC A;{day};{total};{junior}\n")


def breaches(value):
    return list(value.run.findings.filter(kind="subordination"))


@pytest.fixture
def cash_only():
    """R$ 1,000, of which the senior series has 780, the mezzanine 120 and the junior 100."""
    stock(row("a", cost="0", face="0"))
    load(f"fundo;data;caixa\nFIDC A;{DAY};1000\n")
    series("S;senior;78;10;PRE;;0;", "M;mezanino;12;10;PRE;;0;", "J;subordinada;10;;;;;")


@pytest.mark.parametrize(
    ("total", "junior", "short"), [(22, 10, None), (25, "", 30), (20, 15, 50), ("", "", None)]
)
def test_a_breach_is_raised_with_what_is_lacking(cash_only, total, junior, short):
    minimum(total, junior)
    assert [one.amount for one in breaches(valued())] == ([short] if short else [])


def test_each_day_is_shown_against_its_own_minimum(cash_only, analyst, analyst_client):
    address = url("fidc:minimum", fund())
    assert submit(analyst_client, address, day="11/02/2025", total="20").status_code == 302
    assert not breaches(valued())
    wrong = minimum(25, day=NEXT)
    value = valued(NEXT)
    (breach,) = breaches(value)
    assert "22.00%, and the minimum is 25%" in say(breach.message)
    assert review_of(value.run).by_id[breach.pk].holds == {fund().pk}
    assert listed(analyst_client, url("fidc:list"), "Status") == ["Below the minimum"]
    batch_void(actor=analyst, batch=wrong, reason="Outro fundo")
    days = analyst_client.get(url("fidc:fund", fund())).context["days"]
    assert [(one.columns[:2], one.badge[1]) for one in days] == [
        ([22, 25], "bad"),
        ([22, 20], "good"),
    ]
    assert not breaches(valued(NEXT))


def test_a_minimum_with_no_series_is_told_and_holds_nothing():
    stock(row("a"))
    minimum(20)
    (lack,) = breaches(value := valued())
    assert not review_of(value.run).by_id[lack.pk].holds


def test_wrong_minimums_are_refused(cash_only, analyst_client):
    for figures in ((125, ""), (10, 20)):
        with pytest.raises(BadFile):
            minimum(*figures)
    assert "from 0 to 100" in submit(analyst_client, url("fidc:minimum", fund()), total="-1").text
    minimum("12,5%")
    assert MinimumSubordination.objects.get().total == Decimal("12.5")


def test_the_pages_of_an_empty_stock_open(cash_only, analyst_client):
    value = valued()
    assert "is empty" in analyst_client.get(url("fidc:value", value)).text
    assert analyst_client.get(value.get_absolute_url()).status_code == 200
    assert url("fidc:receivables", value) not in analyst_client.get(url("fidc:fund", fund())).text
    assert listed(analyst_client, url("fidc:list"), "Receivables (R$)") == ["0.00"]
