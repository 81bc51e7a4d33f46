"""A FIDC's subordination on each day, against the minimum that the day's run saw."""

from collections.abc import Sequence
from typing import NamedTuple

from django.utils.translation import gettext

from instruments.models import MinimumSubordination
from mam.core.batches import Snapshot
from pricing.models import FundValue
from pricing.valuation.fidc.subordination import Subordination, subordination_of, tiers_in


class Measured(NamedTuple):
    value: FundValue
    found: Subordination

    @property
    def columns(self) -> list[object]:
        """Each ratio and its minimum."""
        return [figure for one in self.found for figure in (one.shown, one.minimum)]

    @property
    def badge(self) -> tuple[str, str]:
        if self.found.total.percent is None:
            return gettext("Not measured"), "warn" if self.found.has_minimum else "neutral"
        if self.found.is_breached:
            return gettext("Below the minimum"), "bad"
        if self.found.has_minimum:
            return gettext("Meets the minimum"), "good"
        return gettext("No minimum"), "neutral"


def measured(values: Sequence[FundValue]) -> list[Measured]:
    tiers = tiers_in(value.fidc for value in values)
    rows = MinimumSubordination.objects.filter(fund__in={value.fund_id for value in values})
    newest_first = list(rows.order_by("-day", "-batch_id"))

    def minimum_of(value: FundValue) -> MinimumSubordination | None:
        snapshot = Snapshot.from_json(value.run.inputs["batches"])
        own = (row for row in newest_first if row.fund_id == value.fund_id)
        return next((r for r in own if r.day <= value.run.day and snapshot.sees(r.batch_id)), None)

    return [Measured(one, subordination_of(one.fidc, tiers, minimum_of(one))) for one in values]
