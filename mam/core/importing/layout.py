"""Kinds of file. Every module in an app's `layouts` package is loaded and may register some."""

import re
from abc import ABC, abstractmethod
from datetime import date
from functools import cache
from typing import Any

from django.apps import apps
from django.utils.module_loading import module_has_submodule
from django.utils.text import capfirst
from django.utils.translation import gettext

from mam.core.batches import FORM_KINDS
from mam.core.discovery import load_modules
from mam.core.importing.report import Report
from mam.core.messages import Message, msg
from mam.core.models import Batch
from mam.core.parsing import excerpt
from mam.core.reading import BadFile, Document, Table, Template, read_table
from mam.core.reading.matching import find_header, is_sure
from mam.core.reading.outlines import Outline, Titles
from mam.core.reading.problems import OverLimit, UnknownHeader
from mam.core.roles import STAFF, Roles

_registered: dict[str, "Layout"] = {}


class Layout(ABC):
    """For a file that has no header row, override `fit` and `read` and give no template."""

    # Stored as `Batch.kind`, so it never changes.
    key: str
    label: str
    description: str
    template: Template | None = None
    # Files sent together are imported in this order, so that a register precedes what cites it.
    order = 50
    # How a large file starts. It is then known without being decoded whole for other layouts.
    signature: re.Pattern[bytes] | None = None
    # Who may download the original file, which may hold personal data.
    file_roles: Roles = STAFF
    # The column that says what a publisher's row is about, to name it if it is set aside.
    subject_column = ""
    # Whether to store those rows as `OddRow`s too, so that a source can say what it lacks.
    keeps_odd_rows = False
    # Whether it takes free-form files, and so is asked only about those that nothing else reads.
    is_last_resort = False
    # What a publisher's file looks like, where no template says so. A refusal shows it.
    outline: Outline | None = None
    # A pattern of the names that the publisher gives it. It only explains a refusal.
    file_names = ""

    @property
    def is_downloadable(self) -> bool:
        return self.template is not None and not self.template.published

    def fit(self, document: Document) -> tuple[int, int] | None:
        """None if the document is of another layout. The highest fit wins."""
        return self.template.fit(document) if self.template else None

    def is_sure_of(self, document: Document) -> bool:
        """Asked of the best fit, which may still be a table of some other kind."""
        headers = self.template.headers(document) if self.template else []
        return not headers or any(map(is_sure, headers))

    @property
    def expected(self) -> Outline | None:
        is_published = self.template and self.template.published
        return self.outline or (
            Titles.of(self.template) if self.template and is_published else None
        )

    def repeats(self, batch: Batch, document: Document) -> bool:
        """Whether the bytes that made `batch` would bring nothing new as `document`."""
        return True

    def read(self, document: Document) -> Table:
        """Type and check the rows, leaving each fault in the table. Writes nothing."""
        assert self.template
        table = read_table(document, self.template)
        self.check(table)
        return table

    def check(self, table: Table) -> None:  # noqa: B027
        """Rules that span cells or rows."""

    def day(self, table: Table) -> date | None:
        """The file's reference date: the latest, if it has several."""
        column = self.template.day_column if self.template else "data"
        return max(table[column]) if column else None

    def first_day(self, table: Table) -> date | None:
        """The earliest date of a file that may have several."""
        column = self.template.day_column if self.template else ""
        return min(filter(None, table.columns.get(column, ())), default=None)

    def subjects_of(self, row: dict[str, Any]) -> list[str]:
        """What lacks a figure without this row, any cell of which may be blank."""
        return [subject] if (subject := row.get(self.subject_column)) else []

    def day_of_row(self, row: dict[str, Any]) -> date | None:
        return row.get("data")

    @abstractmethod
    def store(self, batch: Batch, table: Table, report: Report) -> None:
        """Insert a faultless table, inside the batch's transaction."""


def register(layout: type[Layout]) -> type[Layout]:
    _registered[layout.key] = layout()
    return layout


@cache
def all_layouts() -> dict[str, Layout]:
    for app in apps.get_app_configs():
        if module_has_submodule(app.module, "layouts"):
            load_modules(f"{app.name}.layouts")
    return dict(sorted(_registered.items(), key=lambda item: (item[1].order, item[0])))


def layout_label(kind: str) -> str:
    layout = all_layouts().get(kind)
    return gettext(layout.label if layout else FORM_KINDS.get(kind, capfirst(kind)))


def identify(document: Document) -> Layout:
    """The layout that the content matches best. The file's name plays no part."""
    for layout in all_layouts().values():
        if layout.signature and layout.signature.match(document.head):
            return layout
    fits = {}
    unreadable = None
    for layout in all_layouts().values():
        try:
            if not layout.is_last_resort and (fit := layout.fit(document)):
                fits[layout] = fit
        except OverLimit:
            raise
        except BadFile as error:
            # No table, but a layout of another nature may still know the file.
            unreadable = error
    best = max(fits, key=fits.__getitem__, default=None)
    if best and best.is_sure_of(document):
        return best
    if unreadable and not best:
        raise unreadable
    raise _unknown(document, best)


def named_layout(document: Document) -> Layout | None:
    """The publisher's layout whose files are named like this one."""
    names = [document.name, *([document.member.name] if document.member else [])]
    for layout in all_layouts().values():
        if layout.file_names and any(re.match(layout.file_names, one, re.I) for one in names):
            return layout
    return None


def _unknown(document: Document, nearest: Layout | None) -> UnknownHeader:
    """`nearest` is the best fit, which was not sure of the file."""
    cause = _why_unknown(document)
    if nearest and nearest.template:
        header = max(nearest.template.headers(document), key=lambda one: one.fit)
        label = Message(nearest.label)
        if nearest.template.published:
            cause = msg(
                "The layout was not recognised. It has some columns of “%(layout)s”, but most are "
                "of another table: %(titles)s",
                layout=label,
                titles=excerpt(", ".join(header.unknown), 200),
            )
        elif header.lacking:
            cause = msg(
                "%(cause)s To be “%(layout)s”, it lacks %(names)s.",
                cause=cause,
                layout=label,
                names=", ".join(sorted(header.lacking)),
            )
    refusal = UnknownHeader(cause)
    refusal.is_publishers = bool(named_layout(document) or (nearest and nearest.expected))
    return refusal


def last_resort(document: Document) -> Layout | None:
    loose = (layout for layout in all_layouts().values() if layout.is_last_resort)
    return next((layout for layout in loose if layout.fit(document)), None)


def _why_unknown(document: Document) -> Message:
    if document.is_markup or named_layout(document):
        return msg("The layout was not recognised.")
    if cause := document.why_no_table:
        return cause
    if header := find_header(document):
        return msg(
            "The layout was not recognised from these headers: %(titles)s. Match them to a "
            "template's columns on the Import files page, or rename them in the file.",
            titles=excerpt(", ".join(header.samples), 200),
        )
    return msg(
        "The layout was not recognised, and no row of column titles was found. Add the header row "
        "of a template (%(templates)s), or send the publisher's file unchanged.",
        templates=", ".join(k for k, layout in all_layouts().items() if layout.is_downloadable),
    )
