"""Banco Central, IBGE and ANBIMA's smaller files, and what they do to prices."""

import json
from datetime import date
from decimal import Decimal
from textwrap import dedent

import pytest

from instruments.models import Asset
from mam.core.batches import CURRENT
from mam.core.importing import import_file, import_many
from mam.core.models import User
from mam.core.reading import BadFile
from marketdata.models import IndexValue
from pricing import engine
from pricing.analysis.explanation import explain_price
from pricing.engine.indexation import factor_c
from pricing.engine.inflation import MonthlySeries
from pricing.engine.months import month_of
from pricing.market.day_curves import curves_of
from pricing.market.inputs import Inputs
from pricing.models import Price
from pricing.policies.kinds.methodology import house_style
from tests.made_up import DAY, approve, load, price_day

pytestmark = pytest.mark.django_db

INDICES = "serie;data;valor;divulgacao\n"
# The VNAs that ANBIMA's prices of that day imply.
VNA = """
    ANBIMA - Valor Nominal Atualizado
    Data de Referência :  06/02/2026

    Titulo;Código Selic;VNA;Índice;Ref;Válido a partir de
    NTN-B;760199;4.596,158793;0,33;P;28/01/2026
    NTN-C;770100;6.476,969280;0,20;P;02/02/2026
    LFT;210100;18.346,789005;14,90

    Uma nota de rodapé qualquer.
"""


def send(*paths):
    sources = [(path.name, path.read_bytes) for path in paths]
    outcomes = list(import_many(actor=User.objects.system(), sources=sources))
    assert [str(p.message) for outcome in outcomes for p in outcome.problems] == []
    return outcomes


def values(series):
    rows = CURRENT.latest(IndexValue.objects.filter(series=series), "day")
    return {day.isoformat(): str(row.value) for day, row in rows.items()}


@pytest.mark.parametrize(("name", "days"), [("csv", 249), ("json", 1255)])
def test_daily_selic_converts_back_to_the_yearly_rate(shared_data, name, days):
    (outcome,) = send(shared_data / f"bcb/bcdata.sgs.11.{name}")
    lines = (shared_data / "indices/cdi_selic.csv").read_text().splitlines()
    yearly = {
        ("-".join(reversed(day.split("/"))), rate.replace(",", "."))
        for series, day, rate in (line.split(";") for line in lines)
        if series == "SELIC"
    }
    assert len(values("SELIC")) == days
    assert set(values("SELIC").items()) <= yearly
    assert not outcome.report.warnings


def test_selic_and_cdi_may_have_the_same_bytes():
    text = '[{"data":"10/02/2025","valor":"13.15"}]'
    selic, cdi = load(text, "bcdata.sgs.1178.json"), load(text, "bcdata.sgs.4389.json")
    assert values("SELIC") == values("CDI") == {"2025-02-10": "13.15"}
    assert selic != cdi == load(text, "bcdata.sgs.4389 (1).json")


def test_the_tr_of_the_first_is_that_of_the_whole_month():
    ends = {"01/04/2025": "0.1092", "30/03/2025": "0.0700"}
    rows = [{"data": "01/03/2025", "dataFim": end, "valor": tr} for end, tr in ends.items()]
    load(json.dumps(rows), "bcdata.sgs.226.json")
    assert values("TR") == {"2025-03-01": "0.1092"}


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("dados.csv", "which series"),
        ("bcdata.sgs.432.csv", "432 is not one of 11"),
        ("bcdata.sgs.189.csv", "no exact index number"),
        ("bcdata.sgs.12.csv", "Row 2, column valor.*not the daily form"),
    ],
)
def test_a_series_is_never_guessed(name, words):
    with pytest.raises(BadFile, match=words):
        load('"data";"valor"\n"10/02/2025";"13,15"', name)


def test_ptax_takes_the_later_selling_rate(shared_data):
    send(shared_data / "bcb/ptax_20250422-20250425.csv")
    assert list(values("PTAX").values()) == ["5.7496", "5.688", "5.6738", "5.6846"]
    rows = [{"cotacaoVenda": r, "dataHoraCotacao": "2025-04-28 13:00:00.1"} for r in (5.6, 5.667)]
    load(json.dumps({"value": rows}), "ptax.json")
    assert values("PTAX")["2025-04-28"] == "5.667"


def test_sidra(shared_data):
    send(shared_data / "ibge/sidra_1737.json")
    ipca = values("IPCA")
    assert (len(ipca), ipca["2025-10-01"], ipca["2026-09-01"]) == (12, "7365.68", "7695.82")
    with pytest.raises(BadFile, match="no index number"):
        load((shared_data / "ibge/sidra_1737.json").read_text().replace('"2266"', '"63"'))


def test_indicators(shared_data):
    (outcome,) = send(shared_data / "anbima/indicadores.xls")
    rows = IndexValue.objects.values_list("series", "day", "value", "released")
    updated = date(2025, 2, 12)
    assert {series: (day, str(value), out) for series, day, value, out in rows} == {
        "SELIC": (DAY, "13.15", None),
        "CDI": (DAY, "13.15", None),
        "IGPM": (date(2025, 1, 1), "1200.775", None),
        "IGPM_PROJECAO": (date(2025, 2, 1), "0.4", updated),
        "IPCA": (date(2025, 1, 1), "7111.86", updated),
        "IPCA_PROJECAO": (date(2025, 2, 1), "1.34", updated),
        "PTAX": (DAY, "5.7788", None),
        "PTAX_EUR": (DAY, "5.9753", None),
        "TR": (date(2025, 2, 10), "0.0739", None),
    }
    assert (outcome.batch.day, outcome.report.warnings.count) == (updated, 0)


def test_the_ettj_is_the_last_fallback(shared_data):
    (outcome,) = send(shared_data / "anbima/CurvaZero_20032026.csv")
    day = date(2026, 3, 20)
    fixed, real = (dict(curves_of(CURRENT, day)[name].vertices) for name in ("PRE", "DIC"))
    assert (len(fixed), fixed[21], fixed[1008]) == (24, Decimal("14.4627"), Decimal("14.2130"))
    assert (len(real), real[8442]) == (67, Decimal("6.9517"))
    assert not outcome.report.warnings
    load("curva;data;dias_uteis;taxa\nPRE;20/03/2026;252;14")
    origins = {name: curve.origin for name, curve in curves_of(CURRENT, day).items()}
    assert origins == {"PRE": "template", "DIC": "ettj", "ETTJ_PRE": "ettj", "ETTJ_IPCA": "ettj"}


def test_the_ettj_needs_both_its_curves(shared_data):
    text = (shared_data / "anbima/CurvaZero_20032026.csv").read_text("latin-1")
    with pytest.raises(BadFile, match="no figure for ETTJ PREF"):
        load(text.replace("ETTJ PREF", "Outra"))


@pytest.mark.parametrize(
    ("path", "end"),
    [
        ("bcb/bcdata.sgs.11.csv", -4),
        ("bcb/bcdata.sgs.11.json", 5000),
        ("bcb/ptax_20250422-20250425.csv", -16),
        ("ibge/sidra_1737.json", 2000),
        ("anbima/indicadores.xls", 9000),
        ("anbima/CurvaZero_20032026.csv", 1000),
        ("b3/COTAHIST_D04012016.TXT", 247 * 100),
        ("cvm/inf_diario_fi_202410.csv", -60),
    ],
)
def test_a_cut_file_is_refused(shared_data, analyst, path, end):
    file = shared_data / path
    with pytest.raises(BadFile) as refusal:
        import_file(actor=analyst, name=file.name, data=file.read_bytes()[:end])
    causes = " ".join(str(problem.message) for problem in refusal.value.problems)
    assert "cut off" in causes or "not a date and time" in causes


def test_a_published_vna_prices_bonds_whose_index_is_missing(shared_data, tasks_run):
    (outcome,) = send(shared_data / "anbima/ms260206.txt")
    batch = load(VNA, "VNA_060226.txt")
    assert batch.report["warnings"]["count"] == 0
    prices = Price.objects.filter(run=price_day(date(2026, 2, 6)))
    assert len(prices) == outcome.batch.row_count
    assert all(price.pu == price.computed_pu is not None for price in prices)
    why = explain_price(prices.get(asset=Asset.objects.get(code="NTN-B 2035-05-15")))
    assert ("VNA published by ANBIMA, used because the IPCA series is incomplete", batch) in [
        (str(used.label), origin) for used, origin in why.inputs
    ]


def test_the_vnas_short_last_row_is_cut_only_if_nothing_follows(analyst):
    data = dedent(VNA).strip().encode("latin-1")
    with pytest.raises(BadFile, match="cut off"):
        import_file(actor=analyst, name="vna.txt", data=data[: data.index(b"005;14,90")])
    import_file(actor=analyst, name="vna.txt", data=data)
    assert values("VNA_LFT") == {"2026-02-06": "18346.789005"}


def test_a_published_vna_beats_a_repeated_change_but_not_a_projection():
    def vna():
        bond = engine.Terms("NTN-B 2035-05-15", "NTN-B", date(2035, 5, 15))
        return engine.federal.accrue(bond, Inputs.current(date(2026, 2, 6)).market).vna

    load(INDICES + "IPCA;01/06/2000;1614,62;\nIPCA;01/11/2025;7378,94;\nIPCA;01/12/2025;7403,29;")
    load(VNA.replace("4.596,158793", "4.600,000001"))
    assert vna() == Decimal("4600.000001")
    load(INDICES + "IPCA_PROJECAO;01/01/2026;0,33;28/01/2026")
    assert vna() == Decimal("4596.158793")


def test_the_evenings_files_leave_a_past_day_unchanged(shared_data, tasks_run):
    def prices():
        rows = Price.objects.filter(run=price_day())
        return set(rows.values_list("asset_id", "pu", "computed_pu", "rate"))

    send(*(shared_data / "indices").iterdir(), *(shared_data / "2025-02-11").iterdir())
    before = prices()
    others = [shared_data / "ibge/sidra_1737.json", shared_data / "anbima/indicadores.xls"]
    outcomes = send(*(shared_data / "bcb").iterdir(), *others)
    assert not any(outcome.report.changes for outcome in outcomes)
    assert len(before) == 887
    assert prices() == before


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        (["100;"], [None, None, 100, 100]),
        (["100;11/02/2025", "100;"], [None, 100, 100, 100]),
        (["100;20/02/2025", "100;"], [None, None, None, 100]),
        (["100;", "100;20/02/2025"], [None, None, None, 100]),
        (["100;11/02/2025", "101;"], [None, 101, 101, 101]),
        (["100;", "101;11/02/2025"], [None, 101, 101, 101]),
        (["100;11/02/2025", "100;12/02/2025", "101;11/02/2025"], [None, 101, 101, 101]),
        (["101;20/02/2025", "100;11/02/2025", "101;"], [None, 100, 100, 101]),
    ],
)
def test_release_dates(files, expected):
    def number(day):
        series = MonthlySeries(Inputs.current(date(2025, 2, day)).market, "IPCA")
        month = month_of(date(2025, 1, 1))
        return series.number(month).value if series.has_figure(month) else None

    for text in files:
        load(f"{INDICES}IPCA;01/01/2025;{text}")
    assert [number(day) for day in (10, 11, 17, 20)] == expected


@pytest.mark.parametrize(
    "ptax_of, repeats, lacks",
    [("eve", date(2025, 1, 2), date(2025, 1, 3)), ("day", date(2024, 12, 31), date(2025, 1, 2))],
)
def test_ptax_repeats_on_31_december_only(ptax_of, repeats, lacks):
    days = {"currency_day": ptax_of, "currency_start": "eve"}
    approve(house_style("pmr").model_copy(update=days))

    def factor(day):
        terms = engine.Terms("X", "CREDIT", date(2030, 1, 2), date(2024, 12, 27), index="USD")
        market = Inputs.current(day).market
        return factor_c(terms, market, market.rank).value

    load(INDICES + "PTAX;26/12/2024;5;\nPTAX;30/12/2024;6;")
    assert factor(repeats) == Decimal("1.2")
    with pytest.raises(engine.MissingInput):
        factor(lacks)
    load(INDICES + "PTAX;31/12/2024;6,5;")
    assert factor(repeats) == Decimal("1.3")
