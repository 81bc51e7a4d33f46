"""Merging a twin into the record that stays, and undoing that."""

from collections.abc import Iterator

from django.db.models import Q
from django.utils import timezone

from instruments import periods
from instruments.masters import fund_cnpj
from instruments.merges import Merges
from instruments.models import Asset, AssetTerms, Issuer, Merge
from instruments.products import parse_federal
from instruments.products.equities import FUND_CNPJ, SUBCLASS, UNLISTED_QUOTA
from mam.core import locks
from mam.core.batches import CURRENT, batch_void, form_kind, open_batch
from mam.core.errors import Refused, require_reason
from mam.core.messages import Message, msg, noop
from mam.core.models import User
from marketdata.models import ListedClose, PublishedPrice, Settlement, Trade
from pricing.models import CaseEvent, Policy, PolicyStatus
from pricing.policies.timeline import ids_in_force

KIND = form_kind("fusao", noop("Merge of twins"))


def twins_merge(*, actor: User, twin: Asset | Issuer, kept: Asset | Issuer, reason: str) -> Merge:
    """From the next run on, of any day, whatever names `twin` is read as naming `kept`."""
    merge = Merge.of(twin, kept)
    with open_batch(actor=actor, kind=KIND, name=str(merge), reason=reason) as batch:
        require_reason(reason)
        locks.hold("register")
        twin.refresh_from_db()
        kept.refresh_from_db()
        for obstacle in obstacles(merge):
            raise Refused(obstacle)
        merge.batch, batch.row_count = batch, 1
        merge.save()
    return merge


def merge_undo(*, actor: User, merge: Merge, reason: str) -> None:
    """Files that named the twin meanwhile were stored under it, so they go back to it too."""
    batch_void(actor=actor, batch=merge.batch, reason=reason)


def obstacles(merge: Merge) -> Iterator[Message]:
    """Why it cannot be made. Each says how to go on."""
    twin, kept, merges = merge.twin, merge.kept, Merges.of()
    if twin == kept:
        yield msg("Choose two different records.")
        return
    try:
        merges.require_unmerged(twin)
        merges.require_unmerged(kept)
    except Refused as refusal:
        yield refusal.message
        return
    if isinstance(twin, Asset) and isinstance(kept, Asset):
        yield from _of_assets(twin, kept)
    elif isinstance(twin, Issuer) and isinstance(kept, Issuer) and twin.cnpj and not kept.cnpj:
        yield msg("Only %(twin)s has a CNPJ. Let it be the one that stays.", twin=str(twin))
    for policy in _policies_about(twin):
        yield msg(
            "The policy “%(policy)s” is about %(twin)s. Let that be the one that stays, or first "
            "have the policy lifted or withdrawn.",
            policy=Message.from_json(policy.title),
            twin=str(twin),
        )


def _of_assets(twin: Asset, kept: Asset) -> Iterator[Message]:
    names = {"twin": twin.code, "kept": kept.code}
    if _has_publisher(twin.code) and _has_publisher(kept.code):
        yield msg(
            "The publishers list both %(twin)s and %(kept)s, so they are two assets.", **names
        )
    elif _has_publisher(twin.code):
        yield msg("%(twin)s is the publishers' code. Let it be the one that stays.", twin=twin.code)
    elif twin.terms_id and not kept.terms_id:
        yield msg(
            "Only %(twin)s has terms. Let it be the one that stays, or first give %(kept)s its "
            "terms.",
            **names,
        )
    named = {one.terms.detail(SUBCLASS.name, "") for one in (twin, kept) if one.terms} - {""}
    if len(named) > 1:
        yield msg(
            "%(twin)s and %(kept)s name different subclasses. If they are one asset, first "
            "correct its terms.",
            **names,
        )
    if twin.terms and kept.terms and twin.terms.product == UNLISTED_QUOTA:
        yield from _of_quotas(twin.terms, kept.terms)
    events = periods.credit_events(CURRENT, [twin.pk, kept.pk])
    own, others = (
        {(one.day, one.kind) for one in events[asset.pk] if not one.cancelled}
        for asset in (twin, kept)
    )
    if own - others:
        yield msg(
            "%(twin)s has credit events that %(kept)s lacks. Let it be the one that stays, or "
            "first record them for %(kept)s.",
            **names,
        )
    if CURRENT.filter(CaseEvent.objects.filter(asset=twin)).exists():
        yield msg(
            "%(twin)s has a default case. Let it be the one that stays, or first void its events.",
            twin=twin.code,
        )


def _of_quotas(twin: AssetTerms, kept: AssetTerms) -> Iterator[Message]:
    """The CNPJ leads to a quota's master and to CVM's file, and the ISIN to its subclass."""
    own, other = (fund_cnpj(one.asset.code, one.detail(FUND_CNPJ.name)) for one in (twin, kept))
    if own and not other:
        yield msg("Only %(twin)s has a CNPJ. Let it be the one that stays.", twin=twin.asset.code)
    elif (own and own != other) or len({twin.isin, kept.isin} - {""}) > 1:
        yield msg(
            "%(twin)s and %(kept)s have different CNPJs or ISINs. If they are one asset, first "
            "correct its terms.",
            twin=twin.asset.code,
            kept=kept.asset.code,
        )


def _has_publisher(code: str) -> bool:
    listings = (
        PublishedPrice.objects.filter(code=code),
        ListedClose.objects.filter(code=code),
        Settlement.objects.filter(ticker=code),
        Trade.objects.filter(code=code).exclude(publisher=Trade.Publisher.TEMPLATE),
    )
    return bool(parse_federal(code)) or any(CURRENT.filter(rows).exists() for rows in listings)


def _policies_about(twin: Asset | Issuer) -> Iterator[Policy]:
    """Those in force or on their way. An analyst may not undo what the committee decided."""
    today = timezone.localdate()
    pending = Q(status__in=(PolicyStatus.DRAFT, PolicyStatus.SUBMITTED))
    pending |= Q(status=PolicyStatus.APPROVED, effective_from__gt=today)
    policies = Policy.objects.filter(pending | Q(pk__in=ids_in_force(today)), lifts=None)
    for policy in policies.defer("evidence").order_by("pk"):
        if isinstance(twin, Issuer):
            if policy.data.get("issuer") == twin.pk:
                yield policy
        elif twin.code in policy.content.codes_named():
            yield policy
