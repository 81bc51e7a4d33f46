"""What a signature shows on the page.

PDF/A wants every font embedded and mapped to Unicode. A stamp carries the outlines of its own
letters as a Type 3 font, which takes milliseconds where a second render would take a second.
"""

import threading
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

from fontTools.pens.basePen import BasePen
from fontTools.ttLib import TTFont
from pyhanko.pdf_utils import generic

from mam.core.pdf_letters import font_path, printable
from mam.core.signing.spaces import Space

FONT = "DejaVuSans.ttf"
UNITS_PER_EM = 2048
POINTS = 7
LEADING = 1.35
INK = "0.07 0.19 0.25 rg"
# A font reads its tables on first use, which two threads must not do at once.
_reading_font = threading.Lock()


class _Letter(NamedTuple):
    width: int
    outline: str


class _Outline(BasePen):
    path = ""

    def _moveTo(self, point: Any) -> None:
        self._add("m", point)

    def _lineTo(self, point: Any) -> None:
        self._add("l", point)

    def _curveToOne(self, *points: Any) -> None:
        self._add("c", *points)

    def _add(self, operator: str, *points: Any) -> None:
        self.path += "".join(f"{x:.0f} {y:.0f} " for x, y in points) + operator + "\n"


def appearance(writer: Any, frame: Space, texts: Mapping[Space, Sequence[str]]) -> Any:
    """The `/AP` of a widget that fills `frame`, with each text centred at the foot of its space."""
    texts = {
        space: [" ".join(printable(line).split()) for line in lines]
        for space, lines in texts.items()
    }
    letters = sorted({letter for lines in texts.values() for line in lines for letter in line})
    commands = [INK]
    for space, lines in texts.items():
        for number, line in enumerate(lines, 1):
            ems = sum(_letter(letter).width for letter in line) / UNITS_PER_EM
            size = min(POINTS, space.width / (ems or 1))
            x = space.left - frame.left + (space.width - ems * size) / 2
            y = space.bottom - frame.bottom + POINTS * (0.5 + (len(lines) - number) * LEADING)
            codes = bytes(map(letters.index, line)).hex()
            commands.append(f"BT /Stamp {size:.2f} Tf {x:.2f} {y:.2f} Td <{codes}> Tj ET")
    form = {
        "/Type": "/XObject",
        "/Subtype": "/Form",
        "/BBox": [0, 0, frame.width, frame.height],
        "/Resources": {"/Font": {"/Stamp": writer.add_object(_font(writer, letters))}},
    }
    return _object({"/N": _stream(writer, "\n".join(commands), form)})


def _font(writer: Any, letters: list[str]) -> Any:
    names = [f"/u{ord(letter):04X}" for letter in letters]
    drawn = [_letter(letter) for letter in letters]
    return _object(
        {
            "/Type": "/Font",
            "/Subtype": "/Type3",
            "/FontBBox": [-UNITS_PER_EM, -UNITS_PER_EM, 2 * UNITS_PER_EM, 2 * UNITS_PER_EM],
            "/FontMatrix": [1 / UNITS_PER_EM, 0, 0, 1 / UNITS_PER_EM, 0, 0],
            "/FirstChar": 0,
            "/LastChar": len(letters) - 1,
            "/Widths": [one.width for one in drawn],
            "/Encoding": {"/Type": "/Encoding", "/Differences": [0, *names]},
            "/CharProcs": {
                name: _stream(writer, f"{one.width} 0 d0\n{one.outline}")
                for name, one in zip(names, drawn, strict=True)
            },
            "/ToUnicode": _stream(writer, _to_unicode(letters)),
        }
    )


def _to_unicode(letters: list[str]) -> str:
    pairs = "".join(
        f"1 beginbfchar <{code:02x}> <{letter.encode('utf-16-be').hex()}> endbfchar\n"
        for code, letter in enumerate(letters)
    )
    return (
        "/CIDInit /ProcSet findresource begin 12 dict begin begincmap\n"
        "/CMapName /Stamp def /CMapType 2 def\n"
        f"1 begincodespacerange <00> <ff> endcodespacerange\n{pairs}"
        "endcmap CMapName currentdict /CMap defineresource pop end end"
    )


@cache
def _typeface() -> tuple[dict[int, str], Any]:
    font = TTFont(font_path(FONT))
    return font.getBestCmap(), font.getGlyphSet()


@cache
def _letter(letter: str) -> _Letter:
    names, glyphs = _typeface()
    with _reading_font:
        glyph, pen = glyphs[names[ord(letter)]], _Outline(glyphs)
        glyph.draw(pen)
    return _Letter(glyph.width, pen.path and f"{pen.path}f")


def _stream(writer: Any, content: str, entries: dict[str, Any] | None = None) -> Any:
    stream = generic.StreamObject(_object(entries or {}), stream_data=content.encode())
    stream.compress()
    return writer.add_object(stream)


def _object(value: Any) -> Any:
    """A Python value as pyHanko's, where a string is a name."""
    match value:
        case generic.PdfObject():
            return value
        case dict():
            return generic.DictionaryObject({_object(k): _object(v) for k, v in value.items()})
        case list():
            return generic.ArrayObject(map(_object, value))
        case str():
            return generic.NameObject(value)
    return generic.FloatObject(str(round(value, 11)))
