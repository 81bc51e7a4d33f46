from datetime import date, timedelta
from decimal import Decimal as D
from itertools import permutations

import pytest

from instruments.models import Asset
from mam.core import integrity
from mam.core.batches import CURRENT, batch_void
from mam.core.errors import NotAllowed, Refused
from mam.core.importing import Report
from mam.core.reading import BadFile
from marketdata.models import Membership, Quote, VendorPrice
from marketdata.quotes import services
from marketdata.quotes.pool import Pool
from marketdata.quotes.services import Entry, Evidence
from pricing.analysis.quotes.counts import quote_counts
from pricing.analysis.quotes.records import records
from pricing.analysis.quotes.worklist import needs_of, open_needs
from pricing.market.inputs import Inputs
from pricing.market.quotes import consensus_of
from pricing.policies.kinds.methodology import house_style
from tests.books import shared
from tests.made_up import DAY, approve, load, publish, use_sources
from tests.pricing.sources.quotes_book import ASSETS, BROKERS, POOL, cdb_a_at, price, quote, set_up

QUOTES = """
    data;contribuidor;codigo;taxa;canal
    11/02/2025;11222333000181;cdb-a;14,20;E-mail
    11/02/2025;BETA FICTICIA;CDB-A;14,50;WhatsApp
    11/02/2025;Gama Fictícia;CDB-A;14.30;
"""


@pytest.fixture
@shared
def book(db, tasks_run):
    set_up()


def warnings(batch):
    return " ".join(map(str, Report.from_json(batch.report).warnings.kept))


@pytest.mark.parametrize("files", list(permutations([ASSETS, POOL, QUOTES])), ids=range(6))
def test_files_in_any_order_give_the_median(db, tasks_run, files):
    use_sources(bank=["consensus"])
    for text in files:
        load(text)
    found = price()
    assert (found.source, found.rate, found.level) == ("consensus", D("14.30"), 2)
    assert found.pu == cdb_a_at("14.30")


def test_strangers_and_wrong_units_are_kept_and_reported(book):
    said = warnings(quote("110", "14", brokers=["Alfa Fictícia", "Ômega"]))
    assert "Ômega" in said
    assert "right unit" in said
    assert "NOVO11" in warnings(quote("1", code="NOVO11"))
    assert Quote.objects.count() == 3


@pytest.mark.parametrize(
    "text",
    [
        "data;contribuidor;codigo;taxa\n11/02/2025;Alfa Fictícia;CDB-A;",
        QUOTES + "    11/02/2025;Alfa Fictícia;CDB-A;15;",
        "contribuidor;desde;ate\nDelta;02/02/2025;01/02/2025",
        "contribuidor;desde;ate\nDelta;;01/02/2025\nDelta;01/02/2025;",
        "contribuidor;cnpj\nBeta Fictícia;11222333000181",
        "contribuidor;cnpj\nDelta;\n---;",
    ],
    ids=["no figure", "twice", "ends first", "overlap", "another's CNPJ", "no name"],
)
def test_bad_files_store_nothing(book, text):
    with pytest.raises(BadFile):
        load(text)
    assert (Quote.objects.count(), Membership.objects.count()) == (0, 3)


def test_quotes_expire_and_leave_with_their_contributor(book):
    quote("14,2", "14,3", "14,4")
    assert price(day=DAY + timedelta(15)).evidence_age == 15
    assert price(day=DAY + timedelta(16)).need == "quotes"
    load("contribuidor;ate\nGama Fictícia;11/02/2025")
    assert price().rate == D("14.3")
    assert price(day=DAY + timedelta(1)).pu is None


def test_pus_serve_where_rates_are_too_few(book):
    quote("998,10", "999,20", "997,00", column="pu")
    assert price().pu == D("998.10")


def test_federal_bonds_have_their_own_statistic_and_volatilities_a_consensus(book):
    approve(house_style("pmr").model_copy(update={"federal_statistic": "mean"}), date(2024, 1, 2))
    load("codigo;tipo\nLTN 2026-01-01;LTN")
    for code in ("LTN 2026-01-01", "CDB-A"):
        quote("14,0", "14,2", "14,7", code=code)
    quote("30", "31", "35", code="CDB-B", column="volatilidade")
    inputs, ids = Inputs.current(DAY), dict(Asset.objects.values_list("code", "pk"))
    assert consensus_of(inputs, ids["LTN 2026-01-01"]).value == D("14.3")
    assert consensus_of(inputs, ids["CDB-A"]).value == D("14.2")
    assert consensus_of(inputs, ids["CDB-B"], "volatility").value == 31
    assert consensus_of(inputs, ids["CDB-B"]).value is None


def test_dealers_need_three_that_are_marked(book):
    use_sources(bank=["dealers"])
    quote("14,0", "14,1", "14,8")
    assert price().pu is None
    load("contribuidor;dealer\nGama Fictícia;sim")
    assert (price().source, price().rate) == ("dealers", D("14.3"))


def test_an_old_price_explains_itself_after_everything_changed(book, analyst, analyst_client):
    quote("14,21", "14,33", "14,45")
    old = price()
    entries = [
        Entry("beta ficticia", "CDB-A", {"rate": D("14.39")}),
        Entry("gama ficticia", "CDB-A", {}),
    ]
    for entry in entries:
        with pytest.raises(Refused, match="reason"):
            services.quotes_save(actor=analyst, day=DAY, entries=[entry])
    services.quotes_save(actor=analyst, day=DAY, entries=entries, reason="Misheard")
    load("contribuidor;ate\nAlfa Fictícia;01/01/2025")
    page = analyst_client.get(old.get_absolute_url()).text
    assert page.count(">Counted<") == 3
    assert "14.33" in page
    assert "Misheard" not in page
    assert Quote.objects.count() == 5
    assert list(integrity.verify())


def test_a_repeated_file_does_not_undo_an_exclusion(book, analyst):
    quote("14,2", "14,3", "14,4")
    entry = Entry("gama ficticia", "CDB-A", {})
    services.quotes_save(actor=analyst, day=DAY, entries=[entry], reason="Stale")
    quote("14,25", "14,3", "14,4")
    assert price().pu is None


@pytest.mark.parametrize("last", ["rate", "pu", "excluded", "voided"])
def test_a_brokers_earlier_rate_counts_unless_a_later_one_stands(book, analyst, last):
    eve, alfa = DAY - timedelta(1), BROKERS[:1]
    load("contribuidor\nDelta Fictícia")
    quote("14,1", "14,3", "14,5", brokers=(*BROKERS[1:], "Delta Fictícia"))
    later = quote(990 if last == "pu" else "14,0", column="pu" if last == "pu" else "taxa")
    # The earlier day comes in the later file.
    quote("14,6", day=eve, brokers=alfa)
    if last == "excluded":
        entry = Entry("alfa ficticia", "CDB-A", {})
        services.quotes_save(actor=analyst, day=DAY, entries=[entry], reason="Stale")
    elif last == "voided":
        batch_void(actor=analyst, batch=later, reason="Wrong day")
    found = price()
    assert (found.rate, found.as_of) == ((D("14.2"), DAY) if last == "rate" else (D("14.4"), eve))


def test_a_quote_needs_evidence_a_past_date_and_an_analyst(book, analyst, person):
    bare = Entry("alfa ficticia", "CDB-A", {"rate": D(14)})
    entry = Entry(bare.contributor, bare.code, bare.figures, Evidence("telefone", "G-1"))
    with pytest.raises(Refused, match="Attach"):
        services.quotes_save(actor=analyst, day=DAY, entries=[bare])
    with pytest.raises(Refused, match="future"):
        services.quotes_save(actor=analyst, day=date(2070, 1, 2), entries=[entry])
    with pytest.raises(NotAllowed):
        services.quotes_save(actor=person("member"), day=DAY, entries=[entry])
    assert not Quote.objects.exists()


def test_a_readmission_keeps_the_earlier_stay(book, analyst):
    load("contribuidor;ate\nGama Fictícia;31/01/2025")
    stay = Membership(contributor="gama ficticia", name="Gama Nova", since=DAY)
    services.contributor_save(actor=analyst, stay=stay, reason="Back")
    pool = Pool(CURRENT)
    days = (date(2025, 1, 31), date(2025, 2, 3), DAY)
    assert ["gama ficticia" in pool.members(day) for day in days] == [True, False, True]
    assert pool.key_of("gama nova") == "gama ficticia"


def test_a_vendors_price_counts_only_after_a_second_analyst(book, analyst, person, analyst_client):
    use_sources(bank=["vendor"])
    text = "data;fornecedor;codigo;taxa\n11/02/2025;Dados Fictícios;CDB-A;14,4"
    load(text, actor=analyst)
    ids, second = [VendorPrice.objects.get().pk], person("analyst")
    assert price().need == "vendor_check"
    with pytest.raises(Refused, match="Another analyst"):
        services.vendor_prices_check(actor=analyst, price_ids=ids, accepted=True)
    check = services.vendor_prices_check(actor=second, price_ids=ids, accepted=True)
    checked = price()
    assert (checked.source, checked.rate) == ("vendor", D("14.4"))
    batch_void(actor=second, batch=check, reason="Wrong screen")
    assert price().need == "vendor_check"
    services.vendor_prices_check(actor=second, price_ids=ids, accepted=False, reason="Off market")
    assert price().need == "vendor"
    load(text.replace("14,4", "14,5"), actor=analyst)
    assert price().need == "vendor_check"
    assert second.username in analyst_client.get(checked.get_absolute_url()).text


def test_the_worklist_follows_the_evidence(book):
    def listed(day=DAY):
        inputs = Inputs.current(day)
        return [(n.paper.code, n.badge[0]) for n in needs_of(inputs, open_needs(inputs))]

    quote("14,2", code="CDB-B")
    assert listed() == [("CDB-A", "No quotes"), ("CDB-B", "Too few quotes")]
    quote("14,2", "14,3", "14,4")
    publish(DAY, {"CDB-B": ("14", "1001,5")})
    assert listed() == []
    price()
    # The quotes last until the 26th, and ANBIMA's price is expected again until its file comes.
    assert listed(date(2025, 2, 24)) == []
    assert listed(date(2025, 2, 25)) == [("CDB-A", "Quotes about to expire")]
    publish(date(2025, 2, 25), {"OUTRO1": ("14", "1001,5")})
    assert quote_counts(date(2025, 2, 25))[:2] == (1, 1)


def test_a_contributors_record(book):
    load("contribuidor;desde\nGama Fictícia;11/02/2024")
    quote("10", "10,1", "12")
    quote("10", "10", code="CDB-B", brokers=BROKERS[:2])
    gama = records(Inputs.current(DAY))["gama ficticia"]
    assert (gama.response, gama.outliers, gama.is_overdue) == (50, 1, True)
    assert gama.distance == 100 * D("1.9") / D("10.1")


def test_the_counts_take_quotes_from_any_day_of_the_window(book, analyst):
    assert quote_counts(DAY)[:2] == (2, 0)
    quote("14,2", "14,3")
    assert quote_counts(DAY)[:2] == (2, 0)
    # The window is 15 dc, so this third quote counts today and not in two business days.
    oldest = quote("14,4", day=date(2025, 1, 28), brokers=BROKERS[2:])
    assert quote_counts(DAY)[:2] == (1, 1)
    recent = quote("14,4", day=date(2025, 2, 7), brokers=BROKERS[2:])
    assert quote_counts(DAY)[:2] == (1, 0)
    for batch, counts in ((recent, (1, 1)), (oldest, (2, 0))):
        batch_void(actor=analyst, batch=batch, reason="Wrong broker")
        assert quote_counts(DAY)[:2] == counts
