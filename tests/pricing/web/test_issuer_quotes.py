"""The pages, the checks and the daily request, for a bank that is quoted by term."""

import email
import email.policy
from decimal import Decimal as D
from io import BytesIO

import pytest
from python_calamine import CalamineWorkbook

from mam.core.exporting import to_xlsx
from mam.core.importing import import_file
from marketdata.models import Quote
from pricing.analysis.quotes.counts import quote_counts
from tests.books import shared
from tests.made_up import DAY, approve, price_day, use_sources
from tests.pages import submit, url
from tests.pricing.market.credit.book import curve, issuer_id
from tests.pricing.sources.issuer_book import BANK, run, set_up

pytestmark = pytest.mark.usefixtures("book")
ALFA = "alfa ficticia"


@pytest.fixture
@shared
def book(db, tasks_run):
    set_up()


def get(client, route, *args, **query):
    return client.get(url(f"quotes:{route}", *args), {"day": DAY, **query})


def type_in(client, text, was="", **more):
    key = f"{issuer_id()}/bank_senior/2a"
    typed = {"row": key, f"q:{key}:{ALFA}": text, f"was:q:{key}:{ALFA}": was}
    typed[f"e:{ALFA}-reference"] = "Call 1"
    return client.post(f"{url('quotes:sheet')}?day={DAY}", typed | more)


def test_the_worklist_asks_by_issuer_until_a_term_has_a_consensus(analyst_client):
    page = get(analyst_client, "worklist").text
    assert ">1a, 2a, 10a<" in page and "PRE504" not in page
    assert quote_counts(DAY).lacking == 7
    run("2a", "1", "1", "1")
    assert quote_counts(DAY).lacking == 2


def test_a_cell_takes_a_unit_and_another_unit_replaces_it(analyst_client):
    assert "could mean more than one thing" in type_in(analyst_client, "7,2").text
    assert type_in(analyst_client, "105").status_code == 302
    assert 'value="105% CDI"' in get(analyst_client, "sheet").text
    assert "after you opened the sheet" in type_in(analyst_client, "106").text
    assert "Say why" in type_in(analyst_client, "0,9", "105% CDI").text
    type_in(analyst_client, "0,9", "105% CDI", reason="Wrong unit")
    assert list(Quote.objects.order_by("pk").values_list("unit", "rate", "excluded")) == [
        ("percent", 105, False),
        ("percent", 105, True),
        ("spread", D("0.9"), False),
    ]


def test_a_price_shows_its_terms_as_its_run_saw_them(analyst_client):
    run("1a", "104", "105", "106")
    run("3a", "1,1", "1,2", "DI+1,3")
    price = price_day().prices.get(asset__code="PRE504")
    quote = Quote.objects.get(rate=105)
    submit(analyst_client, url("quotes:quote_correct", quote.pk), rate="105,5", reason="Typo")
    then = analyst_client.get(price.get_absolute_url()).text
    assert then.count("Sets this price") == 2 and "<strong>105% CDI</strong>" in then
    assert "Corrected from 105" in get(analyst_client, "issuer_consensus", issuer_id()).text
    for route in ("list", "consensus_list"):
        page = get(analyst_client, route, q="banco 1a").text
        assert BANK in page and quote.code not in page
    assert "105,5" in get(analyst_client, "consensus_list", export="csv").text


def test_a_price_from_elsewhere_is_checked_against_the_consensus():
    use_sources(bank=["spread_curve"])
    approve(curve({252: "1"}, bucket=""))
    run("2a", "3,9", "3,9", "3,9")
    flagged = set(
        price_day().findings.filter(kind="evidence").values_list("asset__code", flat=True)
    )
    # Ten years is too far beyond two for the consensus to be evidence.
    assert "PRE504" in flagged and not {"PRE2520", "OUTRO"} & flagged


def test_a_request_comes_back_filled_in(analyst_client, analyst):
    draft = get(analyst_client, "requests", broker=ALFA, **{"as": "eml"}).content
    mail = email.message_from_bytes(draft, policy=email.policy.default)
    text, (sheet,) = mail.get_body().get_content(), mail.iter_attachments()
    assert f"{BANK} CDB/LF 2a:" in text
    header, *rows = (
        CalamineWorkbook.from_filelike(BytesIO(sheet.get_content()))
        .get_sheet_by_index(0)
        .to_python()
    )
    assert not any(secret in f"{text}{rows}" for secret in ("Fundo F", "777", "PRE504"))

    rows[0][-1], rows[1][-1], rows[2][-1] = "104% CDI", D("0.9"), "n/d"
    import_file(actor=analyst, name="resposta.xlsx", data=to_xlsx(header, rows))
    requests = get(analyst_client, "requests").context["requests"]
    assert [one.answered for one in requests] == [2, 0, 0]
    assert len(requests[0].waiting) == len(rows) - 2
