"""Why a run may not be published, or not by this person."""

from django.db.models import Q

from mam.core.bulk import among
from mam.core.messages import Message, msg
from mam.core.models import Batch, User
from mam.core.roles import ANALYSTS, MEMBERS
from pricing import engine
from pricing.checks.selectors import justifications_of
from pricing.models import Justification, Run, RunStatus, Withdrawal
from pricing.models.horizon import against_day
from pricing.models.published import kept_publications
from pricing.models.selectors import run_of
from pricing.publishing.settlement import justifications_behind
from pricing.runs.freshness import (
    has_newer_inputs,
    is_dated,
    is_of_another_engine,
    observations,
)

PUBLISHERS = ANALYSTS | MEMBERS


def against_run(run: Run) -> Message | None:
    if why := against_day(run.day):
        return msg("%(why)s It cannot be published.", why=why)
    if run.status != RunStatus.DONE or run != run_of(run.day):
        return msg("Only the day's latest finished run can be published.")
    if is_of_another_engine(run):
        return msg(
            "This day was priced by version %(then)s of the engine, and MaM now has version "
            "%(now)s. Price it again before publishing.",
            then=run.engine_version,
            now=engine.ENGINE_VERSION,
        )
    if has_newer_inputs(run):
        return msg("Inputs or policies of this day have changed. Price it again before publishing.")
    if _misses_a_reopened_event(run):
        return msg(
            "A decision on an earlier day's exception was withdrawn. Price the days since then "
            "again before publishing."
        )
    return None


def _misses_a_reopened_event(run: Run) -> bool:
    """A run carries only the one-day events that were undecided when it was priced."""
    earlier = Q(justification__finding__event_day__lt=run.day)
    earlier |= Q(referral__finding__event_day__lt=run.day)
    withdrawn = Withdrawal.objects.filter(earlier, at__gt=run.started_at)
    keys = withdrawn.values_list("justification__finding__key", "referral__finding__key")
    return any(not run.findings.filter(key=key or other).exists() for key, other in keys)


def against_person(person: User, run: Run) -> Message | None:
    if person.is_system or not person.has_role(PUBLISHERS):
        return msg("Only an analyst or a committee member publishes.")
    if person.pk == run.actor_id:
        return msg("You started this run, so someone else must publish it.")
    if _own_justification(person, run):
        return msg("You justified an exception of this run, so someone else must publish it.")
    if batch := _own_input(person, run):
        return msg(
            "You entered, imported or voided “%(name)s”, so someone else must publish this day.",
            name=batch.name,
        )
    return None


def _own_justification(person: User, run: Run) -> bool:
    """One that the run relies on, and that no second person has yet published a day with."""
    if not (relied_on := justifications_of(run)):
        return False
    if last := kept_publications().filter(day__lt=run.day).order_by("day", "version").last():
        relied_on -= justifications_behind(last)
    return Justification.objects.filter(pk__in=among(relied_on), actor=person).exists()


def _own_input(person: User, run: Run) -> Batch | None:
    """One dated that day, or one that the last publication up to that day had not seen."""
    entered, voided = Q(actor=person), Q(voided_by=person)
    own = Batch.objects.filter(entered | voided).defer("report").order_by("pk")
    last = kept_publications().filter(day__lte=run.day).order_by("day", "version").last()
    if last is None:
        return own.last()
    since = last.run.started_at
    concerned = entered & Q(created_at__gte=since) | voided & Q(voided_at__gte=since)
    concerned |= Q(day=run.day)
    for model in filter(is_dated, observations()):
        concerned |= Q(pk__in=model.objects.filter(day=run.day).values("batch"))
    return own.filter(concerned).last()
