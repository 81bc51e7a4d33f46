"""A FIDC against the minimum subordination in its regulation."""

from collections.abc import Iterator
from decimal import Decimal

from instruments.holdings import standing
from instruments.models import MinimumSubordination
from mam.core.messages import msg, noop
from mam.core.rounding import round_half_up
from pricing.checks.findings import FindingDraft, fund_check
from pricing.checks.what_if import stored_values
from pricing.market.inputs import Inputs
from pricing.valuation.fidc.subordination import subordination_of, tiers_in

_NO_SERIES = msg("It has a minimum subordination, and no valued series to measure it by.")
_LIKELY = msg("Losses or provisions, or an issue or amortisation that the series do not show.")


@fund_check("subordination", noop("Subordination below the minimum"))
def subordination(inputs: Inputs, run_id: int) -> Iterator[FindingDraft]:
    """A FIDC's junior series hold less of its net assets than its regulation requires."""
    values = inputs.derived(stored_values, run_id)
    if not (minimums := standing(MinimumSubordination, inputs.snapshot, inputs.day)):
        return
    fund_ids = sorted(pk for pk in minimums.keys() & values.keys() if values[pk].net_assets)
    tiers = tiers_in(values[pk].fidc for pk in fund_ids)
    for pk in fund_ids:
        found = subordination_of(values[pk].fidc, tiers, minimums[pk])
        cause = f"subordination:{pk}"
        if found.has_minimum and "series" not in (values[pk].fidc or {}):
            yield FindingDraft(pk, _NO_SERIES, Decimal(0), "file", cause)
        elif found.is_breached:
            worst = max(found, key=lambda ratio: ratio.shortfall)
            is_total = worst is found.total
            text = msg(
                "%(which)s is %(percent)s%%, and the minimum is %(minimum)s%%. "
                "It is R$ %(amount)s short.",
                which=msg("Its subordination") if is_total else msg("Its junior subordination"),
                percent=worst.shown,
                minimum=worst.minimum,
                amount=round_half_up(worst.shortfall, 2),
            )
            yield FindingDraft(pk, text, worst.shortfall, "", cause, _LIKELY)
