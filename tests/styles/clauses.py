"""Marks that tie a test to a clause of a house style's manual.

`make reference` gathers them into docs/reference/styles.md, so write each text for an analyst.
"""

from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import pytest


class Clause(NamedTuple):
    style: str
    section: str
    does: str
    # Where MaM does otherwise than the manual, or had to choose a reading of it, and why.
    departure: str

    @property
    def place(self):
        """Sorts 4.10 after 4.9, and `4.3 B` after `4.3 A`."""
        number, _, rest = self.section.partition(" ")
        return [part.zfill(3) for part in number.split(".")], rest, self.does


_marked = set()


def clause(style, section, does, departure=""):
    """Goes on a test, or in the `marks` of one of its rows."""
    _marked.add(Clause(style, section, does, departure))
    return pytest.mark.clause(style, section)


def row(style, section, does, *values, departure=""):
    """A row of a table whose first column is `style`."""
    mark = clause(style, section, does, departure)
    return pytest.param(style, *values, marks=mark, id=f"{style}-{section}")


def gathered():
    for path in sorted(Path(__file__).parent.glob("test_*.py")):
        import_module(f"{__package__}.{path.stem}")
    return sorted(_marked, key=lambda one: one.place)
