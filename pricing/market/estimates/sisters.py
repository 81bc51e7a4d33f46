"""Companies that borrow together, as the subsidiaries of one holding do.

No public register names groups. But sisters issue on one day, for one term and at one rate, and
the market then prices them as one credit.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import Any

from instruments.models import AssetTerms
from instruments.products import PRODUCTS, Family
from pricing.market.estimates.measures import numbered_groups
from pricing.market.inputs import Inputs

# Strangers may meet once at a round rate, but hardly twice, or once at one of four places.
_ENOUGH, _ROUND_PLACES = 2, 2
# Terms that more parties than this have in common are a standard, and no joint deal.
_MOST_PARTIES = 12
_DEAL = ("rate", "index", "index_percent", "issue", "maturity")


def sisters_of(inputs: Inputs) -> dict[int, int]:
    """For each party that has sisters, the one that stands for them all.

    That is one with a group, if any has. Parties of different groups are never sisters.
    """
    groups = inputs.derived(numbered_groups)
    sets: dict[int, set[int]] = {}
    for pair in sorted(pair for pair, count in Counter(_met(inputs)).items() if count >= _ENOUGH):
        joined = set(pair).union(*(sets.get(party, ()) for party in pair))
        if len({groups[party] for party in joined if party in groups}) < 2:
            sets |= dict.fromkeys(joined, joined)
    return {
        party: min(joined, key=lambda one: (one not in groups, one))
        for party, joined in sets.items()
    }


def _met(inputs: Inputs) -> Iterator[tuple[int, ...]]:
    """Each pair of parties, once for each round deal that they share and twice for any other."""
    for (rate, *_), parties in _parties_by_deal(inputs).items():
        if 1 < len(parties) <= _MOST_PARTIES:
            is_round = rate == round(rate, _ROUND_PLACES)
            yield from list(combinations(sorted(parties), 2)) * (1 if is_round else _ENOUGH)


def _parties_by_deal(inputs: Inputs) -> dict[tuple[Any, ...], set[int]]:
    corporate = [code for code, product in PRODUCTS.items() if product.family is Family.CORPORATE]
    versions = AssetTerms.objects.filter(applies_from=None, product__in=corporate)
    rows = inputs.snapshot.filter(versions).order_by("batch_id", "pk")
    # Not `Snapshot.winning`, which takes PostgreSQL seconds until it has analysed a new register.
    latest = {row[0]: row[1:] for row in rows.values_list("asset", "debtor", "issuer", *_DEAL)}
    found = defaultdict(set)
    for debtor, issuer, *deal in latest.values():
        rate, _, _, issue, maturity = deal
        is_issued = rate and maturity and issue and issue <= inputs.day
        if is_issued and (party := inputs.merges.issuer(debtor or issuer)):
            found[tuple(deal)].add(party)
    return found
