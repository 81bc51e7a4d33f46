"""What rests on a file, a fund, an event, a run or a publication, for the pages that undo one."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from typing import Any

from django.db.models import Max, Min, Q

from instruments.holdings import standing_lots
from instruments.masters import masters_by_asset
from instruments.models import (
    Balance,
    CreditEvent,
    Fund,
    FundClosure,
    Portfolio,
    QuotaSeries,
)
from mam.core import digests
from mam.core.batches import CURRENT, Snapshot
from mam.core.bulk import among
from mam.core.consequences import Consequence, days_reader
from mam.core.messages import msg
from mam.core.models import Batch
from mam.core.wording import say
from marketdata.models import BrokerHabit, WantedQuote
from pricing.market.defaults import services as defaults
from pricing.market.defaults.cases import MONETARY
from pricing.market.event_names import in_words
from pricing.models import (
    CaseEvent,
    FundValue,
    Justification,
    Policy,
    PolicyStatus,
    Publication,
    Referral,
    Run,
)
from pricing.models.horizon import is_too_far
from pricing.models.published import (
    kept_publications,
    publication_of,
    published_funds,
    published_prices,
    standing_publications,
    value_is_out,
)
from pricing.models.selectors import finished_runs, run_of, standing_run, standing_runs
from pricing.runs.freshness import bears_on, is_dated


def of_event(event: CaseEvent, later: list[CaseEvent]) -> Iterator[Consequence]:
    """For an event of a default case. `later` are the events that rest on it."""
    if later:
        yield Consequence(msg("These events depend on it:"), _events(later))
    else:
        yield Consequence(msg("No other event depends on it."))
    if any(one.kind in MONETARY for one in (event, *later)):
        yield from _published_since(event.day)


def of_credit_event(event: CreditEvent) -> list[Consequence]:
    none = Consequence(msg("No day since it was announced is published."))
    return _published_since(event.announced) or [none]


def _published_since(day: date) -> list[Consequence]:
    links = days_published(standing_publications().filter(day__gte=day).order_by("day"))
    text = msg("Days published since then. Each stays as it is until it is republished:")
    return [Consequence(text, links)] if links else []


def _events(events: list[CaseEvent]) -> list[tuple[str, CaseEvent]]:
    return [(say(in_words(event)), event) for event in events]


def of_batch(batch: Batch) -> Iterator[Consequence]:
    if batch.kind == defaults.BATCH_KIND and (later := defaults.dependents_of_batch(batch)):
        text = msg(
            "It cannot be voided while these events depend on it. On the case's page, correct it "
            "in place or undo them together:"
        )
        yield Consequence(text, _events([one.event for one in later]))
    yield from _days(*_runs_resting_on(batch))


@days_reader
def of_row(row: Any, since: date) -> Iterator[Consequence]:
    """For one row of a file or an entry. Its earlier versions are taken back with it."""
    versions = type(row).objects.filter(**{name: getattr(row, name) for name in row.KEY})
    batches = list(CURRENT.filter(versions).values_list("batch", flat=True))
    runs = standing_runs().filter(day__gte=since).order_by("day")
    used = [
        run for run in runs if any(map(Snapshot.from_json(run.inputs["batches"]).sees, batches))
    ]
    return _days(used, [])


def _days(used: list[Run], carried: list[Run]) -> Iterator[Consequence]:
    out = standing_publications().filter(run__in=among(run.pk for run in used)).order_by("day")
    if out:
        text = msg("Published days that used it. Each stays as it is until it is republished:")
        yield Consequence(text, days_published(out))
    published = {one.run_id for one in out}
    if drafts := [run for run in used if run.pk not in published]:
        text = msg("Days that used it and are not published. Price them again:")
        yield Consequence(text, days_priced(drafts))
    if carried:
        text = msg("Later days that may have carried its figures forward:")
        yield Consequence(text, days_priced(carried))
    if not (used or carried):
        yield Consequence(msg("No day's prices rest on it."))


def _runs_resting_on(batch: Batch) -> tuple[list[Run], list[Run]]:
    """The standing runs that used it, and those after its dates that it can still reach."""
    models = [table.model for table in digests.tables_of(batch.pk) if table.via == "batch"]
    models = [model for model in models if model not in (BrokerHabit, WantedQuote)]
    later = standing_runs().filter(started_at__gte=batch.created_at).order_by("day")
    saw = [run for run in later if Snapshot.from_json(run.inputs["batches"]).sees(batch.pk)]
    # A fund's value names the portfolio and the balance that it took.
    took = FundValue.objects.filter(run__in=among(run.pk for run in saw))
    took = took.filter(Q(portfolio__batch=batch) | Q(balance__batch=batch))
    named = set(took.values_list("run", flat=True).distinct())
    others = [] if {Portfolio, Balance}.intersection(models) else models
    last_days = [
        model.objects.filter(batch=batch).aggregate(last=Max("day"))["last"]
        if is_dated(model)
        else date.max
        for model in others
    ]
    reached = [run for run in saw if run.pk in named or bears_on(run, batch, others)]
    until = max(last_days, default=date.max)
    return [run for run in reached if run.day <= until], [run for run in reached if run.day > until]


def of_fund(fund: Fund) -> Iterator[Consequence]:
    values = FundValue.objects.filter(fund=fund, run__in=standing_runs())
    span = values.aggregate(first=Min("run__day"), last=Max("run__day"))
    if span["first"]:
        yield Consequence(msg("It was valued from %(first)s to %(last)s.", **span))
    else:
        yield Consequence(msg("It is valued on no day so far."))
    out = standing_publications().filter(run__in=values.filter(value_is_out()).values("run"))
    if links := days_published(out.order_by("-day")):
        text = msg(
            "It is published on these days. From the date that you give, it stays so on each until "
            "that day is priced again and republished:"
        )
        yield Consequence(text, links)
    series = CURRENT.filter(QuotaSeries.objects.filter(series_set__fund=fund), "series_set__batch")
    codes = {fund.cnpj, *series.values_list("code", flat=True)} - {""}
    quotas = [pk for pk, master in masters_by_asset(CURRENT).items() if master == fund.pk]
    lots = standing_lots(CURRENT, date.max)
    lots = lots.filter(Q(asset__code__in=codes) | Q(asset__in=among(quotas)))
    if holders := Fund.objects.filter(pk__in=lots.values("portfolio__fund")).order_by("key"):
        text = msg("These funds hold its quotas, which will need a price from another source:")
        yield Consequence(text, [(str(holder), holder) for holder in holders])


def of_closure(closure: FundClosure) -> Iterator[Consequence]:
    since = standing_publications().filter(day__gte=closure.day).order_by("day")
    # Those that were priced before the closing still have the fund.
    if links := days_published(since.exclude(run__fund_values__fund=closure.fund_id)):
        text = msg("These days went out without it. To add it, price each again and publish it:")
        yield Consequence(text, links)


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
