from datetime import date
from decimal import Decimal

import pytest

from instruments.models import Asset, Balance, Fund, FundTerms, Issuer, Position, Schedule
from mam.core.batches import CURRENT
from marketdata.models import Curve, IndexValue, Settlement, StatedValue

ASSETS = "codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa"
EVENTS = "codigo;data;evento;percentual"
POSITIONS = "fundo;data;codigo;quantidade"
INDICES = "serie;data;valor;divulgacao"
CNPJ, OTHER_CNPJ = "11222333000181", "11444777000161"


def said(notes):
    return [str(note) for note in notes.kept]


def test_asset_terms_are_stored_and_superseded(send):
    row = "exem11;Debênture;Emissora Exemplo;15/01/2024;15/01/2029;1.000,00;IGP-M;"
    first = send(ASSETS, row + "6,5%").report
    assert said(first.additions) == ["New assets (1): EXEM11", "New issuers (1): Emissora Exemplo"]
    assert said(send(ASSETS, row + "6,6").report.changes) == ["EXEM11, taxa: 6.5 → 6.6"]
    terms = Asset.objects.get().terms
    assert (terms.product, terms.index, terms.face) == ("DEBENTURE", "IGPM", 1000)
    assert (terms.rate, terms.issuer) == (Decimal("6.6"), Issuer.objects.get())


def test_faults_in_terms_name_the_template_column(faults):
    found = faults(
        ASSETS,
        "A;CDB;;15/01/2024;15/01/2023;1000;PRE;12",
        "B;CDB;;15/01/2024;15/01/2029;;PRE;12",
        "C;BILHETE;;15/01/2024;15/01/2029;1000;PRE;12",
        "D;CDB;;15/01/2024;15/01/2029;1000;PRE;12",
        "d;CDB;;15/01/2024;15/01/2029;1000;PRE;13",
    )
    places = [(2, "vencimento"), (3, "valor_nominal"), (4, "tipo"), (6, "taxa")]
    assert [fault[:2] for fault in found] == places


def test_events_replace_the_whole_schedule(send):
    send(EVENTS, "A;15/01/2027;Amortização;50", "A;15/01/2026;juros;")
    report = send(EVENTS, "A;15/01/2027;amortizacao;40").report
    assert said(report.changes) == [
        "A on 2026-01-15, juros: listed → —",
        "A on 2027-01-15, amortizacao: 50 → 40",
    ]
    (schedule,) = CURRENT.latest(Schedule.objects.all(), "asset_id").values()
    assert schedule.rows == [(date(2027, 1, 15), "amortizacao", 40)]


def test_amortisations_may_not_pass_the_issue_value(faults):
    found = faults(EVENTS, "A;15/01/2027;amortizacao;60", "A;15/01/2028;amortizacao;60")
    assert [fault[:2] for fault in found] == [(3, "percentual")]


def test_positions_keep_lots_and_unknown_assets(send):
    report = send(
        POSITIONS,
        "Fundo Ação;11/02/2025;ntnb 15/05/2035;10",
        "FUNDO ACAO;11/02/2025;NTN-B 2035-05-15;1234567890,123456789",
        "Fundo Ação;11/02/2025;NOVO11;-5",
    ).report
    assert list(Position.objects.order_by("pk").values_list("asset__code", "quantity")) == [
        ("NTN-B 2035-05-15", 10),
        ("NTN-B 2035-05-15", Decimal("1234567890.123456789")),
        ("NOVO11", -5),
    ]
    assert Fund.objects.get().name == "Fundo Ação"
    assert Asset.objects.get(terms=None).code == "NOVO11"
    assert "lack terms (1): NOVO11" in said(report.warnings)[0]


def test_a_corrected_portfolio_reports_what_came_went_and_changed(send):
    send(POSITIONS, "F;11/02/2025;A;1", "F;11/02/2025;B;2", "F;11/02/2025;C;3")
    report = send(POSITIONS, "F;11/02/2025;A;1,0", "F;11/02/2025;B;5", "F;11/02/2025;D;4").report
    assert said(report.changes) == [
        "F, B on 2025-02-11, quantidade: 2 → 5",
        "F, C on 2025-02-11, quantidade: 3 → —",
        "F, D on 2025-02-11, quantidade: — → 4",
    ]


def test_a_fund_goes_by_name_or_cnpj(send, faults):
    send(POSITIONS, "11.222.333/0001-81;11/02/2025;A;1")
    send("fundo;cnpj;tipo_cota", f"Alfa;{CNPJ};Abertura")
    send("fundo;data;caixa;cotas", "alfa;11/02/2025;R$ 1.000,10;500")
    balance = Balance.objects.get()
    assert balance.fund == Fund.objects.get() == Position.objects.get().portfolio.fund
    assert (balance.cash, balance.payable, balance.quotas) == (Decimal("1000.10"), 0, 500)
    both = "fundo;data;caixa", "Alfa;12/02/2025;1", f"{CNPJ};12/02/2025;2"
    assert faults(*both)[0][:2] == (3, "caixa")


@pytest.mark.parametrize(
    ("text", "cause"),
    [("11.222.333/0001-82", "not a valid CNPJ"), ("1,12223E+13", "shortened by a spreadsheet")],
)
def test_a_mistyped_cnpj_makes_no_fund(faults, text, cause):
    assert cause in faults(POSITIONS, f"{text};11/02/2025;A;1")[0][2]


def test_a_fund_column_left_out_changes_nothing(send):
    send("fundo;tipo_cota", "Alfa;abertura")
    assert said(send("fundo;cnpj", f"Alfa;{CNPJ}").report.changes) == [f"Alfa, cnpj: — → {CNPJ}"]
    (terms,) = CURRENT.latest(FundTerms.objects.all(), "fund_id").values()
    assert terms.quota_type == "abertura"


def test_classes_are_funds_of_their_own(send, faults):
    assert faults("fundo;cnpj;classe", f"Alfa;{CNPJ};A", f"Alfa;{CNPJ};B")[0][:2] == (3, "fundo")
    assert not Fund.objects.exists()
    send("fundo;cnpj;classe", f"Alfa;{CNPJ};A", f"Alfa;{OTHER_CNPJ};B")
    assert "several classes" in faults(POSITIONS, "Alfa;11/02/2025;X;1")[0][2]
    send(POSITIONS, "Alfa / B;11/02/2025;X;1")
    assert Position.objects.get().portfolio.fund.cnpj == OTHER_CNPJ


def test_projections_differ_by_release_date(send):
    report = send(
        INDICES,
        "IGP-M projeção;01/02/2025;0,43;11/02/2025",
        "IGPM_PROJECAO;01/02/2025;1;20/02/2025",
    ).report
    assert [value.series for value in IndexValue.objects.all()] == ["IGPM_PROJECAO"] * 2
    assert not report.warnings


def test_a_monthly_index_is_dated_the_first(faults):
    assert faults(INDICES, "IPCA;31/01/2025;7111,86;")[0][:2] == (2, "data")


def test_a_curve_is_stored_in_order_and_replaced_whole(send):
    header = "curva;data;dias_uteis;taxa"
    send(header, "pre;11/02/2025;1.008;14,9", "PRE;11/02/2025;1;13,15")
    assert Curve.objects.get().vertices == [(1, Decimal("13.15")), (1008, Decimal("14.9"))]
    changes = send(header, "PRE;11/02/2025;1;13,15").report.changes
    assert said(changes) == ["PRE on 2025-02-11, 1008 du: 14.9 → —"]


@pytest.mark.parametrize(
    ("lines", "warning"),
    [
        ((INDICES, "CDI;11/02/2025;0,049;"), "unlikely"),
        ((INDICES, "IPCA;01/01/2025;0,16;"), "unlikely"),
        ((INDICES, "CDI;09/02/2025;13,15;"), "not a business day"),
        ((INDICES, "CID;11/02/2025;13,15;"), "CID is unknown"),
        ((INDICES, "PTAX;11/02/2125;5,7;"), "in the future"),
        (("curva;data;dias_uteis;taxa", "PRE;11/02/2025;1;0,1315"), "unlikely"),
        (("fundo;data;a_pagar", "F;11/02/2025;-5"), "opposite effect"),
        ((ASSETS, "A;CDB;;15/01/2024;15/01/2029;1000;PRE;0,12"), "unlikely"),
        ((EVENTS, "A;15/01/2027;amortizacao;0,5", "A;15/01/2028;amortizacao;0,5"), "add up to 1"),
        ((POSITIONS, "F;11/02/2025;A;1", "F;11/02/2025;A;1"), "Both lots were counted"),
    ],
)
def test_an_unlikely_value_is_kept_with_a_warning(send, lines, warning):
    assert warning in said(send(*lines).report.warnings)[-1]


def test_an_administrators_quota_that_comes_twice_is_stored_once(send):
    report = send("data;codigo;cota", "11/02/2025;A;1,5", "11/02/2025;A;1,5").report
    assert "counted once" in said(report.warnings)[-1]
    assert StatedValue.objects.count() == 1


def test_a_code_that_excel_shortened_makes_no_asset(faults):
    ((row, column, cause),) = faults(POSITIONS, "Fundo;11/02/2025;1,12223E+13;10")
    assert (row, column) == (2, "codigo")
    assert "shortened" in cause


@pytest.mark.parametrize("top", ["Carteiras;11/02/2025", POSITIONS])
def test_rows_above_the_header_are_not_taken_for_its_title(faults, top):
    """As a sort that took the header along leaves them, or a wider table pasted below."""
    ((row, _, cause),) = faults(
        top, "Alfa;11/02/2025;A;1", f"{POSITIONS};taxa_compra", "Gama;11/02/2025;B;2;12"
    )
    assert row == 2
    assert "above the header, which is in row 3" in cause


def test_a_consolidated_file_of_two_sessions_names_the_one_left_out(send):
    header = "RptDt;TckrSymb;TradAvrgPric;LastPric;AdjstdQt;AdjstdQtTax;TradQty;FinInstrmQty"
    rows = ("2025-02-11;DOLH25", "2025-02-11;DOLJ25", "2025-02-10;DOLH25")
    report = send(f"{header};NtlFinVol", *(f"{row};;;5800,5;;;;" for row in rows)).report
    assert Settlement.objects.count() == 2
    (warning,) = said(report.warnings)
    assert warning.startswith("Row 4, column RptDt: The rows of 2025-02-10 were left out")


def test_a_fault_far_down_cvms_file_has_its_own_row(send, monkeypatch):
    monkeypatch.setattr("marketdata.layouts.cvm.PART_LINES", 2)
    rows = (f"{CNPJ};2025-02-{end}" for end in ("10;1.5;7", "xx;1.5;7", "12;1.5;7", "13;1.5;7"))
    outcome = send("CNPJ_FUNDO;DT_COMPTC;VL_QUOTA;NR_COTST", *rows, f"{CNPJ};2025-02-14;1.5;7;7")
    assert [note.split()[2] for note in said(outcome.report.set_aside)] == ["3,", "6:"]


def test_totals_above_the_header_are_skipped(send):
    send("Total;;10;20", "fundo;data;caixa;a_receber", "Alfa;11/02/2025;10;20")
    assert Balance.objects.get().cash == 10
