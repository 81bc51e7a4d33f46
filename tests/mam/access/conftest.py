"""A house with a fund that one reader must never see, and days that one auditor must never see."""

from datetime import date, datetime, time, timedelta
from decimal import Decimal
from types import SimpleNamespace
from unittest import mock

import pytest
import time_machine
from django.utils import timezone

from committee.atas.earlier import Paper, earlier_atas_file
from committee.atas.services import ata_issue
from committee.meetings import services as meetings
from committee.meetings.agenda import attachment_add
from committee.oversight.services import report_seal
from instruments.models import Firm
from mam.core.accounts import person_add
from mam.core.scopes import Scope
from mam.evidence.services import pack_build, pack_request
from marketdata.quotes.services import Entry, Evidence, quotes_save
from pricing.policies.kinds.overrides import ManualPrice
from pricing.policies.origins import AtaNumber
from pricing.policies.services import policy_draft
from pricing.publishing import report
from pricing.publishing.services import day_publish
from tests.books import shared
from tests.committee.conftest import committee, rules  # noqa: F401
from tests.committee.voting import opened, vote
from tests.made_up import daily_rates, debenture_file, load, price_day
from tests.pricing.publishing.book import justify_all

BEFORE, FIRST, LAST, AFTER = (date(2025, *day) for day in ((1, 16), (2, 10), (2, 11), (3, 19)))
MASTER = "99000001000101"


def at(day):
    return time_machine.travel(datetime.combine(day, time(19), timezone.get_default_timezone()))


@pytest.fixture
def house(tasks_run, short_pdfs, monkeypatch, request):
    make = report.make_once
    # Each report takes a second to seal, and one of the period is enough to open.
    monkeypatch.setattr(report, "make_once", lambda pk: timezone.localdate() == LAST and make(pk))
    return request.getfixturevalue("_house")


@pytest.fixture
@shared
def _house(committee, person):  # noqa: F811
    """All about the other fund says "ocult", and all outside the period says "sigil"."""
    with at(date(2025, 1, 2)):
        _register()
    for day in (BEFORE, FIRST, LAST, AFTER):
        with at(day):
            _close(day, committee)
    with at(date(2025, 4, 1)):
        officer = person("compliance", username="clara")
        pack_build(pack_request(actor=officer, first_day=FIRST, last_day=LAST).pk)
        pack_request(actor=officer, first_day=FIRST, last_day=AFTER, reason="Sigiloso")
        for last in (AFTER, LAST):
            report_seal(actor=officer, first=FIRST, last=last)

    def add(role, scope):
        return person_add(
            actor=committee.admin, username=role, password=None, roles=[role], scope=scope
        )

    tomorrow = timezone.localdate() + timedelta(days=1)
    return SimpleNamespace(
        admin=committee.admin,
        officer=officer,
        reader=add("reader", Scope.of_funds(managers=[Firm.objects.get(name="Gestora Sua").pk])),
        auditor=add("auditor", Scope(period_start=FIRST, period_end=LAST, access_until=tomorrow)),
    )


def _register():
    load(f"fundo;cnpj;gestor\nFundo Seu;;Gestora Sua\nFundo Oculto;{MASTER};Gestora Oculta")
    load(f"codigo;tipo;cnpj_fundo\nQMASTER;COTA;{MASTER}")
    load(
        """
        codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;percentual;taxa
        COMUM11;DEBENTURE;Emissora Comum;02/01/2024;02/01/2030;1000;PRE;;10
        OCULTO11;DEBENTURE;Emissora Oculta;02/01/2024;02/01/2030;1000;PRE;;10
        CDB-COMUM;CDB;Banco Comum;03/02/2025;28/02/2025;1000;CDI;100;
        """,
        "ativos do Fundo Oculto.csv",
    )
    load("contribuidor;desde\nCorretora Fictícia;02/01/2025")
    daily_rates(date(2025, 1, 2), BEFORE + timedelta(days=4))


def _close(day, committee):  # noqa: F811
    """No exception runs across the period's edge, where it would rightly tell since when."""
    is_inside = FIRST <= day <= LAST
    word = "comum" if is_inside else "sigiloso"
    pu = {FIRST: "1000", LAST: "1000,5"}.get(day, "1313,13")
    analyst, rate = committee.secretary, "12" if is_inside else "--"
    if day > BEFORE:
        daily_rates(BEFORE + timedelta(days=4), day)
    lots = ["Fundo Seu;COMUM11;10;;", "Fundo Seu;QMASTER;5;;"]
    lots += ["Fundo Oculto;COMUM11;777777;;", "Fundo Oculto;OCULTO11;20;;"]
    if is_inside:
        bought = ("Fundo Seu;CDB-COMUM;3;101", "Fundo Oculto;CDB-COMUM;777777;103")
        lots += [f"{lot};03/02/2025" for lot in bought]
    header = "fundo;codigo;quantidade;taxa_compra;data_compra;data"
    load("\n".join([header, *(f"{lot};{day}" for lot in lots)]), f"Fundo Oculto {word}.csv")
    load(f"fundo;data;cotas\nFundo Seu;{day};100\nFundo Oculto;{day};777777", f"{word}.csv")
    curve = (f"PRE;{day};{du};13" for du in (1, 2000))
    load("\n".join(["curva;data;dias_uteis;taxa", *curve]), f"curva {word}.csv")
    load(
        debenture_file(day, dict.fromkeys(("COMUM11", "OCULTO11"), (rate, pu))), f"{word}.txt", day
    )
    evidence = Evidence("email", "", f"{word}.txt", f"{word} {day}".encode())
    entry = Entry("corretora ficticia", "COMUM11", {"rate": Decimal(12)}, evidence)
    quotes_save(actor=analyst, day=day, entries=[entry])
    justify_all(analyst, run := price_day(day))
    day_publish(actor=committee.chair, run=run, reason=f"Fundo Oculto, dia {word}")
    if day >= LAST:
        _meet(day, word, committee)


def _meet(day, word, committee):  # noqa: F811
    secretary = committee.secretary
    meeting = meetings.meeting_call(
        actor=committee.chair, starts_at=timezone.now(), secretary=secretary, place=f"Sala {word}"
    )
    for member in committee.members:
        meetings.attendance_mark(actor=member, meeting=meeting)
    meeting = meetings.meeting_open(actor=secretary, meeting=meeting)
    attachment_add(actor=secretary, meeting=meeting, name=f"{word}.txt", data=word.encode())
    paper = Paper(f"{word}.pdf", f"{word} {day}".encode, AtaNumber(2024, day.month), day)
    with mock.patch("mam.core.pdf_text.text_of", return_value=word):
        earlier_atas_file(actor=secretary, papers=[paper])
    price = ManualPrice(asset="OCULTO11", pu=Decimal("900" if day == LAST else "1313.13"))
    policy = policy_draft(
        actor=secretary, content=price, reason=word, effective_from=day, expires_on=day
    )
    vote(opened(meeting, policy=policy), committee.members, "yes", "yes", "yes")
    ata_issue(actor=secretary, meeting=meetings.meeting_close(actor=secretary, meeting=meeting))
