"""An e-mail's HTML as lines of text: tabs between cells, and `>` before what is quoted."""

import re
from collections.abc import Iterator

from lxml import etree, html

_BLOCKS = {"p", "div", "br", "li", "hr", "tr", "td", "th", "pre", "h1", "h2", "h3", "h4", "h5"}
# A figure that is struck out was taken back.
_UNREAD = {"head", "style", "script", "s", "strike", "del"}
_UNREAD_STYLE = re.compile(r"display:\s*none|line-through", re.IGNORECASE)
_WIDEST_SPAN = 50


def html_lines(markup: str) -> list[str]:
    try:
        root = html.document_fromstring(markup.encode(), html.HTMLParser(encoding="utf-8"))
    except etree.ParserError:
        return []
    return [line.strip(" ") for line in _text(root).split("\n") if line.strip()]


def _text(node: html.HtmlElement) -> str:
    tag = node.tag
    if not isinstance(tag, str) or tag in _UNREAD or _UNREAD_STYLE.search(node.get("style", "")):
        return ""
    # A table that holds others only lays out the page.
    if tag == "table" and node.find(".//table") is None:
        return "\n" + "\n".join(_rows(node)) + "\n"
    if tag == "pre":
        return f"\n{node.text_content()}\n"
    inner = _spaced(node.text) + "".join(_text(child) + _spaced(child.tail) for child in node)
    if tag == "blockquote":
        return "".join(f"\n> {line}" for line in inner.split("\n") if line.strip()) + "\n"
    return f"\n{inner}\n" if tag in _BLOCKS else inner


def _spaced(text: str | None) -> str:
    return re.sub(r"\s+", " ", text or "")


def _rows(table: html.HtmlElement) -> Iterator[str]:
    # By column, how many more rows a cell from above covers, and its text.
    hanging: dict[int, tuple[int, str]] = {}
    for row in table.iter("tr"):
        own = list(row.iterchildren("td", "th"))
        if len(own) == 1 and not hanging:
            yield _text(own[0])
            continue
        cells = {place: text for place, (_, text) in hanging.items()}
        hanging = {place: (left - 1, text) for place, (left, text) in hanging.items() if left > 1}
        place = 0
        for cell in own:
            while place in cells:
                place += 1
            cells[place] = " ".join(_text(cell).split())
            if below := _span(cell, "rowspan") - 1:
                hanging[place] = below, cells[place]
            place += _span(cell, "colspan")
        yield "\t".join(cells.get(place, "") for place in range(max(cells, default=0) + 1))


def _span(cell: html.HtmlElement, name: str) -> int:
    found = re.fullmatch(r"[1-9][0-9]?", cell.get(name, "").strip())
    return min(int(found[0]), _WIDEST_SPAN) if found else 1
