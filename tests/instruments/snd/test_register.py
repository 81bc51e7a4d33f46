"""Reading SND's register."""

from datetime import date
from decimal import Decimal

import pytest

from instruments.models import Asset, AssetTerms, SndEntry
from instruments.resolver import SND_REGISTER
from instruments.snd.conversion import convert
from mam.core.importing import all_layouts
from mam.core.importing.layout import identify
from mam.core.reading import BadFile, Document
from tests.instruments.snd.files import (
    AMORTISING,
    events_of,
    register,
    register_file,
    said,
    send,
    terms_of,
)

pytestmark = pytest.mark.django_db
SALDO = "amortizacao_saldo"


def test_each_way_of_writing_a_remuneration_is_read():
    old_style = {"juros_taxa": "0", "juros_prazo": "", "juros_por_extenso": "5.765% a.a 360 dias"}
    outcome = register(
        {"codigo": "A", "indice": "DI", "percentual": "100", "juros_taxa": "1,636"},
        {"codigo": "B", "indice": "DI", "percentual": "110.255", "juros_taxa": ""},
        {"codigo": "C", "indice": "IGP-M", "aniversario": "25"} | old_style,
        {"codigo": "D", "juros_prazo": "UTI", "saida": "15/05/2030", "isin": "000000000000"},
    )

    found = Asset.objects.order_by("code").values_list(
        "terms__index", "terms__index_percent", "terms__rate", "terms__day_count"
    )
    assert list(found) == [
        ("CDI", 100, Decimal("1.636"), ""),
        ("CDI", Decimal("110.255"), None, ""),
        ("IGPM", None, Decimal("5.765"), "ACT/360"),
        ("PRE", None, 10, ""),
    ]
    assert (terms_of("C").anniversary, terms_of("D").maturity) == (25, date(2030, 5, 15))
    assert (terms_of("D").isin, terms_of("D").issuer.cnpj) == ("", "11222333000181")
    assert outcome.batch.day == date(2025, 2, 10)
    assert not outcome.report.warnings


def test_a_row_that_cannot_be_priced_is_set_aside_and_the_rest_goes_in():
    sound = [{"codigo": f"BOM{n}"} for n in range(12)]
    outcome = register(
        {"codigo": "SEM11", "indice": "SEM-ÍNDICE"},
        {"codigo": "ETERNA", "vencimento": "01/01/9999"},
        {"codigo": "TAXA11", "indice": "DI", "percentual": "100", "juros_taxa": "1,2,3"},
        {"codigo": "DUPLA"},
        {"codigo": "DUPLA", "juros_taxa": "11"},
        *sound,
    )

    assert set(Asset.objects.values_list("code", flat=True)) == {p["codigo"] for p in sound}
    notes = said(outcome.report.set_aside)
    for words in ("SEM11", "column indice", "01/01/9999", "1,2,3", "more than once"):
        assert words in notes


def test_old_rows_and_repeated_codes_do_not_displace_the_live_paper():
    left = {"situacao": "Excluído", "motivo_saida": "RESGATE TOTAL ANTECIPADO"}
    outcome = register(
        left | {"juros_taxa": "7", "saida": "15/05/2024"},
        {},
        {"empresa": "OUTRA FICTICIA S.A.", "cnpj": "11444777000161"},
        left | {"codigo": "VELHA1", "data_emissao": "01/01/1989", "saida": "01/01/1992"},
        left | {"codigo": "PAGA11", "saida": "15/01/2025"},
        left | {"codigo": "RUIM11", "saida": "15/01/2025", "motivo_saida": "VENC. ANTECIPADO"},
    )

    assert (terms_of().rate, terms_of().issuer.name) == (10, "FICTICIA ENERGIA S.A.")
    assert "several issuers" in said(outcome.report.warnings)
    assert not Asset.objects.filter(code="VELHA1")
    assert events_of("PAGA11") == [("2025-01-15", SALDO, 100)]
    assert events_of("RUIM11") == []


def test_amortisations_follow_the_rule_and_agree_with_the_balance():
    def owing(value):
        return {"valor_atual": value, "data_valor_atual": "10/02/2025"}

    two = {"amortizacao_carencia": "15/05/2027", "amortizacao_taxa": "40"}
    of_issue = "Percentual fixo sobre o valor nominal de emissão em períodos uniformes"
    register(
        AMORTISING | owing("800") | {"codigo": "IGUAL"},
        AMORTISING | owing("950") | {"codigo": "LEVE"},
        AMORTISING | two | {"codigo": "FIXA", "amortizacao_tipo": of_issue},
        owing("400") | {"codigo": "EXTRA"},
        owing("1200") | {"codigo": "ACIMA"},
    )

    assert (terms_of("IGUAL").amortisation_months, events_of("IGUAL")) == (12, [])
    # The four instalments left are equal: a quarter, a third and a half of the balance.
    assert [percent for *_, percent in events_of("LEVE")] == [5, 25, 33.3333, 50]
    assert events_of("FIXA") == [("2027-05-15", "amortizacao", 40)]
    assert events_of("EXTRA") == [("2024-11-15", SALDO, 60)]
    assumed = dict(SndEntry.objects.values_list("asset__code", "assumed"))
    assert "past" in assumed["EXTRA"] and "balance" in assumed["ACIMA"]


def test_a_later_balance_changes_only_what_came_since_the_last():
    register(AMORTISING | {"valor_atual": "950", "data_valor_atual": "10/02/2025"})
    register(
        AMORTISING | {"valor_atual": "855", "data_valor_atual": "02/06/2025"}, day="02/06/2025"
    )

    assert events_of()[:2] == [("2024-05-15", SALDO, 5), ("2025-05-15", SALDO, 10)]


def test_a_newer_register_reports_its_changes_and_stores_nothing_else():
    register({}, {"codigo": "FICT12"})

    outcome = register(
        {"juros_taxa": "11"}, {"codigo": "FICT12", "juros_taxa": "10,0"}, day="17/02/2025"
    )

    assert said(outcome.report.changes) == "FICT11, contract rate (%): 10 → 11"
    assert [str(row) for row in AssetTerms.objects.filter(batch=outcome.batch)] == ["FICT11"]
    assert terms_of().rate == 11


def test_an_older_register_only_adds_what_is_unknown():
    register({"juros_taxa": "11"}, day="17/02/2025")

    outcome = register({}, {"codigo": "FICT12"})

    assert (terms_of().rate, terms_of("FICT12").rate) == (11, 10)
    assert "is newer" in said(outcome.report.warnings)


def test_a_changed_layout_is_refused_whole():
    with pytest.raises(BadFile, match="juros_taxa is missing"):
        send(register_file().replace(b"Novo - Taxa", b"Novo - Spread"), "caracteristicas.txt")
    assert not Asset.objects.exists()


def test_the_real_register_gives_the_terms_that_priced_anbimas_day(shared_data):
    """`2025-02-11/ativos.csv` is an independent restatement, which reproduces ANBIMA's PUs."""

    def read(path):
        document = Document(path.name, path.read_bytes())
        layout = identify(document)
        return layout, {row["codigo"]: row for _, row in layout.read(document).records()}

    layout, rows = read(shared_data / "2026-quarter/register/caracteristicas.txt")
    _, expected = read(shared_data / "2025-02-11/ativos.csv")

    assert layout is all_layouts()[SND_REGISTER]
    assert len(expected.keys() - rows.keys()) == 0
    for code, row in expected.items():
        terms = convert(rows[code]).terms
        ours = terms.index, terms.rate or 0, terms.face, terms.maturity
        assert ours == (row["indexador"], row["taxa"] or 0, row["valor_nominal"], row["vencimento"])
