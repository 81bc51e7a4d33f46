"""A fund's study: the estimate beside its ladder, and what the data does not allow."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from math import inf
from time import monotonic
from typing import Any

from instruments.models import Fund, Stock
from mam.core.memo import Memo
from mam.core.messages import Message, msg
from mam.core.models import User
from mam.core.visibility import today_for, visible
from pricing.analysis.fidc.study.history import Pair, months_of, pairs_of
from pricing.analysis.fidc.study.losses import Losses, estimate
from pricing.analysis.fidc.study.rolls import Exit, Grid
from pricing.policies.kinds.provisions import Ladder
from pricing.policies.ladder_study import Band, Study
from pricing.policies.selectors import in_force
from pricing.valuation.fidc.stock import reais

LEAST_MONTHS, LEAST_BAND_MONTHS, LEAST_DEBTORS = 12, 6, 30
# The share of a band's estimate that may be value never seen to end.
_MOST_UNKNOWN = 0.1
_losses: Memo[Losses | None] = Memo(32)


class Unfinished(Exception):
    """The months read so far are kept, so asking again goes on from there."""

    def __init__(self, done: int, total: int) -> None:
        self.done, self.total = done, total


def ladder_on(day: date, fund_id: int | None) -> Ladder:
    approved = in_force(Ladder, day)
    policy = approved.get(str(fund_id)) or approved.get("")
    return Ladder.model_validate(policy.data if policy else {})


def study_of(fund: Fund, viewer: User, seconds: float = inf) -> Study:
    """As the viewer sees it today. After `seconds` of reading stocks, it raises `Unfinished`."""
    today, deadline = today_for(viewer), monotonic() + seconds
    ladder = ladder_on(today, fund.pk)
    grid, every = Grid.of(ladder), pairs_of(visible(viewer, Stock.objects.filter(fund=fund)), today)
    pairs, faults = [one for one in every if not one.fault], [one.fault for one in every]

    def build() -> Losses | None:
        months = []
        for month in months_of(grid, ladder.by_group, pairs):
            months.append(month)
            if monotonic() > deadline and len(months) < len(pairs):
                raise Unfinished(len(months), len(pairs))
        return estimate(grid, months) if any(len(one.cents) for one in months) else None

    found = _losses.get([repr(grid), ladder.by_group, [one.state for one in pairs]], build)
    notes = [*(_limits(found, grid, pairs) if found else ()), *filter(None, faults)]
    return Study(
        fund=fund.pk,
        wagon=ladder.wagon,
        by_group=ladder.by_group,
        months=[(one.before.day, one.after.day) for one in pairs],
        batches=sorted({row.batch_id for one in pairs for row in (*one[:2], *one.reports)}),
        is_short=len(pairs) < LEAST_MONTHS,
        bands=[_band(found, n, days, ladder) for n, days in enumerate(grid.bands)] if found else [],
        stored_notes=[note.to_json() for note in notes],
    )


def shortfall(found: Losses, band: int) -> Message | None:
    """Why a band's history is too short."""
    if (debtors := int(found.debtors[band])) < LEAST_DEBTORS:
        return msg("Too few debtors: %(seen)s of %(least)s", seen=debtors, least=LEAST_DEBTORS)
    if (months := int(found.months[band])) < LEAST_BAND_MONTHS:
        return msg("Too few months: %(seen)s of %(least)s", seen=months, least=LEAST_BAND_MONTHS)
    if found.unknown[band] > max(_MOST_UNKNOWN * found.loss[band], 1e-5):
        return msg("Too much of it has not been seen to end")
    return None


def _band(found: Losses, band: int, days: int, ladder: Ladder) -> Band:
    total, lack = found.rolls[band].sum(), shortfall(found, band)
    # The last band is where the loss is counted, so it has no estimate.
    is_estimated = total > 0 and band < len(found.loss) - 1
    shares = {
        name: _percent(getattr(found, name)[band]) if is_estimated else None
        for name in ("loss", "low", "high", "repurchased")
    }
    return Band(
        days=days,
        in_force=ladder.percent(days),
        followed=reais(total),
        rolls=[_percent(cents / total) if cents else None for cents in found.rolls[band]],
        stored_shortfall=lack.to_json() if lack else None,
        **shares,
    )


def _percent(share: Any) -> Decimal:
    return Decimal(f"{100 * share:.2f}")


def _limits(found: Losses, grid: Grid, pairs: list[Pair]) -> Iterator[Message]:
    if len(pairs) < LEAST_MONTHS:
        yield msg(
            "The history is too short: %(seen)s of the %(least)s months needed. The figures are "
            "only a first look, and suggest no change.",
            seen=len(pairs),
            least=LEAST_MONTHS,
        )
    exits = found.rolls[:, len(grid.bands) :].sum(0)
    if presumed := exits[Exit.PRESUMED_PAID] + exits[Exit.PRESUMED_LOST]:
        yield msg(
            "%(share)s%% of the value that left has no reported reason, so collection cannot be "
            "told from repurchase or from a swap for new paper. It counts as paid, unless it was "
            "late, in a band over 180 dc or fully provided for. The loss may be understated. The "
            "liquidacoes_fidc template gives the reasons.",
            share=_percent(presumed / exits.sum()),
        )
    if exits[Exit.RENEGOTIATED]:
        yield msg(
            "R$ %(amount)s were renegotiated. That value counts as neither paid nor cured, and is "
            "taken to end as the rest of its band does.",
            amount=reais(exits[Exit.RENEGOTIATED]),
        )
