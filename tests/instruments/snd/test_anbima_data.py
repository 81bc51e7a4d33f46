"""ANBIMA Data's JSON of terms and events, beside SND's files and people's."""

import json
from datetime import date
from decimal import Decimal

import pytest

from instruments.models import Asset, Schedule, SndEntry
from mam.core.batches import CURRENT, batch_void
from mam.core.importing import import_file, import_many
from mam.core.reading import BadFile
from scripts.fuzz_samples import PUBLISHED
from tests.made_up import load

TERMS = json.loads(PUBLISHED["anbima_data_caracteristicas"])


@pytest.fixture
def send(analyst):
    def send(content, day=date(2025, 2, 11)):
        return import_file(actor=analyst, name="a", data=json.dumps(content).encode(), day=day)

    return send


def agenda(*shares, last="100.0"):
    years = range(2028 - len(shares), 2028)
    rows = [(year, "AMORTIZACAO", share) for year, share in zip(years, shares, strict=True)]
    rows += [(year, "PAGAMENTO DE JUROS", "6.5") for year in range(2025, 2029)]
    events = [
        {"codigo_b3": "FICT31", "data_evento": f"{year}-05-15", "evento": event, "taxa": share}
        for year, event, share in [*rows, (2028, "VENCIMENTO (RESGATE)", last)]
    ]
    return {"content": events, "total_elements": len(events)}


def terms():
    return Asset.objects.get().terms


def events(*kinds):
    rows = CURRENT.filter(Schedule.objects.all()).order_by("batch_id").last().rows
    return [(day.year, kind, share) for day, kind, share in rows if kind.startswith(kinds)]


def test_the_real_files_register_a_debenture(shared_data, analyst, analyst_client):
    paths = sorted((shared_data / "2026-samples").glob("anbima_*_IOCHA7.json"))
    sources = [(path.name, path.read_bytes) for path in paths]
    assert all(outcome.batch for outcome in import_many(actor=analyst, sources=sources))
    own = terms()
    assert (own.index, own.index_percent, own.rate, own.face) == ("CDI", 100, Decimal("1.6"), 1000)
    assert (own.issue, own.maturity) == (date(2026, 7, 7), date(2030, 7, 7))
    assert (own.first_coupon, own.coupon_months) == (date(2027, 1, 7), 6)
    assert (own.isin, own.issuer.cnpj, own.tax_exempt) == ("BRMYPKDBS0G3", "61156113000175", False)
    assert SndEntry.objects.latest("pk").assumed.keys() == {"accrual_start"}
    assert "ANBIMA Data" in analyst_client.get(own.asset.get_absolute_url()).text


@pytest.mark.parametrize(
    ("words", "meant"),
    [
        ("106.1500% do DI", ("CDI", Decimal("106.15"), None)),
        ("12.5000%", ("PRE", None, Decimal("12.5"))),
        ("IGP-M + 6.000%", ("IGPM", None, 6)),
    ],
)
def test_remunerations(send, words, meant):
    send(TERMS | {"remuneracao": words})
    assert (terms().index, terms().index_percent, terms().rate) == meant


@pytest.mark.parametrize(
    ("shares", "last", "kind"),
    [
        (("33.3333", "50"), "100", "amortizacao_saldo"),
        (("20", "30"), "50", "amortizacao"),
        (("25", "25", "25"), "100", "amortizacao"),
    ],
)
def test_shares_are_of_the_balance_unless_they_add_up(send, shares, last, kind):
    send(TERMS)
    send(agenda(*shares, last=last))
    assert [row[1:] for row in events("amort")] == [(kind, Decimal(share)) for share in shares]
    # Interest starts after two years, and no earlier date is made up.
    assert [row[0] for row in events("juros")] == [2025, 2026, 2027, 2028]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (agenda("20", "30", last="40"), "neither end in 100%"),
        (agenda("50") | {"total_elements": 30}, "6 of the agenda's 30 events"),
        (TERMS | {"tipo": "CRI"}, "not one of: DEB"),
        (TERMS | {"remuneracao": "a definir"}, "not an index and a rate"),
    ],
)
def test_what_would_be_a_guess_is_refused(send, content, words):
    send(TERMS)
    with pytest.raises(BadFile, match=words):
        send(content)


def test_a_persons_word_stands_and_a_file_can_be_voided(send, analyst):
    send(TERMS)
    load("codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa\n"
         "FICT31;DEBENTURE;15/05/2023;15/05/2028;1000;IPCA;6,6")  # fmt: skip
    load("codigo;data;evento;percentual\nFICT31;15/05/2026;amortizacao;10")
    later = send(TERMS | {"remuneracao": "IPCA + 7%", "lei": False})
    listed = send(agenda("50"))
    assert (terms().rate, terms().tax_exempt) == (Decimal("6.6"), False)
    assert events("amort") == [(2026, "amortizacao", 10)]
    for outcome in (listed, later):
        batch_void(actor=analyst, batch=outcome.batch, reason="engano")
    assert (terms().rate, terms().tax_exempt) == (Decimal("6.6"), True)


def test_neither_publisher_erases_the_other(send):
    header, titles, row = PUBLISHED["snd_caracteristicas"].splitlines()

    def register(day, **cells):
        given = dict(zip(titles.split("\t"), row.split("\t"), strict=True)) | cells
        load("\n".join([header.replace("10/02", day), titles, "\t".join(given.values())]))

    register("10/02", **{"Dia de Referencia para indice de Precos": "20"})
    send(TERMS)
    send(agenda("20", "50"))
    assert (terms().anniversary, terms().tax_exempt) == (20, True)
    rule = {"Amortizacao - Cada": "12", "Amortizacao - Carencia": "15/05/2026"}
    register("12/02", **rule)
    assert terms().tax_exempt
    assert [share for *_, share in events("amort")] == [20, 50]
    old = send(TERMS | {"remuneracao": "IPCA + 9%"})
    assert "A newer file has this paper" in str(old.report.warnings.kept[0])
    assert terms().rate == Decimal("6.5")
