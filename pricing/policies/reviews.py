"""When a policy falls due for another look by the committee."""

from collections.abc import Callable, Iterable
from datetime import date, timedelta

from pricing.engine.months import months_after
from pricing.models import Policy, PolicyStatus
from pricing.policies.content import Content
from pricing.policies.kinds.methodology import Methodology
from pricing.policies.kinds.spread_review import SpreadReview
from pricing.policies.origins import decided_on
from pricing.policies.selectors import in_force, methodology_on

NextReview = Callable[[Methodology, date], date]


def spread_review(methodology: Methodology, since: date) -> date:
    if methodology.spread_review == "weekly":
        return since + timedelta(weeks=1)
    return months_after(since, 1)


def proxy_review(methodology: Methodology, since: date) -> date:
    return months_after(since, methodology.proxy_review_months)


def purchase_review(methodology: Methodology, bought: date) -> date:
    return months_after(bought, methodology.purchase_review_months)


def review_days(kind: type[Content], day: date, review: NextReview) -> list[tuple[Policy, date]]:
    """Each one in force on `day` with the day its review falls due, past or not, earliest first."""
    methodology = methodology_on(day)
    dated = [(p, review(methodology, decided_on(p))) for p in in_force(kind, day).values()]
    return sorted(dated, key=lambda pair: pair[1])


def spread_reviews_due(policies: Iterable[Policy], day: date) -> list[tuple[Policy, date]]:
    """`review_days` for rows of the spread matrix, which a review may have kept as they are."""
    methodology, kept = methodology_on(day), last_kept(day)
    dated = [(p, spread_review(methodology, kept.get(p.pk, decided_on(p)))) for p in policies]
    return sorted(dated, key=lambda pair: pair[1])


def last_kept(day: date) -> dict[int, date]:
    """By policy id, the first day of the last review up to `day` that left it as it was."""
    approved = Policy.objects.filter(
        kind=SpreadReview.kind, status=PolicyStatus.APPROVED, provisional=False, lifts=None
    )
    reviews = approved.filter(effective_from__lte=day).order_by("effective_from")
    return {
        pk: since
        for since, data in reviews.values_list("effective_from", "data")
        for pk in SpreadReview.model_validate(data).kept
    }
