"""What the demonstration leaves in the audit log, and how its indices give way to real ones."""

from typing import Any

from django.db.models.signals import post_save
from django.dispatch import receiver

from mam.core import audit
from mam.core.batches import CURRENT, batch_void
from mam.core.importing import all_layouts
from mam.core.messages import msg, noop
from mam.core.models import AuditEvent, Batch
from mam.core.wording import say
from marketdata.layouts.indices import Indices
from marketdata.models import IndexValue

STARTED = audit.Action("demo.started", noop("Demonstration started"))
STEP_DONE = audit.Action("demo.step_done", noop("Part of the demonstration loaded"))

INDICES_STEM = "indices-ficticios"
# Apart from `loading.STEPS`, so that the audit trail can name a step without importing its code.
STEP_LABELS = {
    "people": msg("Adding the people…"),
    "register": msg("Importing funds, assets and indices…"),
    "credit": msg("Importing bank paper, brokers and quotes…"),
    "default": msg("Importing a debenture that will default…"),
    "fidc": msg("Importing two FIDCs…"),
    "options": msg("Importing options and a COE…"),
    "equities": msg("Importing shares, funds and foreign assets…"),
    "derivatives": msg("Importing futures, forwards and swaps…"),
    "rare": msg("Importing seldom traded federal paper…"),
    "committee": msg("Seating the committee…"),
    "days": msg("Importing and pricing each day…"),
    "meeting": msg("Calling a meeting…"),
}


def _step_in_words(key: str) -> str:
    return say(STEP_LABELS[key]).rstrip("…") if key in STEP_LABELS else ""


audit.CODED_DETAILS["step"] = _step_in_words


def start_details() -> dict[str, Any] | None:
    event = AuditEvent.objects.filter(action=STARTED.code).first()
    return event.details if event else None


@receiver(post_save, sender=Batch)
def _give_way_to_real_indices(instance: Batch, created: bool, **_: Any) -> None:
    """Days before the demonstration never see its indices. Later ones would, so these are voided
    once a real history reaches that far. A batch is saved again when its rows are in.
    """
    brings_indices = isinstance(all_layouts().get(instance.kind), Indices)
    if created or instance.voided_at or not brings_indices or not (started := start_details()):
        return
    made_up = Batch.objects.filter(kind=Indices.key, name__startswith=INDICES_STEM, voided_at=None)
    real = CURRENT.filter(IndexValue.objects.filter(series__in=("CDI", "SELIC")))
    real, first_day = real.exclude(batch__in=made_up), started["first_day"]
    if real.filter(day__lt=first_day).exists() and real.filter(day__gte=first_day).exists():
        reason = say(msg("Real indices replaced the demonstration's."))
        for batch in made_up.order_by("pk"):
            batch_void(actor=instance.actor, batch=batch, reason=reason)
