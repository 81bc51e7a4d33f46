"""Prices that are far from par with little to show for it. Nothing here writes."""

from collections.abc import Iterator
from decimal import Decimal

from mam.core.messages import msg, noop
from mam.core.rounding import round_half_up
from pricing.checks import causes
from pricing.checks.findings import FindingDraft, price_check
from pricing.checks.price_range import PriceRange
from pricing.market.estimates.estimating import OBSERVABLE_SCORE
from pricing.market.estimates.fits import fit_of
from pricing.sources import all_sources

KEY = "far_from_par"
# As a share of the PU par, to each side.
_FAR = Decimal("0.2")


@price_check(KEY, noop("Estimate far from par"))
def far_from_par(checked: PriceRange) -> Iterator[FindingDraft]:
    """A price from the estimate is over 20% from par, on weak evidence or none of its own."""
    far = _far(checked, [key for key, source in all_sources().items() if source.is_estimate])
    for paper in checked.inputs.papers(checked.held(far)):
        pu, par, score = far[paper.id]
        if score >= OBSERVABLE_SCORE and fit_of(checked.inputs).has_evidence_of(paper):
            continue
        text = msg(
            "Its estimate prices it at %(percent)s%% of its PU par, with a confidence of "
            "%(score)s in 10.",
            score=score,
            percent=round_half_up(pu / par * 100, 1),
        )
        likely = msg("Its terms are incomplete or unusual, or its payer is in distress.")
        about = "quotes", causes.of_issuer(checked.by_id[paper.id]), likely
        yield FindingDraft(paper.id, text, pu - par, *about, unless=("level", "terms"))


@price_check("mark_far_from_par", noop("Opening mark far from par"))
def mark_far_from_par(checked: PriceRange) -> Iterator[FindingDraft]:
    """A price that goes on from an opening mark is over 20% from par."""
    far = _far(checked, [key for key, source in all_sources().items() if source.is_opening_mark])
    for pk in sorted(checked.held(far)):
        pu, par, _ = far[pk]
        text = msg(
            "Its opening mark prices it at %(percent)s%% of its PU par.",
            percent=round_half_up(pu / par * 100, 1),
        )
        likely = causes.slip(pu, par) or msg(
            "The mark is mistyped or the terms are incomplete, unless its payer is in distress."
        )
        cause = causes.of_issuer(checked.by_id[pk])
        yield FindingDraft(pk, text, pu - par, "mark", cause, likely)


def is_far(pu: Decimal, par: Decimal) -> bool:
    return bool(par) and abs(pu - par) > _FAR * par


def _far(checked: PriceRange, sources: list[str]) -> dict[int, tuple[Decimal, Decimal, int]]:
    """By asset id, the PU, the PU par and the confidence score."""
    rows = checked.rows.filter(source__in=sources, pu__isnull=False, pu_par__isnull=False)
    return {
        pk: (pu, par, score or 0)
        for pk, pu, par, score in rows.values_list("asset", "pu", "pu_par", "confidence")
        if is_far(pu, par)
    }
