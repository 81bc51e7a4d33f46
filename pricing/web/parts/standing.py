"""How tables and their exports say a figure's day, version and standing."""

from typing import Any

from django.utils.text import slugify
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from mam.core.web.columns import NumberColumn
from mam.core.web.downloads import Stamp
from pricing.models.standing import Standing


def stamp_of(standing: Standing) -> Stamp:
    """Names such as `prices-2025-02-11-v2` and `prices-2025-02-11-not-published`."""
    day, version, label = standing.day, standing.version, standing.badge[0]
    parts = [day, version and f"v{version}", not standing.stands and slugify(label)]
    return Stamp(
        "".join(f"-{part}" for part in parts if part),
        {gettext("Date"): day, gettext("Version"): version, gettext("Publication"): label},
    )


class VersionColumn(NumberColumn):
    """For rows of `prices_for` or `values_for`."""

    def __init__(self) -> None:
        super().__init__(_("Version"), empty_values=(), orderable=False)

    def render(self, record: Any) -> str:
        return super().render(self.value(record))

    def value(self, record: Any) -> int | None:
        return Standing.of_row(record).version
