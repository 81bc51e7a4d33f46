"""Recomputing a publication from what its run knew, and comparing every figure."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import islice
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from instruments.models import Asset, Fund
from mam.core import audit
from mam.core.messages import Message, msg, noop
from mam.core.models import User
from mam.core.roles import STAFF, require
from pricing import engine
from pricing.market.inputs import Inputs
from pricing.models import Publication, Replay, Run
from pricing.runs.recompute import Recomputation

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
}


@transaction.atomic
def replay_open(*, actor: User, publication: Publication) -> Replay:
    require(actor, STAFF)
    return Replay.objects.create(
        actor=actor, publication=publication, engine_version=engine.ENGINE_VERSION
    )


def replay_work(replay: Replay) -> None:
    """Fill in the outcome, which `replay_close` stores."""
    found = differences(replay.publication.run)
    replay.differences = [one.to_json() for one in islice(found, DIFFERENCES_KEPT)]
    replay.difference_count = len(replay.differences) + sum(1 for _ in found)


@transaction.atomic
def replay_close(replay: Replay) -> None:
    if Replay.objects.select_for_update().filter(pk=replay.pk, finished_at=None).first():
        replay.finished_at = timezone.now()
        replay.save()
        outcome: dict[str, Any] = {"differences": replay.difference_count}
        if replay.failure:
            outcome = {"cause": replay.failure}
        publication, version = replay.publication, replay.engine_version
        audit.record(REPLAYED, actor=replay.actor, subject=publication, engine=version, **outcome)


def differences(run: Run) -> Iterator[Message]:
    again = Recomputation(Inputs.from_json(run.inputs))
    yield from _compare(run.prices.all(), again.prices(), Asset, PRICE_FIGURES)
    yield from _compare(run.fund_values.all(), again.funds(), Fund, FUND_FIGURES)


def _compare(
    stored: QuerySet[Any], computed: Iterable[Any], subject: Any, figures: dict[str, str]
) -> Iterator[Message]:
    def name(pk: int) -> str:
        return str(subject.objects.get(pk=pk))

    key = f"{subject._meta.model_name}_id"
    kept = {row[0]: row[1:] for row in stored.values_list(key, *figures).iterator()}
    for row in computed:
        pk = getattr(row, key)
        if pk not in kept:
            yield msg("%(name)s is in the replay and not in the stored run.", name=name(pk))
            continue
        for (field, label), before in zip(figures.items(), kept.pop(pk), strict=True):
            if before != (after := getattr(row, field)):
                yield msg(
                    "%(name)s, %(figure)s: stored %(before)s, replayed %(after)s.",
                    name=name(pk),
                    figure=Message(label),
                    before=_shown(before),
                    after=_shown(after),
                )
    for pk in kept:
        yield msg("%(name)s is in the stored run and not in the replay.", name=name(pk))


def _shown(figure: Any) -> Any:
    if isinstance(figure, Decimal):
        return figure
    return "—" if figure in (None, "") else str(figure)[:200]
