"""Federal bonds, curves, vendors, currencies and opening quotas, by each style's manual."""

from datetime import date, time
from decimal import Decimal

import pytest

from pricing.engine.market import Conventions, IndexValue, Market
from pricing.engine.reference import payments
from pricing.engine.terms import CREDIT, Terms
from pricing.policies.kinds.methodology import house_style
from pricing.runs.readiness import awaited
from tests.made_up import DAY, approve
from tests.styles import federal_book as book
from tests.styles.clauses import clause, row
from tests.styles.federal_book import (
    BETWEEN,
    EVE,
    FAR,
    NEAR,
    NOTE_END,
    OF_VENDOR,
    PAPER_END,
    POLLED,
    discounted,
    du,
    ltn,
    on_curve,
)

FIRST = "A federal bond takes ANBIMA's rate."
AT_ANBIMA = ltn(NEAR), "anbima", discounted(1000, 14, NEAR)
BETWEEN_TWO = "A maturity that ANBIMA leaves out is interpolated between its neighbours."
_share = (du(BETWEEN) - du(NEAR)) / (du(FAR) - du(NEAR))
_rate = (
    1000 / discounted(1000, 14, NEAR) ** (1 - _share) / discounted(1000, 15, FAR) ** _share
) ** (252 / du(BETWEEN))
INTERPOLATED = ltn(BETWEEN), "modelo", discounted(1000, round(_rate * 100 - 100, 4), BETWEEN)
MEDIAN = "With no rate from ANBIMA, a federal bond takes the brokers' median."
AT_MEDIAN = ltn(POLLED), "consenso", discounted(1000, 14.5, POLLED)
VENDOR = "With too few brokers, a federal bond takes a vendor's rate."
AT_VENDOR = ltn(OF_VENDOR), "fornecedor", discounted(1000, 14.9, OF_VENDOR)
# From the PTAX of the eve of issue to that of the eve. The NTN-D has one half-year's coupon left.
NOTE_VNA = 1000 * 5.7 / 6
NOTE_D = NOTE_VNA * 1.06
NOTE_D_END = date(2025, 7, 15)
# The swap curve is linear on 360 days. Its 30/360 term is 2 years, 6 months and 27 days.
SWAP_RATE = ((1 + 0.05 * (NOTE_END - DAY).days / 360) ** (252 / du(NOTE_END)) - 1) * 100
NOTE_A = NOTE_VNA * (1 + 0.06 * 927 / 360)


@pytest.mark.parametrize(
    ("style", "code", "source", "pu"),
    [
        row("pmr", "3.1.1", FIRST, *AT_ANBIMA),
        row("pic", "4.1", FIRST, *AT_ANBIMA),
        row("pic", "4.1 B", "An LTN discounts its face at the market rate.", *AT_ANBIMA),
        row("curvas", "3.1", FIRST, *AT_ANBIMA),
        row("grupos", "5.1", FIRST, *AT_ANBIMA),
        row("comite", "8.1.1", FIRST, *AT_ANBIMA),
        row("pmr", "3.1.1", BETWEEN_TWO, *INTERPOLATED),
        row("grupos", "5.1", BETWEEN_TWO, *INTERPOLATED),
        row("pmr", "1.3", MEDIAN, *AT_MEDIAN),
        row("grupos", "4.1", MEDIAN, *AT_MEDIAN),
        *(
            row(
                style,
                section,
                VENDOR,
                *AT_VENDOR,
                departure="The manual allows either. MaM asks the brokers first.",
            )
            for style, section in (("pmr", "3.1.1"), ("grupos", "5.1"))
        ),
        row(
            "curvas",
            "2.1",
            "Without ANBIMA, a federal bond takes a vendor's rate that a second analyst checked.",
            *AT_VENDOR,
        ),
        row(
            "pic",
            "4.1",
            "Without ANBIMA, a federal bond takes the mean of the brokers and the last auction.",
            *(ltn(POLLED), "consenso", discounted(1000, (5 * 14.42 + 14.6) / 6, POLLED)),
        ),
        row(
            "comite",
            "8.1.1.2",
            "Without ANBIMA, a federal bond takes the mean of three of its top ten dealers.",
            *(ltn(POLLED), "consenso", discounted(1000, 14.2, POLLED)),
        ),
        row(
            "comite",
            "8.1.1.4",
            "Without ANBIMA, an NTN-D takes the mean of three dealers too.",
            *("NOTA-D", "consenso", discounted(NOTE_D, 14.2, NOTE_D_END)),
            departure="The note follows the PTAX of the day before, as it does when it pays.",
        ),
        row(
            "pmr",
            "3.2.4",
            "An NTN-D follows the PTAX of the day before, and without ANBIMA takes the brokers.",
            *("NOTA-D", "consenso", discounted(NOTE_D, 14.5, NOTE_D_END)),
            departure="Its maturities are not interpolated, since ANBIMA lists none.",
        ),
        row(
            "pmr",
            "3.2.5",
            "An NTN-A, A3 or I takes B3's DI × dollar swap curve plus the committee's spread.",
            *("NOTA-A", "modelo", discounted(NOTE_A, SWAP_RATE + 0.5, NOTE_END)),
            departure="The manual has the two PTAX upside down. The later goes over the earlier.",
        ),
        row(
            "pmr",
            "3.2.5",
            "Without that curve or that spread, the note takes the brokers, then a vendor.",
            *("NOTA-I", "consenso", discounted(NOTE_VNA, 14.5, NOTE_END)),
        ),
        row(
            "pmr",
            "5.3",
            "An option that B3 and the brokers do not price takes a vendor's figure.",
            *("ZZZZE100", "fornecedor", 1.25),
        ),
        row(
            "pmr",
            "5.3.6",
            "A digital option with too few offers takes a vendor's premium.",
            *("ZZ-COPOM", "fornecedor", 64),
        ),
        row(
            "pmr",
            "8",
            "A price in dollars is converted at B3's clean-coupon dollar, and not at the PTAX.",
            *("ZZ-AMBOS", "fornecedor", 100 * 5.75),
        ),
        row(
            "pmr",
            "1.3",
            "Only the quotes of contributors that are in the pool on the day count.",
            *(ltn(POLLED), "consenso", discounted(1000, 14.5, POLLED)),
            departure="Whoever admits a contributor may record why: volume, reputation or "
            "availability. MaM does not read B3's ranking.",
        ),
        row(
            "pmr",
            "8.3",
            "Of several vendors' prices, that of the first in the methodology's order counts.",
            *("ZZ-AMBOS", "fornecedor", 100 * 5.75),
        ),
        row(
            "pmr",
            "8.1",
            "The second vendor counts where the first has no accepted price.",
            *("ZZ-SEGUNDO", "fornecedor", 50 * 5.75),
        ),
    ],
)
def test_a_price(exported, style, code, source, pu):
    found = exported(book.bonds, style)["prices"][code]
    assert found["fonte"] == source
    assert float(found["pu"]) == pytest.approx(pu, abs=2e-5)


BY_KIND = {
    "NTN-F": "An NTN-F discounts its half-yearly coupons and its face at the market rate.",
    "LFT": "An LFT discounts its face, grown by the Selic, at the market rate.",
    "NTN-B": "An NTN-B discounts its coupons and its face, grown by the IPCA, at the market rate.",
    "NTN-C": "An NTN-C discounts its coupons and its face, grown by the IGP-M, at the market rate.",
}
SECTIONS = {
    "pmr": (14.5, "3.1.2", "3.2.1", "3.2.2", "3.2.3"),
    "pic": (14.42, "4.1 C", "4.1 A", "4.1 D", "4.1 E"),
    "curvas": (14.9, "3.1 E", "3.1 B", "3.1 C", "3.1 D"),
    "grupos": (14.5, "5.1.1.2", "5.1.2", "5.1.2.1", "5.1.2.2"),
    "comite": (14.2, "8.1.1.3", "8.1.1.1", "8.1.1.5", "8.1.1.6"),
}


@pytest.mark.parametrize(
    ("style", "kind", "rate"),
    [
        row(style, section, does, kind, rate)
        for style, (rate, *sections) in SECTIONS.items()
        for section, (kind, does) in zip(sections, BY_KIND.items(), strict=True)
    ],
)
def test_each_kind_at_the_styles_second_source(exported, style, kind, rate):
    end, coupon = book.KINDS[kind], {"NTN-F": 0.10, "LFT": 0}.get(kind, 0.06)
    share = discounted((1 + coupon) ** 0.5, rate, end)
    # A quotation is cut at four decimals of a percent.
    pu = book.VNAS[kind] * int(share * 1e6) / 1e6 if kind in book.VNAS else 1000 * share
    found = exported(book.bonds, style)["prices"][f"{kind} {end}"]
    assert float(found["pu"]) == pytest.approx(pu, abs=2e-5)


@clause("pic", "4.1", "The committee may set a distorted rate aside, for the brokers' mean.")
def test_a_distorted_rate(exported):
    found = exported(book.distorted, "pic")["prices"][ltn(POLLED)]
    assert float(found["pu"]) == pytest.approx(discounted(1000, 14.42, POLLED), abs=2e-5)


@clause("comite", "8.1.4", "Without B3's exchange rate, a foreign price is converted at the PTAX.")
def test_the_ptax_follows_b3s_rate(exported):
    assert float(exported(book.bonds, "comite")["prices"]["ZZ-AMBOS"]["pu"]) == 90 * 5.8


def test_vendors_in_no_order_give_the_last_price_entered(exported):
    assert float(exported(book.bonds, "pic")["prices"]["ZZ-AMBOS"]["pu"]) == 90 * 5.8


@clause(
    "pmr",
    "3.2.6",
    "A TDA takes the mean rate of recent trades, by volume and band of term, linear between bands.",
    "The manual gives the sample both 21 du and 15 days. MaM takes 21 du.",
)
def test_a_tda_takes_its_trades_before_the_brokers(exported):
    long = (11 * 3 + 13) / 4
    rate = 10 + (long - 10) * (du(date(2026, 2, 1)) - 126) / (378 - 126)
    found = exported(book.bonds, "pmr")["prices"]["TDA-MEIO"]
    assert float(found["taxa"]) == round(rate, 4)


FLAT = "Curves are flat-forward between their vertices."
EITHER = "The manual also describes linear rates, which a setting chooses."
IMPORTED = "Where B3's curve does not come, an analyst imports a vendor's in its place."
FORWARD = "Past a curve's end, its last forward rate holds."


@pytest.mark.parametrize(
    ("style", "code", "rate"),
    [
        row(
            "pmr",
            "3.2.6",
            "With no trades, a TDA takes B3's TR curve plus the committee's spread.",
            *("TDA-ALEM", on_curve(FAR)),
        ),
        row("pmr", "1.8", FLAT, "TDA-ENTRE", on_curve(NEAR), departure=EITHER),
        row("pic", "6", FLAT, "TDA-ENTRE", on_curve(NEAR), departure=EITHER),
        row("grupos", "4.5", FLAT, "TDA-ENTRE", on_curve(NEAR), departure=EITHER),
        row("comite", "7.3.1", FLAT, "TDA-ENTRE", on_curve(NEAR)),
        row("pmr", "5.2", IMPORTED, "TDA-ENTRE", on_curve(NEAR)),
        row("comite", "8.1.2.6", IMPORTED, "TDA-ENTRE", on_curve(NEAR)),
        row("pic", "6", FORWARD, "TDA-ALEM", on_curve(FAR)),
        row("grupos", "4.5", FORWARD, "TDA-ALEM", on_curve(FAR)),
        row("comite", "7.3.2", "Past a curve's end, its last rate holds.", "TDA-ALEM", 12),
    ],
)
def test_a_curve(exported, style, code, rate):
    found = exported(book.curves, style)["prices"][code]
    assert float(found["taxa"]) == pytest.approx(rate + 1, abs=1e-6)


SHUT = "While the exchange is shut, fixed income is priced on the last session's curves."


@pytest.mark.parametrize(
    ("style", "code", "key", "value"),
    [
        row("pmr", "1.7", SHUT, "TDA-FERIADO", "taxa", 12),
        row("grupos", "4.4", SHUT, "TDA-FERIADO", "taxa", 12),
        row("comite", "6.4", SHUT, "TDA-FERIADO", "taxa", 12),
        row("pic", "5 a", "On 31 December, the PTAX of the day before repeats.", "USD", "pu", 6.19),
    ],
)
def test_a_day_without_a_session(exported, style, code, key, value):
    assert float(exported(book.exchange_shut, style)["prices"][code][key]) == value


OF_THE_DAY = "Paper in a currency moves from the PTAX of its issue to that of the day."
AS_PAID = "Cash is booked at the PTAX of the days before, as contracts pay it."


@pytest.mark.parametrize(
    ("style", "files", "change", "rate"),
    [
        row("pmr", "4.6.5", OF_THE_DAY, book.dollar, 5.8 / 6.25, 14.5, departure=AS_PAID),
        row("grupos", "5.2.11", OF_THE_DAY, book.dollar, 5.8 / 6.25, 14.5, departure=AS_PAID),
        row(
            "comite",
            "7.1.2",
            "Paper in dollars takes the day's PTAX.",
            *(book.dollar, 5.8 / 6, 14.42),
            departure="The manual names no first rate. MaM takes that of the eve of issue.",
        ),
        row(
            "comite",
            "7.1.2",
            "Without the PTAX, it takes B3's reference dollar.",
            *(book.late_ptax, 5.9 / 6, 14.42),
            departure="Only the rate that marks a paper is replaced. Swaps and futures still need "
            "the eve's PTAX, on which they settle.",
        ),
    ],
)
def test_paper_in_dollars(exported, style, files, change, rate):
    owed = 1000 * change * (1 + 0.06 * 365 / 360)
    found = exported(files, style)["prices"]["LF-USD"]
    assert float(found["pu"]) == pytest.approx(discounted(owed, rate, PAPER_END), abs=2e-5)


@clause(
    *("grupos", "5.2.11", "Its coupons are linear on dc/360, and are discounted on du/252."),
    "The printed formula leaves the principal in each coupon. MaM counts it once.",
)
def test_coupons_in_dollars(exported):
    vna = 1000 * 5.8 / 6.25
    first = discounted(vna * 0.06 * 181 / 360, 14.5, date(2025, 7, 15))
    last = discounted(vna * (1 + 0.06 * 184 / 360), 14.5, PAPER_END)
    found = exported(book.dollar, "grupos")["prices"]["CCE-USD"]
    assert float(found["pu"]) == pytest.approx(first + last, abs=2e-5)


def test_other_styles_wait_for_the_ptax(exported):
    assert exported(book.late_ptax, "pmr")["prices"]["LF-USD"]["pu"] is None


@clause(
    "comite",
    "7.6.1",
    "An opening quota carries private paper one du, at the closing rate and the closing PTAX.",
    "Futures keep the eve's settlement. MaM reads no opening settlement.",
)
def test_an_opening_quota_does_not_wait_for_the_days_ptax(exported):
    owed = 1000 * 5.7 / 6 * (1 + 0.06 * 365 / 360)
    found = exported(book.opening_dollar, "comite")["positions"]["Abre", "LF-USD"]
    assert float(found["pu"]) == pytest.approx(discounted(owed, 14.42, PAPER_END), abs=2e-5)


def test_cash_is_paid_at_the_eves_ptax_whichever_marks_the_paper():
    issue = date(2025, 1, 15)
    terms = Terms("LF", CREDIT, DAY, issue, face=Decimal(1000), index="USD", rate=Decimal(0))
    rates = {date(2025, 1, 14): 4, issue: 6, EVE: 5, DAY: 9}
    series = {"PTAX": [IndexValue(day, Decimal(rate)) for day, rate in rates.items()]}
    conventions = Conventions(days_exchange_rate=True, first_days_exchange_rate=True)
    (paid,) = payments(terms, Market(DAY, book.CALENDAR, series, {}, conventions), issue)
    assert paid.amount == 1000 * 5 / 4


OPENING = "An opening quota carries a bond one du forward at its closing rate."
CARRIED = "Abre", discounted(1000, 14, NEAR)
CLOSING = "A closing quota takes the day's own prices."
CLOSED = "Fecha", discounted(1000, 15, NEAR)
KEPT = "A fund that may keep a bond to maturity values it at its purchase rate."
AT_PURCHASE = "Guarda", discounted(1000, 12, NEAR)


@pytest.mark.parametrize(
    ("style", "fund", "pu"),
    [
        row("pmr", "1.9", OPENING, *CARRIED),
        row("pic", "7", OPENING, *CARRIED),
        row("grupos", "4.6", OPENING, *CARRIED),
        row(
            "comite",
            "8.1.1",
            "An opening quota adds one day of Selic to a federal bond's closing PU.",
            *("Abre", discounted(1000, 14, NEAR, EVE) * 1.1315 ** (1 / 252)),
        ),
        row("pmr", "1.9", CLOSING, *CLOSED),
        row("pic", "7", CLOSING, *CLOSED),
        row("grupos", "4.6", CLOSING, *CLOSED),
        row("comite", "7.6.2", CLOSING, *CLOSED),
        row("curvas", "3", KEPT, *AT_PURCHASE),
        row("grupos", "4", KEPT, *AT_PURCHASE),
    ],
)
def test_a_funds_bond(exported, style, fund, pu):
    found = exported(book.funds, style)["positions"][fund, ltn(NEAR)]
    assert float(found["pu"]) == pytest.approx(pu, abs=2e-5)


LATE = "The evening waits for the primary source until %s, and then goes on to the next."


@pytest.mark.parametrize(
    ("style", "feed", "hour"),
    [
        row("pmr", "3.1.1", LATE % "22:00", "anbima_federal", time(22)),
        row("grupos", "5.2.1", LATE % "22:00", "anbima_federal", time(22)),
        row("comite", "8.1.1.1", LATE % "21:00", "anbima_federal", time(21)),
        row("comite", "7.1.2", "The PTAX is late at 19:30.", "ptax", time(19, 30)),
    ],
)
def test_an_hour(db, style, feed, hour):
    approve(house_style(style))
    assert awaited(DAY)[feed].time() == hour
