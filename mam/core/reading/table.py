"""A file's rows as typed columns, with the faults and doubts found in them."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Self

from mam.core import progress
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.reading.problems import BadFile, Faults, Problem, no_rows


@dataclass
class Table:
    """Each column of the template is a list, with None for a blank or unreadable cell.

    Rows are addressed by their index in those lists; `lines` holds their numbers in the file.
    """

    columns: dict[str, list[Any]] = field(default_factory=dict)
    lines: list[int] = field(default_factory=list)
    present: set[str] = field(default_factory=set)
    titles: dict[str, str] = field(default_factory=dict)
    sheet_names: list[str] = field(default_factory=list)
    sheet_starts: list[int] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=Faults)
    warnings: list[Problem] = field(default_factory=list)
    refused: set[int] = field(default_factory=set)
    repeats: set[int] = field(default_factory=set)

    @classmethod
    def empty(cls, *names: str) -> Self:
        """For a layout that finds its rows by itself, and gives them to `append`."""
        return cls({name: [] for name in names}, sheet_names=[""], sheet_starts=[0])

    def append(self, line: int, *values: Any) -> None:
        self.lines.append(line)
        if not len(self.lines) % 1000:
            progress.advance(1000)
        for column, value in zip(self.columns.values(), values, strict=True):
            column.append(value)

    def keep(self, indexes: Iterable[int]) -> None:
        """Drop the other rows of a faultless table."""
        kept = sorted(indexes)
        self.lines = [self.lines[index] for index in kept]
        self.columns = {name: [c[index] for index in kept] for name, c in self.columns.items()}
        self.sheet_starts = [bisect_left(kept, start) for start in self.sheet_starts]
        self.repeats = set()

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, name: str) -> list[Any]:
        return self.columns[name]

    def rows(self, *names: str) -> Iterator[tuple[Any, ...]]:
        return zip(*(self.columns[name] for name in names), strict=True)

    def span(self, name: str) -> tuple[Any, Any]:
        """The least and the greatest of a column that has no blank."""
        return min(self.columns[name]), max(self.columns[name])

    def records(self) -> Iterator[tuple[int, dict[str, Any]]]:
        """The rows with no fault so far, less repeats, each with its index."""
        for index, values in enumerate(self.rows(*self.columns)):
            if index not in self.refused and index not in self.repeats:
                yield index, dict(zip(self.columns, values, strict=True))

    def sheet_of(self, index: int) -> str:
        return self.sheet_names[bisect_right(self.sheet_starts, index) - 1]

    def refuse(self, index: int, column: str, cause: Message) -> None:
        self.refused.add(index)
        self.problems.append(self._problem(index, column, cause))

    def warn(self, index: int, column: str, cause: Message) -> None:
        self.warnings.append(self._problem(index, column, cause))

    def _problem(self, index: int, column: str, cause: Message) -> Problem:
        title = self.titles.get(column, column)
        return Problem(cause, self.lines[index], title, self.sheet_of(index))

    def convert(self, name: str, read: Callable[[Any], Any]) -> None:
        """Replace a column's values, calling `read` once for each distinct one."""
        values = self.columns[name]
        results: dict[Any, Any] = {None: None}
        causes = {}
        for value in dict.fromkeys(values):
            try:
                results[value] = None if value is None else read(value)
            except Refused as error:
                results[value], causes[value] = None, error.message
        for index in self.where(name, causes):
            self.refuse(index, name, causes[values[index]])
        self.columns[name] = list(map(results.__getitem__, values))

    def where(self, name: str, wanted: Iterable[Hashable]) -> list[int]:
        """The indexes of the rows whose value in this column is one of `wanted`."""
        values = set(wanted)
        return (
            [i for i, value in enumerate(self.columns[name]) if value in values] if values else []
        )

    def groups(self, *key: str) -> dict[tuple[Any, ...], list[int]]:
        """The indexes of each key's rows, leaving out the faulty and the repeated."""
        skipped = self.refused | self.repeats
        found = defaultdict(list)
        for index, values in enumerate(self.rows(*key)):
            if index not in skipped:
                found[values].append(index)
        return found

    def require_unique(self, *key: str) -> None:
        """A key's later row is refused if it says something else, and else counted once."""
        skipped = self.refused | self.repeats
        first: dict[tuple[Any, ...], int] = {}
        for index, values in enumerate(self.rows(*key)):
            if index in skipped or (earlier := first.setdefault(values, index)) == index:
                continue
            differing = [name for name, c in self.columns.items() if c[index] != c[earlier]]
            row = str(self.lines[earlier])
            if differing:
                cause = msg(
                    "Row %(row)s has the same %(key)s and another value here. Keep one of them.",
                    row=row,
                    key=", ".join(key),
                )
                self.refuse(index, differing[0], cause)
            else:
                self.repeats.add(index)
                self.warn(index, "", msg("It repeats row %(row)s and was counted once.", row=row))

    def require_rows(self) -> None:
        if not self:
            self.raise_problems()
            raise no_rows()

    def raise_problems(self) -> None:
        if self.problems:
            raise BadFile(self.problems)
