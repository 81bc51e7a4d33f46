"""Every form, present and future: a save never undoes a colleague's in silence."""

from datetime import date
from decimal import Decimal
from functools import partial

import pytest
from django.db import connection
from django.template.loader import get_template
from django.test import Client
from django.urls import get_resolver, resolve, reverse
from django.views.generic.edit import FormMixin

from committee.models import AgendaItem, Meeting, Seat, Term
from instruments.models import Asset, Balance, Fund, Issuer
from instruments.selectors import in_force
from mam.core.models import User
from mam.core.roles import STAFF
from mam.core.web import conflicts
from mam.core.web.conflicts import GuardedForm
from mam.core.web.forms import FormPage
from marketdata.models import Membership, Quote
from pricing.models import FundValue, Policy
from tests.committee.conftest import called_meeting, committee, rules  # noqa: F401
from tests.committee.proposals.test_voting_races import together
from tests.committee.voting import manual_price_draft, tabled
from tests.made_up import DAY, load
from tests.mam.test_routes import walk
from tests.pages import shown, submit, url

CHANGED = "changed after you opened the form"
# Forms that are no `FormPage`. Neither shows a stored value.
APART = {"login", "security:reset"}
# Pages whose initial values are of no record. They add one, undo one, or start a task.
SUGGESTING = {
    *("GoingLivePage", "ExplainPage"),
    *("ResultsPage", "NewPack", "MeetingHoldPage", "PersonNew", "AcceptPage", "Call"),
    *("SetUpPage", "ProposePage", "ReferPage", "FetchNow", "EventPage", "EventUndoPage"),
    *("ClosePage", "PastePage", "SendDayPage", "AdoptPage", "HistoryPage", "CorrectionsPage"),
}
RECORDS = (Fund, Asset, Issuer, Quote, Membership, FundValue, Meeting, AgendaItem, Seat, Term, User)
BALANCE = "fundo;data;caixa;a_pagar\nFundo Fictício;{};{};10"


def form_routes():
    for name, address in walk(get_resolver().url_patterns):
        match = resolve(address)
        page = getattr(match.func, "view_class", object)
        if issubclass(page, FormMixin) and hasattr(page, "post"):
            yield name, page, match.kwargs


def has_initial(page):
    return page.get_initial is not FormMixin.get_initial


def edits(page):
    has_record = page.shows_record and has_initial(page)
    return has_record or page.observed or page.stored is not GuardedForm.stored


def test_no_form_is_left_out():
    for name, page, _ in form_routes():
        if name in APART:
            continue
        assert issubclass(page, FormPage), name
        if edits(page):
            assert (page.post, page.unchanged) == (FormPage.post, FormPage.unchanged), name
        elif has_initial(page):
            assert page.__name__ in SUGGESTING, name


def test_every_form_that_edits_stops_a_stale_save(called_meeting, person, client, tasks_run):  # noqa: F811
    manual_price_draft(called_meeting.secretary)
    tabled(called_meeting)
    load("contribuidor\nAlfa Fictícia")
    load(f"data;contribuidor;codigo;taxa\n{DAY};Alfa Fictícia;FICT11;12")
    client.force_login(person(*STAFF))
    ids = list(dict.fromkeys(model.objects.latest("pk").pk for model in RECORDS))
    stopped = set()
    for name, page, samples in form_routes():
        if name in APART or not edits(page):
            continue
        samples = {"kind": "manual_price"} if "kind" in samples else samples
        tried = [samples | {"pk": pk} for pk in ids] if "pk" in samples else [samples]
        addresses = (reverse(name, kwargs=kwargs) for kwargs in tried)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(page, "stored", lambda *_: {"value": "before"})
            address = next((one for one in addresses if client.get(one).status_code == 200), None)
            typed = shown(client, address) if address else {}
            if "version" not in typed:
                # These few records do not bring it to show its form.
                assert not address or "reason" not in typed, name
                source = get_template(page.template_name).template.source
                is_a_form = "form_page.html" in source or "undo_page.html" in source
                inherits = is_a_form and "{% block fields" not in source
                assert inherits or "{{ form }}" in source or "form.version" in source, name
                continue
            patch.setattr(page, "stored", lambda *_: {"value": "after"})
            patch.setattr(page, "save", lambda *_, name=name: pytest.fail(name))
            response = client.post(address, typed | {"reason": "Second"})
            assert response.status_code == 200, name
            if CHANGED in response.text:
                stopped.add(name)
    assert len(stopped) >= 15, stopped


@pytest.fixture
def balance(analyst_client):
    load(BALANCE.format(DAY, 100))
    return url("instruments:balance_edit", Fund.objects.get())


def again(client, address, response):
    return client.post(address, response.context["form"].data)


def stands(day=DAY):
    row = in_force(Balance.objects.filter(day=day))
    return row.cash, row.payable


def test_two_edits_of_different_fields_are_both_kept(analyst_client, balance):
    stale = shown(analyst_client, balance)
    submit(analyst_client, balance, cash="250,1250", reason="First")
    told = analyst_client.post(balance, stale | {"payable": "30", "reason": "Second"})
    assert "Cash is now 250.125, as shown below" in told.text
    assert stands() == (Decimal("250.125"), 10)
    assert again(analyst_client, balance, told).status_code == 302
    assert stands() == (Decimal("250.125"), 30)


def test_the_same_field_is_replaced_only_after_being_told(analyst_client, balance):
    stale = shown(analyst_client, balance) | {"cash": "300", "reason": "Second"}
    load(BALANCE.format(DAY, 200))
    told = analyst_client.post(balance, stale)
    assert "Cash is now 200, and yours would replace it" in told.text
    again(analyst_client, balance, told)
    assert stands() == (300, 10)
    twice = analyst_client.post(balance, stale, follow=True)
    assert "Nothing changed" in twice.text


def test_a_date_that_the_form_never_showed(analyst_client, balance):
    stale, later = shown(analyst_client, balance) | {"reason": "Second"}, date(2025, 2, 12)
    load(BALANCE.format(later, 200))
    told = analyst_client.post(balance, stale | {"day": str(later)})
    assert "saved this at" in told.text and "Cash: 200" in told.text
    assert stands(later) == (200, 10)
    assert analyst_client.post(balance, stale | {"cash": "150"}).status_code == 302
    assert (stands(), stands(later)) == ((150, 10), (200, 10))


def test_rows_that_would_be_lost_are_named(analyst_client):
    lots = f"fundo;data;codigo;quantidade\nFundo Fictício;{DAY};ALFA11;10"
    load(lots)
    address = url("instruments:portfolio_edit", Fund.objects.get())
    stale = shown(analyst_client, address) | {"reason": "Second"}
    load(f"{lots}\nFundo Fictício;{DAY};BETA11;20")
    assert "would be lost: BETA11 · 20" in analyst_client.post(address, stale).text


def test_a_draft_keeps_a_colleagues_price(analyst_client, analyst, tasks_run):
    draft = manual_price_draft(analyst)
    address = f"{url('pricing:policy_new', draft.kind)}?from={draft.pk}"
    stale = shown(analyst_client, address)
    submit(analyst_client, address, pu="950")
    again(analyst_client, address, analyst_client.post(address, stale | {"reason": "Reworded"}))
    saved = Policy.objects.get()
    assert (saved.content.pu, saved.reason) == (950, "Reworded")


def test_an_edit_that_comes_just_before_the_lock_is_seen(analyst_client, balance, monkeypatch):
    stale, locked = shown(analyst_client, balance), conflicts.locked

    def late(name):
        load(BALANCE.format(DAY, 200))
        return locked(name)

    monkeypatch.setattr(conflicts, "locked", late)
    assert CHANGED in analyst_client.post(balance, stale | {"payable": "30", "reason": "R"}).text


@pytest.mark.services
@pytest.mark.django_db(transaction=True)
def test_of_simultaneous_saves_one_goes_in(analyst, analyst_client, balance):
    if connection.vendor != "postgresql":
        pytest.skip("needs DATABASE_URL to name a PostgreSQL server")
    saves = []
    for field in ("cash", "payable", "receivable"):
        client = Client()
        client.force_login(analyst)
        saves.append(
            partial(client.post, balance, shown(client, balance) | {field: "7", "reason": "R"})
        )
    together(*saves)
    assert Balance.objects.count() == 2


@pytest.mark.parametrize(
    ("route", "typed", "question"),
    [
        ("instruments:portfolio_edit", {"day": "11/02/2052"}, "date in the future"),
        ("instruments:balance_edit", {"day": "11/02/2052"}, "date in the future"),
        ("instruments:balance_edit", {"payable": "-10"}, "payable is negative"),
    ],
)
def test_unlikely_values_are_questioned(analyst_client, balance, route, typed, question):
    address = url(route, Fund.objects.get())
    typed = shown(analyst_client, address) | typed | {"reason": "R"}
    asked = analyst_client.post(address, typed)
    assert question in asked.text
    seal = asked.context["form"].seal
    assert seal in asked.text
    assert analyst_client.post(address, typed | {"confirmed": seal}).status_code == 302
