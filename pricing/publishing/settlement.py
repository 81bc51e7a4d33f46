"""Where each exception stood when a version went out. Later decisions do not change that."""

from decimal import Decimal
from typing import Any

from pricing.checks.review import Review, review_of
from pricing.checks.sightings import State, sightings_in
from pricing.models import Justification, Publication, Run
from pricing.models.published import last_publication


def settle(review: Review) -> list[list[Any]]:
    """For `Publication.settled`. An open exception that holds nothing needs no row."""
    return [
        [
            one.pk,
            one.state.value,
            *map(sorted, (one.covered, one.holds, one.justifications, one.acceptances)),
            [[fund_id, f"{part:f}"] for fund_id, part in sorted(one.accepted.items())],
        ]
        for one in sorted(review.sightings, key=lambda one: one.pk)
        if one.holds or one.state != State.OPEN
    ]


def justifications_behind(publication: Publication) -> set[int]:
    return {pk for *_, justifications, _, _ in publication.settled or () for pk in justifications}


def review_at(publication: Publication) -> Review:
    review = Review(publication.run, sightings_in(publication.run))
    if publication.settled is None:
        _as_first_released(review, publication)
    for pk, state, *funds_and_decisions, accepted in publication.settled or ():
        one = review.by_id[pk]
        one.state = State(state)
        one.covered, one.holds, one.justifications, one.acceptances = map(set, funds_and_decisions)
        one.accepted = {fund_id: Decimal(part) for fund_id, part in accepted}
    return review


def standing_review(run: Run) -> Review:
    """As at the run's last publication, or as now if it has none."""
    publication = last_publication(run)
    return review_at(publication) if publication else review_of(run)


def _as_first_released(review: Review, publication: Publication) -> None:
    """Such a publication lists only the open exceptions, and each of those held its funds."""
    made = Justification.objects.filter(
        fingerprint__in=publication.run.findings.values("fingerprint"),
        at__lte=publication.published_at,
    )
    by_figures = dict(made.values_list("fingerprint", "pk"))
    still_open = set(publication.open_findings)
    for one in review.sightings:
        if one.pk in still_open:
            one.holds = set(one.sizes)
            continue
        if one.fingerprint in by_figures:
            one.justifications = [by_figures[one.fingerprint]]
        one.state, one.covered = one.decided_as, set(one.sizes)
