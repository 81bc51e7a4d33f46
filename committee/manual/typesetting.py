"""Formulas typeset as SVG, with the meaning of each symbol."""

import re
import threading
from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

from django.utils.html import format_html
from django.utils.safestring import SafeString

from pricing.engine.formulas import SYMBOLS, Formula
from pricing.policies.kinds.methodology import Methodology

# A name that is no TeX command, and its subscript.
_SYMBOL = re.compile(r"(?<![\\A-Za-z])([A-Za-z]+|[Α-ω])(_\{[^}]*\}|_\w)?")
_WORD = re.compile(r"(?<![\\A-Za-z])[A-Za-z]{2,}")
# Mathtext leaves no space after these.
_BIG_OPERATOR = re.compile(r"\\(sum|prod)(_\w)?")
# Outlines are drawn in whole units, so many to the em, which keeps them short.
_EM = 240
# Matplotlib's parser and fonts are shared by every thread.
_typesetting = threading.Lock()


class Formulas(NamedTuple):
    # What each gives, and its SVG.
    lines: list[tuple[str, SafeString]]
    # Each symbol, in HTML, and its meaning.
    symbols: list[tuple[SafeString, str]]


def formulas(declared: Iterable[Formula], method: Methodology) -> Formulas:
    """Only the variants that hold under the methodology's settings."""
    own = [one for one in declared if one.holds_under(method)]
    meanings = SYMBOLS | {symbol: words for one in own for symbol, words in one.where.items()}
    used = dict.fromkeys(symbol for one in own for symbol in symbols_in(one.tex))
    return Formulas(
        [(one.of, typeset(one.tex)) for one in own],
        [(_as_html(symbol), meanings[symbol]) for symbol in used],
    )


def symbols_in(tex: str) -> list[str]:
    return [found[0] for found in _SYMBOL.finditer(tex)]


@cache
def typeset(tex: str) -> SafeString:
    """As outlines, so that it looks the same in any browser and needs no font in the PDF."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import TextPath

    upright = _WORD.sub(lambda word: rf"\mathrm{{{word[0]}}}", tex)
    upright = _BIG_OPERATOR.sub(r"\g<0>\\,", upright)
    with _typesetting:
        font = FontProperties(math_fontfamily="stix")
        path = TextPath((0, 0), f"${upright}$", size=_EM, prop=font)
    points: Any = path.vertices
    codes: Any = path.codes
    drawn = codes != path.CLOSEPOLY
    points = (points[drawn] * (1, -1)).round().astype(int)
    points -= points.min(axis=0)
    width, height = points.max(axis=0).tolist()
    return format_html(
        '<svg role="img" aria-label="{}" width="{}em" height="{}em" viewBox="0 0 {} {}">'
        '<path fill="#1b2630" d="{}"/></svg>',
        *(tex, f"{width / _EM:.2f}", f"{height / _EM:.2f}", width, height),
        _outline(points.tolist(), codes[drawn].tolist()),
    )


def _outline(points: list[list[int]], codes: list[int]) -> str:
    """SVG's relative commands, from matplotlib's codes: move, line, quadratic and cubic."""
    commands = {1: ("m", 1), 2: ("l", 1), 3: ("q", 2), 4: ("c", 3)}
    parts, at, (x, y) = [], 0, (0, 0)
    while at < len(points):
        letter, count = commands[codes[at]]
        own = points[at : at + count]
        parts.append(letter + " ".join(f"{one[0] - x} {one[1] - y}" for one in own))
        at, (x, y) = at + count, own[-1]
    return "".join(parts)


def _as_html(symbol: str) -> SafeString:
    name, _, below = symbol.partition("_")
    shown = format_html("<i>{}</i>" if len(name) == 1 else "{}", name)
    return format_html("{}<sub>{}</sub>", shown, below.strip("{}")) if below else shown
