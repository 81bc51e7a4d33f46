"""Estimates of real debentures that ANBIMA's files no longer have. Django must be set up first."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from hashlib import sha256
from io import StringIO
from itertools import pairwise
from math import inf
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from django.core.management import call_command
from django.db import transaction

from benchmarks.curve_trials import ONE_DAY, import_one_day
from benchmarks.figures import Figure
from instruments.registry import asset_ids
from mam.core.batches import open_batch
from mam.core.models import User
from marketdata.models import PublishedPrice
from pricing.engine.estimator import Index, Kind
from pricing.market.estimates import Estimate, estimates_of, readings_of
from pricing.market.estimates.measures import Measured, is_credit
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.published_rates import rate_for

LEAST_HELD, MOST_HELD = 0.7, 0.9
SCORES = ((1, 3), (4, 5), (6, 7), (8, 10))
# A band of scores with fewer estimates is not reported.
FEWEST = 30


class Trial(NamedTuple):
    name: str
    by_issuer: bool
    # The median absolute error to reach, in bp.
    target: float | None = None


CODES = Trial("Codes hidden, no trades", False, 10)
ISSUERS = Trial("Issuers hidden, no trades", True, 38)
TRADES = Trial("Issuers hidden, with trades", True, 5)


class Published(NamedTuple):
    paper: Paper
    index: int
    rate: float


def quarter(folder: Path, seed: int, fifths: int, days: Sequence[date]) -> list[Figure]:
    call_command("migrate", verbosity=0)
    own = folder / "2026-quarter"
    files = (own / name for name in ("register", "anbima", "curvas.csv", "indices.csv"))
    call_command("import_files", folder / "indices", *files, stdout=StringIO())
    found = [one for trial in (CODES, ISSUERS) for one in measure(trial, seed, fifths, days)]
    call_command("import_files", own / "trades", stdout=StringIO())
    return found + measure(TRADES, seed, fifths, days)


def another_year(folder: Path, seed: int, fifths: int) -> list[Figure]:
    call_command("migrate", verbosity=0)
    import_one_day(folder)
    trials = (Trial(f"{ONE_DAY}. {trial.name}", trial.by_issuer) for trial in (CODES, ISSUERS))
    return [one for trial in trials for one in measure(trial, seed, fifths, [ONE_DAY])]


def measure(trial: Trial, seed: int, fifths: int, days: Sequence[date]) -> list[Figure]:
    return list(_figures(trial, errors_of(trial, seed, fifths, days), days))


def errors_of(trial: Trial, seed: int, fifths: int, days: Sequence[date]) -> pd.DataFrame:
    """In bp, for each hidden paper on these days, and on the eve of the last for the noise."""
    eve = Inputs.current(max(days)).calendar.shift(max(days), -1)
    published = {day: rates for day in sorted({*days, eve}) if (rates := _published(day))}
    codes = PublishedPrice.objects.values_list("code", flat=True).distinct()
    papers = Inputs.current(max(days)).papers(asset_ids(set(codes)).values())
    rows = []
    for fifth in range(fifths):
        hidden = {paper.code for paper in papers if _fifth(paper, trial, seed) == fifth}
        with transaction.atomic():
            _remove(hidden)
            for day, rates in published.items():
                rows += _compared(day, rates, hidden)
            transaction.set_rollback(True)
    return pd.DataFrame(rows, columns=["day", "code", "index", "error", "held", "score", "flat"])


def _published(day: date) -> list[Published]:
    """The DI+ and IPCA debentures to which ANBIMA gave a rate."""
    inputs = Inputs.current(day)
    rows = {row.code: row for row in PublishedPrice.objects.filter(day=day).order_by("pk")}
    papers = [paper for paper in inputs.papers(asset_ids(rows).values()) if is_credit(paper)]
    return [
        Published(paper, index, float(rate))
        for paper, index in zip(
            papers, Measured(inputs, papers).index if papers else (), strict=True
        )
        if paper.contract
        and (index == Index.DI or paper.contract.index == "IPCA")
        and (rate := rate_for(paper.contract, day, rows[paper.code])) is not None
    ]


def _fifth(paper: Paper, trial: Trial, seed: int) -> int:
    name = paper.terms.payer_id if trial.by_issuer and paper.terms else None
    return int.from_bytes(sha256(f"{seed} {name or paper.code}".encode()).digest()) % 5


def _remove(codes: Collection[str]) -> None:
    """On every day, a later row with no figures supersedes each one's."""
    rows = list(PublishedPrice.objects.filter(code__in=codes))
    with open_batch(actor=User.objects.system(), kind="ensaio", name="Left out") as batch:
        for row in rows:
            row.pk, row.batch = None, batch
            row.rate = row.pu = row.bid = row.ask = row.par_percent = row.duration = None
        PublishedPrice.objects.bulk_create(rows)


def _compared(day: date, published: list[Published], hidden: set[str]) -> Iterator[tuple]:
    unseen = [one for one in published if one.paper.code in hidden]
    seen = pd.DataFrame(one for one in published if one.paper.code not in hidden)
    flat = seen.groupby("index")["rate"].median()
    inputs, papers = Inputs.current(day), [one.paper for one in unseen]
    if any(one.kind == Kind.ANBIMA for one in readings_of(inputs, papers[:1])):
        raise RuntimeError("A rate that was to be left out is still evidence.")
    estimates = estimates_of(inputs, papers)
    for paper, index, rate in unseen:
        # A paper left without an estimate counts as the worst of misses.
        error, held, score = inf, False, 1
        if isinstance(found := estimates[paper.id], Estimate) and found.rate is not None:
            low, high = (
                (-inf if found.low is None else found.low),
                (inf if found.high is None else found.high),
            )
            error, held, score = (float(found.rate) - rate) * 100, low <= rate <= high, found.score
        yield day, paper.code, index, error, held, score, (flat[index] - rate) * 100


def _figures(trial: Trial, errors: pd.DataFrame, days: Sequence[date]) -> Iterator[Figure]:
    rows = errors[errors["day"].isin(days)]
    sizes, held, target = rows["error"].abs(), rows["held"].mean(), trial.target
    yield Figure(
        f"{trial.name}: median error of {len(rows):,} estimates",
        f"{sizes.median():.1f} bp",
        f"at most {target:g} bp" if target else "",
        bool(sizes.median() <= target) if target else None,
    )
    yield Figure("One flat rate for each index", f"{rows['flat'].abs().median():.1f} bp")
    on_di = rows["index"] == Index.DI
    yield Figure(
        "DI+, and IPCA", f"{sizes[on_di].median():.1f} and {sizes[~on_di].median():.1f} bp"
    )
    yield Figure("90th percentile", f"{sizes.quantile(0.9, 'higher'):.0f} bp")
    yield Figure("Left without a rate", str(np.isinf(sizes).sum()))
    yield Figure(
        "The range holds ANBIMA's rate",
        f"{held:.0%}",
        f"{LEAST_HELD:.0%} to {MOST_HELD:.0%}",
        bool(LEAST_HELD <= held <= MOST_HELD),
    )
    bands = {band: sizes[rows["score"].between(*band)] for band in SCORES}
    medians = {band: own.median() for band, own in bands.items() if len(own) >= FEWEST}
    yield Figure(
        "Median error by score",
        ", ".join(f"{low} to {high}: {one:.1f} bp" for (low, high), one in medians.items()),
        "falling",
        all(one > other for one, other in pairwise(medians.values())),
    )
    by_day = errors.pivot(index="code", columns="day", values="error").replace(inf, np.nan)
    if len(by_day.columns) > 1:
        noise = (by_day.iloc[:, -1] - by_day.iloc[:, -2]).abs()
        yield Figure(
            "The last day's move less ANBIMA's: median, and 90th percentile",
            f"{noise.median():.1f} and {noise.quantile(0.9):.1f} bp",
        )
