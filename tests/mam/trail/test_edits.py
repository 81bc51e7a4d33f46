"""Edits made in the database to what people keep: the register, people and meetings."""

import pytest
from django.db import DatabaseError, connection, transaction

from committee.meetings import services as meetings
from committee.models import AgendaItem, Attachment, Attendance, Meeting, Seat, Term
from instruments.models import Asset, Firm, Fund, Issuer
from mam.core import accounts, integrity, triggers
from mam.core.models import User
from tests.books import shared
from tests.committee.conftest import called_meeting, committee, open_meeting, rules  # noqa: F401
from tests.made_up import load


@pytest.fixture
@shared
def kept(committee, open_meeting):  # noqa: F811
    load("codigo;tipo;emissor\nFICT3;ACAO;Fictícia S.A.\nOUTR3;ACAO;Outra S.A.")
    load("fundo;gestor\nFundo Fictício;Gestora Fictícia")
    accounts.person_add(actor=committee.admin, username="rita", password=None, roles=["reader"])
    here = {"actor": committee.secretary, "meeting": open_meeting}
    item = meetings.agenda_add(title="The pool", **here)
    meetings.discussion_note(actor=committee.secretary, item=item, discussion="It stays.")
    meetings.attachment_add(name="a.csv", data=b"a", **here)
    meetings.meeting_close(**here)


def edit(model, *, history=False, only=None, **values):
    for rows in (model.objects, model.history) if history else (model.objects,):
        assert rows.filter(**only or {}).update(**values)


MEETING = r"1/\d{4}"
EDITS = [
    ("OUTRO11", lambda: edit(Asset, only={"code": "FICT3"}, code="OUTRO11")),
    ("OUTR3", lambda: edit(Asset, terms=Asset.objects.get(code="FICT3").terms)),
    ("Fundo Fictício", lambda: edit(Fund, name="Outro")),
    ("Fundo Fictício", lambda: edit(Fund, manager=None)),
    ("Gestora Fictícia", lambda: edit(Firm, name="Outra")),
    ("Fictícia S.A.", lambda: edit(Issuer, sector="Outro")),
    ("marta", lambda: edit(User, only={"username": "marta"}, last_name="Outra")),
    ("rita", lambda: edit(User, history=True, only={"username": "rita"}, roles=["admin"])),
    ("intruso", lambda: User.objects.bulk_create([User(username="intruso", roles=["admin"])])),
    ("Head of risk", lambda: edit(Seat, is_chair=False)),
    ("marta · Head", lambda: Term.objects.all()._raw_delete("default")),
    (MEETING, lambda: edit(Attendance, history=True, present=False)),
    (MEETING, lambda: edit(AgendaItem, history=True, discussion="It goes.")),
    (MEETING, lambda: edit(Meeting, history=True, place="Elsewhere")),
    (MEETING, lambda: edit(Attachment, name="b.csv")),
]


def test_each_edit_is_reported_by_name(kept):
    assert list(integrity.verify())
    with pytest.raises(DatabaseError, match=triggers.REFUSAL), transaction.atomic():
        edit(Asset, only={"code": "FICT3"}, code="OUTRO11")
    connection.check_constraints()
    triggers.remove()

    for name, change in EDITS:
        with transaction.atomic():
            change()
            with pytest.raises(integrity.Altered, match=f"The record of .*{name}"):
                list(integrity.verify())
            transaction.set_rollback(True)


def test_a_login_does_not_vouch_for_an_edit(client, analyst):
    edit(User, roles=["admin"])
    client.force_login(User.objects.get(pk=analyst.pk))

    with pytest.raises(integrity.Altered, match="ana"):
        integrity.versions()
