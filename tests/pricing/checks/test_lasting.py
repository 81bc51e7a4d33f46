"""An exception opens once, and stays decided while its cause stands."""

# ruff: noqa: F811
from datetime import timedelta

import pytest
from django.db import connection
from django.utils import timezone
from django.utils.html import escape

from committee.models import Proposal
from committee.proposals.services import vote_cast
from mam.core import triggers
from mam.core.errors import NotAllowed, Refused
from mam.core.integrity import Altered
from mam.core.messages import Message
from pricing.checks.services import findings_justify, findings_reopen
from pricing.models import Justification
from pricing.publishing import guards, integrity
from tests.committee.conftest import committee, rules  # noqa: F401
from tests.pages import listed, query_count, submit, url
from tests.pricing.checks.scripted import (  # noqa: F401
    FRI,
    MON,
    NEXT_MON,
    THU,
    TUE,
    WED,
    book,
    exported,
    hold,
    holds,
    jump,
    justify,
    of_fund,
    price,
    state,
)


def standing(day):
    return exported(day, "situacao", "desde")


def test_it_opens_once_whatever_the_order_of_pricing(price, analyst):
    stale = state("BBBB11", 50)
    justify(analyst, price(THU, stale))
    assert standing(THU) == [("justificada", THU)]
    # Two days that nobody priced do not end it, and the decision reaches back.
    price(MON, stale)
    assert standing(THU) == standing(MON) == [("justificada", MON)]
    price(TUE)
    assert (standing(MON), standing(THU)) == ([("aberta", MON)], [("justificada", THU)])
    price(TUE, stale)
    assert standing(THU) == [("justificada", MON)]
    price(FRI, state("BBBB11", 50, cause="issuer:1"))
    assert standing(FRI) == [("aberta", FRI)]
    price(NEXT_MON, stale)
    assert standing(NEXT_MON) == [("aberta", NEXT_MON)]


def test_a_decision_covers_the_size_accepted_in_each_fund(price, analyst):
    justify(analyst, price(MON, state("AAAA11", 50)))
    price(TUE, state("AAAA11", 55))
    assert standing(TUE) == [("justificada", MON)] * 2
    # Growth is measured from what was accepted, and not from the day before.
    price(WED, state("AAAA11", 56))
    assert standing(WED) == [("aberta", MON)] * 2
    # The new R$ 600 are 0.6 bp of Grande. A change of sign leaves nothing accepted.
    assert holds(WED) == [("AAAA11", "Pequeno")]
    price(WED, state("AAAA11", -20))
    assert holds(WED) == [("AAAA11", "Grande"), ("AAAA11", "Pequeno")]
    hold(WED, small=200)
    run = price(WED, state("AAAA11", 50))
    assert exported(WED, "fundo", "situacao", "retem") == [
        ("Grande", "justificada", False),
        ("Pequeno", "aberta", True),
    ]
    justify(analyst, run)
    assert holds(WED) == [] and Justification.objects.count() == 2


def test_a_decision_is_withdrawn_and_made_again(price, analyst, person):
    first, run = (price(day, state("BBBB11", 50)) for day in (MON, TUE))
    justify(analyst, first)
    with pytest.raises(NotAllowed):
        findings_reopen(actor=person("compliance"), findings=run.findings.all(), reason="Não")
    findings_reopen(actor=analyst, findings=run.findings.all(), reason="Papel errado")
    assert holds(MON) == holds(TUE) == [("BBBB11", "Grande")]
    with pytest.raises(Refused, match="no decision"):
        findings_reopen(actor=analyst, findings=run.findings.all(), reason="Dois cliques")
    justify(analyst, first)
    assert holds(TUE) == [] and "3 match" in str(integrity.resolutions())


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM pricing_withdrawal",
        "UPDATE pricing_justification SET finding_id = (SELECT max(id) FROM pricing_finding)",
        "UPDATE pricing_finding SET effects = '[]'",
    ],
)
def test_an_altered_size_or_withdrawal_is_found(price, analyst, statement):
    run = price(MON, state("BBBB11", 50))
    justify(analyst, run)
    findings_reopen(actor=analyst, findings=run.findings.all(), reason="Engano")
    price(MON, state("BBBB11", 50))
    assert integrity.runs() and integrity.resolutions()
    connection.check_constraints()
    triggers.remove()
    with connection.cursor() as cursor:
        cursor.execute(statement)
    with pytest.raises(Altered, match="exception"):
        assert integrity.runs() and integrity.resolutions()


def test_the_same_jump_tomorrow_is_another_exception(price, analyst):
    justify(analyst, price(MON, jump("BBBB11", 50)))
    price(TUE, jump("BBBB11", 50))
    assert standing(TUE) == [("aberta", TUE)]


def test_an_undecided_jump_is_carried_until_later_quotes_confirm_it(price):
    price(MON, jump("BBBB11", 50), jump("CCCC11", "0.01"), jump("NONE11", 50))
    price(TUE)
    # Wednesday is never priced.
    price(THU)
    assert exported(THU, "codigo", "desde", "retem", "efeito") == [("BBBB11", MON, True, 5000)]
    assert exported(THU, "mensagem") == [("On 2025-02-10: BBBB11 is off by 50.",)]
    price(FRI)
    assert standing(FRI) == []


def test_a_carried_event_ends_when_undone_or_decided(price, analyst):
    price(MON, jump("BBBB11", 50), jump("CCCC11", 50), of_fund("Pequeno", 900, event=True))
    run = price(TUE, jump("BBBB11", -48), jump("CCCC11", -10))
    assert exported(TUE, "codigo", "desde") == [
        ("BBBB11", TUE),
        ("CCCC11", MON),
        ("CCCC11", TUE),
        (None, MON),
    ]
    findings_justify(actor=analyst, findings=run.findings.filter(kind="move"), reason="Mercado")
    assert holds(MON) == [("BBBB11", "Grande"), (None, "Pequeno")]
    later = price(WED)
    assert exported(WED, "fundo", "desde") == [("Pequeno", MON)]
    assert guards.against_run(later) is None
    findings_reopen(actor=analyst, findings=run.findings.filter(kind="move"), reason="Engano")
    assert "withdrawn" in str(guards.against_run(later))
    assert guards.against_run(price(WED)) is None and len(holds(WED)) == 4


@pytest.fixture
def vote(committee, analyst_client):
    def refer_and_vote(run, choice):
        until = timezone.localdate() + timedelta(days=3)
        address = f"{url('proposals:refer')}?group={run.findings.get().pk}"
        submit(analyst_client, address, urgent_until=f"{until:%d/%m/%Y}", meeting="")
        assert standing(run.day) == [("no_comite", MON)]
        proposal = Proposal.objects.filter(ratifies=None).latest("pk")
        for member in committee.members:
            if not Proposal.objects.get(pk=proposal.pk).closed_at:
                vote_cast(actor=member, proposal=proposal, choice=choice)

    return refer_and_vote


def test_the_committees_verdicts_last_too(price, vote, analyst, committee):
    vote(price(MON, state("BBBB11", 50)), "no")
    run = price(TUE, state("BBBB11", 51))
    assert standing(TUE) == [("recusada", MON)]
    with pytest.raises(Refused, match="committee refused"):
        justify(analyst, run)
    vote(run, "yes")
    run = price(WED, state("BBBB11", 52))
    assert standing(WED) == [("aceita", MON)]
    price(THU, state("BBBB11", 90))
    assert standing(THU) == [("aberta", MON)]
    with pytest.raises(NotAllowed, match="member"):
        findings_reopen(actor=analyst, findings=run.findings.all(), reason="Discordo")
    findings_reopen(actor=committee.chair, findings=run.findings.all(), reason="Fato novo")
    assert standing(WED) == [("recusada", MON)]
    # A refusal is not for a figure that was mostly corrected since.
    justify(analyst, price(WED, state("BBBB11", 20)))
    assert standing(WED) == [("justificada", MON)] and integrity.resolutions()


def test_one_cause_is_one_row_and_one_decision(price, analyst, analyst_client):
    client, address = analyst_client, url("checks:findings")
    client.defaults["HTTP_ACCEPT_LANGUAGE"] = "en"
    curve = {"cause": "curve:PRE", "likely": Message("The <pré> curve moved."), "need": "curve"}
    alone = query_count(client, f"{address}?run={price(MON, state('BBBB11', 50, **curve)).pk}")
    run = price(
        MON,
        *(jump("BBBB11", 50, **curve), state("BBBB11", 20, **curve), state("CCCC11", 2, **curve)),
        *(state("AAAA11", "0.01"), state("NONE11", 50)),
    )
    assert query_count(client, f"{address}?run={run.pk}") == alone
    assert listed(client, address, "Asset or fund") == ["CCCC11, BBBB11", "AAAA11"]
    assert listed(client, address, "Effect (R$)") == ["24600.00", "2.00"]
    assert listed(client, address, "Exposure (R$)") == ["9900000.00", "200000.00"]
    assert listed(client, address, "Asset or fund", state="unheld") == ["NONE11"]
    assert listed(client, address, "Asset or fund", q="bbbb") == ["CCCC11, BBBB11"]
    page = client.get(address).text
    assert "The &lt;pré&gt; curve moved." in page and "Import files" in page.partition("<tbody")[2]

    lead = run.findings.get(asset__code="CCCC11")
    with pytest.raises(Refused, match="same cause or check"):
        mixed = run.findings.filter(kind="move") | run.findings.filter(asset__code="AAAA11")
        findings_justify(actor=analyst, findings=mixed, reason="Tudo")
    inline = f"{url('checks:justify')}?state=holding&group={lead.pk}"
    assert escape(inline) in client.get(address, {"state": "holding"}).text
    assert client.post(inline, {"reason": "Copom"}).url.endswith("&state=holding")
    assert "already resolved" in client.post(inline, {"reason": "Copom"}).text
    assert listed(client, address, "Status") == ["Unresolved", "Justified"]
    assert Justification.objects.count() == 3
    submit(client, f"{url('checks:reopen')}?group={lead.pk}", reason="<b>Curva errada</b>")
    assert len(holds(MON)) == 3
    page = client.get(lead.get_absolute_url()).text
    assert all(words in page for words in ("Copom", "&lt;b&gt;Curva errada", "BBBB11", "19.60"))
