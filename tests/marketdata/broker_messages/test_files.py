from datetime import date
from decimal import Decimal as D

import pytest

from instruments.registry import asset_ids
from mam.core.importing import import_file
from mam.core.models import User
from mam.core.reading import BadFile
from marketdata.models import Quote
from marketdata.quotes.consensus import Standing
from pricing.market.inputs import Inputs
from pricing.market.quotes import consensus_of
from tests.made_up import DAY, load
from tests.marketdata.broker_messages.conftest import ASSETS

BETA = ("Beta", "LF-BETA-2", D("14.30"))
EXPECTED = {
    "q_bidask_cols": [("Alfa", "ZETA11", D("1.25"))],
    "q_run": [("Alfa", "ZETA11", D("1.25"))],
    "q_cdi_plus": [("Alfa", "ZETA11", D("1.25")), BETA],
    "q_di_plus": [("Alfa", "ZETA11", D("1.25")), BETA],
    "q_pct_cdi": [("Alfa", "CDB-ALFA-1", 112), BETA],
    "q_ntnb": [("Alfa", "ZETA21", D("0.80")), BETA],
    "q_dash": [BETA],
    "q_nd": [BETA],
    "q_wide": [
        (name, "ZETA11", D(rate))
        for name, rate in (("Alfa", "1.25"), ("Beta", "1.30"), ("Gama", "1.28"))
    ],
}


@pytest.mark.parametrize("is_registered", [True, False])
def test_every_file_of_the_case_goes_in(db, shared_data, is_registered):
    case = shared_data.parent / "cases/typed/broker-run"
    if is_registered:
        load(ASSETS)
    for name, expected in EXPECTED.items():
        day = DAY if name == "q_wide" else None
        data = (case / f"{name}.csv").read_bytes()
        outcome = import_file(actor=User.objects.system(), name=name, data=data, day=day)
        quotes = Quote.objects.filter(batch=outcome.batch, day=DAY).order_by("pk")
        assert [(q.contributor_name.split()[1], q.code, q.rate) for q in quotes] == expected, name
        warnings = " ".join(map(str, outcome.report.warnings.kept))
        assert ("Row 2, column taxa: It has no figure" in warnings) == (expected == [BETA]), name
        if name in ("q_run", "q_bidask_cols"):
            assert (quotes[0].bid, quotes[0].ask) == (D("1.30"), D("1.20"))


def refusal(text, **options):
    with pytest.raises(BadFile) as caught:
        load(text, **options)
    return [str(problem.message) for problem in caught.value.problems]


def test_a_sheet_goes_in_whole_or_not_at_all(book):
    wide = "Ativo;Corretora Alfa;Corretora Beta\nZETA11;1,25;1,3\nZETA21;7,1;112% CDI"
    assert refusal(wide) == ["The message has no date. Give it in the form, or with --date."]
    [fault] = refusal(wide, day=DAY)
    assert fault.startswith("Row 3, column Corretora Beta: 112% CDI is not in this asset's unit")
    assert not Quote.objects.exists()


def test_the_template_checks_each_unit_and_converts_only_what_is_exact(book):
    head = "data;contribuidor;codigo;taxa\n11/02/2025;Corretora Alfa"
    [fault] = refusal(f"{head};CDB-ALFA-1;DI+1,25")
    assert fault.startswith("Row 2, column taxa: CDI+1,25% is not in this asset's unit")
    load(f"{head};CDB-ALFA-1;CDI flat")
    assert Quote.objects.get().rate == 100


def line_of(code, day=DAY):
    [line] = consensus_of(Inputs.current(day), asset_ids([code])[code]).lines
    return line.value, line.standing


def test_a_rate_over_an_ntn_b_waits_for_that_bond_of_its_own_day(book):
    load("Corretora Alfa 11/02/2025\nZETA21 NTN-B 35 + 80")
    assert line_of("ZETA21") == (None, Standing.NO_CURVE)
    for day, rate in (("20250211", "7,5"), ("20250212", "9")):
        load(
            "Titulo@Data Referencia@Data Vencimento@Tx. Indicativas@PU@Codigo SELIC\n"
            f"NTN-B@{day}@20350515@{rate}@4000,5@760199"
        )
    # 1.075 × 1.008 = 1.0836
    assert line_of("ZETA21", date(2025, 2, 12)) == (D("8.36"), Standing.COUNTED)


def test_a_unit_that_came_before_its_asset_is_checked_on_pricing(db):
    load("contribuidor\nCorretora Alfa")
    load(
        "data;contribuidor;codigo;taxa\n"
        + "\n".join(f"11/02/2025;Corretora Alfa;{code};DI+1,25" for code in ("ZETA11", "ZETA21"))
    )
    load(ASSETS)
    assert line_of("ZETA11") == (D("1.25"), Standing.COUNTED)
    assert line_of("ZETA21") == (None, Standing.OTHER_MEASURE)


def test_a_brokers_titles_for_the_templates_columns_are_read(book):
    load(
        "Data;Corretora;Emissor;Produto;Prazo;Compra;Venda\n"
        "11/02/2025;Corretora Alfa;Banco Teste 01;LFSN;5a;120,5;119,5"
    )
    quote = Quote.objects.get()
    assert (quote.family, quote.rate, quote.unit) == ("bank_subordinated", 120, "percent")
