from datetime import date
from decimal import Decimal

import pytest

from instruments.models import Asset, Merge
from mam.core.batches import batch_void, open_batch
from mam.core.models import User
from pricing.analysis.unmarked import waiting_on
from pricing.market.defaults.services import event_record
from pricing.market.inputs import Inputs
from pricing.policies.kinds.haircut import Haircut
from pricing.policies.kinds.methodology import house_style
from pricing.policies.styles import STYLE_LABELS
from pricing.runs.freshness import is_outdated
from pricing.valuation.valuer import price_papers
from tests.books import shared
from tests.made_up import DAY, approve, daily_rates, load, price_day, publish, use_sources
from tests.pricing.sources.unquoted import (
    CDI_PERCENT,
    ISSUE,
    MATURITY,
    bullet,
    du,
    flat_curve,
    grown,
    hold,
    near,
    over,
    register,
    why,
)

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

# The mark's day, and a day between it and DAY.
MARKED, BETWEEN = date(2025, 2, 5), date(2025, 2, 7)
PU = Decimal("975.12345678")
REDEMPTION = 1000 * grown(12, ISSUE, MATURITY)
# The yearly rate that the mark gives the default paper.
RATE = ((REDEMPTION / float(PU)) ** (252 / du(MARKED, MATURITY)) - 1) * 100


@pytest.fixture(autouse=True)
@shared
def _market(db):
    flat_curve(MARKED, 13)
    flat_curve(DAY, 15)
    daily_rates(ISSUE, DAY)
    register("CDB1")
    hold(f"Alfa;CDB1;30;12;{ISSUE}")


def mark(code="CDB1", pu=PU, day=MARKED, use="abertura"):
    text = f"data;sistema;codigo;pu;uso\n{day};Sistema Velho;{code};{pu};{use}"
    return load(text, name="saldo-final.csv")


def price(code="CDB1", day=DAY, style=None):
    inputs = Inputs.freeze(day)
    if style:
        inputs = Inputs(day, inputs.snapshot, inputs.policy_ids, house_style(style))
    return price_papers(inputs, inputs.papers([Asset.objects.get(code=code).pk]))[0]


def test_every_style_starts_at_the_mark_and_then_holds_its_spread():
    register("NC1", tipo="NC", emissao="30/01/2025", inicio_rentabilidade=ISSUE)
    register("DEB1", tipo="DEBENTURE")
    register("REPO1", tipo="COMPROMISSADA")
    for code in ("CDB1", "NC1", "DEB1", "REPO1"):
        mark(code)
        for style in STYLE_LABELS if code in ("CDB1", "DEB1") else ("pmr", "comite"):
            assert price(code, MARKED, style).pu == PU
            later = price(code, DAY, style)
            assert later.pu == near(bullet(15, over(RATE, 13))), (code, style)
            assert (later.source, later.level, later.as_of) == ("opening_mark", 3, MARKED)


def test_a_mark_counts_from_its_day_and_only_while_its_file_stands():
    use_sources(bank=["purchase_spread"])
    batch = mark(day=DAY)
    assert (price(day=MARKED).pu, price().pu) == (None, PU)
    batch_void(actor=User.objects.system(), batch=batch, reason="Wrong file")
    assert price().pu is None


def test_a_coupon_after_the_mark_leaves_the_pu():
    register("LF1", tipo="LF", vencimento="07/02/2026", primeiro_juros=BETWEEN)
    load(f"codigo;data;evento\nLF1;{BETWEEN};juros")
    end = date(2026, 2, 9)
    coupon, last = 1000 * (grown(12, ISSUE, BETWEEN) - 1), 1000 * grown(12, BETWEEN, end)
    both = (1.13 * 1.02 - 1) * 100
    mark("LF1", f"{coupon / grown(both, MARKED, BETWEEN) + last / grown(both, MARKED, end):.6f}")
    assert price("LF1").pu == near(last / grown(15, DAY, end) / grown(2, DAY, end))


def test_paper_quoted_against_the_cdi_keeps_its_percentage():
    register("CDB2", **CDI_PERCENT)
    factor = 1 + 1.05 * round(1.1315 ** (1 / 252) - 1, 8)
    mark("CDB2", f"{1000 * factor ** du(ISSUE, MARKED):.6f}")
    found = price("CDB2")
    assert (found.rate, found.spread) == (near(105, "0.0001"), None)
    assert found.pu == near(1000 * factor ** du(ISSUE, DAY), "0.0002")


def test_a_mark_whose_day_has_no_curve_is_measured_on_the_first_that_has(analyst_client):
    early = date(2025, 1, 31)
    mark(pu=f"{REDEMPTION / grown(14, early, MATURITY):.6f}", day=early)
    assert price(day=date(2025, 2, 3)).pu == near(
        REDEMPTION / grown(14, date(2025, 2, 3), MATURITY)
    )
    found = price_day().prices.get()
    assert found.pu == near(bullet(15, over(14, 13)), "0.00004")
    assert "carried to 2025-02-05" in why(analyst_client, found)


def test_a_day_with_no_curve_gives_no_price_and_never_the_purchase():
    mark()
    found = price(day=BETWEEN, style="pic")
    assert (found.pu, found.need) == (None, "curve")


@pytest.mark.parametrize("pu", ["300", "0.000001"])
def test_distressed_paper_keeps_its_share_of_par(pu):
    mark(pu=pu)
    assert price().pu == near(float(pu) * grown(12, MARKED, DAY), "0.000002")


def test_only_a_purchase_after_the_mark_replaces_it():
    mark()
    hold(f"Alfa;CDB1;30;12;{ISSUE}", f"Beta;CDB1;5;20;{MARKED}", "Beta;CDB1;5;20;")
    assert price().source == "opening_mark"
    flat_curve(BETWEEN, 14)
    hold(f"Alfa;CDB1;30;12;{ISSUE}", f"Beta;CDB1;1;16;{BETWEEN}")
    found = price()
    assert (found.source, found.pu) == ("purchase_spread", near(bullet(15, over(16, 14))))


def test_quotes_and_decisions_prevail():
    mark()
    approve(Haircut(asset="CDB1", percent=10, guarantee="None", effective_cost=Decimal(1)))
    assert price(style="pic").source == "accrual"
    load("contribuidor\nUm\nDois\nTrês")
    load(
        "data;contribuidor;codigo;taxa\n"
        + "\n".join(f"{DAY};{n};CDB1;17" for n in ("Um", "Dois", "Três"))
    )
    assert price().pu == price(style="evidencia").pu == near(bullet(17))


def test_deals_in_other_paper_prevail_only_if_they_are_later():
    mark()
    register("CDB2")
    for day, source in ((MARKED, "opening_mark"), (DAY, "holdings_curve")):
        hold(f"Alfa;CDB1;30;12;{ISSUE}", f"Beta;CDB2;5;17;{day}")
        assert price(style="grupos").source == source
    assert price(style="grupos").pu == near(bullet(15, round(over(17, 15), 6)))


def test_the_estimate_takes_over_once_the_paper_trades():
    mark()
    for day, source in ((MARKED, "opening_mark"), (DAY, "estimate")):
        load(f"data;codigo;origem;taxa;volume\n{day};CDB1;secundario;17;5000000")
        assert price(style="evidencia").source == source


def test_a_mark_beats_an_older_quote_of_anbima_and_a_later_one_ends_it():
    register("DEB1", tipo="DEBENTURE")
    mark("DEB1")
    publish(date(2025, 2, 4), {"DEB1": ("N/D", "500")})
    assert price("DEB1").source == "opening_mark"
    publish(MARKED, {"DEB1": ("N/D", "500")})
    assert price("DEB1", MARKED).pu == 500
    assert price("DEB1").source == "last_quote"


def test_a_mark_follows_its_asset_into_a_merge():
    register("GEMEO")
    mark("GEMEO")
    twin, kept = (Asset.objects.get(code=code) for code in ("GEMEO", "CDB1"))
    with open_batch(actor=User.objects.system(), kind="merge", name="Twins") as batch:
        Merge.objects.create(batch=batch, twin_asset=twin, kept_asset=kept)
    assert price(day=MARKED).pu == PU
    assert waiting_on(DAY) == (0, 0)


def test_a_missing_file_is_never_hidden_by_a_mark():
    load("codigo;tipo\nFICT3;ACAO\n11222333000181;COTA_FUNDO")
    hold("Alfa;LTN 2027-01-01;1;;")
    for code in ("FICT3", "11222333000181", "LTN 2027-01-01"):
        mark(code, 800)
        assert price(code).pu is None, code


def test_an_unlisted_asset_keeps_its_mark_for_a_year_at_most():
    load("codigo;tipo;custo;data_aquisicao\nGALPAO;IMOVEL;100;02/01/2020")
    mark("GALPAO", 180)
    assert [price("GALPAO", date(2026, 2, day)).pu for day in (5, 6)] == [180, None]


def test_paper_that_was_already_unpaid_starts_from_its_mark(analyst_client):
    register("CCB1", tipo="CCB", vencimento="20/01/2025")
    asset, actor = Asset.objects.get(code="CCB1"), User.objects.system()
    event_record(actor=actor, asset=asset, kind="missed", day=date(2025, 1, 20), note="Unpaid")
    event_record(
        actor=actor, asset=asset, kind="recovery", day=BETWEEN, amount=Decimal(50), note="-"
    )
    mark("CCB1", 400)
    assert price("CCB1", MARKED).pu == 400
    found = price_day().prices.get(asset=asset)
    assert found.pu == 350
    assert "Sistema Velho" in why(analyst_client, found)


def test_the_way_from_no_price_to_a_mark_that_explains_itself(analyst_client):
    use_sources(bank=["purchase_spread"])
    register("CDB2", emissor="Outro Banco Fictício")
    hold(f"Alfa;CDB1;30;12;{ISSUE}", f"Beta;CDB2;5;12;{ISSUE}")
    run = price_day()
    assert set(run.findings.values_list("cause", "need")) == {("missing:marks", "marks")}
    sheet = analyst_client.get("/opening-marks/sheet/?export=csv").content.decode("utf-8-sig")
    assert sheet.splitlines()[1:] == [f"10/02/2025;Previous system;CDB{n};;abertura" for n in "12"]

    mark(use="comparacao")
    assert not is_outdated(run) and price().pu is None
    mark(), mark("CDB2", PU * 10)
    assert is_outdated(run)
    run = price_day()
    assert run.incomplete_count == 0
    held = {
        (one.asset.code, one.kind) for one in run.findings.exclude(asset=None).exclude(kind="level")
    }
    assert held == {("CDB2", "mark_far_from_par")}
    page = why(analyst_client, run.prices.get(asset__code="CDB1"))
    assert all(part in page for part in ("Sistema Velho", "2025-02-05", "saldo-final.csv"))


def test_the_house_is_complete_on_its_first_day(case, shared_data):
    case(
        "house/brought/marcas.csv",
        "house/book",
        "../data/indices",
        "../data/2026-quarter/indices.csv",
    )
    run = price_day(date(2026, 3, 2))
    assert (
        run.fund_values.filter(
            fund__name__startswith="Fundo Casa", net_assets__isnull=False
        ).count()
        == 100
    )
    assert run.prices.filter(source="opening_mark").count() == 330
    assert not run.findings.filter(asset__marks__isnull=False).exists()
