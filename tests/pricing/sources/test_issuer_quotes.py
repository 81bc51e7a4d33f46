"""Quotes of a bank by term, over a flat 10% curve where prices can be worked out by hand."""

from datetime import date, timedelta
from decimal import Decimal as D
from zipfile import ZipFile

import pytest
from django.core.management import call_command

from instruments.models import Issuer, Merge
from mam.core.batches import batch_void
from mam.core.importing import Report
from mam.core.messages import Message
from mam.core.parsing import ParseError
from mam.core.reading import BadFile
from mam.core.wording import say
from marketdata.models import PublishedPrice, Quote, Trade
from marketdata.quotes.terms import parse_term
from pricing.analysis.quotes.records import records
from pricing.market.credit.issuer_quotes import issuer_quotes, terms_of
from pricing.market.credit.samples import sample_of
from pricing.market.inputs import Inputs
from pricing.policies.curve_evidence import QUOTE
from tests.books import shared
from tests.made_up import DAY, approve, load, price_day
from tests.pricing.market.credit.book import CALENDAR, flat_curve, issuer_id, over
from tests.pricing.sources.issuer_book import BANK, EVE, priced, run, set_up
from tests.pricing.sources.quotes_book import BROKERS, quote


@pytest.fixture
@shared
def book(db):
    set_up()


def spreads():
    terms = terms_of(Inputs.current(DAY), (issuer_id(), "bank_senior"))
    return {term.du: term.consensus.value for term in terms if term.consensus.value is not None}


def warnings(batch):
    return " ".join(say(note) for note in Report.from_json(batch.report).cautions)


@pytest.mark.parametrize(
    ("text", "stored", "ends"),
    [
        ("18m", "18m", date(2026, 8, 11)),
        ("1,5 ano", "18m", date(2026, 8, 11)),
        ("24 meses", "2a", date(2027, 2, 11)),
        ("252 d.u.", "252du", date(2026, 2, 11)),
        ("365d", "365dc", date(2026, 2, 11)),
        ("15/05/2029", "2029-05-15", date(2029, 5, 15)),
    ],
)
def test_a_term_has_one_spelling(text, stored, ends):
    term = parse_term(text)
    assert (str(term), term.maturity(DAY, CALENDAR), parse_term(stored)) == (stored, ends, term)


@pytest.mark.parametrize("text", ["2", "0m", "1,3a", "51a", "2x", ""])
def test_what_is_no_term(text):
    with pytest.raises(ParseError):
        parse_term(text)


def test_terms_are_joined_by_straight_lines_and_flat_beyond(book):
    run("252du", "0,9", "1,0", "1,4")
    run("756du", "2", "DI+2%", "CDI + 210 bps")
    run("504du", "3", "3")
    prices = priced()
    got = {code: (prices[code].spread, prices[code].level) for code in prices if "PRE" in code}
    assert got == {"PRE126": (1, 2), "PRE504": (D("1.5"), 2), "PRE2520": (2, 3)}
    # Issued today at 12%, and discounted for two years at 10% and 1.5%.
    expected = 1000 * (D("1.12") / D("1.10") / D("1.015")) ** 2
    assert abs(prices["PRE504"].pu - expected) < D("0.000002")
    assert prices["SUB"].pu is None and prices["OUTRO"].pu is None
    assert prices["DEVIDO"].spread == D("1.5")


def test_a_mean_is_taken_term_by_term_without_its_outliers(book):
    approve(Inputs.current(DAY).methodology.model_copy(update={"consensus_statistic": "mean"}))
    run("252du", "0,9", "1,0", "1,4")
    run("756du", "2,0", "2,1", "2,2")
    run("2520du", "3,0", "3,1", "DI+9")
    prices = priced()
    assert [prices[code].spread for code in ("PRE126", "PRE504", "PRE2520")] == [
        *map(D, ("1.1", "1.6", "3.05"))
    ]


def test_a_days_pack_has_the_older_run_that_priced_it(book, tasks_run, tmp_path):
    batch = run("2a", "1", "1", "1", day=EVE)
    price_day(DAY)
    call_command("evidence_pack", "--date", str(DAY), "--output", str(tmp_path / "pack.zip"))
    with ZipFile(tmp_path / "pack.zip") as pack:
        assert pack.read(f"sources/files/{batch.pk}-{batch.name}") == batch.file.read()


def test_a_percentage_is_kept_exactly_and_converted_for_other_paper(book):
    run("2a", "104", "110", "111% CDI")
    prices = priced()
    assert (prices["PCT"].rate, prices["PCT"].source) == (110, "consensus")
    daily = 1.1 ** (1 / 252) - 1
    assert float(prices["PRE504"].spread) == pytest.approx(
        ((1 + 1.1 * daily) ** 252 / 1.1 - 1) * 100, abs=5e-5
    )


def test_a_percentage_at_a_spread_is_projected_on_the_curve_cut_at_two_decimals(book):
    flat_curve(rate="10,009")
    run("2a", "1", "1", "1")

    def worth(curve):
        """103% of the CDI for 300 du, discounted at the curve and 1%."""
        grown = (1 + 1.03 * ((1 + curve) ** (1 / 252) - 1)) ** 300
        return 1000 * grown / ((1 + curve) * 1.01) ** (300 / 252)

    assert float(priced()["PCT"].pu) == pytest.approx(worth(0.10), abs=1e-5)
    assert worth(0.10009) - worth(0.10) == pytest.approx(0.003, abs=2e-4)


def test_units_meet_as_spreads_over_their_own_days_curve(book):
    flat_curve(EVE, 12)
    load(f"curva;data;dias_uteis;taxa\nDIC;{DAY};1;6\nDIC;{DAY};5000;6")
    run("504du", f"{over('1.2', 12)}% pré", day=EVE)
    run("504du", "n/d", "IPCA+7,59", "0,7")
    assert spreads() == {504: D("1.2")}
    # The same broker's newer quote replaces it, and 1.0759 / 1.06 is 1.015.
    run("504du", "2")
    assert spreads() == {504: D("1.5")}


def test_a_rate_over_an_ntn_b_needs_that_bond(book):
    batch = load(f"curva;data;dias_uteis;taxa\nDIC;{DAY};1;6\nDIC;{DAY};5000;6")
    run("504du", "NTN-B 27 + 80", "0,1", "3")
    assert spreads() == {}
    assert "2 of the 3 needed" in say(Message.from_json(priced()["PRE504"].reason))
    PublishedPrice.objects.create(batch=batch, day=DAY, code="NTN-B 2027-05-15", rate=D(6))
    assert spreads() == {504: D("0.8")}


def test_near_terms_are_one_and_a_broker_has_one_voice(book):
    run("2a", "1,0")
    run("504du", "1,1", "1,2")
    assert spreads() == {}
    run("01/03/2027", "", "", "1,3")
    run("30m", "", "", "2")
    assert list(spreads().values()) == [D("1.2")]


def test_the_papers_own_quotes_come_first(book):
    run("2a", "1", "1", "1")
    quote("13", "13% pré", "13", code="PRE504")
    quote("13", "13", code="PRE126")
    prices = priced()
    assert (prices["PRE504"].rate, prices["PRE126"].spread) == (13, 1)


def test_quotes_expire_and_a_wrong_file_is_voided(book, analyst):
    run("2a", "3", "3", "3", day=DAY - timedelta(20))
    assert spreads() == {}
    run("2a", "1", "1", "1", day=EVE)
    wrong = run("2a", "2", "2", "2")
    assert list(spreads().values()) == [2]
    batch_void(actor=analyst, batch=wrong, reason="Wrong bank")
    assert list(spreads().values()) == [1]


def test_a_bank_under_another_name_is_reported_and_counts_once_merged(book, analyst):
    run("2a", "1", issuer="Fictício")
    run("2a", "", "1", issuer="BCO FICTICIO S.A.")
    batch = run("2a", "", "", "1", issuer="BF")
    assert "BF was not known" in warnings(batch)
    assert spreads() == {}
    twin = Issuer.objects.get(name="BF")
    Merge.objects.create(batch=batch, twin_issuer=twin, kept_issuer_id=issuer_id())
    assert list(spreads().values()) == [1]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (f";{BANK};2a;;7,2;", "could mean more than one thing"),
        (";Banco Ficticeo;2a;;105;", f"is close to {BANK}"),
        (f";{BANK};2;;105;", "is not a term"),
        (f";{BANK};;;105;", "or an issuer and a term"),
        (f";{BANK};10/02/2025;;105;", "must end after"),
        (f";{BANK};2a;compromissada;92;", "A repo's rate"),
        (f";{BANK};2a;;;1000", "by a rate alone"),
        (f";{BANK};2a;;IGPM+6;", "not quoted over"),
        ("PCT;;;;DI+1;", "not in this asset's unit"),
    ],
)
def test_a_doubtful_row_stores_nothing(book, row, cause):
    with pytest.raises(BadFile) as refusal:
        load(f"data;contribuidor;codigo;emissor;prazo;familia;taxa;pu\n{DAY};{BROKERS[0]};{row}")
    assert cause in say(refusal.value.problems[0].cause)
    assert not Quote.objects.exists()


def test_paper_that_trades_at_another_level_is_quoted_apart(book):
    papers = {"LCI": "LCI;", "LIG": "LIG;", "LCA": "LCA;", "LFSC": "LFSC;"}
    papers |= {"DEB": "DEBENTURE;", "INC": "DEBENTURE;sim"}
    load(
        "codigo;tipo;incentivada;emissor;indexador;percentual;emissao;vencimento;valor_nominal\n"
        + "\n".join(f"X{c};{t};{BANK};CDI;95;{DAY};11/02/2027;1000" for c, t in papers.items())
    )

    def rates():
        prices = priced()
        return [prices[code].rate for code in ("PCT", *(f"X{code}" for code in papers))]

    for family, rate in (("", "110"), ("LFSN", "120"), ("debenture", "115")):
        run("2a", rate, rate, rate, family=family)
    assert rates() == [110, None, None, None, None, 115, None]
    for family, rate in (("LCI", "93"), ("LCA", "92"), ("LFSC", "130"), ("incentivada", "99")):
        run("2a", rate, rate, rate, family=family)
    assert rates() == [110, 93, 93, 92, 130, 115, 99]
    points = sample_of(Inputs.current(DAY), DAY, [QUOTE]).points
    assert {p.deal.rate: p.scope.family for p in points if p.scope.exempt} == {
        93: "bank_senior",
        92: "agribusiness",
        99: "corporate",
    }


def test_a_broker_counts_once_with_the_papers_own_product(book):
    run("2a", "0,5", "0,6", family="CDB")
    run("2a", "1,0", "1,1", family="LF")
    assert spreads() == {}
    run("2a", "", "", "0,8")
    prices = priced()
    assert (prices["PRE126"].spread, prices["PRE504"].spread) == (D("0.6"), 1)
    assert len(sample_of(Inputs.current(DAY), DAY, [QUOTE]).points) == 3


def test_a_later_file_corrects_in_another_unit_and_can_be_taken_back(book, analyst):
    def standing():
        quotes = issuer_quotes(Inputs.current(DAY))[issuer_id(), "bank_senior"]
        return sorted(quote.rate for quote in quotes if not quote.excluded)

    run("2a", "1,05", family="CDB")
    run("2a", "12% pré")
    batch = run("2a", "105")
    assert standing() == [12, 105]
    assert "CDI+1,05%" in str(batch.report)
    batch = run("24m", "DI+1,05", family="CDB")
    assert standing() == [D("1.05"), 12]
    batch_void(actor=analyst, batch=batch, reason="The second was right")
    assert standing() == [12, 105]


def test_a_figure_that_may_be_in_basis_points_is_questioned(book):
    assert "write DI+80 bps" in warnings(run("2a", "80"))


def test_a_brokers_record_counts_a_term_once(book):
    run("2a", "1,0", "1,1")
    run("504du", "", "", "1,21")
    run("5a", "2")
    found = [
        (one.answered, one.asked, one.distance) for one in records(Inputs.current(DAY)).values()
    ]
    assert [one[:2] for one in found] == [(2, 2), (1, 2), (1, 2)]
    assert found[2][2] == 10


def test_a_new_issue_needs_no_register(book):
    load(
        f"""
        data;codigo;origem;taxa;volume;emissor;vencimento;tipo
        {DAY};NOVO1;emissao;105;5000000;{BANK};11/02/2027;
        {DAY};NOVO2;emissao;IPCA+7,2;5000000;{BANK};11/02/2032;LFSN
        {DAY};PRE504;secundario;12,5;5000000;{BANK};11/02/2027;
        """
    )
    rows = Trade.objects.order_by("code").values_list("issuer", "family", "unit", "rate")
    assert list(rows) == [
        (issuer_id(), "bank_senior", "percent", 105),
        (issuer_id(), "bank_subordinated", "real", D("7.2")),
        (None, "", "", D("12.5")),
    ]
