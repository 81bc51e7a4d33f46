"""The measurements of `benchmarks.fixes`, which need Django set up."""

import tempfile
from collections import defaultdict
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path
from random import Random
from time import process_time
from typing import NamedTuple

from django.core.management import call_command
from django.db.models import Max

from mam.core.batches import batch_void
from mam.core.models import Batch, User
from pricing.analysis.fixes import evidence, files, search
from pricing.analysis.fixes.drafts import Draft
from pricing.analysis.fixes.evidence import NO_PRICE, ROUNDING, Gap
from pricing.market.inputs import Inputs

REGISTERED_TARGET, FIXED_TARGET = 91, 97
DAYS_SEEN, LATER = 3, timedelta(weeks=3)


class Trial(NamedTuple):
    outcome: search.Outcome
    seconds: float
    judged_on: date
    # By code, on that day.
    before: dict[str, Gap]
    after: dict[str, Gap]
    # ANBIMA gave them a rate that day, but they have no terms, and so are in neither figure.
    without_terms: int

    @property
    def shares(self) -> list[float]:
        sides = self.before, self.after
        return [100 * sum(gap.agrees for gap in side.values()) / len(side) for side in sides]

    @property
    def is_met(self) -> bool:
        return self.shares[0] >= REGISTERED_TARGET and self.shares[1] >= FIXED_TARGET


def measure(paths: list[Path], dates: list[date], decoys: int) -> tuple[str, bool]:
    call_command("migrate", verbosity=0)
    call_command("import_files", *paths)
    trials = [trial(day) for day in dates]
    lines = [
        "| Days seen | Judged on | Papers | As registered | After the fixes | Fixes | Of them, "
        "quoted and within 1 bp | Made worse | Search |",
        "|---|---|---|---|---|---|---|---|---|",
        *map(_row, trials),
        f"\nTargets: {REGISTERED_TARGET}% and {FIXED_TARGET}%.",
    ]
    for one in trials:
        lines.append(f"\nStill off on {one.judged_on} ({one.without_terms} more have no terms):")
        lines += [f"- {kind} ({len(codes)}): {', '.join(codes)}" for kind, codes in _rest(one)]
    if decoys:
        fooled, planted = mistaken_for_terms(dates[0], decoys)
        lines.append(f"\nOf {planted} face values scaled at random, {fooled} were offered a fix.")
    return "\n".join(lines), all(one.is_met for one in trials)


def trial(day: date) -> Trial:
    start = process_time()
    inputs, days = _seen(day)
    outcome = search.search(search.quoted_papers(inputs, days), days)
    seconds, later = process_time() - start, search.last_quoted_day(day + LATER)
    if later <= day:
        raise ValueError(f"No file of ANBIMA is dated after {day}.")
    before, without_terms = _gaps_on(later)
    last = Batch.objects.aggregate(last=Max("pk"))["last"]
    with tempfile.TemporaryDirectory() as name:
        files.write_fixes(outcome, folder := Path(name))
        if any(folder.iterdir()):
            call_command("import_files", folder)
    after, _ = _gaps_on(later)
    for batch in Batch.objects.filter(pk__gt=last).order_by("-pk"):
        batch_void(actor=User.objects.system(), batch=batch, reason="The next trial")
    return Trial(outcome, seconds, later, before, after, without_terms)


def mistaken_for_terms(day: date, count: int) -> tuple[int, int]:
    """Spoil right papers by a factor that no clause explains. Any fix offered is an accident."""
    inputs, days = _seen(day)
    papers, random = search.quoted_papers(inputs, days), Random(1)
    gaps = evidence.compare(papers, days).gaps
    right = [
        p for p in papers if sum(all(g.within(ROUNDING)) for _, g in gaps[p.code]) == len(days)
    ]
    spoilt = {}
    for paper in random.sample(right, min(count, len(right) // 4)):
        # From 2 bp to 25% either way, as the real gaps are.
        factor = 1 + random.choice((-1, 1)) * 10 ** random.uniform(-3.7, -0.6)
        draft = Draft(paper, {"face": paper.terms.face * Decimal(f"{factor:.8f}")})
        spoilt[paper.code] = paper._replace(terms=draft.terms, contract=draft.contract)
    outcome = search.search([spoilt.get(paper.code, paper) for paper in right], days)
    return sum(1 for verdict in outcome.verdicts if verdict.fix), len(spoilt)


def _seen(day: date) -> tuple[Inputs, list[evidence.Day]]:
    inputs = Inputs.freeze(search.last_quoted_day(day))
    dates = evidence.quoted_days(inputs.snapshot, day, DAYS_SEEN)
    return inputs, evidence.read_days(inputs, dates)


def _gaps_on(day: date) -> tuple[dict[str, Gap], int]:
    """A paper that cannot be priced, for whatever lack, is a miss."""
    inputs = Inputs.freeze(day)
    (read,) = days = evidence.read_days(inputs, [day])
    contracts = [paper.contract for paper in search.quoted_papers(inputs, days)]
    gaps = (gap if isinstance(gap, Gap) else NO_PRICE for gap in read.gaps(contracts))
    by_code = dict(zip((contract.code for contract in contracts), gaps, strict=True))
    described = sum(1 for quote in read.quotes.values() if quote.remuneration)
    return by_code, described - len(by_code)


def _row(one: Trial) -> str:
    days = one.outcome.days
    fixed = [verdict.paper.code for verdict in one.outcome.verdicts if verdict.fix]
    quoted = [one.after[code] for code in fixed if code in one.after]
    worse = [
        code
        for code, gap in one.after.items()
        if not gap.agrees and abs(gap.pu) > abs(one.before[code].pu)
    ]
    cells = (
        f"{days[0].day} to {days[-1].day}",
        one.judged_on,
        f"{len(one.before):,}",
        *(f"{share:.1f}%" for share in one.shares),
        len(fixed),
        f"{sum(gap.agrees for gap in quoted)} of {len(quoted)}",
        f"{len(worse)} {' '.join(worse)}".strip(),
        f"{one.seconds:.0f} s",
    )
    return f"| {' | '.join(map(str, cells))} |"


def _rest(one: Trial) -> list[tuple[str, list[str]]]:
    verdicts = {verdict.paper.code: verdict for verdict in one.outcome.verdicts}
    kinds = defaultdict(list)
    for code, gap in sorted(one.after.items()):
        if gap.agrees:
            continue
        _, par, duration = gap.within(ROUNDING)
        if gap == NO_PRICE:
            kind = "No PU"
        elif code not in verdicts:
            kind = "Agreed, or was not quoted, on the days seen"
        elif verdicts[code].fix:
            kind = "The fix did not hold"
        else:
            names = [name for name, same in (("PU par", par), ("duration", duration)) if not same]
            kind = f"Unexplained, off in {' and '.join(names) or 'the PU alone'}"
        kinds[kind].append(code)
    return sorted(kinds.items(), key=lambda item: -len(item[1]))
