"""A position file with a block for each subclass or series of one CNPJ."""

import pytest
from django.core.management import call_command

from instruments.models import Fund, Statement, Subclass, SubclassSet
from mam.core.batches import batch_void
from mam.core.reading import BadFile
from tests.made_up import DAY, load, price_day
from tests.pricing.analysis.test_position_xml import CNPJ, EVERY, OTHER, fund, send, warnings
from tests.pricing.valuation.fidc.book import row, stock
from tests.pricing.valuation.fidc.test_series import series

pytestmark = pytest.mark.usefixtures("db", "tasks_run")
ISINS = {"Varejo": "BRZZZZCTF006", "Prime": "BRZZZZCTF014"}
# 300 quotas at 2 and 100 at 4.
ISSUED = {"Varejo": "quantidade=300 valorcota=2", "Prime": "quantidade=100 valorcota=4"}


def block(name, units, cash, figures, isin=None, more=()):
    """It holds units of another fund, at 10 each."""
    held = [("cotas", f"cnpjfundo={OTHER} qtdisponivel={units} puposicao=10")] if units else []
    held += [("caixa", f"saldo={cash}")] if cash else []
    header = f"isin={isin or ISINS[name]} cnpj={CNPJ} nome=NAME dtposicao=20250211"
    text = fund([*held, *more], f"{header} {ISSUED[name]} {figures}")
    return text.replace("NAME", f"Fundo Fictício Subclasse {name}")


def split(**options):
    return block("Varejo", 54, 60, "patliq=600", **options), block(
        "Prime", 36, 40, "patliq=400", **options
    )


def quotas(pu):
    load(f"data;codigo;cota\n{DAY};{OTHER};{pu}")
    value = price_day().fund_values.get(fund__cnpj=CNPJ)
    return {one.name: str(one.quota.normalize()) for one in value.subclass_values}


@pytest.mark.parametrize(
    ("retail", "prime"),
    [
        ((54, 60, "patliq=600"), (36, 40, "patliq=400")),
        ((90, 100, "patliq=600"), (0, 0, "patliq=400")),
        ((90, 130, "patliq=600 valorpagar=30"), (90, 130, "patliq=400 valorpagar=30")),
        ((90, 130, "patliq=600 valorpagar=20"), (90, 130, "patliq=400 valorpagar=10")),
        ((90, 100, "patliq=1000"), (90, 100, "patliq=1000")),
        ((45, 150, "patliq=600"), (45, 0, "patliq=400 valorpagar=50")),
    ],
    ids=["parts", "all in one", "repeated", "own payables", "the class's net assets", "halves"],
)
def test_the_portfolio_counts_once_however_the_blocks_give_it(retail, prime):
    batch = send(block("Varejo", *retail), block("Prime", *prime))
    assert "differ" not in warnings(batch)
    assert (Fund.objects.get().name, Statement.objects.get().net_assets) == ("Fundo Fictício", 1000)
    # 90 units gain 1 each, which is 9% of the class.
    assert quotas(11) == {"Varejo": "2.18", "Prime": "4.36"}


def test_a_feeder_in_the_file_finds_its_subclass_and_voiding_undoes_all(analyst, analyst_client):
    held = [("cotas", f"isin={isin} cnpjfundo={CNPJ} qtdisponivel=10") for isin in ISINS.values()]
    feeder = fund(held, "cnpj=99000002000148 nome=FIC dtposicao=20250211 patliq=0")
    batch = send(*split(), feeder)
    quotas(10)
    assert price_day().fund_values.get(fund__name="FIC").net_assets == 10 * 2 + 10 * 4
    assert analyst_client.get(Statement.objects.first().get_absolute_url()).status_code == 200
    batch_void(actor=analyst, batch=batch, reason="Engano")
    assert not price_day().fund_values.exists()
    call_command("verify_audit")


def test_a_listed_subclass_keeps_its_name_and_identifier():
    load(f"fundo;cnpj\nClasse;{CNPJ}")
    load(
        "fundo;data;subclasse;cotas;valor_cota;id_subclasse;isin\n"
        f"Classe;2025-02-10;VAREJO;1;1;ID1;\nClasse;2025-02-10;B;1;1;ID2;{ISINS['Prime']}"
    )
    send(*split())
    rows = Subclass.objects.filter(subclass_set__day=DAY).order_by("pk")
    assert list(rows.values_list("name", "cvm_id")) == [("VAREJO", "ID1"), ("B", "ID2")]


def test_a_fidcs_blocks_are_its_series():
    stock(row("a"))
    load(f"fundo;cnpj\nFIDC A;{CNPJ}")
    assert "Enter the series" in warnings(send(*split()))
    series("Sênior;senior;300;2;PRE;;10;", "Júnior;subordinada;100;;;;;")
    assert "Enter the series" not in warnings(send(*split(isin="*")))
    assert not SubclassSet.objects.exists()


def test_a_senior_block_does_not_share_in_proportion():
    retail, prime = split()
    assert "Enter the series" in warnings(send(retail.replace("Varejo", "Sênior"), prime))
    assert not SubclassSet.objects.exists()


def test_what_cannot_be_one_fund_is_refused_or_questioned():
    retail, prime = split()
    with pytest.raises(BadFile, match="twice"):
        send(retail, retail)
    with pytest.raises(BadFile, match="cannot be split"):
        send(*split(more=[one for one in EVERY if one[0] == "swap"]))
    with pytest.raises(BadFile, match="above zero"):
        send(retail, prime.replace("<valorcota>4<", "<valorcota>0<"))
    assert "differ" in warnings(send(retail, block("Prime", 30, 40, "patliq=400")))
    send(retail)
    assert "in one file" in warnings(send(prime))
