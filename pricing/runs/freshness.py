"""Whether anything that bears on a day has changed since it was priced."""

from collections.abc import Collection, Iterable
from datetime import date, timedelta
from operator import attrgetter
from typing import Any

from django.db.models import Exists, Min, OuterRef, Q, QuerySet
from django.db.models.functions import Left

from instruments.models import (
    Affiliation,
    Asset,
    AssetTerms,
    CreditEvent,
    CvmEntry,
    FundDetail,
    FundHeader,
    FundTerms,
    Listing,
    Schedule,
    SndEntry,
    SystemQuota,
    TermsDate,
)
from instruments.products.options import LISTED_OPTION
from mam.core import digests
from mam.core.bulk import among, chunked
from mam.core.models import Batch, Holiday, PersonEntry
from marketdata.models import (
    BrokerHabit,
    EquityPremiums,
    IndexValue,
    Mark,
    PublishedPar,
    VendorCheck,
    WantedQuote,
)
from marketdata.models.options import ROOT_LENGTH
from pricing import engine
from pricing.engine.indices import MONTHLY
from pricing.engine.months import day_in
from pricing.market.defaults.cases import MONETARY, OPENING, cases_on
from pricing.market.fidc_series import follows_last_quotas, standing_series
from pricing.market.inputs import Inputs
from pricing.models import CaseEvent, CaseEventKind, Policy, Run
from pricing.sources import all_sources

_BATCHES_AT_ONCE = 5_000
# A day without a session takes the premiums of the last one.
_LONGEST_CLOSURE = timedelta(7)
# The inputs that no price and no fund's value reads.
PRICE_NOTHING = (
    PersonEntry,
    FundDetail,
    FundHeader,
    CvmEntry,
    SystemQuota,
    BrokerHabit,
    WantedQuote,
)


def is_of_another_engine(run: Run) -> bool:
    return run.engine_version != engine.ENGINE_VERSION


def is_outdated(run: Run) -> bool:
    return is_of_another_engine(run) or has_newer_inputs(run)


def has_newer_inputs(run: Run) -> bool:
    """A file dated after the run's day does not count."""
    then, now = Inputs.from_json(run.inputs), Inputs.freeze(run.day)
    same_rules = (then.policy_ids, then.methodology) == (now.policy_ids, now.methodology)
    return not same_rules or inputs_differ(run, then, now) or _earlier_rules_differ(then, now)


def _earlier_rules_differ(then: Inputs, now: Inputs) -> bool:
    """Paper in default keeps an earlier day's mark, which follows the policies of that day."""
    if then.past_policies == now.past_policies:
        return False
    added = Policy.objects.filter(pk__in=among(now.known_policies() - then.known_policies()))
    first = added.aggregate(first=Min("effective_from"))["first"]
    defaults = (case.ended_on or case.late_since for case in cases_on(now).values() if case.unpaid)
    return bool(first) and any(day and first < day for day in defaults)


def inputs_differ(run: Run, then: Inputs, now: Inputs) -> bool:
    """Whether the eve's run or a quota's master changed, or a batch that can reach the day."""
    moved = among({pk for pk, _ in then.masters.items() ^ now.masters.items()})
    if then.masters != now.masters and run.prices.filter(asset__in=moved).exists():
        return True
    changed = then.snapshot.difference(now.snapshot)
    if then.previous_run != now.previous_run:
        return True
    if then.last_run != now.last_run and follows_last_quotas(now) and standing_series(now):
        return True
    return bool(changed) and (
        any(
            _less_renegotiated(_bearing_on(run, model)).filter(batch__in=part).exists()
            for part in chunked(changed, _BATCHES_AT_ONCE)
            for model in observations()
            if model is not FundTerms
        )
        or _fund_settings(run, then) != _fund_settings(run, now)
        or _renegotiated(then) != _renegotiated(now)
        or _contests_differ(then, now, changed)
    )


def _fund_settings(run: Run, inputs: Inputs) -> dict[int, tuple[str, ...]]:
    """Compared by value, since a file that only changes a manager repeats every fund's settings."""
    values = attrgetter(*FundTerms.SETTINGS)
    latest = inputs.snapshot.latest(_bearing_on(run, FundTerms), "fund_id")
    defaults = values(FundTerms())
    return {pk: values(terms) for pk, terms in latest.items() if values(terms) != defaults}


def _contests_differ(then: Inputs, now: Inputs, changed: Collection[int]) -> bool:
    """The one way in which SND's own entries reach a price."""
    if not SndEntry.objects.filter(batch__in=among(changed)).exists():
        return False
    old, new = ({pk: c.entry.events for pk, c in side.contested.items()} for side in (then, now))
    return old != new


def _less_renegotiated(rows: QuerySet[Any]) -> QuerySet[Any]:
    if rows.model not in (AssetTerms, Schedule, TermsDate):
        return rows
    return rows.exclude(asset__in=TermsDate.objects.values("asset"))


def _renegotiated(inputs: Inputs) -> list[tuple[Any, ...]]:
    """The day's terms of the assets whose versions get their date from a later batch."""
    papers = inputs.papers(set(TermsDate.objects.values_list("asset", flat=True)))
    return [(paper.terms and paper.terms.pk, paper.contract) for paper in papers]


def bears_on(run: Run, batch: Batch, models: Iterable[Any]) -> bool:
    """Whether the batch's rows of these models can reach the run's day."""
    return any(_bearing_on(run, model).filter(batch=batch).exists() for model in models)


def observations() -> list[Any]:
    return [table.model for table in digests.tables() if table.via == "batch"]


def is_dated(model: Any) -> bool:
    return any(field.name == "day" for field in model._meta.concrete_fields)


def _bearing_on(run: Run, model: Any) -> QuerySet[Any]:
    """A kind of input with no date and no rule here bears on every day.

    A rule that reaches back before a row's `day` needs its match in `publishing.days_reached`.
    """
    day, priced = run.day, Q(asset__in=run.prices.filter(outside=None).values("asset"))
    # An asset that matured is in no run, yet a fund may still count its redemption.
    held = Q(asset__positions__portfolio__in=run.fund_values.values("portfolio"))
    held |= Q(asset__in=run.merges.assets.values())
    # A mere warning may have opened the case in which an asset was written off.
    written_off = Q(asset__case_events__kind=CaseEventKind.WRITE_OFF, kind__in=OPENING)
    # A correction may have moved an event out of the day, or made it one that moves no money.
    corrected = Q(replaces__day__lte=day) | Q(replaces__corrections__day__lte=day)
    # Terms that rest on SND's bring no paper into the book.
    typed = Q(corrected__isnull=True) & (Q(issue=None) | Q(issue__lte=day))
    later = Q(applies_from__gt=day)
    # A correction may have moved an announcement out of the day.
    key = {name: OuterRef(name) for name in ("asset", "kind", "day")}
    announced = Q(Exists(CreditEvent.objects.filter(announced__lte=day, **key)))
    # Groups and warnings price nothing, except through an estimate.
    estimates = [key for key, source in all_sources().items() if source.is_estimate]
    estimated = Q(Exists(run.prices.filter(source__in=estimates, outside=None)))
    rules = {
        Holiday: Q(known_from__lte=day),
        IndexValue: Q(day__lte=day) & (Q(released=None) | Q(released__lte=day) | _undated_too(day)),
        VendorCheck: Q(price__day__lte=day),
        AssetTerms: ~later & (typed | priced | held),
        **dict.fromkeys(PRICE_NOTHING, Q(pk=None)),
        SndEntry: Q(pk=None),
        # B3's files have every series, and a house has few.
        Listing: Q(day__lte=day, ticker__in=Asset.objects.values("code")),
        EquityPremiums: Q(day__range=(day - _LONGEST_CLOSURE, day), root__in=_roots(run)),
        PublishedPar: Q(day=day, code__in=run.prices.filter(outside=None).values("asset__code")),
        Mark: Q(use=Mark.Use.OPENING, day__lte=day),
        Affiliation: estimated,
        Schedule: ~later & (priced | held),
        TermsDate: priced | held,
        CreditEvent: announced,
        CaseEvent: Q(day__lte=day) & (Q(kind__in=MONETARY) | written_off | estimated) | corrected,
        FundTerms: Q(fund__in=run.fund_values.values("fund")),
    }
    return model.objects.filter(rules.get(model, Q(day__lte=day) if is_dated(model) else Q()))


def _roots(run: Run) -> QuerySet[Any]:
    options = run.prices.filter(terms__product=LISTED_OPTION)
    return options.values_list(Left("asset__code", ROOT_LENGTH))


def _undated_too(day: date) -> Q:
    """Index numbers that already counted with no release date. A later date holds them back."""
    due = Q()
    for series, index in MONTHLY.items():
        due |= Q(series=series, day__lte=day_in(index.last_month_due(day)))
    twins = IndexValue.objects.filter(series=OuterRef("series"), day=OuterRef("day"), released=None)
    return due & Q(Exists(twins))
