"""ANBIMA's credit curves and its CRI and CRA rates, and an agency's list of issuers."""

from datetime import date
from decimal import Decimal

import pytest

from instruments.models import Asset, Issuer, Rating
from mam.core.batches import CURRENT
from mam.core.importing import Report, import_file
from mam.core.models import User
from mam.core.wording import say
from marketdata.fetching.feeds import FEEDS
from marketdata.models import PublishedPrice
from pricing.market.credit.published_curves import anbima_curve
from pricing.market.credit.samples import sample_of
from pricing.market.inputs import Inputs
from pricing.policies.curve_evidence import ANBIMA
from tests.made_up import DAY, daily_rates, load, price_day, publish
from tests.pages import url
from tests.pricing.sources.unquoted import (
    ISSUE,
    MATURITY,
    bullet,
    flat_curve,
    grown,
    passed,
    priced,
    register,
    why,
)

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

CRI_CRA = "Data de Referência;Risco de Crédito;Emissor;Código;Índice / Correção;Taxa Indicativa;PU"


def send(shared_data, name):
    data = (shared_data / "2026-samples" / name).read_bytes()
    return import_file(actor=User.objects.system(), name=name, data=data).batch


def cautions(batch):
    return " ".join(map(say, Report.from_json(batch.report).cautions))


def rates(*rows):
    """Each row is `code;remuneration;rate;PU`."""
    lines = (f"{DAY};DEVEDORA FICTICIA S/A;SECURITIZADORA;{row}" for row in rows)
    return load("\n".join([CRI_CRA, *lines]))


def test_credit_curves_are_read_by_rating_and_are_no_market(shared_data):
    send(shared_data, "anbima_credit_curves_2026-01-14.csv")
    inputs = Inputs.current(date(2026, 1, 14))
    curve = anbima_curve(inputs, "AA-")
    assert (curve[0], curve[-1]) == ((126, Decimal("0.7337")), (2268, Decimal("1.1477")))
    assert not inputs.curves
    assert anbima_curve(inputs, "BBB") == anbima_curve(inputs.on(date(2026, 1, 13)), "AA") == ()


def test_an_odd_vertex_is_left_out_and_the_rest_goes_in():
    rows = "0,5;0,34;?;1,73\n1;0,45;0,85;1,85\nx;0,5;0,9;1,9\n2;0,58;0,98;0"
    batch = load(f"Curvas\nVértices;AAA;AA;A\n{rows}", "CurvasCredito_11022025.csv")
    inputs = Inputs.current(DAY)
    terms = [[du for du, _ in anbima_curve(inputs, grade)] for grade in ("AAA", "AA", "A")]
    assert (terms, batch.rows_set_aside) == ([[126, 252, 504], [252, 504], [126, 252]], 1)


def test_the_export_of_five_days_is_read_and_a_single_day_is_not_short(shared_data):
    batch = send(shared_data, "cri_cra-07-05.csv")
    assert (batch.kind, batch.row_count, batch.rows_set_aside) == ("anbima_cri_cra", 1714, 0)
    row = PublishedPrice.objects.get(code="CRA024004H7", day=date(2026, 5, 7))
    assert (row.rate, row.pu) == (Decimal("100.754"), Decimal("1006.30999832"))
    assert (row.debtor_name, row.remuneration) == ("SÃO MARTINHO S.A.", "100% do DI")
    data = (shared_data / "2026-samples/cri_cra-05-05.csv").read_bytes()
    data = data.replace(b"05/05/2026", b"08/05/2026")
    assert not cautions(import_file(actor=User.objects.system(), name="x.csv", data=data).batch)


def test_cri_rates_do_not_stand_in_for_the_debentures_file():
    register("DEB1", tipo="DEBENTURE")
    rates("CRI1;;13;1000")
    assert FEEDS["anbima_debentures"].received(DAY) is None
    assert "Import ANBIMA's file" in passed(priced("DEB1"))["anbima"][0]
    publish(DAY, {"DEB1": ("13", "990")})
    rates("CRI1;;13;1001")
    assert priced("DEB1").pu == 990


def test_a_rate_counts_only_in_the_papers_own_unit(client, analyst):
    register("FIXED", tipo="CRI")
    register("SHARE", tipo="CRA", indexador="CDI", taxa="", percentual=100)
    for code in ("SPREAD", "NO-PU"):
        register(code, tipo="CRA", indexador="CDI", taxa=1, percentual=100)
    daily_rates(ISSUE, DAY, "10")
    flat_curve(DAY, 10)
    # At 2% over the DI.
    pu = 1000 * grown(10, ISSUE, DAY) * grown(1, ISSUE, MATURITY) / grown(2, DAY, MATURITY)
    par = 1000 * grown(10, ISSUE, DAY)
    rates(
        "FIXED;;13;",
        f"SHARE;DI + 0%;0,01;{par:.6f}".replace(".", ","),
        f"SPREAD;110% do DI;120;{pu:.6f}".replace(".", ","),
        "NO-PU;110% do DI;120;",
    )
    prices = {price.asset.code: price for price in price_day().prices.all()}
    assert float(prices["FIXED"].pu) == pytest.approx(bullet(13))
    assert float(prices["SHARE"].rate) == pytest.approx(100, abs=0.001)
    assert float(prices["SPREAD"].rate) == pytest.approx(2, abs=0.0001)
    assert "another unit" in passed(prices["NO-PU"])["anbima"][0]
    assert prices["NO-PU"].pu is None
    client.force_login(analyst)
    assert "follows from ANBIMA's PU" in why(client, prices["SPREAD"])
    points = sample_of(Inputs.current(DAY), DAY, [ANBIMA]).points
    spreads = {point.deal.paper.code: float(point.spread) for point in points}
    assert spreads["SPREAD"] == pytest.approx(2, abs=0.0001)
    assert "NO-PU" not in spreads


def test_anbimas_debtor_is_offered_and_never_stored(client, analyst):
    register("CRI1", tipo="CRI")
    register("CRI2", tipo="CRI", devedor="Devedora Fictícia S.A.")
    warned = cautions(rates("CRI1;;13;1000", "CRI2;;13;1000"))
    assert "CRI1 (DEVEDORA FICTICIA S/A)" in warned
    assert "CRI2" not in warned
    asset = Asset.objects.get(code="CRI1")
    assert asset.terms.debtor is None
    client.force_login(analyst)
    assert "ANBIMA names Devedora Fictícia S.A." in why(client, asset)
    form = client.get(url("instruments:asset_edit", asset.pk), {"debtor": "X"}).context["form"]
    assert form["debtor_name"].value() == "X"


def test_an_agencys_list_rates_registered_issuers_and_adds_none(shared_data):
    names = (
        "AMBEV S/A",
        "CIA ENERGETICA DE MINAS GERAIS",
        "Banco Votorantim",
        # A subsidiary's rating is not its parent's, and one letter may be another firm.
        "BRK Ambiental",
        "Alibem Alimento S.A.",
        # Nothing tells which of two twins is meant.
        "Allos S.A.",
        "ALLOS",
    )
    Issuer.objects.bulk_create(Issuer(name=name) for name in names)
    batch = send(shared_data, "moodys_local_issuers_2026-06.csv")
    assert set(Rating.objects.values_list("issuer__name", flat=True)) == set(names[:3])
    ambev = Rating.objects.get(issuer__name=names[0])
    assert (ambev.agency, ambev.grade, ambev.day) == ("Moody's", "AAA", date(2026, 3, 17))
    assert (Issuer.objects.count(), batch.row_count) == (len(names), 3)
    assert "left out (216)" in cautions(batch)
    assert "If it is “Alibem Alimento S.A.”" in cautions(batch)
    # Once the name is mended, the same file is no repeat.
    issuer = Issuer.objects.get(name=names[4])
    issuer.name = "Alibem Alimentos"
    issuer.save()
    assert send(shared_data, "moodys_local_issuers_2026-06.csv").row_count == 4


def test_only_long_term_ratings_of_issuers_are_taken_from_the_agencys_workbook():
    for name in "ABC":
        Issuer.objects.create(name=f"Fictícia {name}")
    header = "Setor;Emissor;Produto;Instrumento;Objeto;Rating / Avaliação;Perspectiva;"
    header += "Última data de atualização"
    batch = load(f"""
        {header}
        Bancos;Fictícia A;Rating de Emissor;N/A;;AA.br;Estável;10/02/2025
        Bancos;Fictícia A;Rating de Emissor;N/A;;ML A-1.br;;10/02/2025
        Bancos;Fictícia A;Rating de Dívida;Debênture;1ª;AAA.br;;10/02/2025
        Bancos;Fictícia B;Rating Corporativo;N/A;;A+.br;Estável;10/02/2025
        Bancos;Fictícia C;Rating de Emissor;N/A;;brAA;Estável;10/02/2025
    """)
    rated = CURRENT.filter(Rating.objects.all()).values_list("issuer__name", "grade")
    assert sorted(rated) == [("Fictícia A", "AA"), ("Fictícia B", "A+")]
    assert "does not tell which agency" in cautions(batch)
    later = load(f"{header}\nBancos;Fictícia A;Rating de Emissor;N/A;;A.br;;11/02/2025")
    assert "not in this one (1): Fictícia B" in cautions(later)
