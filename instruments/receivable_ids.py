"""An id of its own for each receivable of a stock, since assignors choose and reuse numbers."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from datetime import date
from typing import NamedTuple

from instruments.models import Stock
from mam.core.parsing import fold

# Between a number that several receivables have and what tells them apart.
MARK = "~"
_DIGITS, _LONGEST = 8, 100


class Facts(NamedTuple):
    assignor: str
    debtor: str
    bought: date
    due: date
    face: int
    # The invoice's or the contract's number. It is not stored.
    paper: str = ""

    @classmethod
    def of(
        cls, assignor: str | None, debtor: str, bought: date, due: date, face: int, paper: str = ""
    ) -> "Facts":
        return cls(fold(assignor or ""), fold(debtor or ""), bought, due, face, paper or "")


# From the surest match to those that allow for a part payment, an extension or a new spelling.
_SAME = (
    ("assignor", "debtor", "bought", "due", "face"),
    ("assignor", "debtor", "bought", "due"),
    ("assignor", "debtor", "bought"),
    ("bought", "due", "face"),
)


def own_ids(
    numbers: Sequence[str], facts_of: Callable[[int], Facts], earlier: Stock | None
) -> list[str]:
    """A receivable keeps its id in `earlier`. A new one has its number, if no other has it."""
    shared = {number for number, count in Counter(numbers).items() if count > 1}
    before = _stored(earlier, shared) if earlier else {}
    rows: dict[str, dict[int, Facts]] = defaultdict(dict)
    for place, number in enumerate(numbers):
        if number in shared or _stem(number) in before:
            rows[number][place] = facts_of(place)
    ids = list(numbers)
    for number, new in rows.items():
        old = before.get(_stem(number), {}) | before.get(number, {})
        kept = _kept(number, new, old)
        for place, facts in new.items():
            ids[place] = kept.get(place) or (_marked(number, facts) if len(new) > 1 else number)
    return ids


def number_of(code: str) -> str:
    """The assignor's number in an id, which is the same in whatever order stocks were imported."""
    is_marked = code[-_DIGITS - len(MARK) :].startswith(MARK)
    return _stem(code.rpartition(MARK)[0] if is_marked else code)


def _stem(number: str) -> str:
    return number[: _LONGEST - _DIGITS - len(MARK)]


def _marked(number: str, facts: Facts) -> str:
    digest = hashlib.sha256("|".join(map(str, facts)).encode()).hexdigest()
    return f"{_stem(number)}{MARK}{digest[:_DIGITS].upper()}"


def _stored(stock: Stock, shared: set[str]) -> dict[str, dict[str, Facts]]:
    """By number and then id, the receivables whose number is shared now or was then."""
    rows = stock.receivables.all() if shared else stock.receivables.filter(code__contains=MARK)
    fields = ("code", "assignor", "name", "bought", "due", "face")
    found: dict[str, dict[str, Facts]] = defaultdict(dict)
    for code, *facts in rows.order_by("pk").values_list(*fields).iterator(20_000):
        if code in shared:
            found[code][code] = Facts.of(*facts)
        elif code[-_DIGITS - len(MARK) :].startswith(MARK):
            found[code.rpartition(MARK)[0]][code] = Facts.of(*facts)
    return dict(found)


def _kept(number: str, new: dict[int, Facts], old: dict[str, Facts]) -> dict[int, str]:
    """The earlier id of each of one number's receivables that has one, by its place."""
    marked = {place: _marked(number, facts) for place, facts in new.items()}
    kept = {place: code for place, code in marked.items() if code in old}
    for names in _SAME:
        free, taken = defaultdict(list), set(kept.values())
        for code in reversed(old):
            if code not in taken:
                free[tuple(getattr(old[code], name) for name in names)].append(code)
        for place, facts in new.items():
            if place not in kept and (codes := free[tuple(getattr(facts, n) for n in names)]):
                kept[place] = codes.pop()
    return kept
