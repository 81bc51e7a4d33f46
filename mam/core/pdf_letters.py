"""Making any text fit for a PDF/A page: only letters that our fonts have, in words that wrap."""

import re
import unicodedata
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from mam.core.plain_text import plain

# Every family in `print.css` falls back on these.
_FALLBACKS = ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf")
_UNUSUAL = re.compile("[^\t\n\r -~\xa0-\xac\xae-\xff]")
# The emoji that are not wide letters.
_HANDS = "\u261d\u270c\u270d"
# Breaking shorter words too would let a table squeeze its dates and codes.
_LONG_WORD = re.compile("[^ \t\n\r]{21}")


def font_path(name: str) -> Path:
    package: Any = find_spec("matplotlib")
    return Path(package.origin).parent / "mpl-data/fonts/ttf" / name


def prepare(root: Any) -> None:
    """Rewrite a parsed document in place."""
    for element in root.iter():
        element.text = element.text and printable(element.text)
        element.tail = element.tail and printable(element.tail)
        element.attrib.update({name: plain(value) for name, value in element.items()})
        if any(_LONG_WORD.search(t or "") for t in (element.text, *(one.tail for one in element))):
            element.set("data-long-word", "")


def printable(text: str) -> str:
    """A letter that the fonts lack becomes its code, as `[U+4E2D]`, so that nothing is lost.

    Left alone, it would take whatever font the machine has, or a blank box that PDF/A forbids.
    """
    text = unicodedata.normalize("NFC", plain(text))
    return _UNUSUAL.sub(lambda found: _letter(found[0]), text)


@cache
def _letter(letter: str) -> str:
    category = unicodedata.category(letter)
    if category == "Cf" or unicodedata.name(letter, "").startswith("VARIATION SELECTOR"):
        return ""
    # Pango looks for a colour font for an emoji, even if ours has it.
    is_emoji = unicodedata.east_asian_width(letter) == "W" or letter > "\uffff" or letter in _HANDS
    if ord(letter) in _covered() and category != "Co" and not is_emoji:
        return letter
    return f"[U+{ord(letter):04X}]"


@cache
def _covered() -> set[int]:
    from fontTools.ttLib import TTFont

    def letters(name: str) -> set[int]:
        with TTFont(font_path(name)) as font:
            return set(font.getBestCmap())

    return set.intersection(*map(letters, _FALLBACKS))
