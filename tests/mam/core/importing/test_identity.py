"""A file is taken only for its own layout, erases no other's data, and a change is shown."""

import re
from datetime import date

import pytest

from mam.core.importing import all_layouts, import_file
from mam.core.importing.changes import explain_change
from mam.core.importing.layout import identify
from mam.core.importing.mappings import interpret
from mam.core.messages import msg
from mam.core.reading import BadFile, Document
from mam.core.reading.problems import UnknownHeader
from scripts.fuzz_samples import PUBLISHED, file_name, samples

pytestmark = pytest.mark.django_db

# The layout of each real file, by the first pattern that its path has. Blank is none.
REAL = {
    r"pu_par/[A-Z]": "snd_pu_par",
    r"SOURCES|feriados|\.xsd|federal_2020|_reported|ima_completo": "",
    r"anbima_agenda": "anbima_data_agenda",
    r"anbima_caracteristicas": "anbima_data_caracteristicas",
    r"debentures-precos": "anbima_data_debentures",
    r"(?i:cri_cra)": "anbima_cri_cra",
    r"credit_curves": "anbima_curvas_credito",
    r"/ms\d{6}": "anbima_titulos",
    r"/db\d{6}|/d\d\d[a-z]{3}\d\d": "anbima_debentures",
    r"CurvaZero": "anbima_ettj",
    r"indicadores\.xls": "anbima_indicadores",
    r"moodys": "ratings_emissores",
    r"caracteristicas\.txt": "snd_caracteristicas",
    r"agenda\.txt": "snd_agenda",
    r"precos_de_negociacao": "snd_negocios",
    r"/(SPRD|PR)\d": "b3_ajustes",
    r"COTAHIST": "b3_cotahist",
    r"quarter/trades|b3-trades|NegociosBalcao": "b3_negocios",
    r"TradeInformation": "b3_consolidado",
    r"TaxaReferencia": "b3_curva_web",
    r"TaxaSwap": "b3_taxa_swap",
    r"Indic\.txt": "b3_indicadores",
    r"Premio": "b3_premio",
    r"DeltaOpcoes": "b3_delta_opcoes",
    r"SupVol": "b3_sup_vol",
    r"NegE": "bcb_negocios",
    r"bcdata": "bcb_sgs",
    r"ptax_": "bcb_ptax",
    r"sidra": "ibge_sidra",
    r"inf_diario": "cvm_inf_diario",
    r"data/indices/": "indices",
}


def taken_for(name, data):
    try:
        return interpret(Document(name, data))[0].key
    except UnknownHeader:
        return ""


def test_every_real_file_is_taken_for_its_own_layout_or_for_none(shared_data):
    cases = shared_data.parent / "cases"
    paths = [*shared_data.rglob("*.*"), *cases.glob("files/*/*.*"), *cases.glob("public/*/*.*")]
    # Of the quarter's daily files, which are alike and slow to open, the last of each kind.
    paths = [
        p for p in paths if not re.search(r"quarter/(anbima|trades)/(?!.*(abr|04-)30)", str(p))
    ]
    expected = {}
    for path in paths:
        known = (key for pattern, key in REAL.items() if re.search(pattern, path.as_posix()))
        key = next(known, path.stem if path.stem in all_layouts() else None)
        if key is not None:
            expected[path] = key
    assert len(expected) > 100
    # The name plays no part.
    assert {path: taken_for("a", path.read_bytes()) for path in expected} == expected


def test_every_sample_is_taken_for_its_own_layout():
    assert {key: taken_for("a", data) for key, data in samples().items()} == {
        key: key for key in all_layouts()
    }


@pytest.mark.parametrize(
    "text",
    [
        "Código;ISIN;Emissão;Vencimento;Lote;Agente;Praça\nA;B;01/01/22;01/01/26;2;8;8",
        "Código;Tipo;Emissor;Faixa;Agrupamento;Taxa Mínima;Taxa Máxima\nFICT11;Extra;F;1;2;3;4",
        "Data de Referência@INDICE@Títulos@Data de Vencimento@Taxa Indicativa (% a.a.)@PU (R$)"
        "@Peso (%)@Prazo (d.u.)@PMR@Convexidade\n11/02/2025@I@LTN@01/04/2025@13,4@983,6@1@3@4@0",
    ],
)
def test_a_foreign_table_that_shares_some_columns_is_of_no_layout(text):
    with pytest.raises(UnknownHeader, match="not recognised"):
        identify(Document("a", text.encode()))


def test_a_back_offices_wide_export_is_still_the_template():
    text = "codigo;tipo;emissor;a1;a2;a3;a4;a5\nFICT3;ACAO;F;1;2;3;4;5"
    assert taken_for("a", text.encode()) == "ativos"


@pytest.mark.parametrize("step", [1, -1])
def test_no_publishers_file_blanks_what_another_said(analyst, step):
    """The samples are all of one day, and of the same papers."""
    files = samples()
    # A fund's position replaces its whole portfolio, and a broker's message is no publisher's.
    keys = sorted(key for key in PUBLISHED if not key.startswith(("posicao", "mensagem")))
    for key in ["snd_caracteristicas", *keys[::step]]:
        outcome = import_file(
            actor=analyst, name=file_name(key), data=files[key], day=date(2025, 2, 11)
        )
        # An agenda replaces events, which is its purpose.
        changes = () if key.endswith("agenda") else outcome.report.changes.kept
        assert [str(one) for one in changes if one.values.get("new") == "—"] == [], key


def test_every_sound_sample_is_as_its_layout_expects():
    for key, layout in all_layouts().items():
        refusal = BadFile(msg("The file is empty."))
        if key in PUBLISHED:
            explain_change(refusal, Document("a", f"{PUBLISHED[key]}\n".encode()), layout)
        assert str(refusal) == "The file is empty.", key


@pytest.mark.parametrize(
    ("key", "name", "old", "new", "words"),
    [
        (
            "anbima_titulos",
            "ms250211.txt",
            "@PU@",
            "@Preço@",
            r"columns Data Venc.*Preço, .*It lacks PU\.",
        ),
        ("anbima_debentures", "db250211.txt", "@", "#", r"columns Código.*lines like “Código#Nome"),
        ("b3_taxa_swap", "a", "+0", "+0000", r"\(72 characters\).*T1PRE.*\(75 characters\)"),
        ("b3_cotahist", "a", "R$  ", "R$    ", r"\(245 characters\).*\(247 characters\)"),
        ("b3_ajustes", "a", "AdjstdQt", "SttlmPric", r"XML with.*SttlmPric.*It lacks AdjstdQt\."),
        ("bcb_sgs", "bcdata.sgs.12.json", "valor", "vl", r"keys data, vl\. It lacks valor\."),
        ("anbima_data_agenda", "a", "data_evento", "dia", r"JSON with.*dia.*lacks data_evento\."),
    ],
)
def test_a_changed_layout_shows_what_was_expected_and_what_came(
    analyst, key, name, old, new, words
):
    data = f"{PUBLISHED[key].replace(old, new)}\n".encode()
    with pytest.raises(BadFile, match=f"may have changed. Expected .*{words}"):
        import_file(actor=analyst, name=name, data=data)


def test_an_answer_is_compared_with_what_was_asked_for(analyst):
    words = "ANBIMA federal bonds.*Expected a table.*What came is JSON with the keys erro, codigo"
    with pytest.raises(BadFile, match=words):
        import_file(
            actor=analyst, name="a", data=b'{"erro": 1, "codigo": 2}', expected="anbima_titulos"
        )
