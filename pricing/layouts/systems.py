"""The column that names another system."""

from instruments.models import SystemQuota
from mam.core.batches import CURRENT
from mam.core.messages import noop
from mam.core.parsing import fold
from mam.core.reading import Column, Table, Text
from marketdata.models import Mark

SYSTEM = Column(
    "sistema",
    Text(100),
    required=True,
    help=noop("The system or the custodian that gave the figure."),
    example="Sistema Anterior",
)


def spell_systems(table: Table) -> None:
    """Each name takes the spelling under which it first came, with marks or with quotas."""
    of_quotas = CURRENT.filter(SystemQuota.objects.all()).values_list("system", flat=True)
    of_marks = CURRENT.filter(Mark.objects.all()).values_list("system", flat=True)
    spelt = {fold(name): name for name in (*of_quotas.distinct(), *of_marks.distinct())}
    table.convert("sistema", lambda name: spelt.setdefault(fold(name), name))
