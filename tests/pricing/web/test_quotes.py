import re
from decimal import Decimal as D
from functools import partial

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from instruments.models import Asset
from marketdata.models import Membership, Quote, VendorCheck, VendorPrice
from tests.books import shared
from tests.made_up import DAY
from tests.pages import listed, shown, submit, url
from tests.pricing.sources.quotes_book import price, quote, set_up

pytestmark = pytest.mark.usefixtures("book")
ALFA = "alfa ficticia"


@pytest.fixture
@shared
def book(db, tasks_run):
    set_up()


def cell(broker=ALFA):
    return f"q:{Asset.objects.get(code='CDB-A').pk}:{broker}"


def send(client, data, route="quotes:sheet", day=DAY):
    rows = list(Asset.objects.values_list("pk", flat=True))
    return client.post(f"{reverse(route)}?day={day}", {"row": rows, **data})


def seal(response):
    return re.search(r'name="confirmed" value="(\w+)"', response.text)[1]


def test_the_preview_computes_and_stores_nothing(analyst_client):
    typed = {cell(): "14,25", cell("beta ficticia"): "14.125", cell("gama ficticia"): "14.5"}
    answer = send(analyst_client, typed, "quotes:sheet_preview").json()
    assert "<strong>14.25</strong>" in answer["rows"][str(Asset.objects.get(code="CDB-A").pk)]
    assert not Quote.objects.exists()


def test_a_failed_sheet_keeps_everything_typed(analyst_client):
    typed = {cell(): "14,25", cell("beta ficticia"): "<abc>", "e:gama ficticia-reference": "G-77"}
    page = send(analyst_client, typed).text
    for text in ('value="14,25"', 'value="&lt;abc&gt;"', "G-77", "not a rate", "Attach the"):
        assert text in page
    assert not Quote.objects.exists()


def test_a_confirmation_covers_only_the_value_it_was_given_for(analyst_client):
    typed = {cell(): "110", f"e:{ALFA}-reference": "G-1"}
    asked = send(analyst_client, typed)
    assert "right unit" in asked.text
    assert (
        send(analyst_client, typed | {cell(): "120", "confirmed": seal(asked)}).status_code == 200
    )
    assert send(analyst_client, typed | {"confirmed": seal(asked)}).status_code == 302
    assert Quote.objects.get().batch.report["warnings"]["count"] == 1


def test_a_value_far_from_yesterday_is_questioned(analyst_client):
    quote("14,2", "14,3", "14,4")
    price()
    assert (
        "far from the previous figure, 14.3"
        in send(analyst_client, {cell(): "15,3"}, day="2025-02-12").text
    )


def test_changing_a_saved_cell_needs_a_reason_and_keeps_the_original(analyst_client):
    quote("14,2", "14,3")
    beta = cell("beta ficticia")
    typed = {cell(): "14,25", f"was:{cell()}": "14,2", beta: "", f"was:{beta}": "14,3"}
    assert "Say why" in send(analyst_client, typed).text
    send(analyst_client, typed | {"reason": "Typo"})
    assert list(Quote.objects.order_by("pk").values_list("rate", "excluded")) == [
        (D("14.2"), False),
        (D("14.3"), False),
        (D("14.25"), False),
        (D("14.3"), True),
    ]


def test_a_blank_cell_leaves_a_colleagues_later_quote_alone(analyst_client):
    quote("14,2")
    typed = {cell(): "", cell("beta ficticia"): "14,3", "e:beta ficticia-reference": "G-2"}
    assert send(analyst_client, typed).status_code == 302
    assert list(Quote.objects.values_list("excluded", flat=True)) == [False, False]


def test_one_quote_from_entry_to_exclusion(analyst_client, analyst):
    mail = SimpleUploadedFile("cotação.html", b"<p>14,2</p>", "text/html")
    typed = {"day": "11/02/2025", "asset": "cdb-a", "contributor": ALFA, "rate": "14.2"}
    analyst_client.post(reverse("quotes:quote_add"), typed | {"attachment": mail})
    first = Quote.objects.get()
    assert (first.channel, first.batch.actor) == ("email", analyst)
    download = analyst_client.get(reverse("quotes:evidence", args=[first.pk]))
    assert download.content == b"<p>14,2</p>"
    assert download["Content-Disposition"].startswith("attachment")
    assert download["Content-Type"] == "application/octet-stream"
    analyst_client.post(
        reverse("quotes:quote_correct", args=[first.pk]), {"rate": "14,3", "reason": "Typo"}
    )
    page = analyst_client.post(
        reverse("quotes:quote_exclude", args=[first.pk]), {"reason": "Stale"}, follow=True
    )
    last = Quote.objects.latest("pk")
    assert (last.rate, last.excluded, last.evidence) == (D("14.3"), True, first.evidence)
    assert all(text in page.text for text in ("Typo", "Stale", "14.2"))
    assert "CDB-A" in analyst_client.get(last.batch.get_absolute_url()).text


def test_a_contributor_is_admitted_edited_and_reviewed(analyst_client):
    typed = {"name": "Delta Fictícia", "admission": "formador", "since": "02/01/2024"}
    add = reverse("quotes:contributor_add")
    analyst_client.post(add, typed)
    assert "already a contributor" in analyst_client.post(add, typed).text
    pk = Membership.objects.latest("pk").pk
    analyst_client.post(
        reverse("quotes:contributor_edit", args=[pk]),
        typed | {"top_dealer": "on", "reason": "Ranked"},
    )
    page = analyst_client.post(
        reverse("quotes:contributor_review", args=[pk]), {"reason": "Answers daily"}, follow=True
    )
    stay = Membership.objects.latest("pk")
    assert (stay.top_dealer, stay.reviewed_on is not None) == (True, True)
    assert "Answers daily" in page.text


@pytest.mark.parametrize("asked", ["CDB-B, CDB-A", "cdb-b cdb-a"])
def test_the_sheet_takes_several_codes_in_the_order_given(analyst_client, asked):
    page = analyst_client.get(reverse("quotes:sheet"), {"day": DAY, "asset": asked})
    assert [row.paper.code for row in page.context["sheet"].rows] == ["CDB-B", "CDB-A"]


def test_the_queue_checks_several_at_once(analyst_client, person):
    for code in ("CDB-A", "CDB-B"):
        typed = {"day": "11/02/2025", "asset": code, "vendor": "Dados Fictícios", "rate": "14,2"}
        analyst_client.post(reverse("quotes:vendor_add"), typed)
    queue, ids = reverse("quotes:vendor_queue"), [p.pk for p in VendorPrice.objects.all()]
    assert listed(analyst_client, queue, "Asset") == ["CDB-A", "CDB-B"]
    assert "Another analyst" in analyst_client.post(queue, {"prices": ids}).text
    assert "prices to check" not in analyst_client.get("/").text
    analyst_client.force_login(person("analyst"))
    assert "prices to check: 2" in analyst_client.get("/").text
    assert "Give a reason" in analyst_client.post(queue, {"prices": ids, "reject": ""}).text
    analyst_client.post(queue, {"prices": ids})
    assert VendorCheck.objects.filter(accepted=True).count() == 2
    assert (
        analyst_client.get(reverse("quotes:vendor_prices"), {"day": DAY}).text.count(">Accepted<")
        == 2
    )


@pytest.mark.parametrize("route", ["list", "worklist", "sheet", "consensus_list", "contributors"])
def test_lists_show_their_rows(analyst_client, route):
    quote("14,2")
    page = analyst_client.get(reverse(f"quotes:{route}"), {"day": DAY}).text
    assert ("Alfa Fictícia" if route == "contributors" else "CDB-A") in page


def test_the_consensus_page_says_what_did_not_count(analyst_client):
    quote("14,2", "14,9", brokers=["Alfa Fictícia", "Ômega"])
    quote("14,1", day="2025-01-20")
    address = reverse("quotes:consensus", args=[Asset.objects.get(code="CDB-A").pk])
    page = analyst_client.get(address, {"day": DAY}).text
    assert all(text in page for text in ("Too few", "Not in the pool", "Older than the window"))
    assert b"14,9" in analyst_client.get(reverse("quotes:list"), {"export": "csv"}).content


def standing():
    row = Quote.objects.filter(contributor=ALFA).latest("pk")
    return row.rate, row.pu, row.volatility, row.excluded


def test_a_stale_correction_loses_no_figure_and_revives_no_quote(analyst_client):
    quote("14,2")
    first = Quote.objects.get()
    address = url("quotes:quote_correct", first)
    stale = shown(analyst_client, address) | {"volatility": "20", "reason": "Second"}
    submit(analyst_client, address, pu="1000,5", reason="First")
    told = analyst_client.post(address, stale)
    assert "PU is now 1,000.5" in told.text
    analyst_client.post(address, told.context["form"].data)
    assert standing() == (D("14.2"), D("1000.5"), 20, False)
    stale = shown(analyst_client, address) | {"volatility": "21", "reason": "Fourth"}
    submit(analyst_client, url("quotes:quote_exclude", first), reason="Third")
    assert "Excluded: Yes" in analyst_client.post(address, stale).text
    assert standing()[-1]


def test_a_new_quote_does_not_replace_one_entered_meanwhile(analyst_client):
    address = reverse("quotes:quote_add")
    typed = {"day": str(DAY), "asset": "CDB-A", "contributor": ALFA, "rate": "14.3", "reason": "R"}
    stale = shown(analyst_client, address) | typed | {"reference": "G-1"}
    quote("14,2")
    assert "Rate (%): 14.2" in analyst_client.post(address, stale).text
    assert standing()[0] == D("14.2")


def test_a_cell_that_a_colleague_changed_is_shown_first(analyst_client):
    quote("14,2")
    quote("14,25")
    typed = {cell(): "14,3", f"was:{cell()}": "14,2", "reason": "Typo"}
    page = send(analyst_client, typed).text
    assert "Changed to 14.25" in page and f'name="was:{cell()}" value="14.25"' in page
    assert send(analyst_client, typed | {f"was:{cell()}": "14.25"}).status_code == 302


def test_a_pu_needs_evidence_and_clearing_it_keeps_the_rate(analyst_client):
    quote("14,2")
    pus = partial(send, analyst_client, day=f"{DAY}&measure=pu")
    assert "Attach the" in pus({cell(): "1000,5"}).text
    assert pus({cell(): "1000,5", f"e:{ALFA}-reference": "G-1"}).status_code == 302
    pus({cell(): "", f"was:{cell()}": "1000.5", "reason": "Wrong paper"})
    assert standing() == (D("14.2"), None, None, False)
    send(analyst_client, {cell(): "", f"was:{cell()}": "14.2", "reason": "Stale"})
    pus({cell(): "1000,5", f"e:{ALFA}-reference": "G-2", "reason": "Quoted again"})
    assert standing() == (None, D("1000.5"), None, False)


def test_a_sunday_is_questioned(analyst_client):
    typed = {cell(): "14,2", f"e:{ALFA}-reference": "G-1"}
    asked = send(analyst_client, typed, day="2025-02-09")
    assert "not a business day" in asked.text
    sent = send(analyst_client, typed | {"confirmed": seal(asked)}, day="2025-02-09")
    assert sent.status_code == 302


def test_a_price_says_what_a_quote_was_corrected_from(analyst_client):
    quote("14,2", "14,3", "14,4")
    before = price()
    quote("14,25")
    assert "Corrected from 14.2<" in analyst_client.get(price().get_absolute_url()).text
    assert "Corrected from" not in analyst_client.get(before.get_absolute_url()).text
