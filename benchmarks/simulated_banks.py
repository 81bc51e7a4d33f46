"""Calibrating banks' curves from made-up deals, whose true curves are known.

Each bank's curve in force is its true curve of a month ago. Since then the whole market has moved,
and each bank has moved and tilted on its own. Django must be set up before this is imported.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from random import Random
from statistics import mean
from typing import NamedTuple

from django.core.management import call_command

from benchmarks.curve_trials import put_in_force
from benchmarks.figures import Figure
from benchmarks.loading import timed_imports
from instruments.models import Issuer
from mam.core.calendars import Calendar
from mam.core.models import User
from mam.demo import files
from mam.demo.economy import decimal
from pricing.analysis.drafting.calibration import Row, calibrate
from pricing.market.inputs import Inputs
from pricing.policies.kinds.spread_curve import SpreadCurve
from pricing.policies.settings.credit import BAND_MEANS

DAY = date(2025, 2, 11)
TERMS = (126, 252, 504, 756, 1260)
# A month has 20 banks, which take these numbers of deals in turn.
DEALS = (2, 3, 5, 8, 15, 40)
MOST_OF_BAND_MEANS = 0.5


class Bank(NamedTuple):
    name: str
    deals: int
    # The spread at one year, and the power of the term by which it grows: then, and now.
    before: tuple[float, float]
    now: tuple[float, float]


def spread_at(shape: tuple[float, float], du: int) -> float:
    return shape[0] * (du / 252) ** shape[1]


def measure(months: int = 30, seed: int = 1) -> list[Figure]:
    call_command("migrate", verbosity=0)
    return trial(months, seed)


def trial(months: int, seed: int) -> list[Figure]:
    random = Random(seed)
    banks = list(_banks(random, months))
    header = "data;codigo;origem;emissor;vencimento;taxa;volume"
    deals = (deal for bank in banks for deal in _deals(random, bank))
    timed_imports(User.objects.system(), [files.template("negocios.csv", header, deals)])
    ids = dict(Issuer.objects.values_list("name", "pk"))
    curves = [
        SpreadCurve(
            family="bank_senior",
            issuer=ids[bank.name],
            vertices=tuple((du, decimal(spread_at(bank.before, du), 2)) for du in TERMS),
        )
        for bank in banks
    ]
    put_in_force(curves, DAY)

    def errors(curves: list[SpreadCurve]) -> list[float]:
        return [
            100 * mean(abs(float(curve.at(du)) - spread_at(bank.now, du)) for du in TERMS)
            for bank, curve in zip(banks, curves, strict=True)
        ]

    inputs, rows = Inputs.freeze(DAY), [Row(curve, TERMS) for curve in curves]
    by_bands = inputs.methodology.model_copy(update={"calibration": BAND_MEANS})
    ours, bands = (
        errors([one.curve for one in calibrate(under, rows)])
        for under in (inputs, replace(inputs, methodology=by_bands))
    )
    most = MOST_OF_BAND_MEANS * mean(bands)
    label = f"{len(banks)} simulated banks"
    found = [Figure(label, f"{mean(ours):.1f} bp", f"at most {most:.1f} bp", mean(ours) <= most)]
    for name, counts in (("up to 5", DEALS[:3]), ("8 or more", DEALS[3:]), ("any", DEALS)):
        own, banded, kept = (
            mean(error for bank, error in zip(banks, each, strict=True) if bank.deals in counts)
            for each in (ours, bands, errors(curves))
        )
        label = f"With {name} deals: gradual, band means, and the curve left as it was"
        found.append(Figure(label, f"{own:.1f}, {banded:.1f} and {kept:.1f} bp"))
    return found


def _banks(random: Random, months: int) -> Iterator[Bank]:
    """The market moves 8% in a month, and a bank 8% more. One bank in 20 has bad news."""
    for month in range(months):
        market = random.lognormvariate(0, 0.08)
        for place in range(20):
            number = 20 * month + place
            level, power = random.uniform(0.3, 1.8), random.uniform(0.1, 0.35)
            news = 1.5 if random.random() < 0.05 else 1
            moved = level * market * news * random.lognormvariate(0, 0.08)
            now = moved, power + random.gauss(0, 0.04)
            name = f"Banco de Ensaio {number + 1} S.A."
            yield Bank(name, DEALS[number % len(DEALS)], (level, power), now)


def _deals(random: Random, bank: Bank) -> Iterator[files.Row]:
    """Most are short. Each misses by 5 bp plus 7% of its spread, and one in 25 by far more."""
    calendar = Calendar.national(DAY)
    for number in range(bank.deals):
        day = calendar.shift(DAY, -random.randrange(10))
        du = round(random.triangular(40, 1300, 250))
        true = spread_at(bank.now, du)
        noise = (0.05 + 0.07 * true) * (5 if random.random() < 0.04 else 1)
        rate = f"DI{true + random.gauss(0, noise):+.2f}".replace(".", ",")
        code = f"ZCDB{bank.name.split()[-2]}N{number}"
        volume = round(5e6 * random.lognormvariate(0, 1))
        yield day, code, "emissao", bank.name, calendar.shift(day, du), rate, volume
