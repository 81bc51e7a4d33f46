"""A custodian's prices against ours."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from mam.core.messages import msg, noop
from pricing.checks.findings import FindingDraft, fund_check
from pricing.market.inputs import Inputs
from pricing.models import FundValue
from pricing.valuation.custody import ESTIMATED, STATED
from pricing.valuation.lines import lines_of
from pricing.valuation.lots import followers_in

_LIKELY = msg("A mistyped price, a provision that only one side has, or another method.")


def values_of_followers(inputs: Inputs, run_id: int) -> list[FundValue]:
    """Get it by `inputs.derived`."""
    values = FundValue.objects.filter(run=run_id, fund__in=followers_in(inputs))
    return list(values.select_related("run").order_by("fund"))


def lots_at_stated_prices(inputs: Inputs, run_id: int) -> set[int]:
    """Their funds do not use our price, so no doubt about it holds them."""
    values = inputs.derived(values_of_followers, run_id)
    return {pk for one in values for pk, _, basis, *_ in one.own_prices or () if basis == STATED}


@fund_check("custodian_gap", noop("Custodian's price far from ours"))
def custodian_gap(inputs: Inputs, run_id: int) -> Iterator[FindingDraft]:
    """A fund follows its custodian's prices, and some of them are far from ours."""
    limit = inputs.methodology.custodian_gap
    for value in inputs.derived(values_of_followers, run_id):
        gaps: dict[str, Decimal] = defaultdict(Decimal)
        for line in lines_of(value):
            ours, theirs = line.market_value, line.value
            if line.basis not in (STATED, ESTIMATED) or ours is None or theirs is None:
                continue
            if abs(theirs - ours) * 100 > limit * abs(ours):
                gaps[line.position.asset.code] += theirs - ours
        # One for each asset, so that a gap that was accepted does not hide a new one.
        for code, gap in gaps.items():
            text = msg(
                "The lots of %(code)s differ by R$ %(amount)s between the custodian's price and "
                "ours. The tolerance is %(limit)s%%.",
                code=code,
                amount=abs(gap),
                limit=limit,
            )
            yield FindingDraft(value.fund_id, text, gap, "file", f"custodian:{code}", _LIKELY)
