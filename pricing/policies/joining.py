"""Joining drafts into one, for one preview and one vote."""

from collections.abc import Sequence
from datetime import date

from django.db import transaction

from mam.core.messages import msg
from mam.core.models import User
from mam.core.wording import portuguese, say
from pricing.models import Policy
from pricing.policies.kinds.bundle import Bundle
from pricing.policies.parts import Part
from pricing.policies.services import policy_draft, policy_take_out, policy_withdraw


@transaction.atomic
def policies_join(
    *,
    actor: User,
    name: str,
    drafts: Sequence[Policy],
    reason: str,
    effective_from: date,
    expires_on: date | None = None,
    bundle: Policy | None = None,
) -> Policy:
    """Save a bundle of these drafts, or rewrite `bundle`. A part left out is a draft again."""
    # All before the first audit record, or this and an editor of one would wait for each other.
    rows = Policy.objects.filter(pk__in=[one.pk for one in (*drafts, bundle) if one])
    list(rows.select_for_update(no_key=True).order_by("pk").values_list("pk"))
    if bundle:
        for part in bundle.parts.exclude(pk__in=[one.pk for one in drafts]):
            policy_take_out(actor=actor, whole=bundle, part=part, reason=reason)
    with portuguese():
        joined = say(msg("Joined into “%(name)s”.", name=name))
    parts = [
        one
        if bundle and one.whole_id == bundle.pk
        else policy_withdraw(actor=actor, policy=one, reason=joined)
        for one in drafts
    ]
    return policy_draft(
        actor=actor,
        content=Bundle(name=name),
        reason=reason,
        effective_from=effective_from,
        expires_on=expires_on,
        draft=bundle,
        parts=[_as_part(one, bundle) for one in parts],
    )


def _as_part(row: Policy, bundle: Policy | None) -> Part:
    """A last day that it shared with the bundle follows the bundle's."""
    shared = bundle and (row.whole_id, row.expires_on) == (bundle.pk, bundle.expires_on)
    return Part.like(row)._replace(expires_on=None) if shared else Part.like(row)
