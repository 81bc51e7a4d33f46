"""Fitting a run's evidence again, to show that its stored fit follows from it."""

from decimal import Decimal

from mam.core.bulk import chunked
from mam.core.messages import Message, msg
from pricing import engine
from pricing.market.estimates import Estimate, estimates_from
from pricing.market.estimates.fits import FAILED, DayFit, fitted, readable_fits
from pricing.market.inputs import Inputs
from pricing.models import Run

# Solving for a fit is not the same to the last bit on every machine. This is 0.1 bp of a rate.
TOLERANCE = Decimal("0.001")
# A point of a percentage of the CDI is worth about a tenth of a point of rate.
_IN_PERCENT = 10
_PAPERS_AT_ONCE = 10_000


def refit_differences(run: Run) -> list[Message]:
    """The estimates that a new fit would move by more than arithmetic can explain."""
    stored = readable_fits(run.pk).values_list("data", flat=True).first()
    inputs = Inputs.from_json(run.inputs)
    if stored in (None, FAILED) or (again := fitted(inputs)) == stored:
        return []
    fits, found = [DayFit.from_text(text) for text in (stored, again)], []
    ids = run.prices.order_by("asset").values_list("asset", flat=True)
    for papers in map(inputs.papers, chunked(ids, _PAPERS_AT_ONCE)):
        before, after = (estimates_from(fit, inputs, papers) for fit in fits)
        for paper in papers:
            if paper.id not in before or paper.contract is None:
                continue
            old, new = _figures(before[paper.id]), _figures(after[paper.id])
            in_percent = engine.quote_form(paper.contract) is engine.QuoteForm.PERCENT
            if _differ(old, new, TOLERANCE * (_IN_PERCENT if in_percent else 1)):
                text = msg(
                    "%(name)s: the stored fit gives %(before)s (%(before_low)s to "
                    "%(before_high)s), and a new fit gives %(after)s (%(after_low)s to "
                    "%(after_high)s).",
                    name=paper.code,
                    **_slots("before", old),
                    **_slots("after", new),
                )
                found.append(text)
    return found


_Figures = tuple[Decimal | None, ...]


def _figures(found: object) -> _Figures:
    return (found.rate, found.low, found.high) if isinstance(found, Estimate) else (None,) * 3


def _differ(old: _Figures, new: _Figures, tolerance: Decimal) -> bool:
    return any(
        one != other and (one is None or other is None or abs(one - other) > tolerance)
        for one, other in zip(old, new, strict=True)
    )


def _slots(name: str, figures: _Figures) -> dict[str, Decimal | str]:
    names = name, f"{name}_low", f"{name}_high"
    return {key: "—" if one is None else one for key, one in zip(names, figures, strict=True)}
