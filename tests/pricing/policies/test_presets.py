"""A policy that the committee approved stays, and its preset's corrections are offered."""

from datetime import date, timedelta
from html import unescape

import pytest
from django.utils import timezone

from committee.proposals.services import proposal_withdraw
from committee.rules import CommitteeRules, rules_in_style, rules_on
from instruments.products import PRODUCTS
from mam.core.errors import NotAllowed, Refused
from mam.core.models import User
from pricing.models import Policy
from pricing.policies.kinds.methodology import Methodology, house_style
from pricing.policies.presets.adopted import earlier_presets
from pricing.policies.presets.corrections import corrections_draft, corrections_of
from pricing.policies.selectors import methodology_on
from pricing.policies.services import policy_put_in_force, policy_withdraw
from pricing.policies.styles import WATERFALLS
from tests.committee.conftest import called_meeting as called_meeting
from tests.committee.conftest import committee as committee
from tests.committee.conftest import open_meeting as open_meeting
from tests.committee.conftest import rules as rules
from tests.committee.voting import opened, tabled, vote
from tests.made_up import approve
from tests.pages import shown, submit, url

pytestmark = pytest.mark.django_db

STYLES = ("pmr", "pic", "curvas", "grupos", "comite")
SINCE = date(2024, 1, 2)


def released(style, kind=Methodology):
    """As release 05deac0 stored it."""
    return next(data for name, data in earlier_presets(kind.kind) if name == style)


def store(data, kind=Methodology, since=SINCE):
    """With that data alone, and no evidence."""
    actor, title = User.objects.system(), kind.model_validate(data).title().to_json()
    draft = Policy.objects.create(
        kind=kind.kind, title=title, data=data, reason="Adopted", effective_from=since, author=actor
    )
    return enact(draft)


def enact(draft=None):
    draft = draft or Policy.objects.get(status="draft")
    return policy_put_in_force(actor=User.objects.system(), policy=draft, decision="Meeting 1")


def offered(kind=Methodology):
    found = corrections_of(kind)
    return {one.key: one.is_own_choice for one in found.lines} if found else {}


def notice(client):
    return "since the committee adopted it" in client.get(url("pricing:methodology")).text


def today():
    return methodology_on(timezone.localdate())


@pytest.mark.parametrize("style", STYLES)
def test_a_released_methodology_stays_until_it_takes_the_corrections(style, analyst):
    store(data := released(style))
    kept, later = today(), Methodology.model_fields.keys() - data.keys()
    assert kept.model_dump(mode="json", exclude=later) == data
    assert {"calibration", "rating_floor"} <= later
    assert all(getattr(kept, name) == Methodology.model_fields[name].default for name in later)
    assert not any(offered().values())

    enact(
        corrections_draft(
            actor=analyst,
            kind=Methodology,
            keys=offered(),
            reason="Corrected",
            effective_from=SINCE,
        )
    )
    now, preset = today(), house_style(style)
    assert now.model_dump(exclude={"waterfalls"}) == preset.model_dump(exclude={"waterfalls"})
    assert all(now.sources_for(one) == preset.sources_for(one) for one in PRODUCTS.values())
    assert offered() == {}


def test_the_house_keeps_its_choices_and_leaves_a_correction_out(analyst_client):
    data = released("pmr")
    own = {"debenture": ["anbima", "proxy"], "share": ["last_close", "cost"]}
    store(data | {"min_contributors": 7, "waterfalls": data["waterfalls"] | own})
    assert offered()["sources-debenture"] and "min_contributors" not in offered()
    assert notice(analyst_client)

    page = unescape(analyst_client.get(address := url("pricing:preset_corrections")).text)
    for words in ("As the mean of each half-year band", "Gradually, from", "house's own choice"):
        assert words in page
    form = shown(analyst_client, address)
    form["keys"].remove("rating_floor")
    draft = analyst_client.post(address, form, follow=True)
    assert url("pricing:policy_impact", Policy.objects.get(status="draft")) in draft.text
    del form["csrfmiddlewaretoken"]
    assert "already answers" in analyst_client.post(address, form).text
    assert "Open the draft" in analyst_client.get(url("pricing:methodology")).text
    assert today().calibration == "band_means"

    enact()
    assert (today().calibration, today().rating_floor, today().min_contributors) == (
        "gradual",
        False,
        7,
    )
    assert {scope: list(today().waterfalls[scope]) for scope in own} == own
    assert not notice(analyst_client)
    assert "already decided" in analyst_client.post(address, form).text


def test_a_later_change_of_a_preset_needs_no_other_step(analyst_client, monkeypatch):
    address = url("pricing:methodology_draft")
    submit(
        analyst_client,
        f"{address}?style=grupos",
        reason="First",
        rating_floor="",
        share_0="cost",
        share_1="",
    )
    enact()
    assert offered() == {}

    changed = {"federal": ("consensus",), "ACAO": ("book_value",)}
    monkeypatch.setitem(WATERFALLS, "grupos", WATERFALLS["grupos"] | changed)
    expected = {"sources-federal": False, "sources-ACAO": True}
    assert offered() == expected
    # A change of the house's own answers no correction.
    submit(analyst_client, address, reason="Second", min_contributors="4")
    enact()
    assert offered() == expected


def test_a_row_that_left_the_preset_goes_back_to_its_class(monkeypatch):
    monkeypatch.setitem(
        WATERFALLS, "pmr", {k: v for k, v in WATERFALLS["pmr"].items() if k != "TDA"}
    )
    store(released("pmr"))
    assert "TDA" not in corrections_of(Methodology).applied(["sources-TDA"]).waterfalls
    assert "TDA" in corrections_of(Methodology).applied([]).waterfalls


def test_a_rejection_declines_them_and_a_withdrawal_does_not(committee, open_meeting):
    store(released("pic"))
    actor, terms = committee.secretary, {"reason": "Corrected", "effective_from": SINCE}
    draft = corrections_draft(actor=actor, kind=Methodology, keys=offered(), **terms)
    proposal_withdraw(actor=actor, proposal=tabled(open_meeting, policy=draft), reason="Later")
    policy_withdraw(actor=actor, policy=draft, reason="Later")
    draft = corrections_draft(actor=actor, kind=Methodology, keys=offered(), **terms)
    vote(opened(open_meeting, policy=draft), committee.members, "no", "no", "yes")
    assert (offered(), today().rating_floor) == ({}, False)


def test_a_version_that_starts_later_is_the_one_to_correct(analyst, person):
    store(released("pmr"))
    later = store(released("pic"), since=timezone.localdate() + timedelta(30))
    assert corrections_of(Methodology).policy == later
    terms = {"kind": Methodology, "keys": [], "reason": "Keep", "effective_from": SINCE}
    with pytest.raises(Refused, match="starts only on"):
        corrections_draft(actor=analyst, **terms)
    with pytest.raises(NotAllowed):
        corrections_draft(actor=person("reader"), **terms)


def test_todays_preset_and_an_unratified_one_have_no_correction():
    assert offered() == offered(CommitteeRules) == {}
    approve(house_style("evidencia").model_copy(update={"rating_floor": False}))
    approve(rules_in_style("evidencia"))
    assert offered() == offered(CommitteeRules) == {}


@pytest.mark.parametrize(
    ("adopted", "methodology", "own", "style"),
    [
        ("pmr", "pmr", {"meeting_months": 2}, "pmr"),
        ("pic", "pmr", {"manual_review_months": 6}, "pic"),
        ("comite", "comite", {}, "comite"),
    ],
)
def test_the_committees_rules(analyst_client, settings, adopted, methodology, own, style):
    settings.MAM_STYLE, day = methodology, timezone.localdate()
    store(released(adopted, CommitteeRules) | own, CommitteeRules)
    assert (rules_on(day).majority_of, rules_on(day).urgent_days) == ("present", 30)
    assert notice(analyst_client)
    submit(analyst_client, f"{url('pricing:preset_corrections')}?kind=committee_rules")
    enact()
    assert rules_on(day) == rules_in_style(style).model_copy(update=own)
    assert offered(CommitteeRules) == {}
