"""Records' ids, as an address or a form sends them."""

from collections.abc import Iterable

# SQLite fails on a number that 64 bits do not hold.
_MOST_DIGITS = 18


def ids_among(texts: Iterable[str]) -> list[int]:
    return [int(text) for text in texts if text.isdecimal() and len(text) <= _MOST_DIGITS]
