"""Giving a person a scope, and what becomes of it as funds move and days pass."""

import re
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import pytest
import time_machine
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from instruments.models import Firm, Fund, Issuer
from mam.core import visibility
from mam.core.accounts import person_add, person_change
from mam.core.errors import Refused
from mam.core.models import AuditEvent, User
from mam.core.scopes import Scope
from mam.core.tokens import token_create
from marketdata.models import Membership
from marketdata.quotes.services import contributor_save
from pricing.policies.kinds.issuer_spread import IssuerSpread
from pricing.policies.services import policy_draft
from tests.conftest import PASSWORD
from tests.made_up import approve, load
from tests.pages import listed, submit, url

YEAR = {"period_start": date(2025, 1, 1), "period_end": date(2025, 12, 31)}
AUDIT = Scope(**YEAR, access_until=date(2099, 1, 1))


@pytest.fixture
def admin(client, person):
    client.force_login(user := person("admin", username="adm"))
    return user


def funds_of(person):
    client = Client()
    client.force_login(person)
    return listed(client, url("instruments:funds"), "name")


@pytest.mark.parametrize(
    ("roles", "scope", "cause"),
    [
        (["reader", "analyst"], Scope.of_funds([1]), "Only a reader with no other role"),
        (["reader"], Scope(fund_ids=[1]), "or choose none"),
        (["reader"], AUDIT, "Only an auditor has a period"),
        (["auditor", "compliance"], AUDIT, "no other role"),
        (["auditor"], None, "An auditor needs"),
        (["auditor"], Scope(**YEAR, access_until=date(2020, 1, 1)), "in the past"),
        (["auditor"], Scope(**AUDIT.values() | {"period_end": date(2024, 1, 1)}), "ends before"),
        (["auditor"], Scope(**AUDIT.values() | {"period_start": date(1925, 1, 1)}), "calendar"),
    ],
)
def test_a_scope_must_go_with_the_roles(db, roles, scope, cause):
    with pytest.raises(Refused, match=cause):
        person_add(
            actor=User.objects.system(), username="x", password=None, roles=roles, scope=scope
        )


def test_a_reader_follows_a_manager_and_never_falls_back_to_every_fund(client, admin, person):
    load("fundo;gestor\nAlfa;Gestora Um\nBeta;Gestora Dois\nGama;Gestora Dois")
    reader, manager = person("reader"), Firm.objects.get(name="Gestora Um")
    assert funds_of(reader) == ["Alfa", "Beta", "Gama"]

    limit = {"managers": [manager.pk], "first_name": "Rita", "reason": "Her mandate"}
    assert "or choose none" in submit(client, url("people:edit", reader), **limit).text
    gama = Fund.objects.get(name="Gama")
    submit(client, url("people:edit", reader), is_limited="on", fund_ids=[gama.pk], **limit)
    assert funds_of(reader) == ["Alfa", "Gama"]
    event = AuditEvent.objects.filter(action="core.user.changed").get()
    assert "Gestora Um" in client.get(url("trail:event", event)).text
    assert listed(client, url("people:list"), "Sees", role="reader") == ["2 funds"]

    submit(client, url("people:edit", reader), fund_ids=[], reason="Gama was a mistake")
    load("fundo;gestor\nAlfa;Gestora Dois", "moved.csv")
    assert funds_of(reader) == []
    assert "matches no fund" in client.get(reader.get_absolute_url()).text
    # Neither an edit of something else nor a new role lifts the limit in passing.
    submit(client, url("people:edit", reader), last_name="Fictícia", reason="Her name")
    with pytest.raises(Refused, match="no other role"):
        person_change(actor=admin, person=reader, roles=["analyst"], reason="Moved desks")
    assert funds_of(reader) == []

    submit(client, url("people:edit", reader), is_limited=[], managers=[], reason="Back office")
    assert funds_of(reader) == ["Alfa", "Beta", "Gama"]


def test_an_auditors_access_ends_after_its_last_day_and_can_be_extended(client, admin):
    today, visitor = timezone.localdate(), Client(headers={"Accept-Language": "en"})
    typed = {"username": "ari", "first_name": "Ari", "password1": PASSWORD, "password2": PASSWORD}
    submit(client, url("people:new"), roles=["auditor"], access_until=today, **YEAR, **typed)
    auditor = User.objects.get(username="ari")
    with pytest.raises(Refused):
        token_create(actor=auditor, name="Every day", role="reader")
    secret = token_create(actor=auditor, name="Sampling", role="auditor")[1]

    def call():
        return visitor.get("/api/v1/days", headers={"Authorization": f"Bearer {secret}"})

    def log_in():
        return visitor.post(url("login"), {"username": "ari", "password": PASSWORD}, follow=True)

    assert "You see the records from 2025-01-01 to 2025-12-31" in log_in().text
    assert call().status_code == 200
    ended = f"Your access ended on {today}"
    with time_machine.travel(timezone.now() + timedelta(days=1)):
        visitor.force_login(auditor)
        assert ended in visitor.get(url("pricing:runs"), follow=True).text
        assert ended in log_in().text
        assert "_auth_user_id" not in visitor.session
        assert (call().status_code, ended in call().json()["mensagem"]) == (401, True)
        person_change(actor=admin, person=auditor, roles=["auditor"], scope=AUDIT, reason="More")
        assert call().status_code == 200


def test_an_invited_reader_has_the_limit_from_the_start(client, admin):
    typed = {"username": "rita", "first_name": "Rita", "email": "rita@example.test"}
    submit(client, url("people:new"), roles=["reader"], is_limited="on", **typed)
    assert not User.objects.get(username="rita").all_funds


@pytest.fixture
def auditor(client, db):
    system = User.objects.system()
    user = person_add(actor=system, username="ari", password=None, roles=["auditor"], scope=AUDIT)
    client.force_login(user)
    return user


def test_links_cost_no_query_each(client, auditor, monkeypatch):
    def queries():
        with CaptureQueriesContext(connection) as asked:
            client.get(url("instruments:funds"))
        return len(asked)

    load("fundo;gestor;custodiante\nAlfa;Gestora Um;Banco Um")
    few = queries()
    load("fundo;gestor;custodiante\n" + "".join(f"F{n};G{n};B{n}\n" for n in range(9)), "9.csv")
    assert queries() == few

    monkeypatch.setattr(visibility, "IDS_AT_ONCE", 4)
    ids = list(Fund.objects.order_by("pk").values_list("pk", flat=True))
    reader = User(all_funds=False, fund_ids=ids[::3])
    assert [pk for pk in (0, *ids, 10**30) if visibility.sees(reader, Fund, pk)] == ids[::3]


def test_an_auditor_reads_the_matrix_and_the_duties_of_the_period(client, auditor, time_machine):
    issuer, system = Issuer.objects.create(name="Fictícia S.A."), User.objects.system()
    for since, spread in ((date(2025, 4, 15), "2.34"), (date(2026, 2, 2), "7.77")):
        time_machine.move_to(datetime.combine(since, time(15), UTC))
        approve(IssuerSpread(issuer=issuer.pk, spread=Decimal(spread)), since=since)
    draft = IssuerSpread(issuer=issuer.pk, spread=Decimal("8.88"))
    draft = policy_draft(actor=system, content=draft, reason="Depois", effective_from=since)
    client.force_login(auditor)

    page = client.get(url("credit:matrix"))
    assert "2.34" in page.text and not re.search(r"7\.77|8\.88", page.text)
    assert draft.get_absolute_url() not in page.text
    assert "2.34" not in client.get(url("credit:matrix"), {"day": "2025-04-14"}).text
    assert client.get(url("credit:matrix"), {"day": since}).status_code == 403
    assert client.post(url("credit:matrix")).status_code == 403
    [line] = page.context["form"].lines
    row = {"row": line.token, "r0-unit": line.unit, "r0-terms": line.terms[0], "r0-seen": "."}
    cell = row | {"number": 0, "du": line.terms[0]}
    assert client.post(url("credit:matrix_deals"), cell).context["last"] == date(2025, 12, 31)

    stay = Membership(name="Corretora Alfa", since=date(2024, 6, 5), reviewed_on=since)
    contributor_save(actor=system, stay=stay)
    duties = client.get(url("meetings:duties")).context["duties"]
    assert [duty.due for duty in duties] == [date(2025, 5, 15), date(2025, 6, 5)]
