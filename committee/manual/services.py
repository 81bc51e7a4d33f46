"""Making the manual public, and recording its registration with ANBIMA."""

from datetime import date
from typing import Any

from django.db import transaction
from django.utils import timezone

from committee.manual import versions
from committee.manual.text import ManualText
from committee.models import ManualAccess, ManualRegistration
from mam.core import audit, locks, roles
from mam.core.errors import Refused, Unchanged
from mam.core.messages import msg, noop
from mam.core.models import User
from pricing.models import Policy
from pricing.policies.kinds.methodology import Methodology

OPENED = audit.Action("committee.manual.opened", noop("Manual made public"))
CLOSED = audit.Action("committee.manual.closed", noop("Manual made private"))
REGISTERED = audit.Action("committee.manual.registered", noop("ANBIMA registration recorded"))


@transaction.atomic
def manual_set_public(*, actor: User, public: bool) -> None:
    roles.require(actor, roles.ADMINS)
    locks.hold("manual")
    if public == versions.is_public():
        raise Unchanged
    access, _created = ManualAccess.objects.update_or_create(pk=1, defaults={"is_public": public})
    audit.record(OPENED if public else CLOSED, actor=actor, subject=access)


@transaction.atomic
def manual_register(
    *, actor: User, policy: Policy, protocol: str, registered_on: date, text: Policy | None = None
) -> ManualRegistration:
    roles.require(actor, roles.COMPLIANCE)
    if policy.kind != Methodology.kind or policy.approved_at is None:
        raise Refused(msg("Only an approved methodology is a version of the manual."))
    if text and (text.kind != ManualText.kind or text.approved_at is None):
        raise Refused(msg("Only an approved text is part of a version of the manual."))
    if not protocol.strip():
        raise Refused(msg("Give the protocol number."))
    first = timezone.localdate(
        max(one.approved_at for one in (policy, text) if one and one.approved_at)
    )
    if not first <= registered_on <= timezone.localdate():
        raise Refused(msg("The registration falls between %(day)s and today.", day=first))
    done = ManualRegistration.objects.create(
        policy=policy,
        text=text,
        protocol=protocol.strip(),
        registered_on=registered_on,
        officer=actor,
    )
    audit.record(REGISTERED, actor=actor, subject=done, **registration_facts(done))
    return done


def registration_facts(registration: ManualRegistration) -> dict[str, Any]:
    return {
        "policy": registration.policy_id,
        "protocol": registration.protocol,
        "registered_on": registration.registered_on,
    } | ({"text": registration.text_id} if registration.text_id else {})
