"""A row of the matrix as its page holds it: what was shown, and what was typed over that."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple, Self

from django.http import QueryDict
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.web.conflicts import mark_of
from mam.core.web.forms import typed_number
from mam.core.wording import say
from pricing.analysis.matrix.doubts import fault_of
from pricing.analysis.matrix.money import Money
from pricing.analysis.matrix.rows import CHANGE, END, KEEP, NOT_REVIEWED, Edit, Row
from pricing.layouts.spread_columns import parse_figure, with_unit
from pricing.policies import matrix
from pricing.policies.kinds.spread_curve import LONGEST_TERM, PERCENT
from pricing.policies.matrix import ANY_TERM, FLAT, SUBORDINATED, Figures


class Seen(NamedTuple):
    """What the page showed of a row. It tells this person's edits from a colleague's."""

    # A mark of the unit and the cells, and one of all that was stored.
    cells: str
    stored: str
    # Leaving a change drops the row's figures, so the script sets this to drop typed ones too.
    action: str


class Cell(NamedTuple):
    du: int
    term: str
    text: str
    current: str
    # What the row gives at a term that is no vertex of it.
    reading: str
    error: str
    money: Money


@dataclass
class Line:
    row: Row
    terms: list[int]
    unit: str
    texts: dict[int, str]
    action: str
    seen: Seen
    # By term. None is for the whole row.
    errors: dict[int | None, str] = field(default_factory=dict)
    doubts: Sequence[Message] = ()
    money: Sequence[Money] = ()

    @classmethod
    def shown(cls, row: Row, terms: Sequence[int], usual_unit: str) -> Self:
        """A curve whose vertices are not among `terms` is read at each of them."""
        figures = row.proposed or row.current
        unit = figures.unit if figures else usual_unit
        cells = _on_columns(figures, terms) if figures else {}
        seen = Seen(mark_of([unit, cells]), _stored(row), row.edit.action)
        texts = {du: text_of(figure) for du, figure in cells.items()}
        return cls(row, list(terms), unit, texts, row.edit.action, seen)

    @classmethod
    def posted(cls, row: Row, data: QueryDict, number: int) -> Self:
        """Raises `ValueError` for what no page of ours would send."""

        def value(name: object) -> str:
            return str(data.get(f"r{number}-{name}", ""))

        terms = sorted({int(du) for du in value("terms").split()})
        allowed = (ANY_TERM, SUBORDINATED) if row.section == FLAT else range(1, LONGEST_TERM + 1)
        is_sound = terms and all(du in allowed for du in terms)
        if not is_sound or value("unit") not in matrix.units_of(row.subject):
            raise ValueError
        if value("action") not in (NOT_REVIEWED, KEEP, CHANGE, END):
            raise ValueError
        cells, stored = value("seen").split(".")
        seen = Seen(cells, stored, value("was"))
        texts = {du: text for du in terms if (text := value(du).strip())}
        return cls(row, terms, value("unit"), texts, value("action"), seen)

    def fill(self, edit: Edit) -> None:
        """As if this had been typed."""
        edit = edit.against(self.row.current)
        self.action = edit.action
        if edit.figures:
            self.unit = edit.figures.unit
            self.terms = sorted({*self.terms, *edit.figures.terms})
            self.texts = {du: text_of(figure) for du, figure in edit.figures.vertices}
        elif edit.action == KEEP and self.row.current:
            self.unit = self.row.current.unit
            on_columns = _on_columns(self.row.current, self.terms)
            self.texts = {du: text_of(figure) for du, figure in on_columns.items()}
            if self.seen.action != CHANGE:
                self.seen = self.seen._replace(cells=mark_of([self.unit, on_columns]))

    def edit(self) -> Edit | None:
        """What this person did to the row, if anything. Faults are left in `errors`."""
        was, self.errors = self.seen.action, {}
        if self.action != was and (self.action == END or was == CHANGE):
            return Edit(self.action)
        cells = self._figures()
        # A row that has no figures has no unit to change.
        is_new = not cells and not self.row.current and was != CHANGE
        if self.errors or self.action == END or is_new:
            return None
        if mark_of([self.unit, cells]) == self.seen.cells:
            return None if self.action == was else Edit(self.action and KEEP)
        for du, figure in cells.items():
            if fault := fault_of(figure, self.unit):
                self.errors[du] = say(fault)
        if not cells and self.row.current:
            self.errors[None] = _("Give it a figure. To do away with the row, choose “End”.")
        elif self.unit == FLAT and cells and ANY_TERM not in cells:
            self.errors[ANY_TERM] = say(msg("A value is required."))
        return Edit(CHANGE, Figures(self.unit, tuple(cells.items()))) if cells else Edit()

    def _figures(self) -> dict[int, Decimal]:
        cells = {}
        for du in sorted(self.texts):
            try:
                read = parse_figure(self.texts[du])
            except Refused as refusal:
                self.errors[du] = say(refusal.message)
                continue
            if read is None:
                continue
            figure, unit = with_unit(read)
            if unit and (unit == PERCENT) != (self.unit == PERCENT):
                self.errors[du] = _("“%(text)s” is not in the row's unit.") % {
                    "text": self.texts[du]
                }
            else:
                cells[du] = figure
        return cells

    def clashes(self, edit: Edit) -> bool:
        """Whether saving `edit` would undo what came after the page was opened."""
        is_stale = self.seen.stored != _stored(self.row)
        return is_stale and edit.against(self.row.current) != self.row.edit

    def note_clash(self) -> None:
        """Says what is stored now, and lets the next save replace it."""
        now = self.row.proposed
        said = _("This row changed after you opened the page, and yours would replace it: %(now)s.")
        self.errors[None] = said % {"now": say(now.in_words()) if now else _("no figures")}
        self.seen = self.seen._replace(stored=_stored(self.row))

    @property
    def said_errors(self) -> list[str]:
        return [
            text if du is None else f"{say(matrix.term_label(du))}: {text}"
            for du, text in self.errors.items()
        ]

    @property
    def token(self) -> str:
        return json.dumps(self.row.subject.model_dump(mode="json", exclude_defaults=True))

    @property
    def units(self) -> list[tuple[str, str]]:
        return [(unit, _(matrix.UNITS[unit])) for unit in matrix.units_of(self.row.subject)]

    @property
    def actions(self) -> list[tuple[str, str]]:
        if self.row.current is None:
            return [(NOT_REVIEWED, _("Leave out")), (CHANGE, _("Add"))]
        labels = (_("Not reviewed"), _("Keep"), pgettext("verb", "Change"), _("End"))
        return list(zip((NOT_REVIEWED, KEEP, CHANGE, END), labels, strict=True))

    @property
    def own_vertices(self) -> Message | None:
        """Where the cells are only readings."""
        figures = self.row.proposed or self.row.current
        return figures.in_words() if figures and not figures.fits(self.terms) else None

    @property
    def total(self) -> Money:
        cells = self.money[:1] if self.row.section == FLAT else self.money
        return Money(*map(sum, zip(*cells, strict=True)))

    def cells(self) -> Iterator[Cell]:
        current, proposed = self.row.current, self.row.proposed
        for du, money in zip(self.terms, self.money, strict=True):
            yield Cell(
                du,
                say(matrix.term_label(du)),
                self.texts.get(du, ""),
                text_of(current.at(du) if current else None),
                text_of(proposed.at(du) if proposed else None),
                self.errors.get(du, ""),
                money,
            )


def _on_columns(figures: Figures, terms: Sequence[int]) -> dict[int, Decimal]:
    if figures.fits(terms):
        return dict(figures.vertices)
    return {du: figure for du in terms if (figure := figures.at(du)) is not None}


def _stored(row: Row) -> str:
    return mark_of([row.policy and row.policy.pk, row.edit])


def text_of(figure: Decimal | None) -> str:
    """With two places, and any others that are not zero."""
    if figure is None:
        return ""
    short = figure.normalize()
    return typed_number(short if int(short.as_tuple().exponent) < -2 else round(figure, 2))
