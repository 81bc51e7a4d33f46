"""The day's fit: the one that a run stored, or else one made in memory."""

import json
import logging
from collections import Counter
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from types import MappingProxyType
from typing import Any, NamedTuple, Self

import numpy as np
from django import db
from django.db.models import Q, QuerySet

from mam.core.batches import state_of
from mam.core.memo import Memo
from mam.core.models import Batch
from pricing.engine import estimator
from pricing.engine.estimator import assumptions
from pricing.engine.estimator.traits import UsualRates, usual_rates
from pricing.market.credit.issuer_quotes import PartyFamily, party_family
from pricing.market.estimates.distress import Distress, Quoted, distress_in, set_apart
from pricing.market.estimates.gathering import Gathered, gather, keep_believable
from pricing.market.estimates.sisters import sisters_of
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.reads import ESTIMATES
from pricing.models import RunFit
from pricing.policies.content import Content

# What is stored in place of a fit that could not be made.
FAILED = "null"
_fits: "Memo[DayFit]" = Memo()
logger = logging.getLogger(__name__)


class Fitted(NamedTuple):
    """What some evidence comes to."""

    # None if no spread was observed.
    spreads: estimator.Fit | None = None
    distress: Distress = Distress({}, {})
    sisters: Mapping[int, int] = MappingProxyType({})

    def as_data(self) -> dict[str, Any]:
        papers, payers = (sorted([pk, *one] for pk, one in part.items()) for part in self.distress)
        spreads = self.spreads.as_data() if self.spreads else None
        sisters = sorted(self.sisters.items())
        return {"spreads": spreads, "distressed": papers, "payers": payers, "sisters": sisters}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Self:
        parts = ({pk: Quoted(*one) for pk, *one in data[key]} for key in ("distressed", "payers"))
        spreads = data["spreads"] and estimator.Fit.from_data(data["spreads"])
        return cls(spreads, Distress(*parts), dict(data["sisters"]))


class DayFit(NamedTuple):
    """Where quotes are enough to price a paper, its estimate is their second opinion.

    It then comes from a fit that saw no quote, since otherwise it would repeat them.
    """

    whole: Fitted = Fitted()
    without_quotes: Fitted = Fitted()
    # What has that many quotes: assets by id, and parties with a family.
    quoted_papers: frozenset[int] = frozenset()
    quoted_parties: frozenset[PartyFamily] = frozenset()
    failed: bool = False

    def judges_quotes(self, paper: Paper) -> bool:
        by_party = self.quoted_parties
        return paper.id in self.quoted_papers or bool(by_party and party_family(paper) in by_party)

    def of(self, paper: Paper) -> Fitted:
        return self.without_quotes if self.judges_quotes(paper) else self.whole

    def has_evidence_of(self, paper: Paper) -> bool:
        """Whether the paper itself is among the evidence of spreads."""
        spreads = self.of(paper).spreads
        return spreads is not None and paper.id in spreads.points.key

    def to_text(self) -> str:
        data = {
            "method": assumptions.VERSION,
            "whole": self.whole.as_data(),
            "without_quotes": self.without_quotes.as_data(),
            "quoted_papers": sorted(self.quoted_papers),
            "quoted_parties": sorted(self.quoted_parties),
        }
        return json.dumps(data, separators=(",", ":"), sort_keys=True)

    @classmethod
    def from_text(cls, text: str) -> Self:
        if text == FAILED:
            return cls(failed=True)
        data = json.loads(text)
        return cls(
            Fitted.from_data(data["whole"]),
            Fitted.from_data(data["without_quotes"]),
            frozenset(data["quoted_papers"]),
            frozenset(map(tuple, data["quoted_parties"])),
        )


def readable_fits(run_id: int) -> QuerySet[RunFit]:
    """The run's own, unless an earlier method made it. Such a day is fitted again when asked."""
    is_current = Q(data__startswith=f'{{"method":{assumptions.VERSION},')
    return RunFit.objects.filter(is_current | Q(data=FAILED), run=run_id)


def fit_of(inputs: Inputs) -> DayFit:
    return inputs.derived(_fit)


def fitted(inputs: Inputs) -> str:
    """A new fit, as it is stored. If it fails, the prices that need none must still be made."""
    try:
        return _day_fit(inputs).to_text()
    except db.Error:
        raise
    except Exception:
        logger.exception("The evidence of %s could not be fitted.", inputs.day)
        return FAILED


def _day_fit(inputs: Inputs) -> DayFit:
    if (gathered := gather(inputs)) is None:
        return DayFit()
    measured, found, rows = gathered
    papers, parties = _well_quoted(gathered)
    others = (found.kind != estimator.Kind.QUOTE) & bool(papers or parties)
    unquoted = Gathered(measured, found.take(others), rows[others])
    readings, distress = zip(*map(_readings, (gathered, unquoted)), strict=True)
    sisters = sisters_of(inputs)
    columns = measured.columns(sisters)
    solve = partial(_solved, columns, _settings(inputs), usual_rates(columns))
    # The rest of the run waits for these two, and numpy lets threads work at once.
    with ThreadPoolExecutor(len(readings)) as threads:
        solved = zip(threads.map(solve, readings), distress, strict=True)
        whole, without_quotes = (Fitted(*one, sisters) for one in solved)
    return DayFit(whole, without_quotes, papers, parties)


def _well_quoted(gathered: Gathered) -> tuple[frozenset[int], frozenset[PartyFamily]]:
    """Whatever has, in the window of a consensus, as many brokers as one needs."""
    measured, found, rows = gathered
    inputs = measured.inputs
    recent = (found.kind == estimator.Kind.QUOTE) & (found.day >= inputs.window_start.toordinal())
    quoted = [measured.papers[row] for row in rows[recent & found.kept].tolist()]
    # Each broker has one reading of a paper, or of a party's term, which a bullet's code names.
    papers = Counter(paper.id for paper in quoted if paper.id > 0)
    terms = Counter((party_family(paper), paper.code) for paper in quoted if paper.id < 0)
    least = inputs.methodology.min_contributors
    return (
        frozenset(pk for pk, count in papers.items() if count >= least),
        frozenset(key for (key, _), count in terms.items() if key and count >= least),
    )


def _readings(gathered: Gathered) -> tuple[estimator.Readings, Distress]:
    """The evidence of spreads, and what the rest says of prices."""
    measured, found, rows = gathered
    inputs, distress = measured.inputs, distress_in(gathered)
    set_apart(gathered, distress)
    keep_believable(found, inputs)
    kept = found.kept
    readings = estimator.Readings.of(
        paper=rows[kept],
        kind=found.kind[kept],
        age=inputs.market.rank - inputs.calendar.ranks(found.day[kept]),
        # So that the last bits of another machine's arithmetic make no difference.
        spread=np.round(found.spread[kept], 6),
        rate=np.round(found.rate[kept], 6),
        size=found.size[kept],
        next_day=found.late[kept],
        markup=np.round(found.markup[kept], 4),
    )
    return readings, distress


def _settings(inputs: Inputs) -> estimator.Settings:
    method = inputs.methodology
    return estimator.Settings(
        window=method.estimate_window,
        half_life=float(method.estimate_half_life),
        retail_size=float(method.retail_trade),
    )


def _solved(
    papers: estimator.Papers,
    settings: estimator.Settings,
    usual: UsualRates,
    readings: estimator.Readings,
) -> estimator.Fit | None:
    return estimator.fit(papers, readings, settings, usual) if len(readings) else None


def basis_of(inputs: Inputs) -> list[Any]:
    """Beside the batches, all that a fit depends on."""
    names = sorted(thing for thing in ESTIMATES.things if isinstance(thing, str))
    kinds = (one for one in ESTIMATES.things if isinstance(one, type) and issubclass(one, Content))
    policies = sorted(rule.id for kind in kinds for rule in inputs.policies(kind).values())
    return [inputs.day, [getattr(inputs.methodology, name) for name in names], policies]


def _fit(inputs: Inputs) -> DayFit:
    basis = basis_of(inputs)
    if (lent := inputs.run_fit) and lent.snapshot == inputs.snapshot:
        stored = readable_fits(lent.run_id)
        run = stored.values_list("run__inputs", "run__started_at").first()
        if run and basis_of(Inputs.from_json(run[0])) == basis:
            return _fits.get([lent.run_id, run[1]], lambda: DayFit.from_text(stored.get().data))
    state = [repr(inputs.snapshot), state_of(Batch.objects.all()), basis]
    return _fits.get(state, lambda: DayFit.from_text(fitted(inputs)))
