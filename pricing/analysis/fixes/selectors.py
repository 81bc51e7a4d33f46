"""What the standing search found, and whether each fix can still be accepted."""

from collections.abc import Iterable
from typing import NamedTuple

from django.db.models import Q, QuerySet

from mam.core.messages import Message, msg
from pricing.analysis.fixes.drafts import Draft
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.models import FixSearch, Mismatch

ACCEPTED = Q(accepted_in__isnull=False, accepted_in__voided_at=None)


class State(NamedTuple):
    mismatch: Mismatch
    # The paper's present terms with the fix made, where it is still to be made.
    draft: Draft
    # Whether the paper's terms are still those that the fix was for, or those that it gave.
    is_in_step: bool
    # Why it cannot be accepted, if it cannot.
    obstacle: Message | None = None

    @property
    def is_sound(self) -> bool:
        """Whether it may be accepted with the others, unread."""
        return not self.obstacle and not self.mismatch.fails


def standing_search() -> FixSearch | None:
    done = FixSearch.objects.filter(finished_at__isnull=False, failure__isnull=True)
    return done.order_by("pk").last()


def offered() -> QuerySet[Mismatch]:
    return _standing().exclude(result="").filter(~ACCEPTED)


def unexplained() -> QuerySet[Mismatch]:
    return _standing().filter(result="")


def accepted() -> QuerySet[Mismatch]:
    return _all().filter(ACCEPTED)


def about(asset_id: int) -> Mismatch | None:
    return _standing().filter(asset=asset_id).first()


def states_of(mismatches: Iterable[Mismatch]) -> list[State]:
    rows = list(mismatches)
    if not rows:
        return []
    inputs = Inputs.current(max(one.found_on for one in rows))
    papers = {paper.id: paper for paper in inputs.papers({one.asset_id for one in rows})}
    standing, states = standing_search(), []
    for one in rows:
        state = state_of(one, papers[one.asset_id])
        if one.is_accepted:
            state = state._replace(obstacle=msg("It has already been accepted."))
        elif not state.obstacle and not (standing and one.search_id == standing.pk):
            state = state._replace(obstacle=msg("A later search no longer offers it."))
        states.append(state)
    return states


def state_of(mismatch: Mismatch, paper: Paper) -> State:
    now = Draft(paper)
    digest = now.digest if paper.contract else None
    if digest and digest == mismatch.result:
        return State(mismatch, now, True, msg("The terms already say so."))
    if digest == mismatch.basis:
        draft = Draft.from_stored(paper, mismatch.new_terms, mismatch.new_events)
        if not mismatch.result or (draft.is_valid and draft.digest == mismatch.result):
            return State(mismatch, draft, True)
    return State(mismatch, now, False, msg("Its terms have changed since. Search again."))


def _standing() -> QuerySet[Mismatch]:
    standing = standing_search()
    return _all().filter(search=standing) if standing else Mismatch.objects.none()


def _all() -> QuerySet[Mismatch]:
    return Mismatch.objects.select_related("asset", "accepted_in").order_by(
        "-exposure", "asset__code"
    )
