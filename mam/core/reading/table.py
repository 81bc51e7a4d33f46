"""A file's rows as typed columns, with the faults and doubts found in them."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from mam.core import progress
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.reading.problems import CUT_OFF, BadFile, Faults, Problem, check_count, no_rows


class Omitted(NamedTuple):
    """A row that was set aside, with what could be read of it."""

    problem: Problem
    values: dict[str, Any]


@dataclass
class Table:
    """Each column of the template is a list, with None for a blank or unreadable cell.

    Rows are addressed by their index in those lists; `lines` holds their numbers in the file.

    Any of `problems` refuses the file. In a person's file, each fault of a row is one of them.
    Nobody can correct a `published` file, so there a refused row is only set aside.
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
    published: bool = False
    # The columns that no price needs. An unreadable cell in one is left blank, and its row kept.
    incidental: set[str] = field(default_factory=set)
    # The row and title of a last cell that no line break follows. A fault there is a cut.
    open_end: tuple[int, str] | None = None
    # The first fault of each refused row of a published file, until it moves to `set_aside`.
    odd: dict[int, Problem] = field(default_factory=dict)
    set_aside: list[Omitted] = field(default_factory=list)
    # Rows that were read well, and are refused for another row's sake.
    _readable: set[int] = field(default_factory=set)

    @classmethod
    def empty(cls, *names: str, published: bool = False) -> Self:
        """For a layout that finds its rows by itself, and gives them to `append`."""
        columns: dict[str, list[Any]] = {name: [] for name in names}
        return cls(columns, sheet_names=[""], sheet_starts=[0], published=published)

    def append(self, line: int, *values: Any) -> None:
        self.lines.append(line)
        if not len(self.lines) % 1000:
            progress.advance(1000)
        for column, value in zip(self.columns.values(), values, strict=True):
            column.append(value)

    def keep(self, indexes: Iterable[int]) -> None:
        """Drop the other rows of a table with no problems, and set its odd rows aside."""
        kept = sorted(index for index in indexes if index not in self.odd)
        self._set_odd_rows_aside()
        self.lines = [self.lines[index] for index in kept]
        self.columns = {name: [c[index] for index in kept] for name, c in self.columns.items()}
        self.sheet_starts = [bisect_left(kept, start) for start in self.sheet_starts]
        self.repeats = {place for place, index in enumerate(kept) if index in self.repeats}

    def _set_odd_rows_aside(self) -> None:
        if not self.odd:
            return
        faults = [self.odd[index] for index in sorted(self.odd)]
        if len(faults) == len(self):
            raise BadFile(faults)
        if (unreadable := len(self.odd.keys() - self._readable)) * 2 > len(self):
            cause = msg(
                "%(count)s of its %(total)s rows cannot be read. It is damaged, or its layout "
                "has changed.",
                count=unreadable,
                total=len(self),
            )
            raise BadFile([Problem(cause), *faults])
        self.set_aside += [
            Omitted(problem, {name: column[index] for name, column in self.columns.items()})
            for index, problem in self.odd.items()
        ]
        places = {(problem.sheet, problem.row) for problem in faults}
        self.warnings = [one for one in self.warnings if (one.sheet, one.row) not in places]
        self.odd, self.refused, self._readable = {}, set(), set()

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
        """Refuse a person's file for this row's sake, or set a publisher's row aside."""
        self.refused.add(index)
        problem = self._problem(index, column, cause)
        if not self.published:
            self.problems.append(problem)
        elif self._is_open_end(index, column):
            self.problems.append(self._problem(index, "", CUT_OFF))
        elif index not in self.odd:
            check_count(self.odd.values())
            self.odd[index] = problem

    def refuse_readable(self, indexes: Iterable[int], column: str, cause: Message) -> None:
        """`refuse`, for rows that were read well. They are no sign of a damaged file."""
        for index in indexes:
            if index not in self.refused:
                self.refused.add(index)
                self._readable.add(index)
                self.odd[index] = self._problem(index, column, cause)

    def refuse_alike(self, *key: str) -> None:
        """Set aside the rows that share a key with an odd one, which may have corrected them."""
        lines = {tuple(self[name][i] for name in key): self.lines[i] for i in self.odd}
        for index, values in enumerate(self.rows(*key) if lines else ()):
            if values in lines:
                cause = msg(
                    "Row %(row)s has the same %(key)s, and was set aside.",
                    row=str(lines[values]),
                    key=self._named(key),
                )
                self.refuse_readable([index], "", cause)

    def _is_open_end(self, index: int, column: str) -> bool:
        return (self.lines[index], self.titles.get(column, column)) == self.open_end

    def _named(self, key: Iterable[str]) -> str:
        return ", ".join(self.titles.get(name, name) for name in key)

    def warn(self, index: int, column: str, cause: Message) -> None:
        self.warnings.append(self._problem(index, column, cause))

    def warn_once(self, indexes: list[int], column: str, cause: Message) -> None:
        """At the first of these rows, with their count."""
        if indexes:
            text = msg("%(cause)s Rows like this: %(count)s.", cause=cause, count=len(indexes))
            self.warn(indexes[0], column, text)

    def warn_across_sheets(self, *key: str) -> None:
        """Where a key's rows make one whole, a second sheet with that key is often a copy."""
        for indexes in self.groups(*key).values() if len(self.sheet_names) > 1 else ():
            firsts = {self.sheet_of(index): index for index in reversed(indexes)}
            sheet = self.sheet_of(indexes[0])
            for index in sorted(firsts.values())[1:]:
                cause = msg(
                    "The sheet %(sheet)s has the same %(key)s, and the rows of both were counted. "
                    "If one is a copy, void this file and send it without that sheet.",
                    sheet=sheet,
                    key=", ".join(key),
                )
                self.warn(index, "", cause)

    def row_for(self, index: int, beside: int) -> str:
        """A row's number for a message about another row, with its sheet if that differs."""
        number, sheet = str(self.lines[index]), self.sheet_of(index)
        return number if sheet == self.sheet_of(beside) else f"{number} ({sheet})"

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
            cause = causes[values[index]]
            if name in self.incidental and not self._is_open_end(index, name):
                self.leave_blank(index, name, cause)
            else:
                self.refuse(index, name, cause)
        self.columns[name] = list(map(results.__getitem__, values))

    def leave_blank(self, index: int, column: str, cause: Message) -> None:
        self.columns[column][index] = None
        self.warn(index, column, msg("%(cause)s The cell was left blank.", cause=cause))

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
        """A key's later row is refused if it says something else, and else counted once.

        Nothing tells which of a publisher's two rows is right, so both are set aside.
        """
        skipped = self.refused | self.repeats
        first: dict[tuple[Any, ...], int] = {}
        for index, values in enumerate(self.rows(*key)):
            if index in skipped or (earlier := first.setdefault(values, index)) == index:
                continue
            differing = [
                name
                for name, column in self.columns.items()
                if column[index] != column[earlier] and name not in self.incidental
            ]
            row = self.row_for(earlier, index)
            if differing and self.published:
                for one, other in ((earlier, index), (index, earlier)):
                    cause = msg(
                        "Row %(row)s has the same %(key)s and another value here.",
                        row=str(self.lines[other]),
                        key=self._named(key),
                    )
                    self.refuse_readable([one], differing[0], cause)
            elif differing:
                cause = msg(
                    "Row %(row)s has the same %(key)s and another value here. Keep one of them.",
                    row=row,
                    key=", ".join(key),
                )
                self.refuse(index, differing[0], cause)
            else:
                self.repeats.add(index)
                self.warn(index, "", msg("It repeats row %(row)s and was counted once.", row=row))
        self.refuse_alike(*key)

    def require_rows(self) -> None:
        if not self:
            self.raise_problems()
            raise no_rows()

    def raise_problems(self) -> None:
        """Raise `BadFile`, or leave only sound rows. Setting a row aside changes later indexes."""
        if self.problems:
            raise BadFile(self.problems)
        if self.odd:
            self.keep(range(len(self)))
