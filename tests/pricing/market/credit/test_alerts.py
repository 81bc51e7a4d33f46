"""Whoever must pay is followed by curves, downgrades, defaults, duties and pages."""

from datetime import date
from decimal import Decimal

import pytest
import time_machine

from committee.duties import duties
from instruments.models import Asset, Issuer
from mam.core.batches import batch_void
from mam.core.wording import say
from pricing.analysis.impact.preview import impact_of
from pricing.analysis.merges.services import twins_merge
from pricing.checks.services import findings_justify, findings_refer, referrals_decide
from pricing.market.defaults.services import event_record
from pricing.models import Verdict
from pricing.policies.kinds.haircut import Haircut
from pricing.policies.kinds.methodology import Methodology, house_style
from pricing.policies.kinds.ratings import InternalRating
from pricing.policies.services import policy_draft, policy_put_in_force
from tests.books import shared
from tests.made_up import DAY, approve, load, price_day, use_sources
from tests.pages import query_count, url
from tests.pricing.market.credit.book import (
    CALENDAR,
    LONG_AGO,
    bought,
    bullet,
    curve,
    flat_curve,
    issuer_id,
    priced,
)

SHOP, PLANT, SECURITISER = "Loja Fictícia", "Fábrica Fictícia", "Securitizadora Fictícia"
HEADER = "data;agencia;rating;emissor;codigo\n"


@pytest.fixture(autouse=True)
@shared
def cris(db, tasks_run):
    """Two CRIs of a shop and one of a plant in its group, all of one securitiser and rated AA."""
    flat_curve()
    for code, debtor in (("LOJA1", SHOP), ("LOJA2", SHOP), ("FABR1", PLANT)):
        bullet(code, kind="CRI", emissor=SECURITISER, devedor=debtor, conglomerado="Grupo F")
    bought(*((code, 100, 1, LONG_AGO) for code in ("LOJA1", "LOJA2", "FABR1")))
    use_sources(other_credit=["spread_curve"])
    approve(curve({252: 1}, family="real_estate"))
    approve(curve({252: 4}, bucket="BBB", family="real_estate"))


def spreads():
    return [priced(code).spread for code in ("LOJA1", "LOJA2", "FABR1")]


def rate(grade, day="10/02/2025", party=SHOP, code="", agency="Fitch"):
    return load(f"{HEADER}{day};{agency};{grade};{party};{code}")


def alerted(kind="downgrade"):
    return list(price_day().findings.filter(kind=kind).order_by("asset__code"))


def to_review():
    found = [(say(duty.what), duty.due) for duty in duties(DAY)]
    return [
        (what.removeprefix("Review the credit of "), due)
        for what, due in found
        if "credit of" in what
    ]


def test_a_debtors_curve_moves_only_its_own_paper(analyst):
    approve(curve({252: 20}, bucket="", family="real_estate", issuer=issuer_id(SECURITISER)))
    approve(curve({252: 8}, bucket="", family="real_estate", issuer=issuer_id(SHOP)))
    assert spreads() == [8, 8, 1]
    shop, plant = Issuer.objects.get(name=SHOP), Issuer.objects.get(name=PLANT)
    twins_merge(actor=analyst, twin=plant, kept=shop, reason="One firm")
    assert spreads() == [8, 8, 8]


def test_a_downgrade_reaches_the_partys_paper_until_the_committee_decides(analyst):
    approve(InternalRating(issuer=issuer_id(PLANT), grade="AA"))
    rate("BBB(bra)")
    assert spreads() == [4, 4, 1]
    found = alerted()
    assert [one.subject for one in found] == ["LOJA1", "LOJA2"]
    assert len({one.cause for one in found}) == 1
    findings_justify(actor=analyst, findings=found, reason="The curve of BBB applies.")
    assert to_review() == [(SHOP, date(2025, 2, 17))]
    approve(InternalRating(asset="LOJA1", grade="BBB"))
    assert ([one.subject for one in alerted()], len(to_review())) == (["LOJA2"], 1)
    approve(InternalRating(issuer=issuer_id(SHOP), grade="BBB"))
    assert (alerted(), to_review()) == ([], [])
    rate("BB(bra)", "11/02/2025")
    assert (len(alerted()), to_review()) == (2, [(SHOP, date(2025, 2, 18))])


def test_the_committee_may_leave_the_prices_as_they_are(analyst):
    rate("AA-(bra)")
    findings_refer(actor=analyst, findings=alerted(), proposal=1)
    assert to_review()
    referrals_decide(actor=analyst, proposal=1, verdict=Verdict.ACCEPTED)
    assert (alerted(), to_review()) == ([], [])


def test_what_is_no_news(analyst):
    batch_void(actor=analyst, batch=rate("CCC(bra)"), reason="Wrong party")
    rate("CCC(bra)", party=SECURITISER)
    rate("AAA(bra)", "02/01/2024", PLANT)
    rate("AA(bra)", "03/06/2024", PLANT)
    rate("AA(bra)", "03/02/2025")
    rate("A(bra)", "04/02/2025")
    assert len(to_review()) == 1
    rate("AA(bra)", "05/02/2025")
    assert (spreads(), to_review()) == ([1, 1, 1], [])


def test_the_downgrade_of_an_issue_stays_with_it():
    rate("brBBB", party="", code="LOJA2", agency="S&P")
    (found,) = alerted()
    assert "S&P rated LOJA2 brBBB on 2025-02-10, down from AA." in say(found.message)


def test_a_decision_counts_only_if_it_was_written_after_the_news(analyst):
    def draft(spread, family="real_estate", **more):
        content = curve({252: spread}, bucket="", family=family, issuer=issuer_id(SHOP))
        return policy_draft(actor=analyst, content=content, reason="R", effective_from=DAY, **more)

    stale, rewritten = draft(2), draft(3)
    rate("BBB(bra)")
    for policy in (draft(2, draft=stale), draft(5, "corporate")):
        policy_put_in_force(actor=analyst, policy=policy, decision="Ata 1")
        assert len(to_review()) == 1
    policy_put_in_force(actor=analyst, policy=draft(5, draft=rewritten), decision="Ata 2")
    assert to_review() == []


def fall_into_a_bucket_with_no_curve(**settings):
    """LOJA1 was bought at 1 and LOJA2 at 6, and BBB pays 4."""
    bought(("LOJA1", 100, 1, DAY), ("LOJA2", 100, 6, DAY), ("FABR1", 100, 1, DAY))
    waterfalls = house_style("pmr").waterfalls | {"CRI": ("spread_curve", "purchase_spread")}
    approve(house_style("pmr").model_copy(update={"waterfalls": waterfalls, **settings}))
    rate("CCC(bra)")


def test_a_downgrade_into_a_bucket_with_no_curve_raises_no_price(analyst_client):
    fall_into_a_bucket_with_no_curve()
    assert spreads() == [4, 6, 1]
    floored, as_bought = alerted()
    assert "BB-D, has no curve of its own" in say(floored.message)
    assert "rests on its purchase" in say(as_bought.message)
    price = floored.run.prices.get(asset=floored.asset)
    assert (price.source, price.level) == ("spread_curve", 3)
    assert "less than the better bucket BBB" in analyst_client.get(price.get_absolute_url()).text
    with time_machine.travel("2025-02-11 21:00 +0000"):
        page = analyst_client.get(url("instruments:issuer", issuer_id(SHOP)))
    assert "Only as a floor" in page.text


@pytest.mark.parametrize(("general", "expected"), [(2, 4), (5, 5)])
def test_the_floor_holds_under_a_curve_for_any_bucket(general, expected):
    approve(curve({252: general}, bucket="", family="real_estate"))
    rate("CCC(bra)")
    assert spreads() == [expected, expected, 1]


def test_a_methodology_approved_without_the_floor_keeps_its_meaning():
    fall_into_a_bucket_with_no_curve(rating_floor=Methodology(waterfalls={}).rating_floor)
    assert spreads() == [1, 6, 1]


def test_a_preview_reaches_the_paper_that_a_curve_is_the_floor_of(analyst):
    fall_into_a_bucket_with_no_curve()
    price_day()
    content = curve({252: 7}, bucket="BBB", family="real_estate")
    draft = policy_draft(actor=analyst, content=content, reason="R", effective_from=DAY)
    (fund,) = impact_of(draft).funds
    paid = 1000 * 1.111 ** (CALENDAR.count(LONG_AGO, CALENDAR.shift(DAY, 252)) / 252)
    moved = 100 * paid / 1.1 * (2 / 1.07 - 1 / 1.04 - 1 / 1.06)
    assert float(fund.change) == pytest.approx(moved, abs=0.03)
    # With no purchase to hold down, the floor prices nothing.
    content = house_style("pmr")
    waterfalls = content.waterfalls | {"CRI": ("spread_curve",)}
    content = content.model_copy(update={"waterfalls": waterfalls})
    draft = policy_draft(actor=analyst, content=content, reason="R", effective_from=DAY)
    assert len(impact_of(draft).assets) == 2


def test_a_default_reaches_the_partys_other_paper(analyst, analyst_client):
    bullet("LOJA3", kind="DEBENTURE", emissor=SHOP)
    unheld = Asset.objects.get(code="LOJA3")
    event_record(actor=analyst, asset=unheld, kind="accelerated", day=DAY, note="Declared due")
    found = alerted("party_default")
    assert [(one.subject, one.effect) for one in found] == [("LOJA1", None), ("LOJA2", None)]
    case = analyst_client.get(url("defaults:case", unheld)).text
    assert ("LOJA2" in case, "FABR1" in case) == (True, False)
    assert to_review() == [(SHOP, date(2025, 2, 18))]
    approve(Haircut(issuer=issuer_id(SHOP), percent=Decimal(30)))
    assert (alerted("party_default"), to_review()) == ([], [])


@time_machine.travel("2025-02-11 21:00 +0000")
def test_the_pages_of_a_downgraded_party(client, analyst, person):
    rate("BBB(bra)")
    run, address = price_day(), url("instruments:issuer", issuer_id(SHOP))
    client.force_login(analyst)
    assert f"Fitch rated {SHOP} BBB(bra)" in client.get("/").text
    page = client.get(address)
    (fund,) = page.context["funds"]
    # 100 units of each: what is paid in a year, discounted at 10% and the spread.
    paid = 1000 * 1.111 ** (CALENDAR.count(LONG_AGO, CALENDAR.shift(DAY, 252)) / 252)
    assert float(fund.own.gross) == pytest.approx(200 * paid / 1.1 / 1.04, abs=0.03)
    assert (fund.with_group.gross, fund.group_share) == (run.fund_values.get().net_assets, 100)
    assert all(text in page.text for text in ("should review", PLANT, "BBB(bra)", ">4.00<"))
    queries = query_count(client, address)
    load("fundo;data;codigo;quantidade\n" + "\n".join(f"F{n};{DAY};LOJA1;5" for n in range(3)))
    price_day()
    client.get(address)
    assert query_count(client, address) == queries
    client.force_login(person("reader"))
    text = client.get(address).text
    assert "BBB(bra)" in text
    assert not any(word in text for word in ("should review", "Fundo Fictício", ">4.00<"))
