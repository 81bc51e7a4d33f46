"""Manual prices, other decisions that step around the methodology, and urgent measures."""

from collections import Counter
from typing import Any

from django.db.models import Q
from django.utils import timezone

from committee.models import Proposal, ProposalStatus
from committee.oversight.period import Period
from committee.oversight.tables import Link, Section, Stat, Table
from mam.core.bulk import among
from mam.core.messages import Message, msg
from pricing.models import Policy
from pricing.policies.kinds import overrides
from pricing.policies.kinds.haircut import Haircut
from pricing.policies.kinds.provisions import ProvisionOverride
from pricing.policies.timeline import ids_in_force

KINDS = (
    *(overrides.ManualPrice, overrides.AdoptedEstimate, overrides.SetAside, overrides.CrisisDay),
    *(overrides.AlternativeSource, Haircut, ProvisionOverride),
)
UNRATIFIED = msg("Not ratified")
_RATIFICATIONS = {
    ProposalStatus.APPROVED.value: msg("Ratified"),
    ProposalStatus.REJECTED.value: msg("Rejected"),
    ProposalStatus.SHELVED.value: msg("Shelved"),
}


def section(period: Period, lots: Table) -> Section:
    in_force, urgent = _in_force(period, lots), _urgent(period)
    made = Section(
        "overrides",
        msg("Manual prices, overrides and urgent measures"),
        msg(
            "Each decision that stepped around the methodology on some day of the period. Its "
            "value is that of the lots that it priced on the last day priced."
        ),
        [in_force, urgent],
        [in_force, urgent],
        stats=[Stat(msg("Manual prices and overrides"), in_force.where().count())],
    )
    made.flag(
        urgent.where(state=UNRATIFIED),
        msg("Urgent measures not ratified by the end of the period: %(count)s."),
    )
    return made


def _in_force(period: Period, lots: Table) -> Table:
    by_day = {day: set(ids_in_force(day)) for day in period.days}
    days = Counter(pk for ids in by_day.values() for pk in ids)
    at_close = by_day[period.closing.day] if period.closing else set()
    kinds = [one.kind for one in KINDS]
    policies = Policy.objects.filter(pk__in=among(days), kind__in=kinds, lifts=None)
    priced = {str(name): own for name, own in lots.where().by("policy")}
    rows: list[Any] = []
    for one in policies.select_related("author").order_by("effective_from", "pk"):
        url, own = one.get_absolute_url(), priced.get(str(one.name))
        value = own.total("value") if own and one.pk in at_close else None
        dates = one.effective_from, one.expires_on, Link(days[one.pk], url)
        rows.append([Link(one.name, url), *dates, value, str(one.author), one.reason])
    columns = {
        "policy": msg("Decision"),
        "since": msg("From"),
        "until": msg("Until"),
        "days": msg("Days in force"),
        "value": msg("Value (R$)"),
        "by": msg("Proposed by"),
        "reason": msg("Reason"),
    }
    return Table("overrides", msg("Manual prices and overrides"), columns, rows)


def _urgent(period: Period) -> Table:
    """Those adopted in the period, or earlier and lasting into it."""
    measures = Proposal.objects.filter(
        Q(urgent_until__gte=period.first) | Q(closed_at__date__gte=period.first),
        status=ProposalStatus.APPROVED,
        urgent_until__isnull=False,
        closed_at__date__lte=period.last,
    )
    rows: list[Any] = [
        [
            Link(one.title, one.get_absolute_url()),
            *(timezone.localdate(one.closed_at), one.urgent_last_day, str(one.author)),
            _ratification_of(one, period),
        ]
        for one in measures.select_related("author", "policy").order_by("closed_at", "pk")
    ]
    columns = {
        "measure": msg("Urgent measure"),
        "since": msg("Adopted on"),
        "until": msg("Until"),
        "by": msg("Proposed by"),
        "state": msg("At the end of the period"),
    }
    return Table("urgent", msg("Urgent measures"), columns, rows)


def _ratification_of(measure: Proposal, period: Period) -> Message:
    decided = measure.ratifications.filter(
        closed_at__date__lte=period.last, status__in=_RATIFICATIONS
    )
    last = decided.order_by("closed_at").values_list("status", flat=True).last()
    return _RATIFICATIONS[last] if last else UNRATIFIED
