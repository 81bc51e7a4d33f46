"""Unquoted paper beside its issuer's quoted paper. Nothing here writes."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from statistics import median

from instruments.parties import payer
from mam.core.messages import msg, noop
from pricing.checks import causes
from pricing.checks.findings import FindingDraft, percent, price_check
from pricing.checks.price_range import PriceRange, price_rows
from pricing.market.inputs import Inputs
from pricing.models import Price
from pricing.sources import all_sources
from pricing.sources.base import CREDIT


@price_check("issuer", noop("Far above its issuer's quoted paper"))
def above_its_issuer(checked: PriceRange) -> Iterator[FindingDraft]:
    """Held paper with no quote is near its par, and its issuer's quoted paper is far below."""
    keeps, sources = 1 - checked.inputs.methodology.distress_gap / 100, all_sources()
    levels = checked.inputs.derived(_published_levels, checked.run_id)
    unquoted = [
        price.asset_id
        for price in checked.prices
        if price.pu and levels.get(price.issuer_id, keeps) < keeps and price.asset_class in CREDIT
        if not (sources[price.source].is_quote or sources[price.source].is_unpaid_amount)
    ]
    for pk, pu, par in sorted(price_rows(checked.run_id, checked.held(unquoted), "pu", "pu_par")):
        price = checked.by_id[pk]
        if par and (level := levels[price.issuer_id]) < keeps * pu / par:
            text = msg(
                "Its PU is %(own)s%% of its par, and its issuer's published paper is at "
                "%(level)s%%.",
                own=percent(pu / par, 1),
                level=percent(level, 1),
            )
            likely = msg("The issuer is in distress, and this price has not followed.")
            cause = causes.of_issuer(price)
            yield FindingDraft(pk, text, pu - par * level, "quotes", cause, likely)


def _published_levels(inputs: Inputs, run_id: int) -> dict[int | None, Decimal]:
    """By payer, the median share of par of its paper that a publisher priced."""
    publishers = [key for key, source in all_sources().items() if source.is_publisher]
    prices = Price.objects.filter(run=run_id, source__in=publishers)
    shares = defaultdict(list)
    for party, pu, par in prices.values_list(payer("terms__"), "pu", "pu_par"):
        if party and pu and par:
            shares[inputs.merges.issuer(party)].append(pu / par)
    return {pk: median(found) for pk, found in shares.items()}
