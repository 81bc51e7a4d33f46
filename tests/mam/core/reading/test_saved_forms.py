"""Every template and publisher's file gives the same values however it was saved."""

import csv
import re
from datetime import date
from decimal import Decimal

import pytest

from instruments.layouts.columns import AssetCode, FundName
from instruments.rate_changes import RateChanges
from mam.core.importing.layout import all_layouts, identify
from mam.core.parsing import parse_date
from mam.core.reading import BadFile, Choice, Day, Document, Integer, Number, Text, read_table
from mam.core.reading.kinds import Style, squeeze
from mam.core.reading.text import decode
from marketdata.quotes.terms import FamilyKind, PaperKind, QuotedPaper, Term, TermKind
from pricing.layouts.credit_events import Remuneration
from scripts.fuzz_samples import PUBLISHED
from tests.instruments.snd.files import agenda_file
from tests.mam.core.reading import saving
from tests.mam.core.reading.saving import ENCODINGS, FORMS, Code, Rate, Title
from tests.marketdata.layouts.test_series_files import VNA

# Some layouts look up decreed holidays. Nothing is written.
pytestmark = pytest.mark.django_db

CNPJ, CNPJ_DIGITS = saving.Document("00.012.345/0001-65"), "00012345000165"
TEMPLATES = [key for key, layout in all_layouts().items() if layout.is_downloadable]
# The file's path or its made-up bytes, its separator, its decimal mark, and the lines to take.
DELIMITED = {
    "anbima_cri_cra": ("2026-samples/cri_cra-05-05.csv", ";", ",", 20),
    "anbima_curvas_credito": (PUBLISHED["anbima_curvas_credito"].encode() + b"\n", ";", ",", None),
    "ratings_emissores": ("2026-samples/moodys_local_issuers_2026-06.csv", ";", ",", 20),
    "anbima_debentures": ("2025-02-11/db250211.txt", "@", ",", 20),
    "anbima_data_debentures": (
        PUBLISHED["anbima_data_debentures"].encode() + b"\n",
        ";",
        ",",
        None,
    ),
    "anbima_ettj": ("anbima/CurvaZero_20032026.csv", ";", ",", None),
    "anbima_titulos": ("anbima/ms260206.txt", "@", ",", None),
    "anbima_vna": (VNA.encode(), ";", ",", None),
    "b3_consolidado": ("b3/TradeInformationConsolidatedFile_20261106_1.csv", ";", ",", None),
    "b3_curva_web": ("b3/TaxaReferencia_PRE_20260910.csv", ";", ",", None),
    "b3_instrumentos": (PUBLISHED["b3_instrumentos"].encode() + b"\n", ";", ",", None),
    "bcb_negocios": (PUBLISHED["bcb_negocios"].encode() + b"\n", ";", ",", None),
    "b3_negocios": ("b3/NegociosBalcao_2023-05-10.csv", ";", ",", 20),
    "bcb_ptax": ("bcb/ptax_20250422-20250425.csv", ",", ",", None),
    "bcb_sgs": ("bcb/bcdata.sgs.11.csv", ";", ",", 20),
    "cvm_inf_diario": ("cvm/inf_diario_fi_202410.csv", ";", ".", None),
    "snd_agenda": (agenda_file("15/05/2026;Amortização;VNA;12,5"), "\t", ",", None),
    "snd_caracteristicas": ("2026-quarter/register/caracteristicas.txt", "\t", ",", 20),
    "snd_pu_par": ("snd/pu_par/TFLE15.csv", "\t", ",", 20),
    "snd_negocios": ("snd/precos_de_negociacao.csv", "\t", ",", 20),
}
FIXED_WIDTH = {
    "b3_cotahist": "b3/COTAHIST_D04012016.TXT",
    "b3_delta_opcoes": "b3/2014-12-12/DeltaOpcoes.txt",
    "b3_indicadores": "b3/2014-12-12/Indic.txt",
    "b3_premio": "b3/2014-12-12/Premio.txt",
    "b3_sup_vol": "b3/SupVol.txt",
    "b3_taxa_swap": "b3/2014-12-12/TaxaSwap.txt",
}
NOT_TEXT_TABLES = {"anbima_indicadores", "b3_ajustes", "ibge_sidra", "posicao_xml", "posicao_xml_5"}
NOT_TEXT_TABLES |= {"anbima_data_agenda", "anbima_data_caracteristicas"}
NOT_TEXT_TABLES |= {"anbima_letras_financeiras", "cvm_cadastro"}
# Free text has no columns to save in other ways.
NOT_TEXT_TABLES.add("mensagem_corretora")
# Nor has a file with no titles, which only comes in an archive.
NOT_TEXT_TABLES.add("b3_premio_acoes")


def test_no_layout_is_left_out():
    assert {*TEMPLATES, *DELIMITED, *FIXED_WIDTH, *NOT_TEXT_TABLES} == all_layouts().keys()


def values(key, name, data, whole_layout=True):
    document = Document(name, data)
    layout = identify(document)
    assert layout.key == key
    table = layout.read(document) if whole_layout else read_table(document, layout.template)
    table.raise_problems()
    return table.columns


def typed(kind, value):
    if isinstance(kind, Number):
        return Rate(value) if kind.percent else Decimal(value)
    ignores_case = isinstance(kind, Choice | AssetCode) or getattr(kind, "upper", False)
    return Code(value) if ignores_case else value


def made_up(kind):
    """Two cells of a column, each with what it must be read as."""
    if isinstance(kind, TermKind):
        return [("18m", Term(18, "m")), (date(2031, 12, 15), Term(ends=date(2031, 12, 15)))]
    if isinstance(kind, PaperKind):
        return [("senior", QuotedPaper()), ("LCI", QuotedPaper("bank_exempt", "LCI"))]
    if isinstance(kind, FamilyKind):
        return [("subordinada", "bank_subordinated"), ("CDB", "bank_senior")]
    if isinstance(kind, Number):
        low, high = kind.likely or (kind.minimum or 0, kind.maximum or 10**7)
        low, high = max(low, kind.minimum or low), min(high, kind.maximum or high)
        wanted = (1008, 21) if isinstance(kind, Integer) else ("1234.56", "13.125")
        numbers = [n if low <= n <= high else Decimal(high) for n in map(Decimal, wanted)]
        # With its fraction, a number tells how the others of its column are written.
        numbers[0] -= Decimal("0.25") if numbers[0] == high and type(kind) is Number else 0
        return [(typed(kind, number), number) for number in numbers]
    if isinstance(kind, Day):
        return [(day, day) for day in (date(2025, 2, 11), date(2031, 12, 1))]
    if isinstance(kind, Choice):
        return [(Code(option), option) for option in (kind.options[0], kind.options[-1])]
    if isinstance(kind, RateChanges):
        changes = ("15/03/2026: IPCA + 7,5%", "15/03/2027: CDI + 2% | 15/03/2028: PRE 12%")
        return [(text, kind.read(text, Style())) for text in changes]
    if isinstance(kind, Remuneration):
        return [(text, text) for text in ("IPCA + 7,5%", "110% CDI")]
    if isinstance(kind, FundName):
        return [("Ações; Crédito, FIC", "Ações; Crédito, FIC"), (CNPJ, CNPJ_DIGITS)]
    if isinstance(kind, Text):
        words = ("AÇÃO1", "X2") if kind.upper or isinstance(kind, AssetCode) else ("Ação", "x 2")
        return [(typed(kind, word[: kind.max_length]), word[: kind.max_length]) for word in words]
    return [(CNPJ, CNPJ_DIGITS)] * 2


def template_cases(key):
    """Every column filled, and the download's own example under the layout's rules too."""
    columns = all_layouts()[key].template.columns
    cells = {column.name: made_up(column.kind) for column in columns}
    rows = [[Title(name) for name in cells], *([c[n][0] for c in cells.values()] for n in (0, 1))]
    yield "a", rows, {name: [read for _, read in pair] for name, pair in cells.items()}, False
    shown = [column for column in columns if column.example]
    example = [typed(c.kind, c.kind.read(c.example, Style())) for c in shown]
    plain = "".join(
        ";".join(getattr(c, part) for c in shown) + "\n" for part in ("name", "example")
    )
    yield "a", [[Title(c.name) for c in shown], example], values(key, "a", plain.encode()), True


def published_case(key, shared_data):
    source, separator, mark, count = DELIMITED[key]
    path = source if isinstance(source, str) else ""
    text = decode((shared_data / path).read_bytes() if path else source)
    lines = [line.strip(" ") for line in text.strip().splitlines()[:count]]
    name, template = path.rpartition("/")[2], all_layouts()[key].template
    rows, kinds = [], {}
    for row in csv.reader(lines, delimiter=separator):
        known = [template.by_title.get(squeeze(cell)) for cell in row] if template else []
        if sum(map(bool, known)) > 2:
            kinds = {place: column.kind for place, column in enumerate(known) if column}
            rows.append([Title(cell) for cell in row])
        else:
            rows.append([as_published(cell, mark, kinds.get(n)) for n, cell in enumerate(row)])
    return name, rows, values(key, name, "\n".join([*lines, ""]).encode()), True


def as_published(cell, mark, kind):
    if re.fullmatch(r"\d\d?/\d\d?/\d{4}|\d{4}-\d\d-\d\d|20\d{6}", cell):
        return parse_date(cell)
    if re.fullmatch(r"[\d.]{10}/\d{4}-\d\d", cell):
        return saving.Document(cell)
    if re.fullmatch(r"-?\d[\d.,]*(E-\d+)?", cell) and not isinstance(kind, Text):
        number = cell.replace(".", "").replace(",", ".") if mark == "," else cell
        return Rate(number) if getattr(kind, "percent", False) else Decimal(number)
    return cell


@pytest.mark.parametrize("key", [*TEMPLATES, *DELIMITED])
def test_the_same_values_in_every_form(key, request):
    if key in TEMPLATES:
        cases = template_cases(key)
    else:
        cases = [published_case(key, request.getfixturevalue("shared_data"))]
    wrong = {}
    for name, rows, expected, whole_layout in cases:
        for form_name, form in FORMS.items():
            try:
                found = values(key, name, form.save(rows), whole_layout)
            except BadFile as refusal:
                # Only a lone 1.500 or 1,500 is in doubt, and only a thousands mark writes one.
                causes = [str(problem.message) for problem in refusal.problems]
                if not (form.thousands and all("two ways" in cause for cause in causes)):
                    wrong[form_name] = causes[0]
            else:
                if differing := [c for c in expected if found[c] != expected[c]]:
                    wrong[form_name] = {c: found[c][:3] for c in differing}
    assert not wrong


@pytest.mark.parametrize("key", FIXED_WIDTH)
def test_fixed_width_files_in_every_encoding(key, shared_data):
    lines = decode((shared_data / FIXED_WIDTH[key]).read_bytes()).splitlines()
    if key == "b3_cotahist":
        accented = lines[1][:27] + "AÇÚCAR      " + lines[1][39:]
        lines = [lines[0], accented, *lines[2:9], f"{lines[-1][:31]}{10:011}"]
    elif key == "b3_taxa_swap":
        lines = [line for line in lines if line[21:26].strip() == "PRE"]
    text = "\r\n".join([*lines[:600], ""])
    first, *others = (values(key, "a.txt", text.encode(encoding)) for encoding in ENCODINGS)
    others.append(values(key, "a.txt", text.replace("\n", "").encode()))
    assert all(first.values())
    assert others == [first] * len(others)


def position(*cells, separator=";", rate=""):
    rows = [f'A;11/02/2025;X;"{cell}";"{rate}"' for cell in cells]
    text = "\n".join(["fundo;data;codigo;quantidade;taxa_compra", *rows, ""])
    return text.replace(";", separator).encode()


@pytest.mark.parametrize(
    ("separator", "rate", "is_decimal"),
    [
        (";", "", True),
        (";", "13.15", False),
        (",", "", False),
        (",", "13.15", False),
        (",", "13,15", True),
        ("\t", "", False),
        ("\t", "13.15", False),
        ("\t", "13,15", True),
    ],
)
def test_a_lone_comma_is_a_decimal_only_in_a_brazilian_file(separator, rate, is_decimal):
    document = Document("a", position("7,351", separator=separator, rate=rate))
    table = all_layouts()["posicoes"].read(document)
    if is_decimal:
        assert table["quantidade"] == [Decimal("7.351")]
        assert "If it means 7351" in str(table.warnings[0].message)
    else:
        assert "Write 7351 for the whole number, or 7,3510" in str(table.problems[0].message)


def curve(*days):
    return "".join(["curva;data;dias_uteis;taxa\n", *(f"PRE;11/02/2025;{d};14,9\n" for d in days)])


def test_a_count_is_settled_by_its_column_and_never_taken_for_a_decimal():
    for days in (["1.000", "1.008"], ["1,000", "1,008"]):
        assert values("curvas", "a", curve(*days).encode())["dias_uteis"] == [1000, 1008]
    with pytest.raises(BadFile, match="two ways"):
        values("curvas", "a", curve("1,000", "21").encode())


def test_month_first_dates_are_refused():
    data = b"serie;data;valor\nCDI;2/12/2025;13,15\nCDI;2/13/2025;13,15\n"
    with pytest.raises(BadFile, match=r"Row 3, column data: “2/13/2025” has the month first"):
        values("indices", "a", data)


def test_the_name_gives_away_a_date_that_reads_both_ways():
    def warnings(name):
        document = Document(name, b"serie;data;valor\nCDI;02/11/2025;13,15\n")
        return read_table(document, all_layouts()["indices"].template).warnings

    assert "the file's name says" in str(warnings("cdi_2025-02-11.csv")[0].message)
    assert not warnings("cdi_2025-11-02.csv")


def test_dates_that_an_american_excel_swapped_are_refused():
    def saved(*days):
        return FORMS["xlsx"].save(
            [["serie", "data", "valor"], *(["CDI", d, "13,15"] for d in days)]
        )

    with pytest.raises(BadFile, match="Row 2, column data: This date may be"):
        values("indices", "a", saved(date(2025, 12, 2), "13/02/2025"))
    assert len(values("indices", "a", saved(date(2025, 2, 14), "13/02/2025"))["data"]) == 2
