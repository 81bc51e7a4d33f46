"""Where on its pages a PDF shows signatures.

A template keeps room for one with `signing/space.html`, which marks two corners as destinations.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

_FAR_CORNER = ".end"


class Space(NamedTuple):
    """In points, from the bottom left corner of a page. Pages count from 0."""

    page: int
    left: float
    bottom: float
    right: float
    top: float

    @property
    def box(self) -> Any:
        return self[1:]

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom

    @property
    def area(self) -> float:
        return self.width * self.height

    def share_under(self, other: "Space") -> float:
        """How much of this space the other covers, from 0 to 1."""
        across = min(self.right, other.right) - max(self.left, other.left)
        up = min(self.top, other.top) - max(self.bottom, other.bottom)
        return across * up / self.area if self.page == other.page and min(across, up) > 0 else 0

    def around(self, others: Iterable["Space"]) -> "Space":
        """Grown to hold those of the others that are on its page."""
        boxes = [one.box for one in (self, *others) if one.page == self.page]
        lefts, bottoms, rights, tops = zip(*boxes, strict=True)
        return Space(self.page, min(lefts), min(bottoms), max(rights), max(tops))


def marked(root: Any) -> dict[str, Space]:
    """The spaces that the template kept, by name. `root` is the PDF's catalogue."""
    try:
        listed = root["/Names"]["/Dests"]["/Names"]
    except KeyError:
        return {}
    points = {str(listed[at]): listed[at + 1] for at in range(0, len(listed), 2)}
    numbers = {page.container_ref.idnum: number for number, page in enumerate(pages(root))}
    found = {}
    for name, near in points.items():
        if far := points.get(name + _FAR_CORNER):
            page = numbers[near[0].container_ref.idnum]
            found[name] = _between(page, [near[2], near[3], far[2], far[3]])
    return found


def stamps_of(root: Any, field: Any) -> list[Space]:
    """Where a signature field shows. A widget that no page lists is put on page -1."""
    listed = [
        (annotation.container_ref.idnum, number)
        for number, page in enumerate(pages(root))
        for annotation in members(page, "/Annots")
    ]
    return [
        _between(number, widget["/Rect"])
        for widget in widgets(field)
        if "/Rect" in widget
        for number in [at for own, at in listed if own == widget.container_ref.idnum] or [-1]
    ]


def widgets(field: Any) -> list[Any]:
    return [field, *members(field, "/Kids")]


def pages(root: Any) -> Iterator[Any]:
    waiting, seen = [root["/Pages"]], set()
    while waiting:
        node = waiting.pop()
        if id(node) in seen:
            raise ValueError("The tree of pages has a loop.")
        seen.add(id(node))
        if "/Kids" in node:
            waiting.extend(reversed(members(node, "/Kids")))
        else:
            yield node


def members(dictionary: Any, key: str) -> list[Any]:
    """The objects in one of its arrays, which may be absent."""
    return [member.get_object() for member in dictionary[key]] if key in dictionary else []


def _between(page: int, corners: Any) -> Space:
    x1, y1, x2, y2 = (float(edge.get_object()) for edge in corners)
    return Space(page, min(x1, x2), min(y1, y2), max(x1, x2), max(y1, y2))
