"""The matrix before and after a review, as members are shown it and the ata prints it."""

from collections.abc import Collection, Sequence
from decimal import Decimal
from itertools import groupby
from typing import Any, NamedTuple, Self

from django.db.models import Q

from mam.core.messages import Message
from pricing.models import Policy
from pricing.policies import matrix
from pricing.policies.content import joined
from pricing.policies.kinds.ratings import Buckets
from pricing.policies.matrix import FLAT, SECTIONS, Figures
from pricing.policies.outlook import outlook_of
from pricing.policies.parts import keys_taken_out
from pricing.policies.published_days import first_day_of
from pricing.policies.selectors import in_force
from pricing.policies.timeline import ids_in_force, others_before


class Cell(NamedTuple):
    du: int
    before: Decimal | None
    after: Decimal | None
    changed: bool
    # Whether each figure is read between vertices, and is none itself.
    before_is_read: bool
    after_is_read: bool

    @property
    def term(self) -> Message:
        return matrix.term_label(self.du)


class Line(NamedTuple):
    section: str
    name: Message
    before: Figures | None
    after: Figures | None
    # The id of the part that changes it.
    part: int | None
    is_kept: bool
    doubts: list[Message]
    # Whether it was taken out of the review, to be decided on its own.
    is_apart: bool = False

    @property
    def section_label(self) -> Message:
        return Message(SECTIONS[self.section])

    @property
    def full_name(self) -> Message:
        return joined([self.name, self.section_label], " · ")

    @property
    def versions(self) -> list[Figures]:
        return [figures for figures in (self.before, self.after) if figures]

    @property
    def changes_unit(self) -> bool:
        return len({figures.unit for figures in self.versions}) > 1

    def cells(self, terms: Sequence[int]) -> list[Cell]:
        return [self._cell(du) for du in terms]

    @property
    def changed_cells(self) -> list[Cell]:
        """At the vertices of both versions, which is where two such curves differ most."""
        terms = sorted({du for figures in self.versions for du in figures.terms})
        return [cell for cell in self.cells(terms) if cell.changed]

    def _cell(self, du: int) -> Cell:
        both = (self.before, self.after)
        old, new = (figures.at(du) if figures else None for figures in both)
        was, now = (bool(f and f.unit != FLAT and du not in f.terms) for f in both)
        return Cell(du, old, new, old != new or self.changes_unit, was, now)

    def to_json(self) -> list[Any]:
        figures = [one.to_json() if one else None for one in (self.before, self.after)]
        doubts = [doubt.to_json() for doubt in self.doubts]
        standing = [self.part, self.is_kept, doubts, self.is_apart]
        return [self.section, self.name.to_json(), *figures, *standing]

    @classmethod
    def from_json(cls, data: Sequence[Any]) -> Self:
        section, name, old, new, part, is_kept, doubts, *rest = data
        before, after = (Figures.from_json(one) if one else None for one in (old, new))
        said = [Message.from_json(doubt) for doubt in doubts]
        return cls(section, Message.from_json(name), before, after, part, is_kept, said, *rest)


class Table(NamedTuple):
    title: Message
    terms: list[Message]
    rows: list[tuple[Line, list[Cell]]]
    # The changed rows whose new vertices are not all among the columns.
    off_grid: list[Line]

    @property
    def has_readings(self) -> bool:
        return any(c.before_is_read or c.after_is_read for _, cells in self.rows for c in cells)


def lines_of(review: Policy, kept: Collection[int]) -> list[Line]:
    """Every row that is in force on the review's first day, with it or without it.

    A changed row stands beside what would apply without the review. For a ratification, that is
    the version under its urgent measure.
    """
    day = review.effective_from if review.approved_at else first_day_of(review)
    rows = Policy.objects.filter(kind__in=matrix.ROW_KINDS)
    ids = ids_in_force(day, others_before(review, rows))
    parts = {part.key: part for part in review.parts.all()}
    turns = {course.id: course.turn for course in outlook_of(review) if course.turn}
    turned = [key for key, part in parts.items() if part.pk in turns]
    replaced = [turn.before.id for turn in turns.values() if turn.before]
    earlier = rows.filter(Q(pk__in=ids) & ~Q(key__in=turned) | Q(pk__in=replaced))
    before = {policy.key: policy for policy in earlier.defer("evidence")}
    spreads = {key: policy.content for key, policy in (before | parts).items()}
    issuers, classification = matrix.issuers_of(spreads.values()), in_force(Buckets, day).get("")
    buckets = classification.content if classification else Buckets()
    lines, apart = [], keys_taken_out(review)
    for key in sorted(spreads, key=lambda key: matrix.place_of(spreads[key], issuers, buckets)):
        spread, old, part = spreads[key], before.get(key), parts.get(key)
        doubts = part.evidence.get("doubts", ()) if part else ()
        line = Line(
            matrix.section_of(spread),
            matrix.name_of(spread, issuers),
            Figures.of(old.content) if old else None,
            None if part and part.lifts_id else Figures.of(spread),
            part.pk if part else None,
            bool(old and old.pk in kept),
            [Message.from_json(doubt) for doubt in doubts],
            key in apart,
        )
        lines.append(line)
    return lines


def tables_of(lines: Sequence[Line]) -> list[Table]:
    tables = []
    for section, group in groupby(lines, lambda line: line.section):
        own = list(group)
        columns = matrix.columns_for(section, (f for line in own for f in line.versions))
        rows = [(line, line.cells(columns)) for line in own]
        off_grid = [one for one in own if one.part and one.after and not one.after.fits(columns)]
        terms = [matrix.term_label(du) for du in columns]
        tables.append(Table(Message(SECTIONS[section]), terms, rows, off_grid))
    return tables
