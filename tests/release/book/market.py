"""Indices, exchange rates, curves and the pool of brokers."""

from datetime import date
from decimal import Decimal

from tests.release.book.common import (
    BROKERS,
    DAY,
    OUTLIER,
    SESSIONS,
    START,
    days_since,
    drifting,
    rows,
)

MONTHS = [date(2024 + month // 12, month % 12 + 1, 1) for month in range(8, 15)]
# The number of September 2024, and then each month's change in %. March is not out.
PRICE_INDICES = {
    "IPCA": ("7000", "0.56 0.39 0.52 0.16 1.31"),
    "IGPM": ("1150", "1.52 1.30 0.94 -0.27 1.06"),
    "IGPDI": ("1140", "1.54 1.18 0.87 0.11 1.00"),
    "INPC": ("7200", "0.61 0.33 0.48 0.02 1.48"),
    "INCC": ("1130", "0.68 0.40 0.50 0.83 0.40"),
    "IPC": ("690", "0.80 1.17 0.34 0.24 0.51"),
}
# The value of DAY and the daily step. Fixings go back to before START.
FIXINGS = {
    "PTAX": ("5.7012", "-0.0041"),
    "PTAX_EUR": ("6.2234", "-0.0017"),
    "PTAX_GBP": ("7.4051", "-0.0033"),
    "PTAX_CHF": ("6.4987", "-0.0045"),
    "PTAX_JPY": ("0.03815", "-0.00002"),
}
# The pound has no parity, so that one rule falls back on PTAX and another has no rate.
RECENT = {
    "DOLAR_CUPOM_LIMPO": ("5.6954", "-0.0052"),
    "DOLAR_B3": ("5.6891", "-0.0047"),
    "PARIDADE_EUR": ("1.0931", "0.0008"),
    "VNA_LFT": ("16234.567891", "7.961234"),
    "IBOV": ("131200", "410"),
    "IDI2009": ("45210.37", "22.17"),
    "A_VISTA_BGI": ("311.45", "0.35"),
}
# They end before the longest papers, so that extrapolation counts.
TERMS = (1, 63, 252, 756)
CURVES = {
    "PRE": "13.15 14.20 14.75 14.45",
    "DIC": "8.90 8.60 8.25 7.70",
    "DIM": "7.40 7.55 7.80 7.35",
    "TR": "11.10 11.60 12.05 11.85",
    "DOC": "5.10 5.25 5.40 5.65",
    "DOL": "5.20 5.35 5.50 5.75",
    "EUC": "3.10 3.15 3.30 3.55",
    "YCL": "0.90 1.05 1.30 1.60",
    "CUPOM_GBP": "5.00 5.05 5.15 5.30",
    "CUPOM_CHF": "0.80 0.85 0.95 1.20",
    "ZZ_EXTERIOR": "4.30 4.25 4.05 3.85",
}


def store():
    rows("serie;data;valor", [*_daily(), *_monthly()])
    rows(
        "serie;data;valor;divulgacao",
        [
            ("IPCA_PROJECAO", MONTHS[-1], "0,55", date(2025, 3, 12)),
            ("IPCA_PROJECAO", MONTHS[-1], "0,58", DAY),
            ("IGPM_PROJECAO", MONTHS[-1], "-0,12", date(2025, 3, 10)),
        ],
    )
    rows("curva;data;dias_uteis;taxa", _vertices())
    pool = [*((name, START, "sim") for name in BROKERS), (OUTLIER, START, "nao")]
    rows("contribuidor;desde;dealer", pool)


def _daily():
    days = days_since(date(2024, 11, 25))
    for day in days:
        cdi = Decimal("12.15" if day < date(2025, 1, 30) else "13.15")
        yield "CDI", day, cdi
        yield "SELIC", day, cdi + Decimal("0.02")
    for name, path in FIXINGS.items():
        yield from ((name, *value) for value in drifting(*path, days))
    for name, path in RECENT.items():
        yield from ((name, *value) for value in drifting(*path))


def _monthly():
    # The bases of the NTN-B and the NTN-C.
    yield "IPCA", date(2000, 6, 1), "1614,62"
    yield "IGPM", date(2000, 6, 1), "183,745"
    for name, (first, changes) in PRICE_INDICES.items():
        number = Decimal(first)
        for month, change in zip(MONTHS[:-1], ["0", *changes.split()], strict=True):
            number = round(number * (1 + Decimal(change) / 100), 2)
            yield name, month, number
    yield from (("TR", *value) for value in drifting("0.1690", "0.0110", MONTHS))


def _vertices():
    for day, shift in drifting("0", "0.03", [START, *SESSIONS]):
        for name, rates in CURVES.items():
            # DAY's real curve is left out, to be bootstrapped from the NTN-B.
            if (name, day) != ("DIC", DAY):
                for du, rate in zip(TERMS, rates.split(), strict=True):
                    yield name, day, du, Decimal(rate) + shift
    # The forward dollar is short, so that later dates take the cost of carry.
    yield from (("PTX", DAY, du, price) for du, price in ((1, "5,6970"), (63, "5,8120")))
