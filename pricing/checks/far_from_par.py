"""An estimate that sets a price far from par with little to show for it. Nothing here writes."""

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
    estimates = [key for key, source in all_sources().items() if source.is_estimate]
    rows = checked.rows.filter(source__in=estimates, pu__isnull=False, pu_par__isnull=False)
    far = {
        pk: (pu, par, score or 0)
        for pk, pu, par, score in rows.values_list("asset", "pu", "pu_par", "confidence")
        if par and abs(pu - par) > _FAR * par
    }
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
