"""SND's PU par, and the check of MaM's own against it."""

from datetime import date
from decimal import Decimal

from mam.core.importing import import_file
from marketdata.models import PublishedPar, PublishedPrice
from pricing.models import Finding
from pricing.runs.freshness import has_newer_inputs
from tests.made_up import load, price_day, use_sources

TITLES = "Data do PU\tAtivo\tValor Nominal\tJuros\tPrêmio\tPreço Unitário\tSituação"


def test_the_real_files_go_in_whole_and_are_no_prices(analyst, shared_data):
    for path in (shared_data / "snd/pu_par").glob("[A-Z]*.csv"):
        batch = import_file(actor=analyst, name=path.name, data=path.read_bytes()).batch
        assert (batch.kind, batch.rows_set_aside) == ("snd_pu_par", 0)
    assert PublishedPar.objects.get(code="TFLE15", day=date(2018, 10, 5)).pu == Decimal(
        "1013.02446"
    )
    assert not PublishedPrice.objects.exists()


def test_a_par_that_is_not_snds_is_an_exception(db, tasks_run):
    use_sources(debenture=["purchase_rate"])
    terms = "DEBENTURE;Fictícia;10/02/2025;10/02/2027;1000;PRE;10"
    titles = "codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa"
    load(f"{titles}\nFICT11;{terms}\nFICT12;{terms}")
    lots = (f"Fundo Fictício;11/02/2025;{code};1;10;10/02/2025" for code in ("FICT11", "FICT12"))
    load("\n".join(["fundo;data;codigo;quantidade;taxa_compra;data_compra", *lots]))
    before = price_day()
    # 1000 × 1.1^(1/252) is 1000.378286. SND knows that half of FICT12 was repaid.
    load(
        f"{TITLES}\n11/02/2025\tFICT11\t1.000,000000\t0,378286\t-\t1.000,378286\tReg.\n"
        "11/02/2025\tFICT12\t500,000000\t0,189143\t-\t500,189143\tReg."
    )
    assert has_newer_inputs(before)

    finding = Finding.objects.get(run=price_day(), kind="published_par")

    assert finding.asset.code == "FICT12" and round(finding.amount, 1) == Decimal("500.2")
