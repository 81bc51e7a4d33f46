"""Paper that only SND's register brought is priced, and otherwise stays out of the way."""

from unittest.mock import patch

import pytest

from instruments.models import Asset
from pricing.policies.kinds.proxy import ProxyPair
from pricing.publishing.preview import preview_of
from pricing.runs.freshness import is_outdated
from tests.instruments.snd.files import register
from tests.made_up import DAY, approve, load, price_day, publish
from tests.pages import listed, url

HELD, QUOTED, SILENT = {}, {"codigo": "FICT12"}, {"codigo": "FICT13"}


@pytest.fixture
def run(db, tasks_run):
    register(HELD, QUOTED, SILENT)
    load("fundo;data;codigo;quantidade\nFundo Fictício;11/02/2025;FICT11;3")
    # The second PU is far from its rate, which would be an exception in the book.
    publish(DAY, {"FICT11": ("10", "N/D"), "FICT12": ("10", "500")})
    return price_day()


def outside(run):
    return set(run.prices.filter(outside=True).values_list("asset__code", flat=True))


def test_it_is_not_counted_checked_or_published(run, analyst_client):
    assert outside(run) == {"FICT12", "FICT13"}
    assert run.prices.get(asset__code="FICT12").pu == 500
    assert (run.priced_count, run.unpriced_count, run.outside_count) == (1, 0, 2)
    assert not run.findings.exclude(asset=None).exclude(asset__code="FICT11")
    preview = preview_of(run)
    assert preview.new_price_count + len(preview.withheld) == 1

    prices = url("pricing:prices")
    assert "FICT12" not in analyst_client.get(prices).text
    assert "FICT13" not in analyst_client.get(url("home"), {"day": DAY}).text
    assert listed(analyst_client, prices, "Asset", part="outside") == ["FICT12", "FICT13"]
    assert listed(analyst_client, prices, "Asset", q="fict13") == ["FICT13"]


def test_only_a_change_in_the_book_outdates_a_run(run):
    register(HELD, QUOTED | {"juros_taxa": "11"}, {"codigo": "NOVA11"}, day="12/02/2025")
    load("codigo;data;evento;percentual\nFICT13;15/05/2026;amortizacao;30")
    assert not is_outdated(run)

    register({"juros_taxa": "11"}, day="13/02/2025")
    assert is_outdated(run)


def test_watching_or_a_policy_brings_it_into_the_book(run, analyst_client):
    def watch(watched):
        with patch("instruments.snd.services.timezone") as clock:
            clock.localdate.return_value = DAY
            address = url("instruments:watch", Asset.objects.get(code="FICT13"))
            return analyst_client.post(address, {"watched": watched}, follow=True).text

    assert "Stop watching" in watch("1")
    assert "Nothing changed" in watch("1")
    assert is_outdated(run)
    assert (price_day().unpriced_count, outside(price_day())) == (1, {"FICT12"})

    watch("0")
    approve(ProxyPair(asset="FICT11", reference="FICT12"))
    assert outside(price_day()) == {"FICT13"}
