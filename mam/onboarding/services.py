from django.conf import settings
from django.db import transaction

from mam.core import audit
from mam.core.errors import Refused
from mam.core.messages import msg, noop
from mam.core.models import AuditEvent, User
from mam.core.roles import require
from pricing.models import Policy, PolicyStatus
from pricing.policies.kinds.methodology import Methodology, house_style
from pricing.policies.services import DRAFTERS

DEFAULT_KEPT = audit.Action("onboarding.style.kept", noop("Default house style kept for now"))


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
