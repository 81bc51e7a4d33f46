"""Importing and exporting layout 5.0. Only the quotas, cash and accounts follow a real file."""

from decimal import Decimal as D

import pytest
from django.core.management import call_command
from django.urls import reverse
from lxml import etree

from instruments.models import Asset, Balance, Fund, Portfolio, Statement, Subclass
from mam.core.reading import BadFile
from pricing.analysis.position_xml import writing
from pricing.analysis.reconciliation import statements
from tests.made_up import DAY, load, price_day
from tests.pricing.analysis import test_position_xml as old
from tests.pricing.analysis.test_position_xml import CNPJ, OTHER, held, price_by_hand, warnings

pytestmark = pytest.mark.django_db


def nest(path, text):
    for name in reversed(path.split("/")):
        text = f"<i:{name}>{text}</i:{name}>"
    return text


def balance(ids, units, pu, value, terms="", rest="", tag="BalForSubAcct"):
    """`ids` and `terms` are pairs such as `ISIN=BR…`, with + for a space."""
    names = ""
    for name, text in (pair.replace("+", " ").split("=") for pair in ids.split()):
        label = f"TABELA NIVEL {name}" if name.isdigit() else name
        other = nest("OthrId", nest("Id", text) + nest("Tp/Prtry", label))
        names += nest(name, text) if name in ("ISIN", "Desc") else other
    side = nest("ShrtLngInd", "SHOR" if units < 0 else "LONG")
    return nest(
        tag,
        nest("FinInstrmId", names)
        + nest("FinInstrmAttrbts", "".join(nest(*pair.split("=")) for pair in terms.split()))
        + nest("AggtBal", side + nest("Qty/Qty/Qty/Unit", abs(units)))
        + price("MRKT" if tag == "BalForSubAcct" else "NAVL", pu)
        + nest("AcctBaseCcyAmts/HldgVal", money(value))
        + rest,
    )


def price(kind, pu):
    return nest("PricDtls", nest("Tp/Cd", kind) + nest("Val/Amt", pu))


def money(value):
    return nest("Amt", abs(value)) + nest("Sgn", str(value >= 0).lower())


def account(kind, amount):
    return nest("BalBrkdwn", nest("SubBalTp/Prtry/Id", kind) + nest("Qty/Qty/FaceAmt", amount))


def level(ids=f"CNPJ={CNPJ} Desc=Fictício", quotas=100, quota=1, rest=""):
    return balance(ids, quotas, quota, 0, rest=rest, tag="BalForAcct")


def report(net_assets, *holdings, levels=None):
    firms = ("AcctOwnr/PrtryId/Id", "AcctSvcr/PrtryId/Id", "SfkpgAcct/Id")
    return nest(
        "Document/SctiesBalAcctgRpt",
        nest("StmtGnlDtls", nest("StmtDtTm/Dt", DAY) + nest("UpdTp/Cd", "COMP"))
        + "".join(nest(path, OTHER) for path in firms)
        + (levels or level())
        + nest("SubAcctDtls", "\n".join(holdings))
        + nest("AcctBaseCcyTtlAmts/TtlHldgsValOfStmt", money(net_assets)),
    )


def send(*reports):
    start = '<PosicaoAtivosCarteira xmlns:i="urn:iso:std:iso:20022:tech:xsd:semt.003.001.04">'
    return load(f"{start}{''.join(reports)}</PosicaoAtivosCarteira>", "posicao.xml")


def cash(amount):
    return balance("1=CASH", 1, abs(amount), amount)


def pairs(root):
    """Each element's name with its parent's, and each pair of siblings in their order."""
    names = {one: etree.QName(one).localname for one in root.iter("*")}
    inside = {(names[one.getparent()], name) for one, name in names.items() if one is not root}
    return inside, {
        (names[one.getparent()], names[one], names[later])
        for one in names
        for later in one.itersiblings("*")
        if names[one] != names[later]
    }


def test_the_real_file_adds_up_and_ours_has_its_order(shared_data, tasks_run):
    path = shared_data / "2026-samples" / "posicao_5_0.xml"
    assert not warnings(load(path.read_text().replace("2025-07-10", str(DAY)), "real.xml"))
    statement = Statement.objects.get()
    accounts = statement.balance
    assert (statement.fund.cnpj, statement.quota) == ("99100003000164", D("12.589989"))
    assert [accounts.cash, accounts.receivable, accounts.payable, accounts.quotas] == [
        *map(D, ("4999.97", "3513.01", "5406.94", "1213812.38314"))
    ]
    lines = sum(line.value for line in statement.lines.all())
    assert lines + accounts.cash + accounts.receivable - accounts.payable == D("15281885.21")
    assert statement.net_assets == D("15281885.21")

    quotas = statement.lines.values_list("position__asset__code", "pu")
    load("cnpj_fundo;dt_comptc;vl_quota\n" + "\n".join(f"{c};{DAY};{pu}" for c, pu in quotas))
    value = price_day().fund_values.get()
    # The back office rounds each holding to the cent, and MaM truncates it.
    assert statement.net_assets - value.net_assets == D("0.03")
    ours = etree.fromstring(writing.write(value, layout="5.0"))
    (inside, order), (real_inside, real_order) = pairs(ours), pairs(etree.parse(path).getroot())
    assert inside - real_inside == {("BalForSubAcct", "HldgAddtlDtls")}
    assert not {(parent, b, a) for parent, a, b in order} & real_order
    assert len(ours.findall(".//{*}BalForAcct//{*}SubBalAddtlDtls")) == 9


DUE = "MtrtyDt=2028-01-05"
OVERNIGHT = "MtrtyDt=2025-02-12 IsseDt=2025-02-11 IntrstRate=13.15"
CALL = "OptnTp/Cd=CALL MtrtyDt=2025-04-01 ExrcPric/Val/Amt=6000"
# The code, the product that the file gives it, and the holding.
KINDS = [
    ("LTN 2026-01-01", "LTN", ("SELC=100000 1=GOVE", 2, 900, 1800, "MtrtyDt=2026-01-02")),
    ("LFT 2028-03-01", "LFT", ("ISIN=BRSTNCLF1RI1 1=GOVE", -1, 9, -9, "MtrtyDt=2028-03-01")),
    ("NTN-B 2035-05-15", "NTN-B", ("1=GOVE Desc=NTNB+IPCA", 1, 9, 9, "MtrtyDt=2035-05-15")),
    ("ZZZZ11", None, ("BVMF=ZZZZ11 1=DEBE", 3, 10, 30, DUE)),
    ("CDB0123", None, ("CETI=CDB0123 1=CORP", 3, 10, 30, DUE)),
    ("COMPROMISSADA", "COMPROMISSADA", ("1=REPO 2=GOVE", 5, 8, 40, OVERNIGHT, price("OFFR", 8))),
    ("BOVA11", "FUNDO_LISTADO", ("ISIN=BRBOVACTF003 1=EQUI Desc=BOVA11", 2, 5, 10)),
    ("ZZZZ3", "ACAO", ("BVMF=ZZZZ3 1=LOAN 2=EQUI", -4, 5, -20)),
    (OTHER, "COTA", (f"ISIN=BR0000000000 CNPJ={OTHER} 1=SHAR", 4, 2, 8)),
    ("COTA EXTERIOR", None, ("ISIN=XX0000000000 1=SHAR Desc=Alpha+Ltd", 6, 2, 12)),
    ("COTA EXTERIOR", None, ("ISIN=XX0000000000 1=SHAR Desc=Beta+Ltd", 7, 2, 14)),
    ("DI1F35", "FUTURO", ("1=FUTU Desc=DI1FF35", -3, 25000, 45)),
    ("ZZZZF10", "OPCAO", ("BVMF=ZZZZF10 1=OPTN 2=EQUI", -8, 1, -8)),
    ("DOLJ25C006000", "OPCAO", ("BVMF=DOL 1=OPTN 2=DERI", 9, 1, 9, CALL)),
    ("TERMO ZZZZ3", None, ("BVMF=ZZZZ3 1=FWRD 2=EQUI", 10, 1, -7, DUE)),
    ("SWAP 2028-01-05", None, ("1=SWAP", 1, 0, 110, DUE)),
    # Neither is taken for the share: one is only a loan's fee, and the other of no known kind.
    ("LOAN ZZZZ4", None, ("BVMF=ZZZZ4 1=LOAN 2=EQUI", 1000, 5, 3)),
    ("XPTO OURO", None, ("ISIN=BRBOVACTF003 1=XPTO Desc=Ouro", 11, 7, 77)),
]


def test_each_kind_is_held_and_what_is_not_understood_is_reported_with_its_value():
    holdings = [balance(*holding) for *_, holding in KINDS]
    holdings += [balance("1=SWAP", -1, 0, -100, DUE), cash(-5)]
    total = sum(holding[3] for *_, holding in KINDS) - 100 - 5 + 2 - 30
    accounts = account("PAYA", 30) + account("RECE", 2) + account("EXPN", 9) + account("ZZZZ", 6)
    said = warnings(send(report(total, *holdings, levels=level(rest=accounts))))
    lots = list(Portfolio.objects.get().positions.order_by("pk"))
    for lot, (code, product, holding) in zip(lots, KINDS, strict=True):
        assert lot.asset.code.startswith(code)
        assert (lot.asset.terms and lot.asset.terms.product, lot.quantity) == (product, holding[1])
    assert Asset.objects.count() == len(KINDS)
    assert Asset.objects.get(terms__product="COMPROMISSADA").terms.rate == D("13.15")
    assert "differ" not in said and said.count("cannot tell") == 2
    assert "holding of R$ 77.00" in said and "account ZZZZ, of R$ 6" in said


def test_every_section_of_4_01_is_written_and_reads_back(tasks_run, tmp_path):
    rest = [one for one in old.EVERY if one[0] not in ("futuros", "opcoesacoes", "opcoesderiv")]
    old.send(old.fund(rest, f"{old.HEADER} patliq={old.NET_ASSETS + 10} valorpagar=20"))
    codes = Asset.objects.filter(terms=None).values_list("code", flat=True)
    load("codigo;tipo\n" + "\n".join(f"{code};OUTRO" for code in codes))
    value, before = price_by_hand(10), held()
    call_command("export", "xml5", "--output", tmp_path)
    (path,) = tmp_path.glob("*_5-0.xml")
    assert not warnings(load(path.read_text(), path.name))
    assert held() == before
    statement, again = Statement.objects.latest("pk"), price_day().fund_values.get()
    assert (statement.net_assets, statement.quota) == (value.net_assets, value.quota)
    assert {row.difference for row in statements.compare(statement, again)} == {0}


def test_many_funds_with_subclasses_funds_abroad_and_a_portfolio(tasks_run):
    owed = account("PAYA", 10)
    levels = (
        level(f"CNPJ={OTHER} Nivel+de+Fundo=FUNDO Desc=Casca"),
        level(f"CNPJCLASSE={CNPJ} Nivel+de+Fundo=CLASSE Desc=Fictício", 1, 1, owed),
        level("Nivel+de+Fundo=SUBCLASSE CODIGOCVM=ABC1 Desc=Fictício+Varejo", 30, 2, owed),
        level("Nivel+de+Fundo=SUBCLASSE Desc=Fictício+Institucional", 5, 4),
    )
    in_dollars = report(9, cash(9), levels=level("Desc=Gamma"))
    batch = send(
        report(80, cash(100), levels="".join(levels)),
        report(1, cash(1), levels=level("ISIN=XX0000000000 Desc=Alpha")),
        report(2, cash(2), levels=level("ISIN=US0378331005 CNPJ=00000000000000 Desc=Alpha")),
        report(3, cash(3), levels=level("CODIGOCARTEIRA=C1 Desc=Cliente")),
        in_dollars.replace("<i:Amt>", '<i:Amt Ccy="USD">'),
    )
    assert "Gamma was left out: its net assets are USD 9" in warnings(batch)
    values = {one.fund.full_name: one for one in price_day().fund_values.all()}
    expected = {"Fictício": 80, "Alpha": 1, "Alpha / US0378331005": 2, "Cliente / C1": 3}
    assert {name: one.net_assets for name, one in values.items()} == expected

    for value in values.values():
        assert not warnings(load(writing.write(value, layout="5.0").decode(), "ours.xml"))
    assert {s.fund.full_name: s.net_assets for s in Statement.objects.order_by("pk")} == expected
    rows = Subclass.objects.order_by("pk").values_list("name", "cvm_id", "quotas", "known_quota")
    assert list(rows) == 2 * [("Varejo", "ABC1", 30, 2), ("Institucional", "", 5, 4)]


@pytest.mark.parametrize(
    ("holding", "quantity", "said"),
    [
        (("BVMF=ZZZZ3 1=LOAN", 4, 5, 20), 0, ""),
        (("BVMF=INDJ25 1=FUTU", 4, 5, 500_000), 4, "not part of the file's net assets"),
    ],
)
def test_a_value_outside_the_net_assets_does_not_count(holding, quantity, said):
    found = warnings(send(report(100, cash(100), balance(*holding))))
    assert said in found and "differ" not in found
    assert (held()[0][1], Balance.objects.get().receivable) == (quantity, 0)


def test_a_fund_with_no_cnpj_is_exported_once_it_is_said_to_be_abroad(tasks_run, analyst_client):
    load(f"fundo;data;caixa;cotas\nAlpha Ltd;{DAY};900;100")
    pk = price_day().fund_values.get().pk
    export, form = (reverse(f"reconciliation:{name}", args=[pk]) for name in ("export_5", "header"))
    typed = dict.fromkeys(("cnpjadm", "cnpjgestor", "cnpjcustodiante"), OTHER)
    analyst_client.post(form, typed)
    assert "BalForAcct: cnpj." in analyst_client.get(export).text
    analyst_client.post(form, typed | {"cnpj": "on"})
    load(analyst_client.get(export).text, "ours.xml")
    assert (Statement.objects.get().quota, Fund.objects.count()) == (9, 1)


def test_a_fidcs_credits_are_no_holding_beside_its_expected_recoveries():
    header = "fundo;data;carteira;aquisicao;valor_aquisicao;data_fluxo;recuperacao"
    load(f"{header}\n{CNPJ};{DAY};Lote 1;{DAY};90;11/02/2026;120")
    value = nest("ReceInvstmtFnd/TtlBookValChng", money(90))
    credits = nest("SplmtryData/Envlp/BalForSubAcctBrData", value)
    assert not warnings(send(report(100, cash(10), levels=level(rest=credits))))
    assert not held()


def test_a_lot_kept_to_maturity_stays_so():
    lot = f"{CNPJ};10/02/2025;LTN 2026-01-01;2;12;vencimento"
    load(f"fundo;data;codigo;quantidade;taxa_compra;categoria\n{lot}")
    send(report(1800, balance(*KINDS[0][2])))
    before, after = (one.positions.get() for one in Portfolio.objects.order_by("pk"))
    assert (after.purchase_rate, after.category) == (12, before.category)


PAGE = nest("Pgntn/LastPgInd", "false")


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        (">5<", ">5,0<", "BalForSubAcct/AcctBaseCcyAmts/HldgVal/Amt"),
        (str(DAY), "11/02/2025", "YYYY-MM-DD"),
        (CNPJ, "11222333000180", "not a valid CNPJ"),
        ("COMP", "DELT", "only the changes"),
        ("<i:StmtGnlDtls>", f"{PAGE}<i:StmtGnlDtls>", "one page"),
        ("<i:SubAcctDtls>", f"{level()}<i:SubAcctDtls>", "two funds or classes"),
        ("TtlHldgsValOfStmt", "TtlHldgsValOfPg", "missing"),
    ],
)
def test_faults_are_named_and_nothing_is_stored(right, wrong, cause):
    with pytest.raises(BadFile) as refusal:
        send(report(9, cash(5)).replace(right, wrong))
    assert cause in " ".join(f"{one.column} {one.cause}" for one in refusal.value.problems)
    assert not Fund.objects.exists()
