"""Explanations, the period, exports, and the decision to go live."""

import json
from decimal import Decimal
from io import StringIO

import pytest
from django.core.management import call_command
from django.urls import reverse
from django.utils import timezone

from committee.meetings.services import meeting_close
from committee.models import Proposal
from committee.proposals import services
from mam.core.errors import NotAllowed, Refused
from mam.core.tokens import token_create
from mam.core.wording import say
from pricing.analysis.reconciliation.days import Size
from pricing.analysis.reconciliation.explanations import (
    Explanations,
    explanation_withdraw,
    row_explain,
)
from pricing.analysis.reconciliation.going_live import parallel_run
from pricing.analysis.reconciliation.periods import period_of
from pricing.checks.services import findings_justify
from pricing.models import ExplainedRow
from pricing.models.selectors import standing_run
from pricing.policies.kinds.going_live import Tolerances
from pricing.policies.services import policy_draft_end, policy_put_in_force
from pricing.publishing.services import day_publish
from tests.books import shared
from tests.committee.voting import vote
from tests.made_up import DAY, load
from tests.pricing.analysis.reconciliation.book import (
    EVE,
    MORROW,
    PAPERS,
    SYSTEM,
    compared,
    near,
    pu,
    send_marks,
)

# Their rate for D28, less ours. Every other mark is ours.
GAPS = {EVE: 0.37, DAY: 0.39, MORROW: 0.61}
PERIOD = {"system": SYSTEM, "since": EVE, "until": MORROW}


def effect_on(day):
    return 100 * (pu("D28", day) - pu("D28", day, GAPS[day]))


@pytest.fixture
@shared
def key(priced):
    """Of the one row, which is the same on the three days."""
    for day, gap in GAPS.items():
        send_marks({code: pu(code, day, gap if code == "D28" else 0) for code in PAPERS}, day)
    (row,) = compared().rows
    return row.key


def explain(analyst, key, day, **more):
    return row_explain(actor=analyst, system=SYSTEM, day=day, key=key, reason="Old spread", **more)


def statuses():
    explanations, days = Explanations(SYSTEM), map(compared, GAPS)
    return [say(explanations.status(day, day.rows[0]).label).split()[0] for day in days]


def test_an_explanation_carries_over_until_it_grows_and_can_be_taken_back(key, analyst, person):
    first = explain(analyst, key, EVE)
    assert statuses() == ["Explained", "Explained", "Grown"]
    with pytest.raises(Refused, match="already explained"):
        explain(analyst, key, DAY)
    with pytest.raises(Refused, match="changed after you read"):
        explain(analyst, key, MORROW, seen="other")
    with pytest.raises(NotAllowed):
        explain(person("compliance"), key, MORROW)
    explain(analyst, key, MORROW)
    explanation_withdraw(actor=analyst, explained=first, reason="Wrong row")
    assert statuses() == ["Unexplained", "Unexplained", "Explained"]
    with pytest.raises(Refused, match="already been taken back"):
        explanation_withdraw(actor=analyst, explained=first, reason="Twice")


@pytest.mark.parametrize(
    ("later", "is_covered"),
    [((-1, 11, 110), True), ((1, 12, 100), False), ((5, 10, 111), False), ((-2, 5, 50), False)],
)
def test_a_row_may_not_grow_or_take_a_new_sign(later, is_covered):
    accepted = Size(*map(Decimal, (5, 10, 100)))
    assert accepted.covers(Size(*map(Decimal, later)), Decimal(10)) is is_covered


def test_a_period_has_each_days_shares_and_amounts(key, analyst):
    explain(analyst, key, DAY)
    eve, day, morrow = period_of(SYSTEM, EVE, MORROW, Tolerances()).days
    assert near(eve.unexplained, effect_on(EVE))
    assert (day.unexplained, morrow.unexplained) == (0, morrow.gross)
    whole = 100 * sum(map(pu, PAPERS)) + 1000 * pu("A26")
    assert near(day.share_within, 100 - 1e4 * pu("D28") / whole, "0.05")
    assert (day.assets, day.assets_beyond, day.one_sided, day.funds_within) == (14, 1, 2, 1)
    assert period_of(SYSTEM, DAY, DAY, Tolerances(Decimal(200))).days[0].share_within == 100


def export(what, *more):
    call_command("export", what, "--format", "json", *more, stdout=(out := StringIO()))
    return json.loads(out.getvalue())


def test_the_exports_cover_a_period(key, analyst):
    explain(analyst, key, DAY)
    rows = export("comparison", "--date", str(EVE), "--until", str(MORROW))
    assert len(rows) == 3 * len(PAPERS)
    assert [*rows[0]][:7] == ["data", "sistema", "codigo", "pu", "pu_outro", "diferenca", "causa"]
    _, row, _ = (one for one in rows if one["causa"])
    assert (row["codigo"], row["causa"], row["explicacao"]) == ("D28", "spread", "Old spread")
    assert near(Decimal(row["diferenca"]), effect_on(DAY) / 100, "0.0001")
    funds = {one["fundo"]: one for one in export("comparison_funds", "--date", str(DAY))}
    assert near(Decimal(funds["Fundo Um"]["precos"]), effect_on(DAY))
    assert (funds["Fundo Um"]["estimada"], funds["Fundo Um"]["publicado"]) == (True, False)


def test_the_export_has_opening_marks_and_unpriced_assets_but_no_run_has_begun(priced):
    rows = f"{DAY};Velho;A26;900;abertura\n{DAY};Velho;VENCIDO;5;abertura"
    load(f"data;sistema;codigo;pu;uso\n{rows}")
    quoted, unpriced = export("comparison", "--date", str(DAY))
    assert near(Decimal(quoted["diferenca"]), pu("A26") - 900)
    assert [unpriced[key] for key in ("codigo", "pu", "diferenca")] == ["VENCIDO", None, None]
    assert not parallel_run().has_begun
    assert period_of("Velho", EVE, MORROW, Tolerances()).days == ()

    send_marks({"A26": 901.0}, system="Velho")
    load(f"data;sistema;codigo;pu;uso\n{DAY};Velho;A26;902;abertura")
    assert Decimal(export("comparison", "--date", str(DAY))[0]["pu_outro"]) == 901


def test_the_api_gives_published_days(key, analyst, person, client):
    _, secret = token_create(actor=analyst, name="Test", role="analyst")

    def get(what):
        headers = {"Authorization": f"Bearer {secret}"}
        return client.get(reverse(f"api:v1:{what}"), {"data": EVE}, headers=headers)

    assert get("comparison").status_code == 404
    run = standing_run(EVE)
    if findings := list(run.findings.all()):
        findings_justify(actor=analyst, findings=findings, reason="Checked")
    day_publish(actor=person("analyst"), run=run)
    for what in ("comparison", "comparison_funds"):
        assert get(what).json()["itens"] == export(what, "--date", str(EVE)) != []


def test_an_analyst_follows_the_counts_and_explains_a_row(key, analyst_client):
    def get(name, **query):
        response = analyst_client.get(reverse(f"reconciliation:{name}"), query)
        assert response.status_code == 200
        return response

    def rows(name, **query):
        return len(get(name, day=DAY, **query).context["table"].rows)

    assert len(get("summary").context["days"]) == 3
    assert b"<svg" in get("chart", **PERIOD).content
    assert [rows("assets", show=one) for one in ("beyond", "within", "one_sided")] == [1, 13, 2]
    assert (rows("funds", row=key), rows("funds", show="within"), rows("row", row=key)) == (1, 1, 1)
    assert "D28" in get("assets", day=DAY, export="csv").content.decode()
    assert get("summary", until="31/02/2025").context["form"].errors
    assert get("causes", day="x", price="-1").context["form"].errors.keys() == {"day", "price"}
    url = reverse("reconciliation:explain", query={"day": DAY, "row": key})
    form = analyst_client.get(url).context["form"].initial | {"reason": "<b>Old spread"}
    assert [analyst_client.post(url, form).status_code for _ in range(2)] == [302, 200]
    assert rows("causes", show="unexplained") == 0
    assert "&lt;b&gt;Old spread" in get("row", day=DAY, row=key).content.decode()
    back = reverse("reconciliation:take_back", args=[ExplainedRow.objects.get().pk])
    analyst_client.post(back, {"reason": "Wrong row"})
    assert rows("causes", show="unexplained") == 1


def test_nothing_has_begun_in_an_empty_installation(analyst_client):
    assert parallel_run() == (False, None, None)
    page = analyst_client.get(reverse("reconciliation:summary"))
    assert "No other system" in page.content.decode()


def test_the_committee_decides_to_go_live_on_frozen_figures(
    key, committee, open_meeting, client, monkeypatch
):
    analyst = committee.secretary
    client.force_login(analyst)
    url = reverse("proposals:going_live", query=PERIOD | {"price": "7"})
    form = client.get(url).context["form"].initial | {"meeting": open_meeting.pk}
    explain(analyst, key, MORROW)
    stale = client.post(url, form)
    assert "changed after you read" in stale.content.decode()
    form["seen"] = stale.context["form"]["seen"].value()
    assert [client.post(url, form).status_code for _ in range(2)] == [302, 200]
    proposal = Proposal.objects.get()
    assert parallel_run() == (True, None, proposal.policy)
    assert proposal.attachments.count() == 2

    send_marks({"D28": pu("D28", MORROW)}, MORROW)
    services.voting_open(actor=analyst, proposal=proposal)
    proposal = vote(proposal, committee.members, "yes", "yes", "yes")
    monkeypatch.setattr("mam.core.pdf.from_html", str.encode)
    meeting_close(actor=committee.chair, meeting=open_meeting)
    ata = client.get(reverse("atas:preview", args=[open_meeting.pk])).content.decode()
    frozen = f"{effect_on(MORROW):,.2f}"
    assert frozen in client.get(proposal.get_absolute_url()).content.decode()
    assert frozen.replace(".", "").replace(",", "") in ata.replace(".", "").replace(",", "")
    assert "O spread de Fictícia DDD" in ata
    assert parallel_run() == (True, proposal.policy, None)
    assert parallel_run().tolerances.price == 7
    assert "approved going live" in client.get(reverse("reconciliation:summary")).content.decode()

    today = timezone.localdate()
    end = policy_draft_end(actor=analyst, policy=proposal.policy, reason="No", effective_from=today)
    policy_put_in_force(actor=analyst, policy=end, decision="Test decision")
    assert parallel_run().approved is None
