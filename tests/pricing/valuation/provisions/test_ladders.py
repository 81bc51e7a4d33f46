from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from instruments.models import Fund, Issuer
from mam.core.errors import Refused
from mam.core.wording import say
from pricing.analysis.impact.effects import Impact
from pricing.analysis.impact.preview import impact_of
from pricing.market.inputs import Inputs
from pricing.models import Policy
from pricing.policies.kinds.provisions import Ladder, ProvisionOverride
from pricing.valuation.provisions.ladders import ladder_for, provision_of
from tests.made_up import approve
from tests.pages import shown, url
from tests.pricing.valuation.provisions.conftest import DUE, record, valued

EDGES = [(14, "0.5", 1), (30, 1, 3), (60, 3, 10), (90, 10, 30), (120, 30, 50), (150, 50, 70)]


@pytest.mark.parametrize(("last_day", "below", "above"), [*EDGES, (180, 70, 100)])
def test_both_sides_of_every_edge(last_day, below, above):
    assert Ladder().percent(last_day) == Decimal(below)
    assert Ladder().percent(last_day + 1) == above


@given(st.decimals(-(10**13), 10**13, places=2), st.integers(-400, 4000))
def test_a_provision_lies_between_zero_and_the_value_and_never_falls_with_time(gross, days):
    today, tomorrow = (provision_of(gross, Ladder().percent(n)) for n in (days, days + 1))
    assert 0 <= today <= tomorrow <= max(gross, 0)
    assert 0 <= max(gross, 0) * Ladder().percent(days) / 100 - today < Decimal("0.01")


@pytest.mark.parametrize(
    "content",
    [
        Ladder(steps=()),
        Ladder(steps=((1, 1),)),
        Ladder(steps=((0, 5), (10, 4))),
        Ladder(steps=((0, 5), (0, 6))),
        Ladder(steps=((0, 101),)),
        ProvisionOverride(percent=1),
        ProvisionOverride(asset="A"),
        ProvisionOverride(asset="A", default_probability=5),
        ProvisionOverride(debtor="Fulano", percent=1),
        ProvisionOverride(debtor="529.982.247-26", percent=1),
        ProvisionOverride(debtor="11.222.333/0001-82", percent=1),
    ],
)
def test_what_makes_no_sense_is_refused(content):
    with pytest.raises(Refused):
        content.check()


def test_a_policy_never_shows_a_cpf(db):
    content = ProvisionOverride(debtor="529.982.247-25", percent=1)
    words = say(content.title()) + "".join(say(fact.value) for fact in content.facts())
    assert content.debtor == "52998224725"
    assert "529" not in words


def test_a_run_keeps_the_customary_ladder_that_it_used(book):
    stored = valued().run.inputs
    assert stored["ladder"]["steps"][1] == [15, "1"]
    stored["ladder"]["steps"] = [[0, "7"]]
    assert ladder_for(Inputs.from_json(stored), 1).percent(20) == 7


def test_the_narrowest_decision_applies(book):
    fund, issuer = Fund.objects.get(name="Cupom").pk, Issuer.objects.get(name="Fictícia S.A.").pk
    record("COUP11", "missed", amount=40)
    for content, percent in (
        (Ladder(steps=((0, 2),)), 2),
        (Ladder(fund=fund, steps=((0, 4),)), 4),
        (ProvisionOverride(issuer=issuer, default_probability=50, loss_given_default=60), 30),
        (ProvisionOverride(asset="COUP11", percent=45), 45),
        (ProvisionOverride(asset="COUP11", fund=fund, percent=0), 0),
    ):
        approve(content)
        assert valued().provision_value == (90_000 + 4_000) * percent / 100


def test_the_committee_provides_with_nothing_late_and_the_price_says_why(book, analyst_client):
    approve(ProvisionOverride(asset="COUP11", percent=20))
    value = valued()
    assert value.provision_value == 18_000
    page = analyst_client.get(value.run.prices.get(asset__code="COUP11").get_absolute_url()).text
    assert "720.000000" in page
    assert "The committee set this percentage" in page


def test_a_ladder_is_drafted_on_its_page_with_its_effect_on_each_fund(book, analyst_client):
    record("COUP11", "missed", amount=40)
    valued()
    address = url("provisions:ladder_draft")
    form = shown(analyst_client, address) | {"reason": "Stricter", "effective_from": str(DUE)}
    form["row-percent"][0] = "1"
    assert analyst_client.post(address, form).status_code == 302
    draft = Policy.objects.get(kind="ladder")
    assert draft.content == Ladder(steps=((0, 1), *Ladder().steps[1:]))
    (effect,) = Impact.from_json(impact_of(draft).to_json()).funds
    assert (effect.provision_before, effect.provision_after, effect.change) == (470, 940, -470)
    assert "940.00" in analyst_client.get(url("pricing:policy_impact", draft)).text
    assert "not current law" in analyst_client.get(url("provisions:ladders")).text
