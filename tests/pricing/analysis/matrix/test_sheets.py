from datetime import date
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from mam.core.batches import batch_void
from mam.core.errors import Refused
from mam.core.importing import import_file
from mam.core.reading import BadFile
from marketdata.models import Quote
from pricing.analysis.matrix.rows import CHANGE, END, KEEP, Edit, open_draft
from pricing.policies.kinds.issuer_spread import IssuerSpread
from tests.made_up import approve, load, use_sources
from tests.pricing.analysis.matrix.sheet import drafted, figures, vote_through
from tests.pricing.market.credit.book import curve, issuer_id

pytestmark = pytest.mark.usefixtures("banks")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (
            "matriz_spreads.xlsx",
            figures("percent", du126=102, du252="103.5", du504=105, du756="106.5", du1260=108),
        ),
        ("spreads_longo.csv", figures(du252="0.8")),
    ],
)
def test_a_houses_own_sheet_becomes_one_draft(analyst_client, shared_data, name, expected):
    names = [f"Banco Teste {number:02}" for number in range(1, 21)]
    terms = (f"T{n};CDB;{bank};02/01/2025;02/01/2030;1000;PRE;12" for n, bank in enumerate(names))
    load("codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa\n" + "\n".join(terms))
    data = (shared_data.parent / "cases/house/brought" / name).read_bytes()
    sent = {"do": "import", "sheet": SimpleUploadedFile(name, data)}
    analyst_client.post(reverse("credit:matrix"), sent)
    assert drafted() == dict.fromkeys(names, Edit(CHANGE, expected))


@pytest.mark.parametrize("extension", ["xlsx", "csv"])
def test_the_download_reads_back_with_no_change(analyst_client, analyst, extension):
    beta = issuer_id("Banco Beta")
    for content in (
        curve({63: "0.1234", 200: "1.234", 3780: "2.123456"}, "A", index="inflation", exempt=True),
        curve({252: "0.9"}, "A", product="LF"),
        curve({252: "103.125"}, "NR", "dpge", unit="percent"),
        curve({252: "0.4"}, "", "bank_subordinated"),
        curve({252: "2"}, "AA", "bank_subordinated", whole=True),
        curve({252: "-0.25"}, "", "agribusiness", commodity="BGI", exempt=False),
        curve({504: "1"}, "", asset="B1"),
        IssuerSpread(issuer=beta, spread="1.5", subordinated_premium="0.25"),
    ):
        approve(content)
    load("emissor;faixa;1a;acao\nBanco Beta;;104;\n;AA;;encerrar")
    proposed = drafted()
    data = analyst_client.get(reverse("credit:matrix"), {"export": extension}).content
    import_file(actor=analyst, name=f"back.{extension}", data=data)
    assert proposed == {"AA": Edit(END), "Banco Beta": Edit(CHANGE, figures("percent", du252=104))}
    draft = open_draft()
    assert (draft.parts.count(), len(draft.content.kept)) == (2, 9)
    assert draft.parts.get(lifts=None).content.vertices == ((252, Decimal(104)),)


def test_lines_of_one_row_are_gathered_and_their_date_starts_the_review():
    load("""
        data;banco;produto;prazo;spread
        12/02/2025;Banco Beta;LFSN;2 anos;CDI+2,1
        12/02/2025;Banco Beta;LFSN;360d;1,9
    """)
    assert drafted() == {"Banco Beta": Edit(CHANGE, figures(du249="1.9", du504="2.1"))}
    assert open_draft().effective_from == date(2025, 2, 12)
    assert not open_draft().parts.get().content.is_premium


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("emissor;1a\nBanco Alfaa;1", "Row 2, column emissor: .* Did you mean Banco Alfa"),
        ("emissor;1a;2a\nBanco Alfa;10,35;105", "Row 2, column 1a: .* Did you mean 103.5"),
        ("emissor;1a\nBanco Alfa;1\nBanco Alfa;2", "Row 3, column 1a: Row 2 has another figure"),
        ("emissor;1a;12m\nBanco Alfa;1;2", "comes twice"),
        ("emissor;1,5a;15a\nBanco Alfa;1;2", "Write the term “1,5a” as 18m"),
        ("emissor;1a;2a\nBanco Alfa;CDI+1;104% CDI", "in one unit"),
        ("emissor;1a\nBanco Alfa;IPCA+7", "neither a spread"),
        ("emissor;unidade;1a\nBanco Alfa;CDI;1", "column unidade: Write CDI. or"),
        ("emissor;prazo;spread\nBanco Alfa;15/05/2030;1", "column prazo: .* is a date"),
        ("faixa;1a\nAAAA;1", "column faixa"),
        ("emissor;1a;acao\nBanco Beta;;encerrar", "No such row is in force"),
        ("emissor;unidade;1a\nBanco Beta;fixo;1", "a flat spread .* has none"),
    ],
)
def test_a_faulty_sheet_drafts_nothing(text, said):
    with pytest.raises(BadFile, match=said):
        load(text)
    assert open_draft() is None


def test_what_is_unlikely_or_would_price_nothing_draws_a_warning():
    use_sources(bank=["issuer_spread"])
    report = str(load("emissor;familia;1a;2a\nBanco Alfa;DPGE;1;0,5").report["warnings"])
    assert "is inverted" in report
    assert "those rows would price nothing" in report


def test_the_same_sheet_counts_again_only_once_its_review_is_decided(analyst):
    def send():
        return import_file(actor=analyst, name="m.csv", data=b"emissor;1a\nBanco Beta;104\n")

    first = send()
    assert send().repeated
    vote_through()
    with pytest.raises(Refused, match="went to the committee"):
        batch_void(actor=analyst, batch=first.batch, reason="Wrong")
    assert not send().repeated
    assert drafted() == {"Banco Beta": Edit(KEEP)}


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_voiding_a_sheet_brings_back_what_the_draft_had(analyst, order):
    sheets = [load("emissor;1a\nBanco Beta;104"), load("emissor;1a\nBanco Beta;105")]
    batch_void(actor=analyst, batch=sheets[order[0]], reason="Wrong")
    assert drafted() == {"Banco Beta": Edit(CHANGE, figures("percent", du252=104 + order[1]))}
    batch_void(actor=analyst, batch=sheets[order[1]], reason="Wrong")
    assert open_draft() is None


def test_a_grid_that_names_its_broker_gives_quotes_and_no_draft():
    load("contribuidor\nCorretora Um")
    grid = "Banco\t1a\t2a\nBanco Beta\t104%\t105%"
    load(f"Corretora Um 11/02/2025\n{grid}")
    assert (Quote.objects.count(), open_draft()) == (2, None)
    load(grid)
    assert list(drafted()) == ["Banco Beta"]
