"""Recomputing a publication from what its run knew, and comparing every figure."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import chain
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from instruments.models import Asset, Fund
from mam.core import audit, bulk
from mam.core.messages import Message, msg, noop
from mam.core.models import User
from mam.core.roles import STAFF, require
from pricing import engine
from pricing.engine.versions import Correction, corrections_since
from pricing.market.inputs import Inputs
from pricing.models import Finding, Publication, Replay, Run, RunFit
from pricing.publishing.engine_changes import causes_of
from pricing.publishing.refitting import refit_differences
from pricing.publishing.settlement import review_at
from pricing.runs.recompute import Recomputation
from pricing.sources.estimate import Estimated
from pricing.sources.waterfall import Priced

REPLAYED = audit.Action("pricing.day.replayed", noop("Published day replayed"))
DIFFERENCES_KEPT = 50
# Reasons and notes are left out: a later release may reword them.
PRICE_FIGURES = {
    "pu": "PU",
    "computed_pu": noop("computed PU"),
    "unit_value": noop("value of one unit"),
    "pu_par": "PU par",
    "rate": noop("rate (%)"),
    "spread": noop("spread (%)"),
    "duration": noop("duration (du)"),
    "last_payment": noop("last payment"),
    "source": noop("source"),
    "level": noop("fair-value level"),
    "as_of": noop("date of the evidence"),
}
# A run from before there were estimates has no fit, and none of these.
ESTIMATE_FIGURES = {
    "estimate": noop("estimate (%)"),
    "estimate_low": noop("low end of the range (%)"),
    "estimate_high": noop("high end of the range (%)"),
    "confidence": noop("confidence"),
}
FUND_FIGURES = {
    "net_assets": noop("net assets"),
    "quota": noop("quota"),
    "holdings_value": noop("priced holdings"),
    "income_value": noop("coupons and redemptions receivable"),
    "overdue_value": noop("overdue claims"),
    "provision_value": noop("provisions (PDD)"),
    "provisions": noop("each provision"),
    "income": noop("each payment receivable"),
    "own_prices": noop("PUs of its own"),
    "fidc": "FIDC",
    "subclasses": noop("each subclass"),
}


@transaction.atomic
def replay_open(*, actor: User, publication: Publication) -> Replay:
    require(actor, STAFF)
    return Replay.objects.create(
        actor=actor, publication=publication, engine_version=engine.ENGINE_VERSION
    )


class Differing(NamedTuple):
    """What differs, in words, by asset id and by fund id."""

    assets: dict[int, list[Message]]
    funds: dict[int, list[Message]]
    # Every asset's source in the run and in the replay.
    sources: dict[int, set[str]]


def replay_work(replay: Replay) -> None:
    """Fill in the outcome, which `replay_close` stores."""
    run = replay.publication.run
    inputs, later = Inputs.stored_by(run), corrections_since(run.engine_version)
    found = _differing(run, inputs)
    causes = causes_of(later, inputs, found.sources, found.assets, found.funds)
    by_cause: dict[Correction, list[Message]] = {one: [] for one in later}
    unexplained: list[Message] = []
    for lines, reached in ((found.assets, causes.assets), (found.funds, causes.funds)):
        for pk, differences_of_one in lines.items():
            for listed in [by_cause[one] for one in reached[pk]] or [unexplained]:
                listed += differences_of_one
    unexplained += _differing_holds(replay.publication)
    # Any correction may have changed what the evidence says, and so any estimate.
    unexplained += () if later else refit_differences(run)
    replay.difference_count, replay.differences = len(unexplained), _first_of(unexplained)
    replay.corrections = [
        {
            "version": str(one.version),
            "name": Message(one.name).to_json(),
            "count": len(by_cause[one]),
            "differences": _first_of(by_cause[one]),
        }
        for one in later
        if by_cause[one]
    ]


def _differing_holds(publication: Publication) -> list[Message]:
    """The holds that its run's threshold and the decisions of the time would not give."""
    review = review_at(publication)
    holds = review.work_out_holds()
    ids = [one.pk for one in review.sightings if set(one.holds) != holds.get(one.pk, set())]
    findings = Finding.objects.filter(pk__in=bulk.among(ids)).select_related("asset", "fund")
    return [
        msg("%(name)s: its exception holds other funds in the replay.", name=one.subject)
        for one in findings.order_by("pk")
    ]


def _first_of(lines: list[Message]) -> list[dict[str, Any]]:
    return [line.to_json() for line in lines[:DIFFERENCES_KEPT]]


@transaction.atomic
def replay_close(replay: Replay) -> None:
    if Replay.objects.select_for_update().filter(pk=replay.pk, finished_at=None).first():
        replay.finished_at = timezone.now()
        replay.save()
        outcome: dict[str, Any] = {"differences": replay.difference_count}
        if replay.corrections:
            outcome["corrections"] = [one["name"] for one in replay.corrections]
        if replay.failure:
            outcome = {"cause": replay.failure}
        publication, version = replay.publication, replay.engine_version
        audit.record(REPLAYED, actor=replay.actor, subject=publication, engine=version, **outcome)


def differences(run: Run) -> Iterator[Message]:
    """All of them, whether or not a later correction explains them."""
    found = _differing(run, Inputs.stored_by(run))
    return chain(*found.assets.values(), *found.funds.values(), refit_differences(run))


def _differing(run: Run, inputs: Inputs) -> Differing:
    has_fit = RunFit.objects.filter(run=run).exists()
    again, sources = Recomputation(inputs, with_estimates=has_fit), defaultdict(set)
    prices: list[Priced] = []

    def noting_sources() -> Iterator[Priced]:
        for price in again.prices():
            sources[price.asset_id].add(price.source)
            prices.append(price)
            yield price

    assets = _compare(run.prices.all(), noting_sources(), Asset, PRICE_FIGURES)
    if has_fit:
        for pk, lines in _compare(run.prices.all(), prices, Asset, ESTIMATE_FIGURES).items():
            if pk not in assets:
                # A correction to the estimates reaches them beside a price of any source.
                sources[pk].add(Estimated.key)
            assets[pk] = list({str(line): line for line in assets.get(pk, []) + lines}.values())
    funds = _compare(run.fund_values.all(), again.funds(), Fund, FUND_FIGURES)
    if assets or funds:
        for pk, source in run.prices.values_list("asset", "source").iterator():
            sources[pk].add(source)
    return Differing(assets, funds, sources)


def _compare(
    stored: QuerySet[Any], computed: Iterable[Any], subject: Any, figures: dict[str, str]
) -> dict[int, list[Message]]:
    key = f"{subject._meta.model_name}_id"
    kept = {row[0]: row[1:] for row in stored.values_list(key, *figures).iterator()}
    pairs: dict[int, tuple[Any, Any]] = {}
    for row in computed:
        pk, after = getattr(row, key), tuple(getattr(row, field) for field in figures)
        if (before := kept.pop(pk, None)) != after:
            pairs[pk] = before, after
    pairs |= {pk: (before, None) for pk, before in kept.items()}
    names = {one.pk: str(one) for one in subject.objects.filter(pk__in=bulk.among(pairs))}
    return {pk: _in_words(names[pk], *pair, figures.values()) for pk, pair in pairs.items()}


def _in_words(name: str, before: Any, after: Any, labels: Iterable[str]) -> list[Message]:
    if before is None:
        return [msg("%(name)s is in the replay and not in the stored run.", name=name)]
    if after is None:
        return [msg("%(name)s is in the stored run and not in the replay.", name=name)]
    return [
        msg(
            "%(name)s, %(figure)s: stored %(before)s, replayed %(after)s.",
            name=name,
            figure=Message(label),
            before=_shown(old),
            after=_shown(new),
        )
        for label, old, new in zip(labels, before, after, strict=True)
        if old != new
    ]


def _shown(figure: Any) -> Any:
    if isinstance(figure, Decimal):
        return figure
    return "—" if figure in (None, "") else str(figure)[:200]
