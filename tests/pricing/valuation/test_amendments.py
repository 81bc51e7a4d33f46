"""Terms have two dates: a correction reaches back, and an amendment does not."""

from datetime import date
from decimal import Decimal

import pytest

from instruments.models import AssetTerms
from instruments.periods import history_of
from mam.core.batches import batch_void
from mam.core.reading import BadFile
from pricing.market.defaults import services as defaults
from pricing.runs.freshness import is_outdated
from tests.made_up import DAY, daily_rates, load, price_day
from tests.pages import submit, url
from tests.pricing.valuation.contracts import (
    COUPONS,
    ISSUE,
    asset,
    at_its_own_rate,
    grown,
    near,
    paid,
    par,
    terms,
    to_come,
)

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

EARLIER, CHANGE, COUPON = date(2025, 1, 31), date(2025, 2, 3), date(2025, 1, 15)


def amended_par(first=10, then=15):
    return near(1000 * grown(ISSUE, CHANGE, first) * grown(CHANGE, DAY, then))


def test_an_amendment_leaves_earlier_days_alone_and_accrual_continues(analyst):
    at_its_own_rate()
    before, after = price_day(EARLIER), price_day(DAY)
    batch = terms(taxa=15, vigencia=CHANGE)
    assert (is_outdated(before), is_outdated(after)) == (False, True)
    assert price_day(EARLIER).prices.get().pu == before.prices.get().pu
    assert price_day(DAY).prices.get().pu_par == amended_par()
    batch_void(actor=analyst, batch=batch, reason="Wrong paper")
    assert (par(DAY), asset().terms.rate) == (after.prices.get().pu_par, 10)


def test_either_period_can_be_corrected():
    terms()
    terms(taxa=15, vigencia=CHANGE)
    assert "corrects the amended terms" in str(terms(taxa=16).report)
    assert par(DAY) == amended_par(10, 16)
    terms(taxa=11, vigencia=ISSUE)
    assert (par(DAY), asset().terms.rate) == (amended_par(11, 16), 16)
    terms(taxa=17, vigencia=CHANGE)
    assert par(DAY) == amended_par(11, 17)


def test_a_correction_reaches_every_period_that_had_the_mistake():
    terms(valor_nominal=100)
    terms(valor_nominal=100, taxa=15, vigencia=CHANGE)
    terms(taxa=15)
    assert par(EARLIER) == near(1000 * grown(ISSUE, EARLIER))
    assert par(DAY) == amended_par()


def test_the_periods_may_come_in_any_order_or_in_one_file():
    terms(taxa=15, vigencia=CHANGE)
    terms()
    assert par(DAY) == amended_par()
    row = "FICT11;DEBENTURE;15/07/2024;15/07/2026;1000;PRE"
    header = "codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa;vigencia"
    load(f"{header}\n{row};14;{CHANGE}\n{row};9;")
    assert par(DAY) == amended_par(9, 14)


def test_new_dates_leave_the_coupons_that_were_paid():
    terms(**COUPONS)
    coupon = paid(DAY)
    terms(vencimento="15/07/2027", primeiro_juros="15/07/2026", vigencia=CHANGE)
    assert paid(DAY) == coupon
    assert par(DAY) == near(1000 * grown(COUPON, DAY))
    assert list(to_come(DAY)) == [date(2026, 7, 15), date(2027, 7, 15)]
    assert max(to_come(EARLIER)) == date(2026, 7, 15)


def test_new_equal_instalments_share_what_is_owed():
    terms(primeira_amortizacao=COUPON, amortiza_a_cada_meses=6)
    rule = {"primeira_amortizacao": "15/01/2026", "amortiza_a_cada_meses": 6}
    terms(**rule, vigencia=CHANGE)
    assert [flow.amortisation for flow in to_come(DAY).values()] == [375, 375]


def test_a_new_day_count_applies_only_from_its_day():
    terms()
    terms(base_calculo="ACT/360", vigencia=CHANGE)
    assert par(DAY) == near(1000 * grown(ISSUE, CHANGE) * 1.1 ** (8 / 360))


def test_a_new_index_leaves_the_inflation_that_had_accrued():
    months = (date(2024 + n // 12, n % 12 + 1, 1) for n in range(3, 13))
    numbers = (f"IPCA;{month};{7000 + 35 * place}" for place, month in enumerate(months))
    load("\n".join(["serie;data;valor", *numbers]))
    terms(indexador="IPCA", taxa=6, dia_aniversario=10, defasagem_meses=2)
    on_the_day = float(par(CHANGE))
    terms(taxa=15, vigencia=CHANGE)
    assert par(DAY) == near(on_the_day * grown(CHANGE, DAY, 15))


def test_an_extension_keeps_the_paper_in_the_run():
    at_its_own_rate(vencimento=CHANGE)
    terms(vigencia=CHANGE)
    value = price_day(DAY).fund_values.get()
    assert (value.income_value, value.net_assets) == (0, near(100_000 * grown(ISSUE, DAY), 0.02))


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"valor_nominal": 1100}, "cannot change “face value”"),
        ({"vencimento": EARLIER}, "is before"),
        ({"incorpora_ate": COUPON}, "is before"),
        ({"vencimento": "15/07/2028", "vigencia": "15/08/2026"}, "It matured on"),
    ],
)
def test_an_amendment_cannot_rewrite_the_past(columns, cause):
    terms()
    with pytest.raises(BadFile, match=cause):
        terms(**{"vigencia": CHANGE} | columns)
    assert AssetTerms.objects.count() == 1


def test_listed_events_have_two_dates():
    terms()
    header = "codigo;data;evento;percentual;vigencia"
    load(f"{header}\nFICT11;{COUPON};amortizacao;20;\nFICT11;15/07/2025;amortizacao;30;")
    with pytest.raises(BadFile, match="cannot change the events"):
        load(f"{header}\nFICT11;{COUPON};amortizacao;25;{CHANGE}")
    load(f"{header}\nFICT11;15/01/2026;amortizacao;30;{CHANGE}")
    assert (min(to_come(EARLIER)), min(to_come(DAY))) == (date(2025, 7, 15), date(2026, 1, 15))
    assert paid(DAY)[COUPON].amortisation == 200
    load(f"{header}\nFICT11;{COUPON};amortizacao;25;\nFICT11;15/01/2026;amortizacao;30;")
    assert paid(EARLIER)[COUPON].amortisation == paid(DAY)[COUPON].amortisation == 250
    assert min(to_come(EARLIER)) == date(2025, 7, 15)


def test_the_form_asks_whether_a_change_has_a_date(analyst_client):
    terms()
    address, typed = url("instruments:asset_edit", asset()), {"rate": "15", "reason": "Aditivo"}
    assert submit(analyst_client, address, **typed, change="amendment").status_code == 200
    assert submit(analyst_client, address, **typed, applies_from="03/02/2025").status_code == 200
    submit(analyst_client, address, **typed, change="amendment", applies_from="03/02/2025")
    assert par(DAY) == amended_par()
    assert "Amendment to the terms" in analyst_client.get(asset().get_absolute_url()).text
    submit(analyst_client, f"{address}?from=0001-01-01", rate="11", reason="Typo")
    assert par(DAY) == amended_par(11, 15)


@pytest.fixture
def renegotiation(shared_data, analyst):
    """The case's files, with the arrears recorded. It gives a way to record more."""
    daily_rates(date(2024, 1, 2), date(2025, 1, 24), "12,15")
    folder = shared_data.parent / "cases/events/renegotiation-doubles-arrears"
    for name in ("ativos", "curvas", "posicoes"):
        load((folder / f"in/{name}.csv").read_text())

    def record(kind, day):
        ccb = asset("CCB1")
        return defaults.event_record(
            actor=analyst, asset=ccb, kind=kind, day=date(2025, 1, day), note="Aviso"
        )

    record.new_terms = (folder / "novos.csv").read_text()
    return record


def net_assets(day):
    return price_day(date(2025, 1, day)).fund_values.get().net_assets


def test_a_renegotiation_dates_the_terms_entered_for_it(renegotiation, analyst):
    missed = renegotiation("missed", 15)
    first = price_day(date(2025, 1, 20))
    in_arrears = first.fund_values.get().net_assets
    load(renegotiation.new_terms.replace("15/01/2027", "15/01/2072"))
    load(renegotiation.new_terms)
    assert net_assets(21) is None
    event = renegotiation("renegotiation", 21)
    assert not is_outdated(first)
    assert net_assets(20) == in_arrears
    # The arrears, with four business days of CDI + 2%.
    owed = missed.amount * 1000 * Decimal((1.1215 * 1.02) ** (4 / 252))
    assert net_assets(21) == near(owed, 1)

    changes = {"kind": "renegotiation", "day": date(2025, 1, 17), "note": "Aviso"}
    event = defaults.event_correct(actor=analyst, event=event, reason="Wrong day", **changes)
    assert [one.since.day for one in history_of(asset("CCB1"))[1:]] == [17]
    assert is_outdated(first)
    undoing = defaults.event_undo(actor=analyst, event=event, reason="Never signed")[0].batch
    assert len(history_of(asset("CCB1"))) == 1
    batch_void(actor=analyst, batch=undoing, reason="It was")
    assert history_of(asset("CCB1"))[1].renegotiated


def test_a_renegotiation_may_reissue_the_debt_and_come_in_one_file(renegotiation):
    load(
        "codigo;tipo;emissao;vencimento;valor_nominal;indexador;percentual;taxa\n"
        "CCB1;CCB;21/01/2025;21/01/2027;1150;CDI;100;2"
    )
    load(
        "codigo;data;ocorrencia;descricao\n"
        "CCB1;21/01/2025;renegociacao;Aditivo\nCCB1;15/01/2025;atraso;Aviso"
    )
    assert 1_100_000 < net_assets(20) < 1_150_000
    assert net_assets(21) == near(1_150_000, 1)
