"""B3's and SND's files, the curves that come of them, and the archives they arrive in."""

import io
import zipfile
from datetime import date
from decimal import Decimal

import pytest

from mam.core.batches import CURRENT, Snapshot, batch_void
from mam.core.importing import import_file
from mam.core.models import Batch, User
from mam.core.reading import BadFile, Document
from marketdata.models import Settlement, Trade
from marketdata.trades import trades_between
from pricing.analysis.exports import EXPORTS
from pricing.market.inputs import Inputs
from tests.made_up import DAY, load
from tests.pages import listed, url

pytestmark = pytest.mark.django_db
SWAP_DAY = date(2014, 12, 12)
WEB = "Descrição da Taxa;Dias Úteis;Dias Corridos;Preço/Taxa\nDI x pré;21;31;11,65"
SWAP_LINE = b"0000010010120141212T1PRE  DIxPRE         0003100021+00000116450000F00030\r\n"
OTC = (
    "Instrumento Financeiro;Emissor;Codigo IF;Quantidade Negociada;Preco Negocio;Volume Financeiro "
    "R$;Taxa Negocio;Data Negocio;Cod. Identificador do Negocio;Situacao Negocio\n"
)
SND = (
    "Data\tEmissor\tCódigo do Ativo\tQuantidade\tNúmero de Negócios\tPU Médio\n"
    "11/2/2025\tFICTICIA\tFICT11\t30\t2\t1.000,50\n11/2/2025\tFICTICIA\tFICT12\t5\t1\t900,25"
)


def send(data, name="teste.zip", day=None):
    return import_file(actor=User.objects.system(), name=name, data=data, day=day)


def real(path):
    return send(path.read_bytes(), path.name)


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def price_report(rate="13.5", doctype=""):
    return f"""<?xml version="1.0"?>{doctype}<Document>
    <BizGrpDtls><TtlNbOfMsg>1</TtlNbOfMsg><BizGrpTp>BVBG.187.01</BizGrpTp></BizGrpDtls>
    <PricRpt><TradDt><Dt>2025-02-11</Dt></TradDt><TckrSymb>DI1F26</TckrSymb>
    <AdjstdQtTax>{rate}</AdjstdQtTax></PricRpt></Document>""".encode()


def otc(*trades):
    rows = (f"DEB;FICTICIA;FICT11;10;1000,5;10005,00;;11/02/2025;{n};{s}" for n, s in trades)
    return load(OTC + "\n".join(rows))


def counted(snapshot=CURRENT):
    return [(t.publisher, t.code, t.reference) for t in trades_between(snapshot, DAY, DAY)]


@pytest.mark.parametrize("name", ["SPRD230202.zip", "SPRD250203.zip", "SPRD260112.zip"])
def test_the_built_curve_gives_back_every_di1_price(shared_data, name):
    inputs = Inputs.current(real(shared_data / "b3" / name).batch.day)
    curve, contracts = inputs.market.curve("PRE"), Settlement.objects.filter(ticker__regex="^DI1")
    assert len(contracts) > 30
    for contract in contracts:
        month = date(
            2000 + int(contract.ticker[4:]), "FGHJKMNQUVXZ".index(contract.ticker[3]) + 1, 1
        )
        du = inputs.calendar.count(inputs.day, month)
        factor = (1 + curve.rate_at(du) / 100) ** (Decimal(du) / 252)
        assert round(100000 / factor, 2) == contract.price, contract.ticker


def test_a_settlement_keeps_its_previous_values(shared_data):
    real(shared_data / "b3/SPRD260112.zip")
    row = Settlement.objects.get(ticker="DI1F27")
    figures = row.price, row.rate, row.previous_price, row.previous_rate
    assert [str(figure) for figure in figures] == ["88324.26", "13.741", "88311.27", "13.758"]
    assert (row.status, row.previous_status) == ("F", "U")
    assert Settlement.objects.get(ticker="ICFH26").currency == "USD"


def test_taxa_swap_keeps_each_curves_unit(shared_data, analyst_client):
    real(shared_data / "b3/2014-12-12/TaxaSwap.txt")
    inputs = Inputs.current(SWAP_DAY)
    market, coupon = inputs.market, inputs.curves["DOC"]
    assert market.curve("PRE").rate_at(21) == Decimal("11.645")
    assert "PTX" not in market.curves
    # The file repeats the DI of 11.59 up to 13 du.
    assert market.curve("DIC").du[0] == 19
    (du, linear), dc = coupon.vertices[116], coupon.calendar_days[116]
    factor = (1 + market.curve("DOC").rate_at(du) / 100) ** (Decimal(du) / 252)
    assert factor == pytest.approx(1 + linear * dc / 36000, abs=Decimal("1e-15"))
    assert ("PTX", SWAP_DAY, 1, Decimal("2.6558"), 3, "preco", "taxa_swap") in list(
        EXPORTS["curves"].rows(None)
    )
    assert "Forward price" in analyst_client.get(inputs.curves["PTX"].get_absolute_url()).text


def test_the_web_export_takes_its_date_from_its_name(shared_data):
    day = real(shared_data / "b3/TaxaReferencia_PRE_20260910.csv").batch.day
    vertices = Inputs.current(date(2026, 9, 10)).curves["PRE"].vertices
    assert (day, vertices[0], vertices[-1]) == (
        date(2026, 9, 10),
        (1, Decimal("13.90")),
        (8498, Decimal("14.05")),
    )
    with pytest.raises(BadFile, match="--date"):
        load(WEB)


def test_the_finer_curve_wins_whatever_the_order(analyst):
    swap = send(SWAP_LINE, "TaxaSwap.txt").batch
    web = load(WEB, day=SWAP_DAY)
    assert Inputs.current(SWAP_DAY).curves["PRE"].batch == swap
    batch_void(actor=analyst, batch=swap, reason="Test")
    assert Inputs.current(SWAP_DAY).curves["PRE"].batch == web


def test_di1_only_stands_in():
    typed = load("curva;data;dias_uteis;taxa\nPRE;11/02/2025;21;13,2")
    send(price_report(), "report.xml")
    assert Inputs.current(DAY).curves["PRE"].batch == typed


def test_archives_open_as_downloaded():
    inner = b"MZ" + bytes(500) + zipped({"TaxaSwap.txt": SWAP_LINE})
    download = zipped({"TS141212.ex_": inner, "__MACOSX/._TS141212.ex_": b"x"})
    batch = send(download).batch
    assert (batch.kind, batch.day, batch.file.read()) == ("b3_taxa_swap", SWAP_DAY, download)


def test_the_latest_release_is_read():
    name = "BVBG.187.01_BV00047120250211000100007{}.xml"
    send(zipped({name.format(1931): price_report("13.6"), name.format(1810): price_report()}))
    assert Settlement.objects.get().rate == Decimal("13.6")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (zipped({"a.txt": SWAP_LINE})[:-30], "cut off or damaged"),
        (zipped({"a.txt": SWAP_LINE, "b.txt": SWAP_LINE}), "holds 2 files"),
        (zipped({}), "holds no file"),
        (zipped({"a": zipped({"b": zipped({"c": zipped({"d": SWAP_LINE})})})}), "nested"),
        (zipped({"a.txt": SWAP_LINE + SWAP_LINE[:60]}), "Row 2: This is not a TaxaSwap line"),
        (zipped({"a.xml": price_report()[:-9]}), "XML is cut off"),
        (zipped({"a.xml": price_report("x")}), "column AdjstdQtTax"),
        (zipped({"a.xml": price_report("&a;", '<!DOCTYPE d [<!ENTITY a "1">]>')}), "DOCTYPE"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_download_is_refused_with_its_cause(data, cause):
    with pytest.raises(BadFile, match=cause):
        send(data)
    assert not Batch.objects.exists()


def test_expansion_is_limited(monkeypatch):
    monkeypatch.setattr("mam.core.limits.FILE_MB", 0)
    with pytest.raises(BadFile, match="expands"):
        Document("a.zip", zipped({"a.txt": SWAP_LINE * 20})).text  # noqa: B018


def test_b3s_real_trades(shared_data):
    day = real(shared_data / "b3/NegociosBalcao_2023-05-10.csv").batch.day
    trades = trades_between(CURRENT, day, day)
    assert len(trades) == 9850 - 60
    first = trades[0]
    assert (first.code, first.product, first.isin) == ("PLSB1A", "DEBENTURE", "BRAPLSDBS020")
    assert (first.quantity, first.pu, first.rate) == (
        288,
        Decimal("1032.755071"),
        Decimal("7.3001"),
    )


def test_snds_real_trades(shared_data):
    assert real(shared_data / "snd/precos_de_negociacao.csv").batch.row_count == 16948
    trades = {trade.code: trade for trade in trades_between(CURRENT, DAY, DAY)}
    assert len(trades) == 482
    assert (trades["AEAB11"].quantity, trades["AEAB11"].pu) == (283, Decimal("1049.568488"))


def test_each_trade_counts_once(analyst_client):
    otc(("#1", "Confirmado"), ("#2", "Confirmado"))
    load(SND)
    load("data;codigo;origem;taxa;volume;id\n11/02/2025;FICT11;secundario;1,2;10005;#2")
    before = Snapshot.freeze()
    otc(("#1", "Cancelado"), ("#2", "Confirmado"))
    assert counted() == [("snd", "FICT12", ""), ("b3", "FICT11", "#2")]
    assert len(counted(before)) == 3
    assert listed(analyst_client, url("marketdata:trades"), "code") == ["FICT11", "FICT12"]


def test_the_template_replaces_a_days_deals_and_checks_them():
    header = "data;codigo;origem;taxa;pu;quantidade;volume\n"
    load(header + "11/02/2025;CDB1;emissão;110;;;5000\n11/02/2025;CDB1;emissão;111;;;7000")
    assert len(counted()) == 2
    load(header + "11/02/2025;cdb1;emissao;;1000,5;4;")
    (trade,) = trades_between(CURRENT, DAY, DAY)
    assert (trade.origin, trade.volume) == (Trade.Origin.ISSUE, 4002)
    with pytest.raises(BadFile) as refusal:
        load(header + "11/02/2025;CDB1;leilao;;;;1\n11/02/2025;CDB1;emissao;110;;;")
    faults = [(problem.row, problem.column) for problem in refusal.value.problems]
    assert faults == [(2, "taxa"), (2, "codigo"), (3, "volume")]
