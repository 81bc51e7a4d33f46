from datetime import date
from decimal import Decimal

import pytest
from django.urls import reverse

from instruments.models import Issuer
from mam.core.errors import Refused
from pricing.models import Policy
from pricing.policies.kinds.haircut import Haircut
from pricing.policies.kinds.issuer_spread import IssuerSpread
from pricing.policies.kinds.overrides import CrisisDay, ManualPrice
from pricing.sources.issuer_spread import reviews_due
from tests.made_up import DAY, approve, daily_rates, use_sources
from tests.pricing.sources.unquoted import (
    CDI_PERCENT,
    ISSUE,
    MATURITY,
    bullet,
    du,
    flat_curve,
    grown,
    near,
    over,
    passed,
    priced,
    register,
    why,
)

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

CUT = "0.000002"


def issuer():
    return Issuer.objects.get().pk


def test_a_type_s_cdb_is_at_par_unless_the_committee_prices_it(analyst_client):
    register("CDBS", tipo_cdb="S")
    price = priced("CDBS")
    assert (price.source, price.rate) == ("contract_rate", 12)
    assert price.pu == price.pu_par == near(1000 * grown(12, ISSUE, DAY), CUT)
    assert why(analyst_client, price).count("Interest factor") == 1
    approve(ManualPrice(asset="CDBS", pu=Decimal(900)), until=DAY)
    assert priced("CDBS").pu == 900


def test_floating_paper_at_par_needs_no_curve_and_shows_its_accrual(analyst_client):
    register("CDBS", tipo_cdb="S", **CDI_PERCENT)
    assert priced("CDBS").need == "index"
    daily_rates(ISSUE, DAY)
    price = priced("CDBS")
    daily = round(1.1315 ** (1 / 252) - 1, 8)
    assert price.pu == price.pu_par == near(1000 * (1 + 1.05 * daily) ** du(ISSUE, DAY))
    assert price.reason is None
    assert "CDI factor" in why(analyst_client, price)
    flat_curve(DAY, 15)
    assert (priced("CDBS").rate, priced("CDBS").pu) == (105, price.pu)


def test_a_repo_is_short_by_its_whole_term(analyst_client):
    use_sources(repo=["short_repo"])
    register("CURTA", tipo="COMPROMISSADA", emissao=DAY, vencimento="12/02/2025")
    register("LONGA", tipo="COMPROMISSADA", emissao="10/02/2025", vencimento="12/02/2025")
    price = priced("CURTA")
    assert (price.source, price.pu) == ("short_repo", 1000)
    assert "Term of the repo" in why(analyst_client, price)
    assert "Its term is 2 du" in passed(priced("LONGA"))["short_repo"][0]


def test_a_fixed_repo_keeps_the_trade_days_spread_and_a_floating_one_accrues(analyst_client):
    register("FIXA", tipo="COMPROMISSADA")
    register("POS", tipo="COMPROMISSADA", **CDI_PERCENT)
    daily_rates(ISSUE, DAY)
    flat_curve(DAY, 15)
    assert "PRE curve of 2025-01-02" in passed(priced("FIXA"))["trade_day_spread"][0]
    assert priced("FIXA", ISSUE).pu == 1000
    flat_curve(ISSUE, 11)
    fixed, floating = priced("FIXA"), priced("POS")
    assert (fixed.pu, fixed.as_of) == (near(bullet(15, over(12, 11))), ISSUE)
    assert floating.pu == floating.pu_par > 1000
    assert f"{over(12, 11):.6f}" in why(analyst_client, fixed)
    assert "which is its price" in why(analyst_client, floating)


class TestCommitteeSpread:
    @pytest.fixture(autouse=True)
    def _note(self, db):
        use_sources(other_credit=["issue_rate", "issuer_spread"], bank=["issuer_spread"])
        register("NC1", tipo="NC")
        flat_curve(DAY, 15)

    def test_the_issue_rate_stands_15_days_and_then_the_spread(self, analyst_client):
        approve(IssuerSpread(issuer=issuer(), spread=Decimal(2)))
        last = priced("NC1", date(2025, 1, 17))
        assert (last.source, last.as_of, last.pu) == ("issue_rate", ISSUE, last.pu_par)
        assert "Issued on" in why(analyst_client, last)
        price = priced("NC1")
        assert "issued 40 dc ago" in passed(price)["issue_rate"][0]
        assert (price.source, price.pu) == ("issuer_spread", near(bullet(15, 2)))
        assert "Review due" in why(analyst_client, price)

    def test_a_later_spread_or_a_crisis_ends_the_issue_rate(self):
        crisis, news = date(2025, 1, 6), date(2025, 1, 8)
        approve(CrisisDay(classes=("other_credit",)), crisis, crisis)
        approve(IssuerSpread(issuer=issuer(), spread=Decimal(2)), news)
        assert "crisis" in passed(priced("NC1", crisis))["issue_rate"][0]
        assert "after the issue" in passed(priced("NC1", news))["issue_rate"][0]

    def test_subordinated_paper_adds_the_premium(self):
        register("LFS1", tipo="LFS")
        approve(IssuerSpread(issuer=issuer(), spread=2, subordinated_premium=Decimal("0.5")))
        assert (priced("LFS1").spread, priced("NC1").spread) == (Decimal("2.5"), 2)

    def test_the_remedy_opens_the_matrix_and_a_draft_prices_nothing(self, analyst_client):
        address = f"{reverse('pricing:policy_new', args=['issuer_spread'])}?issuer={issuer()}"
        assert f"{reverse('credit:matrix')}?asset=NC1" in why(analyst_client, priced("NC1"))
        typed = {"issuer": issuer(), "spread": "1,5", "effective_from": ISSUE, "reason": "Test"}
        assert analyst_client.post(address, typed).status_code == 302
        assert Policy.objects.get(kind="issuer_spread").content.spread == Decimal("1.5")
        assert priced("NC1").pu is None

    def test_reviews_fall_due_a_month_later(self):
        policy = approve(IssuerSpread(issuer=issuer(), spread=2), date(2025, 1, 31))
        assert reviews_due(DAY) == [(policy, date(2025, 2, 28))]


class TestHaircut:
    @pytest.fixture(autouse=True)
    def _sources(self, db):
        use_sources(bank=["accrual"], other_credit=["haircut"], RDB=["haircut"])

    def test_fixed_bank_paper_accrues_on_365_days_and_is_cut_once(self, analyst_client):
        register("CDB1")
        register("RDB1", tipo="RDB")
        accrued = 1000 * 1.12 ** (40 / 365)
        assert priced("CDB1").pu == near(accrued, CUT)
        assert priced("RDB1").need == "haircut"
        policy = approve(Haircut(issuer=issuer(), percent=3, guarantee="Aval fictício"))
        price = priced("CDB1")
        assert price.pu == priced("RDB1").pu == near(accrued * 0.97, CUT)
        assert price.policy == policy
        page = why(analyst_client, price)
        assert "40/365" in page
        assert "Aval fictício" in page

    def test_accrual_restarts_at_a_coupon(self):
        register("CDB1", juros_a_cada_meses=1, primeiro_juros="04/02/2025")
        assert priced("CDB1").pu == near(1000 * 1.12 ** (7 / 365), CUT)

    def test_floating_paper_takes_each_days_curve_else_its_index_on_360(self, analyst_client):
        register("CDB1", **CDI_PERCENT)
        daily_rates(ISSUE, DAY, "12")
        # A Friday, whose rate runs through the weekend.
        flat_curve(date(2025, 2, 7), 14)
        index, curve = (1 + 1.05 * (rate ** (1 / 360) - 1) for rate in (1.12, 1.14))
        price = priced("CDB1")
        assert price.pu == near(1000 * index**37 * curve**3, CUT)
        assert "40/360" in why(analyst_client, price)

    def test_other_paper_is_cut_by_the_year_and_its_own_haircut_prevails(self, analyst_client):
        register("NC1", tipo="NC")
        approve(Haircut(issuer=issuer(), percent=3))
        approve(Haircut(asset="NC1", percent=5))
        price = priced("NC1")
        assert price.pu == near(1000 * grown(12, ISSUE, DAY) * grown(-5, DAY, MATURITY), CUT)
        assert f"{grown(-5, DAY, MATURITY):.10f}" in why(analyst_client, price)

    def test_it_is_for_an_asset_or_an_issuer(self):
        register("CDB1")
        for scope in ({}, {"asset": "CDB1", "issuer": issuer()}):
            with pytest.raises(Refused, match="either an asset or an issuer"):
                approve(Haircut(percent=3, **scope))
