"""What goes in a table's cells."""

import inspect
from collections.abc import Callable
from typing import Any

from django.utils.html import format_html
from django.utils.safestring import SafeString
from django_tables2 import A
from django_tables2.columns import BoundColumn
from django_tables2.rows import BoundRow


def badge(label: Any, tone: str = "neutral") -> SafeString:
    """A status in words. `tone` is good, warn, bad, info or neutral."""
    return format_html('<span class="badge {}">{}</span>', tone, label)


def cell_of(column: BoundColumn) -> Callable[[BoundRow], Any]:
    """What gives `row.get_cell(column.name)`. Links and choices are left to the library.

    django-tables2 inspects the column again for every cell, which takes most of a page's time.
    """
    wanted = list(inspect.signature(column.render).parameters)
    is_plain = not column.link and set(wanted) <= {"value", "record"}
    accessor, empty, default = A(column.accessor), column.column.empty_values, column.default
    path, _, name = accessor.rpartition(A.SEPARATOR)
    owner = A(path)

    def cell(row: BoundRow) -> Any:
        record = row.record
        if not is_plain or hasattr(owner.resolve(record, quiet=True), f"get_{name}_display"):
            return row.get_cell(column.name)
        given = {"value": accessor.resolve(record, quiet=True), "record": record}
        if given["value"] in empty:
            return default
        return column.render(**{key: given[key] for key in wanted})

    return cell
