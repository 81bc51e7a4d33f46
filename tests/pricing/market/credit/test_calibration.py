"""The gradual method, over many rows at once."""

from datetime import date
from decimal import Decimal

import pytest

from benchmarks import simulated_banks
from instruments.models import Asset
from pricing.analysis.drafting.calibration import Row, calibrate
from pricing.market.credit.curves import crossings
from pricing.market.defaults.services import event_record
from pricing.market.inputs import Inputs
from pricing.models import CaseEventKind
from pricing.policies.kinds.methodology import Methodology, house_style
from pricing.policies.kinds.ratings import Buckets
from tests.books import shared
from tests.made_up import DAY, approve, load, price_day, use_sources
from tests.pricing.market.credit.book import CALENDAR, bullet, curve, flat_curve, issuer_id, priced

TERMS = (252, 504, 1260)
RISING = {252: "1.0", 504: "1.2", 1260: "1.5"}
SERIAL = iter(range(10**6))


@pytest.fixture(autouse=True)
@shared
def _market(db):
    flat_curve()


def issue(*deals, rating="AA", kind="CDB", bank=None):
    """Each deal is a term and a spread, in a bank of its own unless one is named."""
    rows = (
        f"N{n};{kind};{bank or f'Banco Fictício {n}'};{DAY};{CALENDAR.shift(DAY, du)};1000;CDI;"
        f"{spread:.2f};{rating}"
        for (du, spread), n in zip(deals, SERIAL, strict=False)
    )
    header = "codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa;rating"
    load("\n".join([header, *rows]))


def calibrated(*curves, terms=TERMS):
    return calibrate(Inputs.current(DAY), [Row(one, terms) for one in curves])


def figures(found):
    return [float(figure) for _, figure in found.vertices]


def test_no_deal_moves_nothing_and_more_deals_move_it_further():
    approve(aa := curve(RISING | {504: "1.2345"}))
    (found,) = calibrated(aa)
    assert (found.vertices, found.sampled_on) == (aa.vertices, None)
    issue((252, 1.1))
    # The level and the shape each hold like two deals, so one deal takes it half of the way.
    assert figures(calibrated(aa)[0])[0] == 1.05
    issue(*[(252, 1.1)] * 29)
    (found,) = calibrated(aa)
    assert figures(found)[0] == 1.1 and figures(found) == sorted(figures(found))
    assert [(c.start, c.observed, c.counted) for c in found.cells[::2]] == [
        (1, Decimal("1.1"), 30),
        (Decimal("1.5"), None, 0),
    ]


def test_one_distant_deal_is_doubted_and_three_are_believed():
    approve(aa := curve({252: 1}))
    issue((252, 3))
    (found,) = calibrated(aa, terms=[252])
    assert figures(found) == [1.15] and "185 bp" in str(found.warnings[0])
    issue((252, 3), (252, 3))
    (found,) = calibrated(aa, terms=[252])
    assert figures(found) == pytest.approx([3], abs=0.02) and not found.warnings


def test_with_no_curve_in_force_a_real_slope_is_kept():
    issue(*[(70, 0.5)] * 3, *[(310, 0.7)] * 3, (1190, 1.45), (1210, 1.45))
    (found,) = calibrated(curve({}), terms=(70, 310, 1200))
    assert figures(found) == pytest.approx([0.5, 0.7, 1.45], abs=0.05)
    assert calibrated(curve({}, "BBB"))[0].vertices == ()


@pytest.mark.parametrize("unit", ["spread", "percent"])
def test_a_worse_rating_never_pays_less(unit):
    approve(curve(RISING))
    approve(curve({252: "1.1", 1260: "1.6"}, "A"))
    issue(*[(du, 1.7) for du in TERMS] * 4)
    worse, better = calibrated(curve({}, "A", unit=unit), curve({}))
    assert not crossings([better.curve, worse.curve], Buckets(), Inputs.current(DAY).market)
    assert figures(better)[0] > 1.1 and "no worse rating" in str(worse.warnings[0])


def test_an_inversion_is_pointed_out():
    approve(curve(RISING))
    issue(*[(252, 1.8), (504, 1.5), (1260, 1.2)] * 10)
    assert "inverted" in str(calibrated(curve({}))[0].warnings[0])


def test_an_issuers_row_starts_from_its_bucket_in_its_own_unit():
    approve(curve({252: 1}))
    issue((252, 1), bank="Banco Fictício")
    (found,) = calibrated(curve({}, "", issuer=issuer_id(), unit="percent"), terms=[252])
    percent = round(100 * (1.111 ** (1 / 252) - 1) / (1.1 ** (1 / 252) - 1), 2)
    (cell,) = found.cells
    seen = (cell.start, cell.observed, cell.calibrated, cell.deals[0].percent)
    assert list(map(float, seen)) == [percent] * 4


def test_a_premium_is_measured_over_the_senior_curve_of_the_same_review():
    approve(senior := curve({252: 1}))
    approve(premium := curve({252: "0.5"}, "", "bank_subordinated"))
    issue(*[(252, 2)] * 20)
    issue(*[(252, 2.5)] * 20, kind="LFSN")
    found = calibrated(premium, senior, terms=[252])
    assert [figures(one)[0] for one in found] == pytest.approx([0.5, 2], abs=0.011)


def test_unlike_deals_are_left_out_or_go_to_a_narrower_row():
    approve(curve({252: 1}))
    issue((252, 0.1), kind="LCI")
    issue((252, 0.1), kind="COMPROMISSADA")
    (general,) = calibrated(curve({}), terms=[252])
    reasons = sorted(str(why)[:16] for _, why in general.left_out)
    assert (figures(general), reasons) == ([1], ["It is a repo, wh", "It is tax-exempt"])
    bullet("FIXED", spread="1.1", issued=DAY)
    rows = curve({}), curve({}, exempt=True), curve({}, index="fixed")
    assert [one.cells[0].counted for one in calibrated(*rows, terms=[252])] == [0, 1, 1]


def test_a_payer_in_default_sets_its_own_curve_and_not_its_buckets(analyst):
    bullet("LATE", juros_a_cada_meses=6, primeiro_juros="03/02/2025")
    bullet("OTHER")
    missed = {"kind": CaseEventKind.MISSED, "day": date(2025, 2, 3), "note": "Not paid"}
    event_record(actor=analyst, asset=Asset.objects.get(code="LATE"), **missed)
    rows = (f"{DAY};{code};secundario;21;1000" for code in ("LATE", "OTHER"))
    load("data;codigo;origem;taxa;volume\n" + "\n".join(rows))
    bucket, bank = calibrated(curve({}), curve({}, "", issuer=issuer_id()), terms=[252])
    assert ([code for code, _ in bucket.left_out], bucket.vertices) == (["LATE", "OTHER"], ())
    assert ([code for code, _ in bank.left_out], figures(bank)) == (["LATE"], [10])


def test_taxed_corporate_paper_starts_from_anbimas_curve():
    load("Curvas\nVértices;AAA;AA;A\n1;0,45;0,85;1,85\n2;0,58;0,98;2", "CurvasCredito_11022025.csv")
    taxed, exempt = calibrated(*(curve({}, "AA", "corporate", exempt=e) for e in (None, True)))
    assert (figures(taxed), exempt.vertices) == ([0.85, 0.98, 0.98], ())


def test_a_trade_at_our_own_price_is_no_evidence(tasks_run):
    use_sources(bank=["spread_curve"])
    bullet("A1")
    approve(curve({252: 1}))
    price_day()
    load(f"data;codigo;origem;pu;volume\n{DAY};A1;secundario;{priced('A1').pu};1000")
    (found,) = calibrated(curve({}))
    assert found.sampled_on is None and "our own" in str(found.left_out[0][1])


def test_a_row_in_percent_says_so_when_the_day_has_no_di_curve():
    rows = [Row(curve({}, unit="percent"), TERMS)]
    (found,) = calibrate(Inputs.current(date(2025, 2, 12)), rows)
    assert found.vertices == () and "PRE curve" in str(found.warnings[0])
    assert found.evidence["points"] == []


def test_an_approved_methodology_keeps_its_band_means():
    stored = house_style("pmr").model_dump(exclude={"calibration", "curve_weight"})
    assert Methodology.model_validate(stored).calibration == "band_means"


def test_simulated_banks_come_out_nearer_the_truth_than_by_band_means():
    ours, *_ = simulated_banks.trial(months=3, seed=1)
    error, half_of_band_means = float(ours.value.split()[0]), float(ours.target.split()[-2])
    assert error < 2 * half_of_band_means
