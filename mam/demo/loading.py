"""Loading the demonstration. The audit log says how far it got, so a load can be resumed."""

from collections.abc import Callable, Iterator
from datetime import date

from django.db import connection, transaction
from django.utils import timezone

from instruments.models import Fund, Issuer
from mam.core import audit, background
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.models import SYSTEM_USERNAME, AuditEvent, Batch, Installation, User
from mam.demo import (
    clock,
    credit,
    days,
    defaulted,
    derivatives,
    equities,
    fidc,
    meetings,
    options,
    people,
    rare_federal,
)
from mam.demo.funds import HOUSE_CNPJ
from mam.demo.marks import STARTED, STEP_DONE, STEP_LABELS, start_details
from mam.demo.world import DAYS, World

# In order. A step that was interrupted runs again, so it must not repeat what it has stored.
_WORK: dict[str, Callable[[World], None]] = {
    "people": people.add_people,
    "register": days.import_register,
    "credit": credit.import_credit,
    "default": defaulted.import_debenture,
    "fidc": fidc.import_fidcs,
    "options": options.import_options,
    "equities": equities.import_equities,
    "derivatives": derivatives.import_derivatives,
    "rare": rare_federal.import_rare_federal,
    "committee": meetings.set_up,
    "days": days.price_days,
    "meeting": meetings.open_meeting,
}
STEPS = {key: (STEP_LABELS[key], work) for key, work in _WORK.items()}


def refuse_real_data() -> None:
    """Safe to call before migrating. A first administrator alone is not yet data."""
    tables = connection.introspection.table_names()
    colleagues = User.objects.filter(is_superuser=False).exclude(username=SYSTEM_USERNAME)
    is_demo, *has_data = (
        rows.model._meta.db_table in tables and rows.exists()
        for rows in (
            Installation.objects.filter(is_demo=True),
            Batch.objects.all(),
            Fund.objects.all(),
            Issuer.objects.all(),
            colleagues,
        )
    )
    if any(has_data) and not is_demo:
        raise Refused(
            msg(
                "This database holds real data, so the demonstration was not loaded. "
                "Set MAM_DATA_DIR to a new folder and leave DATABASE_URL unset."
            )
        )


def load(today: date | None = None, length: int = DAYS) -> Iterator[Message]:
    """Run the steps that are left, yielding what each is about to do."""
    refuse_real_data()
    done = {event.details["step"] for event in AuditEvent.objects.filter(action=STEP_DONE.code)}
    if done >= STEPS.keys():
        return
    system, started = User.objects.system(), start_details()
    today = date.fromisoformat(started["today"]) if started else today or timezone.localdate()
    world = World(today, started.get("days", DAYS) if started else length)
    if not started:
        with clock.at(world.days[0], 8):
            _mark_installation(system, today, world)
    for key, (doing, step) in STEPS.items():
        if key not in done:
            yield doing
            # Steps before the days happen on the first morning, and later ones on the last night.
            early = list(STEPS).index(key) < list(STEPS).index("days")
            with clock.at(world.days[0], 9) if early else clock.at(world.days[-1], 21):
                with background.inline(even_with_redis=True):
                    step(world)
                with transaction.atomic():
                    audit.record(STEP_DONE, actor=system, step=key)


@transaction.atomic
def _mark_installation(actor: User, today: date, world: World) -> None:
    installation = Installation.get()
    installation.name, installation.cnpj = "Administradora Fictícia DTVM", HOUSE_CNPJ
    installation.is_demo = True
    audit.save_version(installation, actor=actor)
    audit.record(
        STARTED,
        actor=actor,
        subject=installation,
        today=today,
        first_day=world.days[0],
        days=len(world.days),
    )
