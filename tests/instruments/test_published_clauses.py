"""Clauses of real deeds, from their template files to the figures that their trustees published."""

from datetime import date
from decimal import Decimal as D

import pytest

from instruments.models import Asset
from pricing import engine
from pricing.market.inputs import Inputs
from tests.made_up import load
from tests.pricing.engine.published import market_on, series

pytestmark = pytest.mark.django_db


@pytest.fixture
def case(shared_data):
    def pars(name, days, **columns):
        """PU par on each day, with these columns set in the case's terms."""
        folder = shared_data.parent / "cases/public" / name
        header, cells = (folder / "ativos.csv").read_text("utf-8").splitlines()
        row = dict(zip(header.split(";"), cells.split(";"), strict=True)) | columns
        load(";".join(row) + "\n" + ";".join(row.values()))
        if (folder / "eventos.csv").exists():
            load((folder / "eventos.csv").read_text("utf-8"))
        [paper] = Inputs.current(days[0]).papers([Asset.objects.get().pk])
        # The case's own release date: the shared series has none for August 2018.
        released = engine.IndexValue(date(2018, 8, 1), D("5056.56"), date(2018, 9, 6))
        known = series(shared_data) | {"IPCA": [*series(shared_data)["IPCA"], released]}
        markets = (engine.Market(d, market_on(shared_data, d).calendar, known, {}) for d in days)
        return [engine.Book([paper.contract], market).pu_par()[0] for market in markets]

    return pars


def test_a_first_period_with_a_fixed_dut(case):
    """Vórtx, CRI 22K1397969."""
    pars = case("first-period-fixed-dut", [date(2023, 2, 17)], dut_primeiro_periodo="22")
    assert pars == [pytest.approx(D("1013.63829203"), abs=D("0.00002"))]


def test_pro_rata_on_calendar_days(case):
    """The factors of SND's VNA of XMAS11. Factor C is cut at 8 decimals, on a face of 1,000."""
    pars = case("pro-rata-calendar-days", [date(2018, 9, 10), date(2018, 9, 28)], pro_rata="DC")
    assert pars == pytest.approx([D("1002.596469"), D("1006.859791")], abs=D("0.00001"))


def test_an_extraordinary_amortisation_on_a_scheduled_date(case):
    assert case("extraordinary-on-scheduled-date", [date(2025, 1, 15)]) == [750]


def test_a_fixed_rate_that_becomes_ipca(case):
    """Vórtx, AXSE11."""
    pars = case(
        "rate-changes-on-a-date",
        [date(2026, 3, 13), date(2026, 3, 16), date(2026, 4, 15)],
        repactuacoes="15/03/2026: IPCA + 10,5607%",
        defasagem_meses="2",
        indexador_substituto="",
        data_substituicao="",
    )
    expected = [D(1000 * 1.139 ** (124 / 252)), D("1066.68837390"), D("1083.17890414")]
    assert pars == pytest.approx(expected, abs=D("0.000001"))
