"""What rests on a run or a publication, for the pages that undo one. Nothing here writes."""

from collections.abc import Iterable, Iterator
from datetime import timedelta

from mam.core.consequences import Consequence
from mam.core.messages import msg
from pricing.models import Justification, Policy, PolicyStatus, Publication, Referral, Run
from pricing.models.horizon import is_too_far
from pricing.models.published import (
    kept_publications,
    publication_of,
    published_funds,
    published_prices,
)
from pricing.models.selectors import finished_runs, run_of, standing_run


def of_run(run: Run) -> Iterator[Consequence]:
    if run != standing_run(run.day):
        yield Consequence(msg("It does not stand for its day, so no figure in use changes."))
    elif earlier := finished_runs().filter(day=run.day).exclude(pk=run.pk).order_by("pk").last():
        text = msg("An earlier run of this day stands again, unless it is discarded too:")
        yield Consequence(text, [(msg("Run %(number)s", number=str(earlier.pk)), earlier)])
    else:
        yield Consequence(msg("%(day)s goes back to not being priced.", day=run.day))
    yield from _next_day(run)
    kinds = (Justification.objects.all(), Referral.objects.all())
    if count := sum(rows.filter(finding__run=run, withdrawal=None).count() for rows in kinds):
        yield Consequence(
            msg(
                "Decisions on its exceptions: %(count)s. They stay, and cover the same exceptions "
                "in other runs.",
                count=count,
            )
        )


def of_publication(publication: Publication) -> Iterator[Consequence]:
    day, previous = publication.day, publication.previous
    yield Consequence(
        msg(
            "Readers and the API stop getting this version. Its funds: %(funds)s. Its prices: "
            "%(prices)s. Tell whoever has already taken them.",
            funds=published_funds(publication).count(),
            prices=published_prices(publication).count(),
        )
    )
    if previous:
        text = msg("The version before it stands again, unless it is withdrawn too:")
        yield Consequence(text, days_published([previous]))
    else:
        text = msg(
            "%(day)s goes back to not being published. It can then be published again, or its run "
            "discarded.",
            day=day,
        )
        yield Consequence(text)
    yield Consequence(msg("Its sealed report stays, and verifies as withdrawn."))
    if publication.run != (previous.run if previous else run_of(day)):
        yield from _next_day(publication.run)
    if later := kept_publications().filter(day__gt=day).values("day").distinct().count():
        yield Consequence(msg("Later days that stay published: %(count)s.", count=later))
    elif not (previous or is_too_far(day)):
        yield Consequence(msg("A policy may again start on %(day)s.", day=day))
    delayed = Policy.objects.filter(
        status=PolicyStatus.APPROVED,
        approved_at__gt=publication.published_at,
        effective_from=day + timedelta(days=1),
    )
    if delayed:
        text = msg("These policies were approved to start after it, and keep that date:")
        yield Consequence(text, [(str(policy), policy) for policy in delayed])


def days_priced(runs: Iterable[Run]) -> list[tuple[object, Run]]:
    return [(run.day, run) for run in runs]


def days_published(publications: Iterable[Publication]) -> list[tuple[object, Publication]]:
    return [
        (msg("%(day)s, version %(number)s", day=one.day, number=one.version), one)
        for one in publications
    ]


def _next_day(run: Run) -> Iterator[Consequence]:
    """Opening quotas and checks start from the run of the business day before."""
    follower = finished_runs().filter(day__gt=run.day).order_by("day").first()
    follower = follower and standing_run(follower.day)
    if not follower or follower.inputs["previous_run"] != run.pk:
        return
    if publication := publication_of(follower.day):
        text = msg(
            "The next day started from it and is published. That day stays as it went out, and "
            "Later corrections will show any difference:"
        )
        yield Consequence(text, days_published([publication]))
    else:
        text = msg("The next day started from it, and must be priced again:")
        yield Consequence(text, days_priced([follower]))
