"""Reported faults in credit, from their own files and through the commands."""

import json
from datetime import date
from io import StringIO

import pytest
from django.core.management import call_command

from pricing.policies.kinds.methodology import house_style
from pricing.policies.kinds.overrides import AlternativeSource
from tests.made_up import approve, load
from tests.pricing.market.credit.book import curve, flat_curve

pytestmark = pytest.mark.usefixtures("db", "tasks_run")


@pytest.fixture
def cdi(case):
    case("../data/indices/cdi_selic.csv")


@pytest.fixture
def curvas(cdi):
    approve(house_style("curvas"))
    for name in ("debenture", "other_credit"):
        approve(AlternativeSource(asset_class=name))


def prices(day="2025-02-11"):
    call_command("reprice", "--date", day, stdout=StringIO())
    call_command("export", "prices", "--date", day, "--format", "json", stdout=(out := StringIO()))
    return {row["codigo"]: row for row in json.loads(out.getvalue())}


def pu(code, *day):
    return float(prices(*day)[code]["pu"])


def test_a_commoditys_mean_reads_each_issue_rightly(case, cdi):
    case("credit/commodity-rate-sample/in")
    found = prices("2025-01-22")
    assert float(found["CRAMILHO"]["taxa"]) == pytest.approx(115 / 1.13 - 100, abs=1e-4)
    assert float(found["CRACAFE"]["taxa"]) == pytest.approx(116 / 1.13 - 100, abs=1e-4)
    assert float(found["CDCAMILHO"]["pu"]) == pytest.approx(1000, abs=0.01)


def test_a_purchase_in_the_wrong_unit_moves_no_other_funds_paper(case, cdi):
    case("credit/holdings-curve-wrong-form/in")
    approve(house_style("grupos"))
    assert pu("LFVELHA", "2025-01-23") == pytest.approx(1062.45, abs=0.005)
    assert float(prices("2025-01-24")["LFVELHA"]["taxa"]) == 1


def test_an_overnight_repo_sets_no_cdbs_spread(case, cdi):
    approve(house_style("grupos"))
    for folder in "12":
        case(f"credit/grupos-overnight-repo-sets-cdb-spread/{folder}")
        assert pu("Z-2ANOS") == 1015.339276


def test_a_ccb_is_not_priced_from_a_banks_cdb(case, curvas):
    case("credit/curvas-ccb-priced-from-bank-cdb")
    assert pu("CCB-ALVO") == pytest.approx(1016.4405, abs=1e-4)


def test_a_debenture_follows_its_sectors_peer_that_anbima_quotes(case, curvas):
    for folder in "12":
        case(f"credit/curvas-debenture-ignores-sector-and-anbima-peers/{folder}")
        assert pu("ELET11") == pytest.approx(1019.116, abs=1e-3)


@pytest.mark.parametrize(("file", "spread"), [("ratings", 4), ("control-ratings", 2)])
def test_a_newer_and_lower_rating_moves_the_paper(case, file, spread):
    """The files name a paper of the demonstration, which a small book stands for."""
    day = date(2026, 12, 18)
    flat_curve(day)
    load("""
        codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa;rating
        ZCDB015;CDB;Banco Capivara Fictício S.A.;17/12/2026;18/12/2028;1000;PRE;11;AA
    """)
    approve(house_style("pmr"))
    for bucket, own in {"AA": 1, "A": 2, "BBB": 4}.items():
        approve(curve({252: own}, bucket))
    case(f"credit/downgrade-ignored/{file}.csv")
    rate = prices(str(day))["ZCDB015"]["taxa"]
    assert float(rate) == pytest.approx(1.1 * (100 + spread) - 100, abs=1e-4)
