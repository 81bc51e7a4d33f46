"""Making the manual public, and recording its registration with ANBIMA."""

from datetime import date
from typing import Any

from django.db import transaction
from django.utils import timezone

from committee.manual import document, versions
from committee.models import ManualAccess, ManualRegistration
from mam.core import audit, locks, roles, storage
from mam.core.errors import Refused, Unchanged
from mam.core.messages import msg, noop
from mam.core.models import User
from pricing.models import Policy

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


def manual_register(
    *, actor: User, policy: Policy, protocol: str, registered_on: date, text: Policy | None = None
) -> ManualRegistration:
    """Store the version's PDF with it. With no `text`, it is the methodology's first version."""
    roles.require(actor, roles.COMPLIANCE)
    history = versions.all_versions()
    if not (own := [one for one in history if one.policy == policy]):
        raise Refused(msg("Only an approved methodology is a version of the manual."))
    if not (version := next((one for one in own if text in (None, one.text_policy)), None)):
        raise Refused(msg("Only an approved text is part of a version of the manual."))
    if not protocol.strip():
        raise Refused(msg("Give the protocol number."))
    first = timezone.localdate(max(one.approved_at for one in version.policies if one.approved_at))
    if not first <= registered_on <= timezone.localdate():
        raise Refused(msg("The registration falls between %(day)s and today.", day=first))
    done = ManualRegistration(
        policy=policy,
        text=version.text_policy,
        protocol=protocol.strip(),
        registered_on=registered_on,
        officer=actor,
    )
    # Drawing takes seconds, so it comes before the lock.
    content = document.copy_to_store(version, history, done)
    with transaction.atomic():
        locks.hold("manual")
        last = version.registrations.last()
        if (
            last
            and last.file
            and (last.protocol, last.registered_on) == (done.protocol, registered_on)
        ):
            raise Unchanged
        done.file = storage.store(content)
        done.save()
        audit.record(REGISTERED, actor=actor, subject=done, **registration_facts(done))
    return done


def registration_facts(registration: ManualRegistration) -> dict[str, Any]:
    facts = {
        "policy": registration.policy_id,
        "protocol": registration.protocol,
        "registered_on": registration.registered_on,
        "text": registration.text_id,
        "sha256": registration.file.sha256 if registration.file else None,
    }
    return {name: value for name, value in facts.items() if value is not None}
