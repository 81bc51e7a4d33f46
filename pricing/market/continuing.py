"""How fixed income goes on from a PU that came with no rate. Nothing here writes."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from instruments.products import DAILY_INDEXES
from mam.core.messages import msg
from pricing import engine
from pricing.engine import MissingInput
from pricing.market.answers import NoAnswer
from pricing.market.carrying import Carried, carried, market_on
from pricing.market.day_curves import first_day_with
from pricing.market.estimates.distress import LOWEST_SPREAD
from pricing.market.inputs import Inputs
from pricing.market.last_evidence import Evidence
from pricing.market.opening_marks import KEY, Start
from pricing.market.papers import Paper


class Held(NamedTuple):
    """What stays the same from a day on: a spread, a rate or, with neither, the share of par."""

    # Later than the mark's, where its own day has no curve. The PU is then of this day too.
    day: date
    pu: Decimal
    spread: Decimal | None = None
    rate: Decimal | None = None
    # The rate stands in for a spread, since no day so far has the paper's curve.
    lacks_curve: bool = False

    @property
    def is_share(self) -> bool:
        return self.spread is None and self.rate is None

    @property
    def evidence(self) -> Evidence:
        return Evidence(KEY, self.day, self.pu, self.rate)


def held_from(
    inputs: Inputs, papers: Sequence[Paper], starts: Mapping[int, Start]
) -> dict[int, Held | NoAnswer]:
    """By asset id, for papers that have a contract."""
    found = _measured(inputs, papers, {p.id: Held(*starts[p.id][1:]) for p in papers})
    waiting: dict[date, list[tuple[Paper, Evidence]]] = defaultdict(list)
    for paper in papers:
        one = found[paper.id]
        if not (paper.contract and isinstance(one, Held) and one.lacks_curve):
            continue
        name = engine.risk_free_curve(paper.contract, one.day)
        if first := inputs.derived(_first_curve, name, one.day):
            waiting[first].append((paper, one.evidence))
        elif one.rate is None:
            why = msg("Supply the %(curve)s curve of %(day)s.", curve=name, day=inputs.day)
            found[paper.id] = NoAnswer(why, "curve")
    for day, pairs in waiting.items():
        moved = {}
        for (paper, _), result in zip(pairs, carried(inputs.on(day), pairs), strict=True):
            if isinstance(result, Carried):
                moved[paper.id] = Held(day, result.pu)
            else:
                found[paper.id] = result
        found |= _measured(inputs, [paper for paper, _ in pairs if paper.id in moved], moved)
    return found


def _first_curve(inputs: Inputs, name: str, after: date) -> date | None:
    return first_day_with(inputs.snapshot, name, after + timedelta(1), inputs.day)


def _measured(
    inputs: Inputs, papers: Sequence[Paper], given: Mapping[int, Held]
) -> dict[int, Held | NoAnswer]:
    by_day = defaultdict(list)
    for paper in papers:
        if paper.contract:
            by_day[given[paper.id].day].append((paper.id, paper.contract, given[paper.id]))
    return {pk: one for day, group in by_day.items() for pk, one in _on_one_day(inputs, day, group)}


def _on_one_day(
    inputs: Inputs, day: date, group: list[tuple[int, engine.Terms, Held]]
) -> Iterator[tuple[int, Held | NoAnswer]]:
    book = engine.Book([contract for _, contract, _ in group], market_on(inputs, day))
    pus, lowest = [one.pu for *_, one in group], inputs.methodology.distress_price
    for (pk, contract, one), spread, rate, par in zip(
        group, book.spread_from_pu(pus), book.rate_from_pu(pus), book.pu_par(), strict=True
    ):
        is_low = isinstance(par, Decimal) and one.pu * 100 < par * lowest
        has_rate = isinstance(rate, Decimal) and engine.keeps_its_quote(contract, day, inputs.day)
        if isinstance(spread, Decimal):
            if is_low and spread >= LOWEST_SPREAD:
                # At a constant spread, distressed paper would climb back to par by itself.
                yield pk, one
            elif has_rate and contract.index_on(day) in DAILY_INDEXES:
                yield pk, one._replace(rate=_number(rate))
            else:
                yield pk, one._replace(spread=spread)
        elif spread.need == "curve":
            yield pk, one._replace(rate=_number(rate) if has_rate else None, lacks_curve=True)
        else:
            yield pk, one if spread.need == "rate" else NoAnswer.of(spread)


def _number(result: Decimal | MissingInput) -> Decimal | None:
    return result if isinstance(result, Decimal) else None
