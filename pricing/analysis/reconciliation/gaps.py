"""Each difference's likely cause: a trial's, or else whatever its gap shares with others."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from instruments.models import Issuer
from mam.core.bulk import among
from mam.core.messages import Message, msg
from pricing import engine
from pricing.analysis.reconciliation.causes import NONE_FITS, Case, Cases, Cause, Kind
from pricing.analysis.reconciliation.terms import of_terms, other_terms
from pricing.analysis.reconciliation.trials import Neighbours, at_our_rates, at_their_rates
from pricing.engine.indices import DAILY, INDEXED
from pricing.market.inputs import Inputs

# A gap is shared if a third of the papers nearest in duration, of two other issuers, have it too.
_NEAREST, _SHARE, _FEWEST_ISSUERS = 12, 1 / 3, 2
# Two gaps in the rate are the same within this share of them, or this many bp a year.
_SAME_SHARE, _SAME_BP = 0.08, 0.2
# Two gaps in the PU are the same within this many bp, and shared by a tenth of an index's papers.
_SAME_PU_BP, _PU_SHARE = 0.03, 0.1
# Durations must differ by this factor to tell one gap in the PU from one gap in the rate.
_UNLIKE_DURATIONS = 1.3
# In bp of the PU, the most that these account for at one rate.
_MOST_FROM_CURVE, _MOST_FROM_DAYS, _MOST_FROM_INDEX = 2, 20, 100
# In bp a year. No wider gap is taken for a spread unless they give their rate.
_WIDEST_SPREAD = 500
_DURATION = attrgetter("duration")


class Gap(NamedTuple):
    place: int
    # The id of who must pay. A paper with no such party, as a federal bond, stands for itself.
    party: int
    duration: float
    # Ours less theirs, in bp of the PU.
    in_pu: float

    @property
    def in_rate(self) -> float:
        """Their rate less ours in bp a year, whichever way the paper is quoted."""
        return self.in_pu * 252 / self.duration


@np.errstate(all="ignore")
def causes_of(differing: Sequence[Case], inputs: Inputs, neighbours: Neighbours) -> list[Cause]:
    if not differing:
        return []
    found = at_our_rates(Cases(differing, inputs), neighbours)
    if left := [place for place in range(len(differing)) if place not in found]:
        rest = Cases([differing[place] for place in left], inputs)
        causes = dict(_from_gaps(rest, other_terms(rest) | at_their_rates(rest)))
        found |= {place: causes.get(rank, NONE_FITS) for rank, place in enumerate(left)}
    return [found[place] for place in range(len(differing))]


def _from_gaps(cases: Cases, known: dict[int, Cause]) -> Iterator[tuple[int, Cause]]:
    """Where both the rate and the arithmetic differ, the cause is that of the larger part."""
    lesser = {place: known.pop(place) for place in [*known] if cases.is_mostly_rate[place]}
    # Some round contract rate may fit one paper by accident, but not a gap that many share.
    for gaps in _gaps_by_family(cases, {}).values():
        for place in _same_in_pu([one for one in gaps if not cases.is_mostly_rate[one.place]]):
            if place in known and known[place].kind is Kind.TERMS:
                del known[place]
    yield from known.items()
    families = _gaps_by_family(cases, known)
    parties = among({gap.party for own in families.values() for gap in own})
    names = dict(Issuer.objects.filter(pk__in=parties).values_list("pk", "name"))
    is_arithmetic = cases.arithmetic_differs & ~cases.is_mostly_rate
    for family, gaps in families.items():
        accrued = _same_in_pu([one for one in gaps if not cases.is_mostly_rate[one.place]])
        rated = [one for one in gaps if one.place not in accrued and not is_arithmetic[one.place]]
        shared = _same_in_rate(rated)
        for gap in gaps:
            if gap.place in accrued:
                cause = _accrual(family, _same_share(gap, family))
            elif is_arithmetic[gap.place]:
                cause = _at_their_rate(cases, gap, family)
            elif gap.place in shared:
                cause = _curve(family, _shared(cases, gap))
            elif abs(gap.in_rate) <= _SAME_BP and not cases.is_mostly_rate[gap.place]:
                cause = _too_small(gap, family)
            elif abs(gap.in_rate) <= _WIDEST_SPREAD or cases.is_mostly_rate[gap.place]:
                cause = _spread(cases, gap, names.get(gap.party))
            else:
                continue
            if other := lesser.get(gap.place):
                both = msg(
                    "%(text)s A smaller part has another cause: %(other)s.",
                    text=cause.evidence,
                    other=other.title,
                )
                cause = cause._replace(evidence=both)
            yield gap.place, cause


def _gaps_by_family(cases: Cases, known: dict[int, Cause]) -> dict[str, list[Gap]]:
    """Where their own rate does not give their PU, a gap is only the larger of the two parts."""
    between = np.where(cases.arithmetic_differs, cases.pus(cases.their_rates), np.nan)
    larger = np.where(cases.is_mostly_rate, cases.ours / between, between / cases.theirs)
    in_pu = np.log(np.where(np.isnan(larger), cases.ours / cases.theirs, larger)) * 10_000
    families = defaultdict(list)
    for place, (paper, _, _) in enumerate(cases.all):
        is_measured = np.isfinite(in_pu[place] + cases.implied_rates[place])
        if paper.contract and place not in known and is_measured and cases.durations[place] > 0:
            party = (paper.terms and paper.terms.payer_id) or -paper.id
            gap = Gap(place, party, cases.durations[place], in_pu[place])
            families[_family(paper.contract, cases.inputs)].append(gap)
    return families


def _family(contract: engine.Terms, inputs: Inputs) -> str:
    return contract.index_on(inputs.day) if contract.method == engine.CREDIT else contract.method


def _same_in_pu(gaps: list[Gap]) -> set[int]:
    """The places of the papers that are off by one share of the PU, whatever their terms."""
    gaps = sorted((g for g in gaps if abs(g.in_pu) <= _MOST_FROM_INDEX), key=lambda g: g.in_pu)
    sizes = [one.in_pu for one in gaps]
    found: set[int] = set()
    for gap in gaps:
        if gap.place in found:
            continue
        width = min(_SAME_PU_BP, abs(gap.in_pu) / 50)
        same = gaps[bisect_left(sizes, gap.in_pu - width) : bisect_right(sizes, gap.in_pu + width)]
        durations = [one.duration for one in same]
        are_unlike = max(durations) > _UNLIKE_DURATIONS * min(durations)
        are_many = len({one.party for one in same}) > _FEWEST_ISSUERS
        if are_unlike and are_many and len(same) >= _PU_SHARE * len(gaps):
            found.update(one.place for one in same)
    return found


def _same_in_rate(gaps: list[Gap]) -> set[int]:
    """Each paper is set beside those of like duration, since two curves may differ in slope.

    Where many issuers have spreads of their own, few neighbours have the curve's gap. So the
    papers that are left are then set beside only those that were found to have it.
    """
    gaps = sorted(gaps, key=_DURATION)
    sure = [gap for gap in gaps if _is_shared(gap, gaps)]
    return {gap.place for gap in (*sure, *(one for one in gaps if _is_shared(one, sure)))}


def _is_shared(gap: Gap, by_duration: list[Gap]) -> bool:
    rank = bisect_left(by_duration, gap.duration, key=_DURATION)
    around = by_duration[max(rank - 2 * _NEAREST, 0) : rank + 2 * _NEAREST]
    others = (one for one in around if one.party != gap.party)
    nearest = sorted(others, key=lambda one: abs(one.duration - gap.duration))[:_NEAREST]
    width = max(_SAME_BP, _SAME_SHARE * abs(gap.in_rate))
    same = [one for one in nearest if abs(one.in_rate - gap.in_rate) <= width]
    is_usual = len(same) >= _SHARE * len(nearest)
    return is_usual and len({one.party for one in same}) >= _FEWEST_ISSUERS


def _accrual(family: str, evidence: Message) -> Cause:
    title = msg("How %(index)s paper accrues", index=family)
    return Cause(Kind.ACCRUAL, f"index:{family}", title, evidence)


def _curve(family: str, evidence: Message) -> Cause:
    title = msg("The curve of %(index)s paper", index=family)
    return Cause(Kind.CURVE, f"index:{family}", title, evidence)


def _same_share(gap: Gap, family: str) -> Message:
    return msg(
        "Other issuers' %(index)s paper is off by the same %(gap)s bp of the PU, whatever its "
        "term, as with another index figure or projection.",
        index=family,
        gap=_figure(abs(gap.in_pu), 2),
    )


def _at_their_rate(cases: Cases, gap: Gap, family: str) -> Cause:
    """No trial gave their PU, so only the size of what is left tells the causes apart."""
    paper, size = cases.all[gap.place].paper, abs(gap.in_pu)
    evidence = msg(
        "At their own rate, our PU is still %(gap)s bp from theirs. Only that size suggests the "
        "cause.",
        gap=_figure(size, 2),
    )
    if family in DAILY and size <= _MOST_FROM_CURVE:
        return _curve(family, evidence)
    if size <= (_MOST_FROM_INDEX if family in INDEXED else _MOST_FROM_DAYS):
        return _accrual(family, evidence)
    return of_terms(paper, evidence)


def _too_small(gap: Gap, family: str) -> Cause:
    evidence = msg(
        "The gap is %(gap)s bp a year, which is too small for a spread. It suggests a rate or a "
        "factor that is rounded in another way.",
        gap=_figure(abs(gap.in_rate), 2),
    )
    return _curve(family, evidence) if family in DAILY else _accrual(family, evidence)


def _shared(cases: Cases, gap: Gap) -> Message:
    return msg(
        "%(rates)s Other paper of that index and term has the same gap, whoever issued it.",
        rates=_rates(cases, gap),
    )


def _spread(cases: Cases, gap: Gap, party: str | None) -> Cause:
    paper = cases.all[gap.place].paper
    evidence = msg("%(rates)s Other issuers' paper does not share it.", rates=_rates(cases, gap))
    if np.isnan(cases.their_rates[gap.place]):
        evidence = msg("%(text)s Their rate would rule out other terms.", text=evidence)
    if paper.contract and paper.contract.method != engine.CREDIT:
        title = msg("Their rates for federal bonds are not ours")
        return Cause(Kind.SOURCE, "federal", title, _rates(cases, gap))
    title = msg("The spread of %(name)s", name=party or paper.code)
    return Cause(Kind.SPREAD, f"issuer:{gap.party}" if party else str(paper.id), title, evidence)


def _rates(cases: Cases, gap: Gap) -> Message:
    return msg(
        "Their PU implies a rate of %(theirs)s, where ours is %(ours)s.",
        theirs=_figure(cases.implied_rates[gap.place], 4),
        ours=_figure(cases.our_rates[gap.place], 4),
    )


def _figure(value: float, places: int) -> Decimal:
    return Decimal(f"{value:.{places}f}")
