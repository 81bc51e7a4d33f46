"""The measurements of `benchmarks.ladder`, which need Django set up."""

from datetime import date
from itertools import pairwise
from time import process_time
from typing import Any

import numpy as np
from django.core.management import call_command

from instruments.models import Fund
from mam.core.models import User
from mam.demo import receivable_lives as made_up
from mam.demo.files import import_all, template
from pricing.analysis.fidc.study.findings import shortfall, study_of
from pricing.analysis.fidc.study.losses import Losses, estimate
from pricing.analysis.fidc.study.rolls import Exit, Grid, Held, Reported, month_of
from pricing.engine.months import months_after
from pricing.policies.kinds.provisions import Ladder

GRID = Grid.of(Ladder())
_EXITS = {"liquidacao": Exit.COLLECTED, "recompra": Exit.REPURCHASED, "perda": Exit.LOST}
# Debtors at a time, months, and whether settlements are reported.
_CASES = ((2000, 24, True), (500, 12, True), (2000, 24, False))


def month_ends(months: int) -> list[date]:
    return [months_after(date(2022, 12, 31), n) for n in range(months + 1)]


def true_losses(seed: int, debtors: int, months: int) -> Any:
    """By band, read off the known fates of a book. It uses nothing of the study."""
    days = month_ends(months)
    lives = made_up.simulate(seed, days, debtors)
    lost = (lives.reason == "perda") * (lives.face - lives.part)
    sums = np.zeros((2, len(GRID.bands)))
    for day in map(date.toordinal, days):
        held, worst = lives.held(day), np.zeros(lives.debtor.max() + 1, int)
        np.maximum.at(worst, lives.debtor[held], day - lives.due[held])
        band = np.digitize(worst[lives.debtor[held]], GRID.bands) - 1
        sums += [np.bincount(band, one[held], len(GRID.bands)) for one in (lost, lives.owed(day))]
    return (sums[0] / sums[1])[:-1]


def estimated(seed: int, debtors: int, months: int, with_reasons: bool = True) -> Losses:
    days = month_ends(months)
    lives = made_up.simulate(seed, days, debtors)

    def held(day: int) -> Held:
        rows = lives.held(day)
        columns = (lives.debtor, lives.debtor, lives.bought, lives.due, lives.owed(day))
        return Held(day, rows, *(column[rows] for column in columns))

    def reported(after: int, until: int) -> Reported:
        exits = lives.exits(after, until) if with_reasons else ()
        rows = [(one, -1, _EXITS[reason], -1) for one, reason in exits]
        return Reported(*np.array(rows, np.int64).reshape(-1, 4).T)

    pairs = pairwise(held(day.toordinal()) for day in days)
    return estimate(GRID, [month_of(GRID, a, b, reported(a.day, b.day)) for a, b in pairs])


def accuracy(books: int) -> str:
    truth = true_losses(10**6, 60_000, 24)
    bands = range(len(truth))
    rows = [("First day of the band", GRID.bands[:-1], "d"), ("True loss (%)", 100 * truth, ".2f")]
    for case in _CASES:
        found = [estimated(seed, *case) for seed in range(books)]
        loss, low, high = (
            np.array([getattr(one, name)[:-1] for one in found]) for name in ("loss", "low", "high")
        )
        short = [[shortfall(one, band) is not None for band in bands] for one in found]
        title = "{} debtors, {} months, settlements: {}. Mean estimate (%)".format(*case)
        rows += [
            (title, 100 * loss.mean(0), ".2f"),
            ("Mean width of the range", 100 * (high - low).mean(0), ".2f"),
            ("Range holds the truth (%)", 100 * ((low <= truth) & (truth <= high)).mean(0), ".0f"),
            ("Called too short (%)", 100 * np.mean(short, 0), ".0f"),
        ]
    return "\n".join(
        f"| {label} | {' | '.join(format(one, style) for one in row)} |"
        for label, row, style in rows
    )


def speed(size: int, months: int = 2) -> str:
    call_command("migrate", verbosity=0)
    analyst, days = User.objects.create_user("analista", roles=["analyst"]), month_ends(months)
    lives, name = made_up.simulate(0, days, size // 3), "FIDC Fictício"
    stocks = template("estoque.csv", made_up.STOCK_HEADER, made_up.stock_rows(lives, name, days))
    exits = template("baixas.csv", made_up.EXITS_HEADER, made_up.exit_rows(lives, name, days))
    import_all(analyst, [stocks, exits])
    fund, times = Fund.objects.get(), [process_time()]
    for _ in range(2):
        study_of(fund, analyst)
        times.append(process_time())
    first, again = np.diff(times)
    return (
        f"{len(days)} stocks of about {len(lives.held(days[0].toordinal())):,} receivables: "
        f"{first:.2f} processor seconds at first, and {again:.3f} again."
    )
