"""Importing, reconciling and exporting layout 4.01."""

from datetime import date
from decimal import Decimal as D

import pytest
from django.core.management import CommandError, call_command
from django.urls import reverse
from lxml import etree

from instruments import services
from instruments.models import Asset, Balance, Fund, Portfolio, Statement
from instruments.position_xml.holdings import READERS
from instruments.position_xml.schema import HEADERS, SECTIONS
from mam.core.importing import Report
from mam.core.reading import BadFile
from pricing.analysis.position_xml import writing
from pricing.analysis.reconciliation import statements
from pricing.models import FundValue
from pricing.policies.kinds.overrides import ManualPrice
from tests.made_up import DAY, approve, load, price_day
from tests.pricing.sources.test_last_days import settle

pytestmark = pytest.mark.django_db

CNPJ, OTHER = "11222333000181", "11444777000161"
HEADER = (
    f"isin=BRZZZZCTF000 cnpj={CNPJ} nome=Fictício dtposicao=20250211 cnpjadm={OTHER} "
    f"cnpjgestor={OTHER} cnpjcustodiante={OTHER} valorcota=1 quantidade=1000 tipofundo=1"
)
BOND = (
    "isin=BRZZZZ dtemissao=20240105 dtoperacao=20250210 indexador=PRE classeoperacao=C coupom=5.8"
)
LTN = f"{BOND} codativo=100000 dtvencimento=20260102 pucompra=880"
PRIVATE = f"{BOND} cnpjemissor={OTHER} dtvencimento=20280105 qtdisponivel=1 valorfindisp=10"
OPTION = "callput=C quantidade=2 valorfinanceiro=10 precoexercicio=6000 classeoperacao=C"
DATES = "isin=BRZZZZACNOR0 dtoperacao=20250110 dtvencimento=20250602 dtexercicio=20250602"
SHARE = "isin=BRZZZZACNOR0 codativo=ZZZZ3 qtdisponivel=5 valorfindisp=50 puposicao=10"
FUTURE = (
    f"isin=BRBMEF ativo=IND serie=J25 cnpjcorretora={OTHER} quantidade=3 dtvencimento=20250416 "
    "vlajuste=-30 classeoperacao=V"
)
EVERY = [
    ("titpublico", f"{LTN} qtdisponivel=7 qtgarantia=3 valorfindisp=6300 valorfinemgar=2700"),
    ("titpublico", f"{LTN} qtdisponivel=1 valorfindisp=900 puposicao=900"),
    ("titpublico", f"{LTN} qtdisponivel=2 valorfindisp=1760 | dtretorno=20250212 puretorno=880.88"),
    ("titprivado", f"{PRIVATE} codativo=CDB"),
    ("debenture", f"{PRIVATE} coddeb=ZZZZ11"),
    ("acoes", f"{SHARE} classeoperacao=V"),
    ("opcoesacoes", f"{DATES} {OPTION} codativo=ZZZZF10 ativobase=ZZZZ3 qtdisponivel=2"),
    ("opcoesderiv", f"{DATES} {OPTION} mercado=1 ativo=DOL serie=MHB2"),
    ("opcoesflx", f"{DATES} {OPTION} tipo=E ativo=ZZZZ3"),
    ("termorv", f"{DATES} {OPTION} ativo=ZZZZ3 puvenc=11"),
    (
        "termorf",
        f"{DATES} dtvencativo=20260101 dtoper=20250110 qtd=1 puvencimento=9 valorfin=10 "
        "indexador=PRE classeoperacao=C",
    ),
    ("futuros", FUTURE),
    (
        "swap",
        f"{DATES} dtregistro=20250110 cnpjcontraparte={OTHER} vlnotional=100 vlmercadoativo=110 "
        "vlmercadopassivo=100 indexadorativo=PRE indexadorpassivo=DI1",
    ),
    ("caixa", "saldo=100"),
    ("cotas", f"isin=BRYYYYCTF000 cnpjfundo={OTHER} qtdisponivel=4 puposicao=2.5"),
    ("despesas", "txadm=1"),
    ("provisao", "codprov=34 credeb=D dt=20250228 valor=20"),
    (
        "imoveis",
        "logradouro=Rua numero=1 cidade=Exemplo estado=SP cep=1000000 percpart=100 "
        "valorcontabil=10 tipoimovel=01 tipouso=01",
    ),
    ("opcoesmoedasotc", f"{DATES} {OPTION} codoper=1 tipo=E moedaativa=USD moedapassiva=BRL"),
    ("forwardsmoedas", f"{DATES} {OPTION} moedaativa=USD moedapassiva=BRL notional=2 taxa=6"),
    ("participacoes", f"cnpjpart={OTHER} valorfinanceiro=10"),
    ("fidc", "valorfinanceiro=10"),
]
NET_ASSETS = 9000 + 900 + 1760 - 50 - 30 + 14 * 10 + 100 - 20


def section(name, text):
    plain, _, repo = text.partition("|")
    body = "".join("<{0}>{1}</{0}>".format(*pair.split("=")) for pair in plain.split())
    return f"<{name}>{body}{section('compromisso', repo) if repo else ''}</{name}>\n"


def fund(sections, header, kind="fundo"):
    return f"<{kind}>{section('header', header)}{''.join(section(*s) for s in sections)}</{kind}>"


def send(*funds):
    return load(f"<arquivoposicao_4_01>\n{''.join(funds)}</arquivoposicao_4_01>", "x.txt")


def held():
    lots = Portfolio.objects.latest("pk").positions.order_by("asset__code", "quantity")
    return list(lots.values_list("asset__code", "quantity"))


def warnings(batch):
    return " ".join(map(str, Report.from_json(batch.report).warnings.kept))


@pytest.fixture
def xsd(shared_data):
    return etree.parse(shared_data / "anbima" / "sPosicao_401.xsd")


def test_the_sections_are_the_schemas(xsd):
    def names(kind):
        return xsd.xpath(f"/*/*[@name='{kind}']//*[local-name()='element']/@name")

    assert ["header", *SECTIONS] == names("Fundo_type")
    accounts = ("partplanprev", "caixa", "despesas", "outrasdespesas", "provisao", "corretagem")
    assert READERS.keys() == SECTIONS.keys() - set(accounts)
    for kind, elements in HEADERS.items():
        assert [element.name for element in elements] == names(f"header_{kind}_type")


def test_every_section_is_held_and_what_has_no_price_keeps_the_fund_incomplete(
    tasks_run, analyst_client
):
    batch = send(fund(EVERY, f"{HEADER} patliq={NET_ASSETS} valorpagar=20"))
    assert "differ" not in warnings(batch)
    lots = held()
    assert len(lots) == len(EVERY) - 3
    assert {("LTN 2026-01-01", 10), ("LTN 2026-01-01", 1), ("ZZZZ3", -5), ("INDJ25", -3)} < set(
        lots
    )
    assert Asset.objects.get(code="ZZZZ11").terms is None
    repo = Asset.objects.get(terms__product="COMPROMISSADA").terms
    assert float(repo.rate) == pytest.approx(100 * (1.001**126 - 1))
    balance = Balance.objects.get()
    assert (balance.cash, balance.payable, balance.quotas) == (100, 20, 1000)
    price_day()
    value = FundValue.objects.get()
    assert value.net_assets is None
    assert len(value.problems) >= len(dict(lots)) - 1
    refusal = analyst_client.get(reverse("reconciliation:export", args=[value.pk]))
    assert "The fund is incomplete" in refusal.text
    address = Statement.objects.get().get_absolute_url()
    page = analyst_client.get(address).text
    assert "11,800.00" in page
    assert "export=csv" in page
    assert address in analyst_client.get(value.get_absolute_url()).text
    listing = f"{reverse('reconciliation:list')}?batch={batch.pk}"
    assert listing in analyst_client.get(batch.get_absolute_url()).text
    assert address in analyst_client.get(listing).text


def price_by_hand(pu):
    for asset in Asset.objects.exclude(code="INDJ25"):
        approve(ManualPrice(asset=asset.code, pu=D(pu)), until=DAY)
    price_day()
    return FundValue.objects.latest("pk")


def test_an_export_is_valid_and_round_trips(tasks_run, analyst_client, xsd, tmp_path):
    rest = [one for one in EVERY if one[0] not in ("futuros", "opcoesacoes", "opcoesderiv")]
    send(fund(rest, f"{HEADER} patliq={NET_ASSETS + 10} valorpagar=20"))
    codes = Asset.objects.filter(terms=None).values_list("code", flat=True)
    load("codigo;tipo\n" + "\n".join(f"{code};OUTRO" for code in codes))
    value, before = price_by_hand(10), held()
    assert value.net_assets == 10 * sum(quantity for _, quantity in before) + 80
    rows = statements.compare(Statement.objects.get(), value)
    assert sum(row.difference for row in rows) == value.net_assets - (NET_ASSETS + 10)
    assert (rows[0].item.code, rows[0].difference) == ("LTN 2026-01-01", 110 - 9900)
    sheet = analyst_client.get(Statement.objects.get().get_absolute_url() + "?export=csv")
    assert "LTN 2026-01-01;11;11" in sheet.content.decode()
    call_command("export", "xml", "--output", tmp_path)
    (path,) = tmp_path.glob("*.xml")
    etree.XMLSchema(xsd).assertValid(etree.parse(path))
    assert {one.tag for one in etree.parse(path).getroot()[0]} == {"header", *dict(rest)}
    assert not warnings(load(path.read_text(), "ours.xml"))
    assert held() == before
    price_day()
    rows = statements.compare(Statement.objects.latest("pk"), FundValue.objects.latest("pk"))
    assert {row.difference for row in rows} == {0}


def test_a_fund_from_templates_needs_its_identifiers(tasks_run, analyst_client, xsd, tmp_path):
    load(f"""
        codigo;tipo;isin;cnpj_emissor;emissao;vencimento;valor_nominal;indexador;taxa;ativo_objeto;tipo_opcao;preco_exercicio;indexador_ativo;indexador_passivo;taxa_ativo
        LTN 2026-01-01;LTN;;;05/01/2024;;;;;;;;;;
        ZZZZ11;DEBENTURE;BRPETRACNPR6;{OTHER};05/01/2024;05/01/2028;1000;CDI;1,255;;;;;;
        ZZZZ3;ACAO;BRPETRACNOR9;;;;;;;;;;;;
        ZZZZF10;OPCAO;BRVALEACNOR0;;;20/06/2025;;;;ZZZZ3;CALL;10;;;
        SW1;SWAP;BRITUBACNPR1;{OTHER};05/01/2024;05/01/2028;1000;;;;;;PRE;CDI;12
        NDF1;TERMO_MOEDA;;;05/01/2024;05/01/2026;;;;USD;;6;;;
        {OTHER};COTA;BRBBDCACNPR8;;;;;;;;;;;;
    """)
    load(f"""
        codigo;tipo;isin;cnpj_emissor;emissao;valor_nominal;indexador;taxa;juros_a_cada_meses;primeiro_juros
        LFSC1;LFSC;BRBBASACNOR3;{OTHER};15/01/2025;1000;CDI;1,9;6;15/07/2025
    """)
    lots = (f"{CNPJ};{DAY};{a.code};{-2 if a.pk % 2 else 3}" for a in Asset.objects.all())
    load("fundo;data;codigo;quantidade\n" + "\n".join(lots))
    load(f"fundo;data;caixa;a_receber;cotas\n{CNPJ};{DAY};900;5;100")
    value, before = price_by_hand(10), held()
    with pytest.raises(writing.Unwritable, match="isin, cnpjadm, cnpjgestor"):
        writing.write(value)
    with pytest.raises((CommandError, SystemExit)):
        call_command("export", "xml", "--output", tmp_path)
    typed = dict.fromkeys(("cnpjadm", "cnpjgestor", "cnpjcustodiante"), OTHER)
    typed |= {"isin": "BRPETRACNPR6", "tipofundo": 1}
    analyst_client.post(reverse("reconciliation:header", args=[value.pk]), typed)
    load(f"fundo;gestor;cnpj_gestor;custodiante\n{CNPJ};Gestora Z;{CNPJ};Banco Z")
    data = analyst_client.get(reverse("reconciliation:export", args=[value.pk])).content
    etree.XMLSchema(xsd).assertValid(etree.fromstring(data))
    notes = Report.from_json(load(data.decode(), "ours.xml").report).warnings.kept
    assert ["the one held before was kept" in str(note) for note in notes] == [True]
    assert held() == before
    assert Asset.objects.get(code="ZZZZ11").terms.rate == D("1.255")
    assert b"<dtvencimento>20991231<" in data
    firms = (f"{part}{role}" for role in ("gestor", "custodiante") for part in ("nome", "cnpj"))
    header = [etree.fromstring(data).findtext(f".//header/{name}") for name in firms]
    assert header == ["Gestora Z", CNPJ, "Banco Z", OTHER]
    assert Asset.objects.get(code="LFSC1").terms.is_perpetual


@pytest.mark.parametrize(
    ("extra", "totals", "quantity", "payable"),
    [
        (("futuros", FUTURE), "patliq=70 valorpagar=0", -3, 0),
        (("futuros", FUTURE), "patliq=70 valorpagar=30", -3, 0),
        (("acoes", f"{SHARE} classeoperacao=T"), "patliq=50", -5, 0),
        (("acoes", f"{SHARE} classeoperacao=T"), "patliq=100", 0, 0),
        (("acoes", f"{SHARE} classeoperacao=D"), "patliq=143 vlcotasemitir=7", 5, 7),
    ],
)
def test_the_files_own_net_assets_settle_its_conventions(extra, totals, quantity, payable):
    assert "differ" not in warnings(
        send(fund([extra, ("caixa", "saldo=100")], f"{HEADER} {totals}"))
    )
    assert (held()[0][1], Balance.objects.get().payable) == (quantity, payable)


def test_several_funds_and_a_portfolio_with_a_gap():
    client = "cnpjcpf=1 codcart=C1 nome=Cliente dtposicao=20250211 patliq=9"
    batch = send(fund([], f"{HEADER} patliq=0"), fund([("caixa", "saldo=5")], client, "carteira"))
    assert {one.full_name for one in Fund.objects.all()} == {"Fictício", "Cliente / C1"}
    assert "differ from its net assets by R$ 4" in warnings(batch)


def test_papers_that_share_a_code_stay_apart():
    one = f"{PRIVATE} codativo=CDB1"
    papers = [("titprivado", one), ("titprivado", one.replace("20280105", "20290105"))]
    send(fund(papers, f"{HEADER} patliq=20"))
    assert len(dict(held())) == 2


def test_faults_are_named_and_nothing_is_stored():
    bad = [("caixa", "saldo=1,5"), ("cripto", "valor=1"), ("acoes", f"{SHARE} classeoperacao=X")]
    with pytest.raises(BadFile) as refusal:
        send(fund(bad, f"{HEADER} patliq=0"))
    places = [(problem.row, problem.column) for problem in refusal.value.problems]
    assert places == [(3, "caixa/saldo"), (4, "cripto"), (5, "acoes/classeoperacao")]
    assert not Fund.objects.exists()
    with pytest.raises(BadFile, match="DOCTYPE"):
        load('<!DOCTYPE a [<!ENTITY e "x">]><arquivoposicao_4_01>&e;</arquivoposicao_4_01>')
    with pytest.raises(BadFile, match="cut off"):
        load("<arquivoposicao_4_01><fundo>")


@pytest.mark.parametrize(
    ("quantities", "rates"), [((7, 3), [13, 12]), ((2, 7), [12, 13]), ((10,), [None])]
)
def test_lots_bought_on_one_day_keep_their_own_rates(quantities, rates):
    lot = f"{CNPJ};10/02/2025;LTN 2026-01-01;10/02/2025"
    load(f"fundo;data;codigo;data_compra;quantidade;taxa_compra\n{lot};3;12\n{lot};7;13")
    lots = [("titpublico", f"{LTN} qtdisponivel={n} valorfindisp={900 * n}") for n in quantities]
    batch = send(fund(lots, f"{HEADER} patliq={900 * sum(quantities)}"))
    stored = Portfolio.objects.latest("pk").positions.order_by("pk")
    assert [one.purchase_rate for one in stored] == rates
    assert ("several purchase rates" in warnings(batch)) == (None in rates)


def test_an_offshore_fund_and_its_quota_go_in_with_the_rest(shared_data, tasks_run):
    case = shared_data.parent / "cases" / "funds" / "xml-offshore-zero-cnpj" / "posicao.xml"
    load(case.read_text(), "posicao.xml")
    load(case.read_text().replace("20250211", "20250210"), "antes.xml")
    assert Asset.objects.get().code.startswith("COTA EXTERIOR")
    assert dict(price_day().fund_values.values_list("fund__name", "net_assets")) == {
        "FUNDO DOMESTICO EXEMPLO": 1000,
        "FIM INV NO EXTERIOR EXEMPLO": None,
        "EXAMPLE OFFSHORE PORTFOLIO": 500,
    }
    offshore = FundValue.objects.get(fund__cnpj="")
    assert writing.identifiers(offshore.fund)["cnpj"] == "0"


def test_nameless_foreign_holdings_stay_apart_and_so_does_a_namesake():
    quota = "isin=************ cnpjfundo=00000000000000 qtdisponivel=1 puposicao="
    sections = [("cotas", f"{quota}{pu}") for pu in (10, 20, 10)]
    sections.append(("participacoes", "cnpjpart=0 valorfinanceiro=5"))
    send(fund([], f"{HEADER} patliq=0"))
    batch = send(fund(sections, f"{HEADER.replace(CNPJ, '0')} patliq=45"))
    assert len(dict(held())) == 4
    assert "only its order" in warnings(batch)
    assert {one.full_name for one in Fund.objects.all()} == {"Fictício", "Fictício / Exterior"}


@pytest.mark.parametrize(("adjustment", "receivable"), [(0, 300), (300, 0), (300, 300)])
def test_the_last_adjustment_counts_once_while_b3_is_shut(tasks_run, adjustment, receivable):
    """Three mini dollars gained 10 points of R$ 10 on the 30th."""
    shut, after = date(2024, 12, 31), date(2025, 1, 2)
    for day, price in ((date(2024, 12, 27), 6000), (date(2024, 12, 30), 6010), (after, 6010)):
        settle(day, WDOG25=price)
    future = FUTURE.replace("IND serie=J25", "WDO serie=G25").partition("dtvenc")[0]
    lots = [("futuros", f"{future} dtvencimento=20250203 classeoperacao=C vlajuste={adjustment}")]
    header = f"{HEADER.replace('20250211', '20241231')} patliq=300 valorreceber={receivable}"
    send(fund(lots, header))
    values = [price_day(day).fund_values.get() for day in (shut, after)]
    assert [value.net_assets for value in values] == [300, 300]
    for layout in writing.LAYOUTS.values() if not receivable else ():
        load(writing.write(values[0], layout=layout).decode(), "nosso.xml")
        assert price_day(shut).fund_values.get().net_assets == 300


def test_two_offshore_funds_with_one_name_never_become_one():
    def offshore(isin, cash):
        header = f"isin={isin} cnpj=0 nome=Offshore dtposicao=20250211 patliq={cash}"
        return fund([("caixa", f"saldo={cash}")], header)

    send(offshore("************", 1), offshore("US0378331005", 2))
    send(offshore("US5949181045", 3))
    send(offshore("US0378331005", 5), offshore("************", 4))
    cash = {one.fund.full_name: one.cash for one in Balance.objects.order_by("pk")}
    assert cash == {"Offshore": 4, "Offshore / US0378331005": 5, "Offshore / US5949181045": 3}
    send(fund([], f"cnpj={CNPJ} nome=Offshore dtposicao=20250211 patliq=0"))
    assert Fund.objects.count() == 4


@pytest.mark.parametrize(
    ("typed", "in_file", "kept"),
    [
        ("", "20250203", (12, date(2025, 2, 3))),
        # A new purchase, and a lot that may be another.
        ("", "20250211 pucompra=9", (None, DAY)),
        ("31/01/2025", "20250203", (None, date(2025, 2, 3))),
        # The file does not know the date.
        ("31/01/2025", "20250211", (12, date(2025, 1, 31))),
    ],
)
def test_a_purchase_rate_is_kept_where_one_side_has_no_date(typed, in_file, kept):
    header = "fundo;data;codigo;quantidade;taxa_compra;data_compra"
    load(f"{header}\n{CNPJ};10/02/2025;Z1;1;12;{typed}\n")
    lot = f"{PRIVATE.replace('20250210', in_file)} codativo=Z1"
    batch = send(fund([("titprivado", lot)], f"{HEADER} patliq=10"))
    stored = Portfolio.objects.latest("pk").positions.get()
    assert (stored.purchase_rate, stored.purchase_day) == kept
    assert ("purchase rate" in warnings(batch)) == (kept == (None, date(2025, 2, 3)))


def test_an_export_follows_corrections_to_the_register(analyst, tasks_run):
    send(fund([("debenture", f"{PRIVATE} coddeb=ZZZZ11 percindex=110")], f"{HEADER} patliq=10"))
    load(
        "codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa\n"
        "ZZZZ11;DEBENTURE;05/01/2024;05/01/2029;1000;PRE;9\n"
    )
    fixed = {"name": "Outro Nome", "cnpj": "00000000000191", "reason": "Erro de digitação"}
    services.fund_save(actor=analyst, fund=Fund.objects.get(), **fixed)
    approve(ManualPrice(asset="ZZZZ11", pu=D(10)), DAY, DAY)
    written = etree.fromstring(writing.write(price_day().fund_values.get()))
    names = ("nome", "cnpj", "dtvencimento", "coupom", "percindex", "cnpjemissor")
    found = [written.findtext(f".//{name}") for name in names]
    assert found == ["Outro Nome", "00000000000191", "20290105", "9", "100", OTHER]
