import json

from django.conf import settings
from django.db import transaction

from mam.core import audit
from mam.core.errors import Refused
from mam.core.messages import msg, noop
from mam.core.models import AuditEvent, User
from mam.core.roles import ADMINS, require
from pricing.models import Policy, PolicyStatus
from pricing.policies.kinds.methodology import Methodology, house_style
from pricing.policies.services import DRAFTERS

DEFAULT_KEPT = audit.Action("onboarding.style.kept", noop("Default house style kept for now"))
SKIPPED = audit.Action("onboarding.step.skipped", noop("Step of moving in skipped"))
RESUMED = audit.Action("onboarding.step.resumed", noop("Step of moving in taken up again"))

OPTIONAL_STEPS = ("funds", "marks", "decisions", "atas", "parallel", "delivery")
SKIPPERS = frozenset({*DRAFTERS, *ADMINS})


def default_is_kept() -> bool:
    return AuditEvent.objects.filter(action=DEFAULT_KEPT.code).exists()


@transaction.atomic
def default_style_keep(*, actor: User) -> None:
    """Ticks the checklist's step. It ratifies nothing, and prices go on saying so."""
    require(actor, DRAFTERS)
    if Policy.objects.filter(kind=Methodology.kind, status=PolicyStatus.APPROVED).exists():
        raise Refused(msg("The committee has already approved a methodology."))
    if not default_is_kept():
        style = house_style(settings.MAM_STYLE).style_label
        audit.record(DEFAULT_KEPT, actor=actor, default_style=style)


def skipped_steps() -> set[str]:
    events = AuditEvent.objects.filter(action__in=(SKIPPED.code, RESUMED.code)).order_by("pk")
    last = {
        json.loads(data)["key"]: action for action, data in events.values_list("action", "data")
    }
    return {key for key, action in last.items() if action == SKIPPED.code}


@transaction.atomic
def step_skip(*, actor: User, key: str, skipped: bool = True) -> None:
    """Says that a step does not apply to this house, or that it does after all."""
    require(actor, SKIPPERS)
    if key not in OPTIONAL_STEPS:
        raise Refused(msg("This step cannot be skipped."))
    if (key in skipped_steps()) != skipped:
        audit.record(SKIPPED if skipped else RESUMED, actor=actor, key=key)
