"""New funds whose name is so like another's that it may be a misspelling."""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher

from instruments.models import Fund

# The most comparisons for one file. With many new funds, each meets only its nearest in order.
_COMPARISONS = 20_000
_FEWEST_NEIGHBOURS = 5
# From this many letters on, a name may have two wrong ones instead of one.
_LONG = 14
# What tells the funds of one family apart: a number, a Roman numeral or a single letter.
_ORDINAL = re.compile(r"\d+|\b(?:[ivx]+|[a-z])\b")


def near_names(added: Sequence[Fund]) -> Iterator[tuple[Fund, Fund]]:
    """Each of these funds whose name is nearly an older one's, with that one."""
    if not added:
        return
    families = defaultdict(list)
    for fund in (funds := Fund.objects.in_bulk()).values():
        families[_ordinals(fund)].append(fund)
    reach, told = max(_COMPARISONS // (4 * len(added)), _FEWEST_NEIGHBOURS), set()
    # A slip at the start of a name leaves it beside the right one when both are read backwards.
    for step in (1, -1):
        ordered = {
            ordinals: sorted((_letters(one)[::step], one.pk) for one in members)
            for ordinals, members in families.items()
        }
        for fund in (one for one in added if one.pk not in told):
            members, name = ordered[_ordinals(funds[fund.pk])], _letters(fund)[::step]
            place = bisect_left(members, (name, fund.pk))
            for letters, pk in members[max(place - reach, 0) : place + reach + 1]:
                if pk < fund.pk and _may_be_one(fund, funds[pk]) and _are_near(name, letters):
                    told.add(fund.pk)
                    yield fund, funds[pk]
                    break


def _ordinals(fund: Fund) -> tuple[str, ...]:
    return tuple(_ORDINAL.findall(fund.key.replace(".", "")))


def _letters(fund: Fund) -> str:
    return re.sub(r"\W", "", fund.key)


def _may_be_one(fund: Fund, other: Fund) -> bool:
    """Two CNPJs, or two classes under one name, were told apart on purpose."""
    return not (fund.cnpj and other.cnpj) and fund.name != other.name


def _are_near(one: str, other: str) -> bool:
    longest = max(len(one), len(other))
    allowed = 2 if longest >= _LONG else 1
    if abs(len(one) - len(other)) > allowed:
        return False
    blocks = SequenceMatcher(None, one, other, autojunk=False).get_matching_blocks()
    return longest - sum(block.size for block in blocks) <= allowed
