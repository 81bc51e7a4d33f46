"""A publisher's odd rows are set aside in sight, and never leave a wrong price unnoticed."""

import json
import re
from datetime import date
from decimal import Decimal
from io import StringIO

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command

from mam.core.batches import batch_void
from mam.core.importing import Report, all_layouts, import_file
from mam.core.models import Batch, OddRow, User
from mam.core.reading import BadFile, Document
from mam.core.wording import say
from marketdata.models import Curve, IndexValue, PublishedPrice, Settlement, Trade
from pricing.market.inputs import Inputs
from pricing.market.odd_rows import odd_inputs
from scripts.fuzz_samples import PUBLISHED, file_name
from tests.made_up import DAY, debenture_file, load, price_day, publish, use_sources
from tests.pages import listed, url
from tests.pricing.sources.unquoted import hold, passed, priced, register, why

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

SOUND = {"AAAA11": ("12", "1001,5"), "BBBB11": ("13", "990,25")}


def places(batch):
    notes = Report.from_json(batch.report).set_aside.kept
    return [re.search(r"Row \d+[^:]*", say(note))[0] for note in notes]


def warnings(batch):
    return " ".join(map(say, Report.from_json(batch.report).warnings.kept))


def quotes():
    return {row.code: (row.rate, row.pu) for row in PublishedPrice.objects.all()}


def send(text, name="db250211.txt"):
    """With no line break at its end."""
    return import_file(actor=User.objects.system(), name=name, data=text.encode()).batch


def settlements(**contracts):
    rows = "".join(
        f"\n<PricRpt><Dt>{DAY}</Dt><TckrSymb>{ticker}</TckrSymb><AdjstdQt>{price}</AdjstdQt>"
        f"<AdjstdQtTax>{rate}</AdjstdQtTax></PricRpt>"
        for ticker, (price, rate) in contracts.items()
    )
    count = f"<TtlNbOfMsg>{len(contracts)}</TtlNbOfMsg><BizGrpTp>BVBG.187.01</BizGrpTp>"
    return load(f"<Document><BizGrpDtls>{count}</BizGrpDtls>{rows}</Document>")


def taxa_swap(**rates):
    lines = (
        f"0000010010120250211T1{name:<5}{'':15}{30 * n:05}{21 * n:05}+{rate:0>14}F00030"
        for name, of_curve in rates.items()
        for n, rate in enumerate(of_curve, start=1)
    )
    return load("\n".join(lines))


def twin(key, *changes):
    """A layout's sample, and after it a copy of its last row with these changes."""
    row = PUBLISHED[key].splitlines()[-1]
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in row
        row = row.replace(old, new)
    return f"{PUBLISHED[key]}\n{row}"


def _json(key, record):
    return json.dumps([*json.loads(PUBLISHED[key]), record])


ONE_ODD_ROW = {
    "anbima_debentures": (twin("anbima_debentures", "FICT11", "X11", "1001,5", "?"), "X11"),
    "anbima_cri_cra": (twin("anbima_cri_cra", "0001", "0002", "1001,5", "?"), "25A0000002"),
    "anbima_titulos": (twin("anbima_titulos", "0101", "0701", "14,9", "?"), "LTN 2026-07-01"),
    "anbima_data_debentures": (
        twin("anbima_data_debentures", "FICT11", "ODDS11", "1001,5", "?"),
        "ODDS11",
    ),
    "anbima_ettj": (PUBLISHED["anbima_ettj"].replace("14,9", "?"), "ETTJ_PRE"),
    "anbima_indicadores": (PUBLISHED["anbima_indicadores"].replace("13,15", "0"), "CDI"),
    "anbima_vna": (twin("anbima_vna", "NTN-B", "LFT", "4.400,123456", "0"), "VNA_LFT"),
    "b3_ajustes": (
        PUBLISHED["b3_ajustes"].replace(
            "</PricRpt>",
            "</PricRpt><PricRpt><Dt>2025-02-11</Dt><TckrSymb>DOLH25</TckrSymb>"
            "<AdjstdQt>0</AdjstdQt></PricRpt>",
        ),
        "DOLH25",
    ),
    "b3_consolidado": (twin("b3_consolidado", "DI1F26", "DAPK27", "88400,1", "?"), "DAPK27"),
    "b3_cotahist": (
        PUBLISHED["b3_cotahist"].replace("\n99", "\n012025021102ODDS3\n99")[:-1] + "4",
        "ODDS3",
    ),
    "b3_curva_web": (twin("b3_curva_web", "DI x pré;21;34", "?;42;60"), "PRE"),
    "b3_delta_opcoes": (
        twin("b3_delta_opcoes", "ZGIB", "ZGIC", "C006", "C007", "200000000", "000000000"),
        "FICH25C007000",
    ),
    "b3_indicadores": (twin("b3_indicadores", "DI1", "SEL", "1315", "13?5"), "SELIC"),
    "b3_premio": (twin("b3_premio", "FIC", "DOL", "00012", "00002"), "DOLH25C000060"),
    "b3_sup_vol": (twin("b3_sup_vol", "DELTA 50", "DELTA 25", "200000000", "0" * 9), "BGI"),
    "b3_taxa_swap": (twin("b3_taxa_swap", "+", "?"), "PRE"),
    "b3_negocios": (twin("b3_negocios", "FICT11", "X11", ";1;", ";2;", "1000,5", "0"), "X11"),
    "snd_negocios": (twin("snd_negocios", "FICT11", "X11", "1.000,50", "-"), "X11"),
    "bcb_ptax": (twin("bcb_ptax", "02-11", "02-10", '"5,8"', "0"), "PTAX"),
    "bcb_sgs": (_json("bcb_sgs", {"data": "10/02/2025", "valor": "0.00"}), "CDI"),
    "cvm_inf_diario": (twin("cvm_inf_diario", "02-11", "02-10", "1.5000", "?"), "11222333000181"),
    "ibge_sidra": (_json("ibge_sidra", {"V": "?", "D1C": "202502", "D2C": "2266"}), "IPCA"),
}


def test_every_publishers_layout_sets_a_row_aside_and_keeps_the_rest():
    keeping = {key for key, layout in all_layouts().items() if layout.keeps_odd_rows}
    assert keeping == ONE_ODD_ROW.keys()
    for key, (text, subject) in ONE_ODD_ROW.items():
        layout = all_layouts()[key]
        sound = layout.read(Document(file_name(key), f"{PUBLISHED[key]}\n".encode(), DAY))
        batch = load(text, file_name(key), DAY)
        lost = key in ("anbima_ettj", "anbima_indicadores")
        assert (batch.kind, batch.row_count, batch.rows_set_aside) == (key, len(sound) - lost, 1)
        assert OddRow.objects.get(batch=batch).subject == subject


def test_a_cell_that_no_price_needs_is_left_blank():
    text = debenture_file(DAY, SOUND).replace("01/01/2030", "31/12/9999", 1)
    batch = send(text)
    assert dict(PublishedPrice.objects.values_list("code", "maturity")) == {
        "AAAA11": None,
        "BBBB11": date(2030, 1, 1),
    }
    assert (batch.rows_set_aside, quotes()["AAAA11"]) == (0, (12, Decimal("1001.5")))
    assert re.match(r"Row 4, column Repac.*31/12/9999.*left blank", warnings(batch))


@pytest.mark.parametrize(
    ("rate", "pu", "stored"),
    [
        ("0", "0", None),
        ("--", "0,000000", None),
        ("0", "N/D", None),
        ("12", "0", (12, None)),
        ("0", "950", (None, 950)),
        ("12", "-950", None),
        # A separator too many, and one too few.
        ("12@", "950", None),
        ("12", "950@N/D", None),
    ],
)
def test_a_zero_or_a_shifted_cell_is_no_price(rate, pu, stored):
    text = debenture_file(DAY, {"ODDS11": (rate, pu)} | SOUND)
    text = text.replace("950@N/D@N/D@N/D@@", "950@N/D@@").replace("12@@--", "12@x@x@x@--")
    batch = send(text)
    assert (quotes().get("ODDS11"), len(quotes())) == (stored, 2 + bool(stored))
    assert batch.rows_set_aside == (stored is None)
    assert ("left blank" in warnings(batch)) == bool(stored)


@pytest.mark.parametrize("pu", ["1002", "?"])
def test_two_rows_of_one_code_that_may_disagree_are_both_set_aside(pu):
    text = debenture_file(DAY, SOUND)
    first = text.splitlines()[3]
    batch = send(f"{text}\n{first.replace('1001,5', pu)}")
    assert (list(quotes()), batch.rows_set_aside) == (["BBBB11"], 2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (debenture_file(DAY, SOUND | dict.fromkeys("XYZ", ("?", "1"))), "3 of its 5 rows"),
        (debenture_file(DAY, SOUND)[:-12], "cut off"),
        (debenture_file(DAY, SOUND) + "15/0", "cut off"),
        (debenture_file(DAY, SOUND).replace("@PU@", "@Preço@"), "column pu is missing"),
        ("serie;data;valor\nCDI;10/02/2025;?\nCDI;07/02/2025;13\nCDI;06/02/2025;13", "Row 2"),
    ],
    ids=lambda text: text if len(text) < 30 else "",
)
def test_a_damaged_file_and_a_persons_template_are_still_refused(text, cause):
    with pytest.raises(BadFile, match=cause):
        send(text)
    assert not Batch.objects.exists()


def test_the_row_is_in_sight_wherever_the_file_is(analyst_client, tmp_path):
    text = debenture_file(DAY, SOUND | {"ODDS11": ("12", "<b>")})
    (path := tmp_path / "db250210.txt").write_text(text)
    call_command("import_files", path, stdout=(output := StringIO()))
    assert "Rows imported: 2. Rows set aside: 1." in output.getvalue()
    assert "Set aside. ODDS11: Row 6, column PU: “<b>” is not a number." in output.getvalue()

    files = [SimpleUploadedFile(f"db25021{n}.txt", f"{text}\n".encode()) for n in (1, 2)]
    results = analyst_client.post(url("files:upload"), {"uploads": files}, follow=True).text
    batch = Batch.objects.get(day=DAY)
    link = f"{batch.get_absolute_url()}#set-aside"
    assert link in results
    assert link in analyst_client.get("/", {"day": DAY}).text
    assert "ODDS11: Row 6, column PU: “&lt;b&gt;”" in analyst_client.get(link).text
    load("serie;data;valor\nCDI;10/02/2025;13")
    assert (
        listed(analyst_client, url("files:list"), "Rows set aside", status="set_aside") == [1] * 3
    )


def test_an_asset_says_that_its_row_was_set_aside_until_the_file_is_voided(analyst):
    register("ODDS11", tipo="DEBENTURE")
    batch = publish(DAY, SOUND | {"ODDS11": ("12", "?")})
    reason, need = passed(priced("ODDS11"))["anbima"]
    assert reason.startswith("Its row in db250211.txt was set aside. Row 6, column PU")
    assert need == "file"
    batch_void(actor=analyst, batch=batch, reason="Test")
    assert "Import ANBIMA's file" in passed(priced("ODDS11"))["anbima"][0]


def test_no_older_figure_or_partial_mean_stands_in_for_an_odd_row():
    load("codigo;tipo\nFICT3;ACAO\n11222333000181;COTA")
    register("FICT11", tipo="DEBENTURE")
    use_sources(debenture=["traded_pu"])
    load(PUBLISHED["b3_cotahist"].replace("20250211", "20250210"))
    load(twin("b3_consolidado").replace(";10;10;", ";10;?;"))
    load(twin("cvm_inf_diario", "02-11", "02-10").replace("1.5000", "?", 1))
    load(twin("b3_negocios", ";1;", ";2;", "1000,5", "?"))
    prices = {price.asset.code: price for price in price_day().prices.all()}
    assert len(prices) == 3
    for price in prices.values():
        assert price.pu is None
        assert "was set aside. Row" in say(price.reason)
    load(twin("b3_negocios", ";1;", ";2;", "1000,5", "1001,5"))
    assert priced("FICT11").pu == 1001


def test_trades_with_no_number_each_count():
    row = PUBLISHED["b3_negocios"].splitlines()[-1].replace(";1;Confirmado", ";-;Ajustado B3")
    batch = load(f"{PUBLISHED['b3_negocios']}\n{row}\n{row}")
    assert (Trade.objects.count(), warnings(batch)) == (3, "")


def test_a_zero_settlement_is_none_and_its_vertex_is_bridged_in_sight(analyst_client):
    load("codigo;tipo\nDI1F26;FUTURO")
    register("CDB1", emissao=DAY)
    hold(f"Alfa;CDB1;1;15;{DAY}")
    batch = settlements(DI1N25=(95229.96, 14), DI1F26=(0, 0), DI1F27=(76925.64, 15))
    assert set(Settlement.objects.values_list("ticker", flat=True)) == {"DI1N25", "DI1F27"}
    assert "PRE lacks vertices (1)" in warnings(batch)
    prices = {price.asset.code: price for price in price_day().prices.all()}
    # Flat-forward at 224 du, between 14% at 94 du and 15% at 473.
    near, far = 1.14 ** (94 / 252), 1.15 ** (473 / 252)
    expected = 100_000 / (near * (far / near) ** (130 / 379))
    assert float(prices["DI1F26"].pu) == pytest.approx(expected, abs=0.4)
    assert "zero is no settlement" in passed(prices["DI1F26"])["future_settlement"][0]
    assert "without a row of PRE" in why(analyst_client, prices["CDB1"])


def test_a_curve_that_lacks_too_many_vertices_is_not_stored():
    rate = 132_000_000
    batch = taxa_swap(PRE=[rate, 0, rate, rate], DIC=[rate, 0, 0, rate])
    (curve,) = Curve.objects.all()
    assert (curve.name, [du for du, _ in curve.vertices]) == ("PRE", [21, 63, 84])
    assert batch.rows_set_aside == 5
    assert [row.subject for row in odd_inputs(Inputs.current(DAY))] == ["PRE"]
    sound = {f"DI1F{year}": (80_000, 15) for year in (26, 27, 28)}
    batch = settlements(**sound, DI1F29=(0, 0), DI1F30=(50_000, 0))
    assert "too many vertices (2)" in warnings(batch)
    assert Curve.objects.count() == 1


def test_an_odd_projection_is_lacking_until_another_comes():
    load(PUBLISHED["anbima_indicadores"].replace(";1,3", ";?"))
    assert [row.subject for row in odd_inputs(Inputs.current(DAY))] == ["IPCA_PROJECAO"]
    load("serie;data;valor\nIPCA_PROJECAO;01/02/2025;1,3")
    assert odd_inputs(Inputs.current(DAY)) == []


def test_an_earlier_ptax_of_the_day_does_not_stand_in_for_the_odd_closing_one():
    load(twin("bcb_ptax", '"5,8"', "?") + '\n"5,6","5,7",2025-02-10 13:00:00.0')
    assert list(IndexValue.objects.values_list("day", flat=True)) == [date(2025, 2, 10)]


def test_anbimas_real_workbook_with_the_year_9999(shared_data):
    path = shared_data / "2026-quarter/anbima/d26fev25.zip"
    table = all_layouts()["anbima_debentures"].read(Document(path.name, path.read_bytes()))
    table.raise_problems()
    assert table.set_aside == []
    assert sum("9999" in str(warning.message) for warning in table.warnings) == 1
