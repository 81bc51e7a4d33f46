"""The FIDCs' series on a day, and the quotas from which their targets grow."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from instruments.holdings import standing
from instruments.models import QuotaSeries, SeriesSet
from pricing.market.inputs import Inputs
from pricing.models import FundValue


class KnownQuotas(NamedTuple):
    day: date
    # By series id. A subordinated series may have none.
    quotas: Mapping[int, Decimal | None]


def standing_series(inputs: Inputs) -> dict[int, SeriesSet]:
    return standing(SeriesSet, inputs.snapshot, inputs.day)


def follows_last_quotas(inputs: Inputs) -> bool:
    return inputs.methodology.series_target == "previous"


def known_quotas(inputs: Inputs, series_set: SeriesSet, series: list[QuotaSeries]) -> KnownQuotas:
    """Those that were entered or, where the methodology says so, those of the last day priced."""
    entered = KnownQuotas(series_set.day, {one.pk: one.known_value for one in series})
    values = FundValue.objects.filter(fund=series_set.fund_id, run__day__gte=series_set.day)
    rows = values.values_list("run__day", "fidc", "run__inputs")
    run_id = inputs.last_run if follows_last_quotas(inputs) else None
    while run_id and (row := rows.filter(run=run_id).first()):
        day, summary, frozen = row
        quotas = {pk: Decimal(quota) for pk, _, _, quota in (summary or {}).get("series", ())}
        # A day on which the fund was incomplete has none, and `inputs` may be of an earlier day.
        if quotas and day < inputs.day:
            return KnownQuotas(day, quotas) if quotas.keys() == entered.quotas.keys() else entered
        run_id = frozen.get("last_run", frozen["previous_run"])
    return entered
