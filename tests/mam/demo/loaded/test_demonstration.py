from datetime import date
from decimal import Decimal
from itertools import pairwise

import pytest
from django.urls import reverse

from committee.models import Ata, Proposal
from instruments.models import Asset, Fund
from mam.core.importing import Report, import_file
from mam.core.models import Batch, User
from mam.core.roles import Role
from mam.demo import credit, funds, people
from mam.demo.marks import INDICES_STEM
from pricing.models import Price, Publication, Run
from pricing.publishing.replay import differences
from tests.pages import submit, url
from tests.pricing.runs.test_real_day import command

pytestmark = [pytest.mark.shared_files, pytest.mark.usefixtures("world", "db", "tasks_run")]


def test_every_day_is_priced_and_one_small_fund_ends_incomplete(world):
    runs = [Run.objects.filter(day=day).latest("pk") for day in world.days]
    assert [run.incomplete_count for run in runs] == [0] * (len(runs) - 1) + [1]
    assert (runs[-1].day, runs[-1].fund_count) == (date(2026, 11, 24), Fund.objects.count())
    assert runs[-1].fund_values.get(net_assets=None).fund.name == funds.SMALL_FUND.name
    assert Price.objects.get(run__in=runs, pu=None).asset.code == funds.UNREGISTERED
    # The files carry all that the generator knew, so the run arrives at the same PUs.
    published = Price.objects.filter(source="anbima").values_list("pu", "computed_pu")
    assert published and all(pu == ours for pu, ours in published)
    # Each file comes on its own day, so only the unregistered asset draws a warning.
    warned = {one.name for one in Batch.objects.all() if Report.from_json(one.report).warnings.kept}
    assert warned == {"posicoes-2026-11-24.csv"}
    for name in (fund.name for fund in funds.FUNDS):
        values = Fund.objects.get(name=name).valuations.filter(run__in=runs).order_by("run__day")
        quotas = [value.quota for value in values if value.quota]
        # Nothing but carry moves a floating-rate fund, so a lost coupon would show as a fall.
        limits = (0, Decimal("0.001")) if "Crédito" in name else (-0.01, 0.01)
        assert len(quotas) >= len(runs) - 1
        assert all(limits[0] < after / before - 1 < limits[1] for before, after in pairwise(quotas))
    command("verify_audit")


def test_all_but_the_last_day_is_published_and_replays(world):
    publications = list(Publication.objects.order_by("day"))
    assert [one.day for one in publications] == world.days[:-1]
    assert not any(one.held for one in publications)
    assert list(differences(publications[-1].run)) == []


def test_it_shows_an_estimate_and_a_mark_outside_its_range(world, client):
    client.force_login(people.analyst())
    prices = Run.objects.filter(day=world.days[-1]).latest("pk").prices
    page = client.get(url("pricing:estimate_evidence", prices.get(source="estimate"))).text
    assert "Its own evidence" in page and "retail size" in page
    page = client.get(url("pricing:estimate", prices.get(asset__code=credit.TRADES_WIDER))).text
    assert "the PU looks high" in page


def test_the_committee_has_sealed_atas_and_waits_for_votes():
    assert [ata.status for ata in Ata.objects.all()] == ["sealed", "sealed"]
    assert Proposal.objects.filter(status="voting").count() == 2


def test_it_shows_a_login_for_each_role(client):
    page = client.get(reverse("login")).text
    assert people.PASSWORD in page and "is made up" in page
    assert {role for user in people.logins() for role in user.roles} == set(Role)
    assert client.login(username="membro3", password=people.PASSWORD)


def test_made_up_indices_are_voided_once_a_real_history_reaches_their_days():
    def voided_after(day):
        data = f"serie;data;valor\nCDI;{day};14,90\n".encode()
        import_file(actor=User.objects.system(), name="cdi.csv", data=data)
        made_up = Batch.objects.filter(name__startswith=INDICES_STEM)
        return {batch.voided_at is not None for batch in made_up}

    assert voided_after("11/02/2025") == {False}
    assert voided_after("24/11/2026") == {True}


def test_the_form_of_each_kind_of_asset_takes_what_its_template_stored(client):
    client.force_login(people.analyst())
    assets = {asset.terms.product: asset for asset in Asset.objects.exclude(terms=None)}
    stored = Batch.objects.count()
    for product, asset in assets.items():
        page = submit(client, reverse("instruments:asset_edit", args=[asset.pk]), reason="Same")
        assert page.status_code == 302, (product, page.context["form"].errors)
    assert [batch.name for batch in Batch.objects.order_by("pk")[stored:]] == []
