"""When a policy may start, now that some days are published. Nothing here writes.

Most start after the last day published. One that prices an asset may start earlier. It changes
nothing that is out until the day is priced again and a second person publishes it.
"""

from collections.abc import Iterator
from datetime import date, timedelta

from django.db.models import QuerySet

from instruments.merges import Merges
from instruments.parties import paid_by
from mam.core.messages import Message, msg
from pricing.models import Policy, PolicyStatus, Price, Publication
from pricing.models.published import (
    kept_publications,
    publication_of,
    published_prices,
    standing_publications,
)
from pricing.policies.timeline import ids_in_force, others_before, versions_beside


def first_open_day(day: date) -> date:
    """The first day from `day` on that any policy may still reach."""
    last = publication_of()
    return max(day, last.day + timedelta(days=1)) if last else day


def first_day_of(policy: Policy) -> date:
    """The day from which it would apply, if it were approved now."""
    asked = policy.effective_from
    if (otherwise := first_open_day(asked)) == asked or not _may_reach_back(policy):
        return otherwise
    covered = list(_publications_covered(policy, asked))
    drafts = policy.history.filter(status=PolicyStatus.DRAFT).order_by("history_date")
    drafted_at = drafts.values_list("history_date", flat=True).last() or policy.created_at
    known = kept_publications().filter(day__in=[one.day for one in covered])
    if not covered or known.filter(published_at__lte=drafted_at).exists():
        return asked
    # These went out while the draft waited. Its author did not ask to change them.
    for publication in covered:
        if _is_awaited(policy, publication):
            return asked if publication == covered[0] else publication.day
    return otherwise


def days_reached(policy: Policy, first: date) -> list[date]:
    """The published days whose policies it changes, if it applies from `first`."""
    return list(_publications_covered(policy, first).values_list("day", flat=True))


def days_behind(policy: Policy) -> list[date]:
    """The published days that an approved policy reaches, and whose run is older than it."""
    if not (policy.approved_at and policy.content.gives_a_price):
        return []
    covered = _publications_covered(policy, policy.effective_from)
    return list(
        covered.filter(run__started_at__lt=policy.approved_at).values_list("day", flat=True)
    )


def reach_in_words(days: list[date]) -> Message:
    if len(days) == 1:
        return msg(
            "It reaches %(day)s, which is already published. That day stays as it is until it is "
            "priced and published again. To change a price that is out is a republication.",
            day=days[0],
        )
    return msg(
        "It reaches %(count)s days that are already published, from %(first)s to %(last)s. Each "
        "stays as it is until it is priced and published again. To change a price that is out is "
        "a republication.",
        count=len(days),
        first=days[0],
        last=days[-1],
    )


def notices_of(policy: Policy) -> Iterator[Message]:
    """For a draft's readers: what the days that are published mean for it."""
    if (first := first_day_of(policy)) != policy.effective_from:
        if policy.expired_by(first):
            yield msg("Every day that it covers is already published, so it changes no price.")
            return
        yield msg("Earlier days are already published, so it would start on %(day)s.", day=first)
    if days := days_reached(policy, first):
        yield reach_in_words(days)


def _may_reach_back(policy: Policy) -> bool:
    concern = policy.content.concerns()
    if not (policy.content.gives_a_price and concern and (concern.asset or concern.issuer)):
        return False
    # A ratification's measure has already done that, and a part starts with its whole.
    return not (policy.ratifies_id or policy.whole_id)


def _publications_covered(policy: Policy, first: date) -> QuerySet[Publication]:
    """Up to its last day, or that of the version which it puts an end to."""
    earlier = others_before(policy, versions_beside(policy))
    ids = [] if policy.provisional else ids_in_force(policy.effective_from, earlier)
    replaced = earlier.filter(pk__in=ids).first()
    last = max(one.expires_on or date.max for one in (policy, replaced) if one)
    return standing_publications().filter(day__range=(first, last)).order_by("day")


def _is_awaited(policy: Policy, publication: Publication) -> bool:
    """Whether a price that it is about is not out, or a fund that holds that asset is held."""
    concern, run = policy.content.concerns(), publication.run
    prices = Price.objects.filter(run=run, outside=None)
    if concern.asset:
        prices = prices.filter(asset__code=concern.asset)
    else:
        prices = prices.filter(paid_by(Merges.of().with_twins([concern.issuer]), "terms__"))
    out = published_prices(publication).filter(pk__in=prices)
    held = run.fund_values.filter(fund__in=[pk for pk, _ in publication.held])
    lots = run.lots.filter(portfolio__in=held.values("portfolio"), asset__in=prices.values("asset"))
    return out.count() < prices.count() or lots.exists()
