"""What an auditor sees: the records of a period, and what was in force during it."""

from datetime import date
from typing import Any

from django.db.models import CharField, Max, Model, Q, QuerySet
from django.db.models.functions import Cast
from django.utils import timezone

from committee import models as committee
from committee.atas.earlier import by_number
from instruments import models as instruments
from mam.core import models as core
from mam.core.bulk import among
from mam.core.models import User
from mam.core.visibility import BY_PERIOD, Rule, once_a_request, period_of, visible
from mam.delivery import models as delivery
from mam.trail import owners
from marketdata import models as market
from pricing import models as pricing
from pricing.policies.origins import atas_cited
from pricing.policies.timeline import ids_in_force


def _undated(auditor: User) -> Q:
    return Q()


def _on(day: str) -> Rule:
    return lambda auditor: Q(**{f"{day}__range": period_of(auditor)})


def _by(day: str) -> Rule:
    """For what goes on counting after its date, as an index value or a rating does."""
    return lambda auditor: Q(**{f"{day}__lte": period_of(auditor)[1]})


def _between(start: str, end: str) -> Rule:
    """For what lasts from one date to another. Either may be blank."""

    def rule(auditor: User) -> Q:
        first, last = period_of(auditor)
        began = Q(**{f"{start}__lte": last}) | Q(**{f"{start}__isnull": True})
        return began & (Q(**{f"{end}__gte": first}) | Q(**{f"{end}__isnull": True}))

    return rule


def _with(**parents: type[Model]) -> Rule:
    """For what belongs to another record, by the name of the field that points to it."""

    def rule(auditor: User) -> Q:
        links = ((f"{name}__in", _seen(auditor, model)) for name, model in parents.items())
        return Q(*links, _connector=Q.OR)

    return rule


def _valued_from(field: str) -> Rule:
    """A portfolio or a balance of the period, or an earlier one that still stood in it."""

    def rule(auditor: User) -> Q:
        used = _seen(auditor, pricing.FundValue).values(field)
        return _on("day")(auditor) | Q(pk__in=used)

    return rule


def _seen(auditor: User, model: type[Model]) -> QuerySet[Any]:
    return visible(auditor, model._default_manager.all())


@once_a_request
def _last_read(auditor: User) -> date:
    """The period's end, or the later date on which one of its days was priced."""
    last = period_of(auditor)[1]
    priced = _seen(auditor, pricing.Run).aggregate(at=Max("started_at"))["at"]
    return max(last, timezone.localdate(priced)) if priced else last


def _batches(auditor: User) -> Q:
    """By reference date, with the earlier ones whose rows still count.

    One that has no date, such as a file of terms, is shown if the period could read it.
    """
    lasting = (instruments.Portfolio, instruments.Balance, *_LASTING)
    brought = (("pk__in", _seen(auditor, model).values("batch")) for model in lasting)
    earlier = Q(day__lt=period_of(auditor)[0]) & Q(*brought, _connector=Q.OR)
    undated = Q(day=None, created_at__date__lte=_last_read(auditor))
    return _on("day")(auditor) | earlier | undated


def _files(auditor: User) -> Q:
    kept = (("pk__in", _seen(auditor, by.model).values(by.name)) for by in owners.references())
    return Q(*kept, _connector=Q.OR)


@once_a_request
def _policy_ids(auditor: User) -> set[int]:
    period, policies = period_of(auditor), pricing.Policy.objects
    approved = Q(status=pricing.PolicyStatus.APPROVED)
    found = policies.filter(
        Q(pk__in=among({pk for day in period for pk in ids_in_force(day)}))
        | approved & Q(effective_from__range=period)
        # One that an urgent measure set aside may have applied again only for a while.
        | approved & Q(expires_on__range=period)
        | Q(approved_at__date__range=period)
        | ~approved & Q(created_at__date__range=period)
    )
    return {pk for row in found.values_list("pk", "whole", "ratifies") for pk in row if pk}


def _earlier_atas(auditor: User) -> Q:
    """Those of the period, and those that its policies cite."""
    cited = by_number(atas_cited(_seen(auditor, pricing.Policy)))
    return _on("day")(auditor) | Q(pk__in=[ata.pk for ata in cited.values()])


def _proposals(auditor: User) -> Q:
    """With its meeting. One that has none, such as an urgent measure, goes by its own dates."""
    own_dates = _on("created_at__date")(auditor) | _on("closed_at__date")(auditor)
    unscheduled = ~Q(pk__in=committee.AgendaItem.objects.exclude(proposal=None).values("proposal"))
    on_agenda = _seen(auditor, committee.AgendaItem).values("proposal")
    return Q(pk__in=on_agenda) | own_dates & (unscheduled | Q(urgent_until__isnull=False))


# An event about one of these goes with that record, whenever it happened.
_EVENTS_FOLLOW = (
    *(core.Batch, core.EvidencePack, pricing.Run, pricing.Publication, pricing.DailyReport),
    *(committee.Meeting, committee.Proposal, committee.Ata, committee.Vote, committee.Signature),
    *(committee.AgendaItem, committee.Attachment, committee.Attestation, delivery.Delivery),
    *(committee.EarlierAta, committee.PeriodReport),
)


def _events(auditor: User) -> Q:
    labels = {model._meta.label_lower: model for model in _EVENTS_FOLLOW}
    found = Q(actor=auditor) | _on("at__date")(auditor)
    found &= ~Q(subject_type__in=labels)
    for label, model in labels.items():
        ids = _seen(auditor, model).values_list(Cast("pk", CharField()))
        found |= Q(subject_type=label, subject_id__in=ids)
    return found


def _packs(auditor: User) -> Q:
    return _on("first_day")(auditor) & _on("last_day")(auditor)


def _attachments(auditor: User) -> Q:
    """A period report goes by its own days, whichever meeting read it."""
    others = committee.PeriodReport.objects.exclude(_packs(auditor)).values("file")
    parents = _with(meeting=committee.Meeting, proposal=committee.Proposal)
    return parents(auditor) & ~Q(file__in=others)


_REGISTER = (
    *(instruments.Asset, instruments.Firm, instruments.Fund, instruments.Issuer),
    *(core.ColumnMapping, core.TrustEntry, core.User, delivery.Destination),
)
_OF_A_DAY = (
    *(instruments.Statement, instruments.Stock, pricing.Run, pricing.Publication),
    *(pricing.PublishedFund, market.Curve, market.ElectricityPrice, market.Fetch, market.FundQuota),
    *(market.ListedClose, market.PublishedPrice, market.Quote, market.Trade),
    market.VendorPrice,
)
_LASTING = (
    *(instruments.CreditEvent, instruments.FundClosure, instruments.LastroAudit),
    *(instruments.Rating, instruments.SubclassSet, market.CorporateAction, market.IndexValue),
    *(market.StatedValue, pricing.CaseEvent),
)

_RULES: dict[type[Model], Rule] = {
    **dict.fromkeys(_REGISTER, _undated),
    **dict.fromkeys(_OF_A_DAY, _on("day")),
    **dict.fromkeys(_LASTING, _by("day")),
    core.AuditEvent: _events,
    core.Batch: _batches,
    core.EvidencePack: _packs,
    core.IntegrityCheck: lambda auditor: _on("started_at__date")(auditor) | Q(actor=auditor),
    core.LegalHold: _between("placed_at__date", "lifted_at__date"),
    core.StoredFile: _files,
    core.Token: lambda auditor: Q(owner=auditor),
    delivery.DeliveredFile: _with(delivery=delivery.Delivery),
    # A test is of no day.
    delivery.Delivery: lambda auditor: (
        _on("publication__day")(auditor) | Q(publication=None) & _on("created_at__date")(auditor)
    ),
    instruments.Balance: _valued_from("balance"),
    instruments.Portfolio: _valued_from("portfolio"),
    instruments.Position: _with(portfolio=instruments.Portfolio),
    # An opening mark prices the days after its own.
    market.Mark: lambda auditor: (
        _on("day")(auditor) | _by("day")(auditor) & Q(use=market.Mark.Use.OPENING)
    ),
    market.Membership: _between("since", "until"),
    **dict.fromkeys((pricing.Finding, pricing.FundValue, pricing.Price), _on("run__day")),
    pricing.CorrectionEffect: _on("publication__day"),
    # It says when the published days were last compared, and nothing of any one of them.
    pricing.CorrectionScan: _undated,
    pricing.DailyReport: _on("publication__day"),
    pricing.FixSearch: _on("last_day"),
    pricing.Mismatch: _on("found_on"),
    pricing.Policy: lambda auditor: Q(pk__in=among(_policy_ids(auditor))),
    committee.AgendaItem: _on("meeting__starts_at__date"),
    committee.Ata: _on("meeting__starts_at__date"),
    committee.Attachment: _attachments,
    committee.Attestation: _with(ata=committee.Ata),
    committee.EarlierAta: _earlier_atas,
    committee.Mail: _on("created_at__date"),
    # Every version of the manual is open to every reader.
    committee.ManualRegistration: _undated,
    committee.Meeting: _on("starts_at__date"),
    committee.PeriodReport: _packs,
    committee.Proposal: _proposals,
    committee.Seat: _between("since", "until"),
    committee.Signature: _with(ata=committee.Ata),
    committee.Term: _between("since", "until"),
    committee.Vote: _with(proposal=committee.Proposal),
}
BY_PERIOD.update(_RULES)
