"""B3's text files of one record a line, which have no row of titles."""

import re
from collections.abc import Iterator

from mam.core.messages import Message, msg
from mam.core.reading import Document, Problem, Table


def numbered_lines(document: Document) -> Iterator[tuple[int, str]]:
    return enumerate(re.split(r"\r\n?|\n", document.text), start=1)


def refuse_line(
    table: Table, document: Document, number: int, cause: Message, **seen: str | None
) -> None:
    """Set aside a line that does not fit. `seen` are the cells that it seems to have."""
    if number == document.open_line:
        table.problems.append(Problem(cause, number))
        return
    table.append(number, *(seen.get(name) for name in table.columns))
    table.refuse(len(table) - 1, "", cause)


def read_lines(document: Document, line: re.Pattern[str], name: str, skip: int = 0) -> Table:
    """A row of the pattern's groups for each line, after the first `skip`."""
    table = Table.empty(*line.groupindex, published=True)
    lines = [
        (number, text) for number, raw in numbered_lines(document) if (text := raw.strip("\x1a \t"))
    ]
    for number, text in lines[skip:]:
        if found := line.fullmatch(text):
            table.append(number, *(cell.strip() for cell in found.groups()))
        else:
            cause = msg("This is not a line of %(name)s. It may be cut or edited.", name=name)
            refuse_line(table, document, number, cause)
    table.raise_problems()
    table.require_rows()
    return table


def starts_like(document: Document, pattern: str) -> tuple[int, int] | None:
    if document.is_workbook or document.is_xml:
        return None
    return (1, 0) if re.search(rf"(^|[\r\n]){pattern}", document.text[:1000]) else None
