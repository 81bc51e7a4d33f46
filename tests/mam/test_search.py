import pytest
from django.urls import reverse
from stdnum import isin

from committee.meetings.agenda import agenda_add
from committee.models import Ata
from instruments.models import Asset, Fund, Issuer
from mam.search.views import SHOWN
from tests.committee.conftest import *  # noqa: F403
from tests.made_up import load

ISIN = "BRFICTDBS00" + isin.calc_check_digit("BRFICTDBS00")
TERMS = "codigo;tipo;emissor;cnpj_emissor;isin;emissao;vencimento;valor_nominal;indexador;taxa\n"


def paper(code, isin=""):
    issuer = "Açúcar Fictício;11222333000181"
    return f"{code};DEBENTURE;{issuer};{isin};12/08/2024;12/08/2027;1000;PRE;10\n"


@pytest.fixture
def register(db):
    load(TERMS + paper("FICT11", ISIN) + paper("FICT110"))
    Fund.objects.create(name="Previdência Fictícia", cnpj="00111222000172")


@pytest.fixture
def ata(open_meeting):
    agenda_add(actor=open_meeting.secretary, meeting=open_meeting, title="Revisão das cotações")
    return Ata.objects.create(
        meeting=open_meeting,
        code="ABCD-EFGH-JKMN-PQRS",
        signers=[],
        head_number=1,
        issued_by=open_meeting.secretary,
    )


def find(client, text):
    return client.get(reverse("search"), {"find": text})


def found(client, text):
    return [str(row[0]) for group in find(client, text).context["groups"] for row in group["rows"]]


def test_one_exact_match_opens_at_once(analyst_client, register, ata):
    number = ata.meeting.reference
    for record, texts in {
        Asset.objects.get(code="FICT11"): (" fict11 ", ISIN.lower()),
        Issuer.objects.get(): ("acucar  FICTICIO", "11.222.333/0001-81"),
        Fund.objects.get(): ("previdencia ficticia", "00111222000172", "111222000172"),
        ata: (number, f"Ata {number}", "abcd efgh jkmn pqrs"),
    }.items():
        for text in texts:
            assert find(analyst_client, text).url == record.get_absolute_url(), text


def test_words_match_in_any_order_with_or_without_accents(analyst_client, register, ata):
    assert found(analyst_client, "fictício acucar") == ["FICT11", "FICT110", "Açúcar Fictício"]
    assert found(analyst_client, "cotacoes revisao") == [str(ata)]


def test_two_exact_matches_are_both_offered(analyst_client, register):
    Fund.objects.create(name="FICT110")
    assert found(analyst_client, "fict110") == ["FICT110", "FICT110"]


def test_a_reader_finds_no_ata(client, person, ata):
    client.force_login(person("reader"))
    for text in (ata.code, ata.meeting.reference, "cotações"):
        assert found(client, text) == []


def test_many_matches_lead_to_the_list(analyst_client):
    load(TERMS + "".join(paper(f"FICT{n}") for n in range(10, 11 + SHOWN)))
    assets = find(analyst_client, "fict").context["groups"][0]
    assert len(assets["rows"]) == SHOWN
    assert analyst_client.get(assets["more"]).context["table"].paginator.count == SHOWN + 1


@pytest.mark.parametrize("text", ["", "\u0301", "%", "\0", "<b>x</b>", "9" * 500, "1/99999", "./-"])
def test_odd_text_finds_nothing(analyst_client, register, text):
    assert found(analyst_client, text) == []
    assert "<b>x" not in find(analyst_client, text).text
