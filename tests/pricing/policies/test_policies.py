from datetime import date
from decimal import Decimal

import pytest
from django.db import IntegrityError, connection, transaction
from django.urls import reverse

from mam.core import integrity, triggers
from mam.core.batches import batch_void
from mam.core.errors import NotAllowed, Refused
from mam.core.models import AuditEvent
from mam.core.wording import say
from pricing.analysis.impact.effects import Impact
from pricing.analysis.impact.preview import impact_of
from pricing.models import Policy, Run
from pricing.policies.content import all_kinds
from pricing.policies.kinds.methodology import house_style
from pricing.policies.kinds.overrides import AlternativeSource, CrisisDay, ManualPrice, SetAside
from pricing.policies.selectors import changes_of, ids_in_force, methodology_on
from pricing.policies.services import policy_draft, policy_draft_end, policy_put_in_force
from pricing.policies.styles import STYLE_LABELS
from tests.made_up import DAY, approve, load, price_day
from tests.pages import submit

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

END = date(2025, 2, 28)


def manual(pu):
    return ManualPrice(asset="FICT11", pu=Decimal(pu))


def draft(actor, content, since=DAY, until=END):
    return policy_draft(
        actor=actor, content=content, reason="Why", effective_from=since, expires_on=until
    )


def found(day=DAY):
    return price_day(day).prices.get(asset__code="FICT11")


def test_a_draft_prices_nothing_and_an_approved_policy_applies_between_its_dates(book, analyst):
    policy = draft(analyst, manual(900), until=DAY)
    assert found().source == "anbima"
    policy_put_in_force(actor=analyst, policy=policy, decision="Ata 1/2025")
    price = found()
    assert (price.pu, price.source, price.level, price.policy) == (900, "manual", 3, policy)
    assert [ids_in_force(date(2025, 2, day)) for day in (10, 11, 12)] == [[], [policy.pk], []]


def test_a_superseded_version_never_comes_back_but_one_under_an_urgent_measure_does(book, analyst):
    first = approve(manual(900), DAY, END)
    urgent = draft(analyst, manual(800), date(2025, 2, 12))
    policy_put_in_force(
        actor=analyst, policy=urgent, decision="U", provisional_until=date(2025, 2, 13)
    )
    second = approve(manual(700), date(2025, 2, 17), date(2025, 2, 18))
    assert [ids_in_force(date(2025, 2, day)) for day in (13, 14, 18, 19)] == [
        [urgent.pk],
        [first.pk],
        [second.pk],
        [],
    ]


def test_a_policy_is_ended_by_another(book, analyst):
    policy = approve(manual(900), DAY, END)
    ending = policy_draft_end(
        actor=analyst, policy=policy, reason="Quoted again", effective_from=END
    )
    assert impact_of(ending, DAY).assets[0].source_after == "anbima"
    policy_put_in_force(actor=analyst, policy=ending, decision="Ata 2/2025")
    assert (ids_in_force(DAY), ids_in_force(END)) == ([policy.pk], [])


def test_an_approved_policy_never_changes(book, analyst):
    policy = approve(manual(900), DAY, END)
    with pytest.raises(Refused, match="no longer an open draft"):
        policy_put_in_force(actor=analyst, policy=policy, decision="Again")
    rows = Policy.objects.filter(pk=policy.pk)
    with pytest.raises(IntegrityError), transaction.atomic():
        rows.update(data={"asset": "FICT11", "pu": "1"})
    list(integrity.verify())
    connection.check_constraints()
    triggers.remove()
    rows.update(data={"asset": "FICT11", "pu": "1"})
    with pytest.raises(integrity.Altered, match="Manual price of FICT11"):
        list(integrity.verify())


def test_a_bad_draft_is_refused(book, analyst, person):
    for content, until, cause in (
        (manual(900), None, "last day"),
        (manual(-1), END, "PU must be from"),
        (ManualPrice(asset="FICT11"), END, "either a PU or a rate"),
        (ManualPrice(asset="NADA11", pu=1), END, "No asset"),
        (house_style("pmr").model_copy(update={"waterfalls": {"bank": ("x",)}}), None, "cannot"),
    ):
        with pytest.raises(Refused, match=cause):
            draft(analyst, content, until=until)
    with pytest.raises(NotAllowed):
        draft(person("reader"), manual(900))


def test_the_preview_stores_nothing_and_equals_what_approval_then_does(book, analyst):
    before = price_day().fund_values.get().net_assets
    policy = draft(analyst, manual(900))
    stored = AuditEvent.objects.count(), Run.objects.count()
    impact = impact_of(policy)
    assert (AuditEvent.objects.count(), Run.objects.count()) == stored
    (asset,), (fund,) = impact.assets, impact.funds
    # Lots of 3 and 7 were worth 3003.35 and 7007.83.
    assert asset.change == fund.change == 9000 - Decimal("10011.18")
    assert asset.basis_points == Decimal("-1010.07")
    assert Impact.from_json(impact.to_json()) == impact
    policy_put_in_force(actor=analyst, policy=policy, decision="Ata 1/2025")
    assert (fund.before, fund.after) == (before, price_day().fund_values.get().net_assets)


@pytest.fixture
def bought(book):
    """The fund's purchase rate, which is the default style's last source for a debenture."""
    load("curva;data;dias_uteis;taxa\nPRE;11/02/2025;252;10")
    load("""
        fundo;data;codigo;quantidade;taxa_compra;data_compra
        Fundo Fictício;11/02/2025;FICT11;10;14;11/02/2025
    """)


@pytest.mark.parametrize("content", [SetAside(asset="FICT11"), CrisisDay(classes=("debenture",))])
def test_the_committee_can_pass_over_the_primary_source(bought, content):
    approve(content, DAY, DAY)
    price = found()
    assert price.source == "purchase_spread"
    assert "Test decision" in say(price.passed_over[0][1])


def test_an_alternative_source_waits_for_leave_where_the_methodology_says_so(bought, book, analyst):
    batch_void(actor=analyst, batch=book, reason="Not published")
    approve(house_style("pmr").model_copy(update={"alternative_needs_committee": True}))
    assert (found().pu, found().need) == (None, "leave")
    approve(AlternativeSource(asset_class="debenture"))
    assert found().source == "purchase_spread"


@pytest.mark.parametrize("style", STYLE_LABELS)
def test_each_house_style_is_drafted_through_the_form(analyst_client, style):
    submit(analyst_client, f"{reverse('pricing:methodology_draft')}?style={style}", reason="Ours")
    policy = Policy.objects.get()
    assert policy.content == house_style(style)
    assert any(change.differs for change in changes_of(policy)) == (style != "pmr")
    assert methodology_on(policy.effective_from) == house_style("pmr")


def test_the_form_changes_sources_and_settings(analyst_client):
    url = reverse("pricing:methodology_draft")
    changed = {"bank_0": "", "bank_2": "", "bank_4": "accrual", "bank_5": ""}
    changed |= {"window": "10", "reason": "Ours"}
    assert "LF_0" in submit(analyst_client, url, add="", product="LF", **changed).text
    submit(analyst_client, url, LF_0="consensus", **changed)
    method = Policy.objects.get().content
    assert method.waterfalls["bank"] == ("consensus", "spread_curve", "accrual")
    assert (method.waterfalls["LF"], method.window) == (("consensus",), 10)


def test_a_draft_is_made_edited_previewed_and_withdrawn_on_its_pages(book, analyst_client):
    price_day()
    url = reverse("pricing:policy_new", args=["manual_price"])
    submit(analyst_client, url, asset="fict11", pu="950,5", expires_on="31/12/2099", reason="Why")
    policy = Policy.objects.get()
    submit(analyst_client, f"{url}?from={policy.pk}", pu="900")
    assert Policy.objects.get().content == manual(900)
    assert "950.5" in analyst_client.get(policy.get_absolute_url()).text
    assert (
        "-1,011.18" in analyst_client.get(reverse("pricing:policy_impact", args=[policy.pk])).text
    )
    submit(analyst_client, reverse("pricing:policy_withdraw", args=[policy.pk]), reason="No need")
    assert "Withdrawn or rejected</span>" in analyst_client.get(reverse("pricing:policies")).text


def test_every_kind_has_a_form_and_the_default_methodology_is_marked(analyst_client):
    for kind, content in all_kinds().items():
        if content.affects_prices:
            page = analyst_client.get(reverse("pricing:policy_new", args=[kind]), follow=True)
            assert page.status_code == 200, kind
    assert "not ratified" in analyst_client.get(reverse("pricing:methodology")).text


def test_a_volatility_cannot_need_more_returns_than_its_window_has():
    method = house_style("pmr").model_copy(update={"volatility_min_returns": 21})
    method.model_copy(update={"volatility_window": 21}).check()
    with pytest.raises(Refused, match="at most 20 daily returns"):
        method.model_copy(update={"volatility_window": 20}).check()
