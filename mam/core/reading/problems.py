"""What is wrong with a file, and where."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from mam.core import limits
from mam.core.errors import Refused
from mam.core.messages import Message, msg

CUT_OFF = msg("The file ends in the middle of this row: it was cut off.")


@dataclass(frozen=True, slots=True)
class Problem:
    """`row` is the number that an editor or a spreadsheet shows; 0 means the whole file."""

    cause: Message
    row: int = 0
    column: str = ""
    sheet: str = ""

    @property
    def message(self) -> Message:
        """The cause, led by its place."""
        text = self.cause
        if self.row and self.column:
            text = msg(
                "Row %(row)s, column %(column)s: %(cause)s",
                row=str(self.row),
                column=self.column,
                cause=text,
            )
        elif self.row:
            text = msg("Row %(row)s: %(cause)s", row=str(self.row), cause=text)
        if self.sheet:
            text = msg("Sheet %(sheet)s. %(cause)s", sheet=self.sheet, cause=text)
        return text


class BadFile(Refused):
    """The file was refused whole. `problems` holds every fault found, in the file's order."""

    # The label of the layout that the file was taken for, if it got that far.
    layout = ""
    # Whether matching its columns to a template may help, and the mapping that was tried.
    mappable = False
    mapping: Message | None = None

    def __init__(self, problems: Iterable[Problem] | Message) -> None:
        found = [Problem(problems)] if isinstance(problems, Message) else problems
        self.problems = sorted(found, key=lambda problem: (problem.sheet, problem.row))
        super().__init__(self.problems[0].message)

    def explain(self, note: Message) -> None:
        """Add to the first fault, which is all that some places show."""
        first = self.problems[0]
        cause = msg("%(cause)s %(note)s", cause=first.cause, note=note)
        self.problems[0] = replace(first, cause=cause)
        super().__init__(self.problems[0].message)


class UnknownHeader(BadFile):
    """No layout knows the file, or its header lacks a required column."""

    # Whether it seems to be a publisher's, and so is not to be read as free text.
    is_publishers = False


class OverLimit(BadFile):
    """The file passes one of `mam.core.limits`, whatever its layout."""


def no_rows() -> BadFile:
    return BadFile(msg("The file has a header but no rows."))


def check_count(faults: Collection[Problem]) -> None:
    """Reading stops once there are more than anyone would go through."""
    if len(faults) >= limits.FAULTS:
        cause = msg("Reading stopped after %(count)s faults.", count=limits.FAULTS)
        raise OverLimit([Problem(cause), *faults])


class Faults(list[Problem]):
    """A file's faults, up to the limit."""

    def append(self, problem: Problem) -> None:
        check_count(self)
        super().append(problem)
