"""What became of one file that was offered for import."""

from dataclasses import dataclass, field
from datetime import date

from django.utils import timezone

from mam.core.importing.layout import all_layouts
from mam.core.importing.report import Report, listed
from mam.core.messages import Message, msg
from mam.core.models import Batch
from mam.core.reading import Problem


@dataclass(frozen=True)
class Outcome:
    """A refused file has `problems` and no batch. A repeated one has its earlier batch."""

    name: str
    batch: Batch | None = None
    repeated: bool = False
    report: Report = field(default_factory=Report)
    problems: list[Problem] = field(default_factory=list)
    refused_as: str = ""
    # Whether a refused file is a table whose columns could be matched to a template.
    mappable: bool = False
    first_day: date | None = None
    # For a repeated file, the later ones that give something else in its place.
    superseded_by: list[Batch] = field(default_factory=list)

    @property
    def summary(self) -> Message:
        if self.batch is None and self.refused_as:
            return msg(
                "Read as “%(layout)s” and refused. Nothing was stored. Faults: %(count)s.",
                layout=Message(self.refused_as),
                count=len(self.problems),
            )
        if self.batch is None and self.mappable:
            return msg("Its headers are those of no template. Nothing was stored.")
        if self.batch is None:
            return msg(
                "Refused. Nothing was stored. Faults: %(count)s.",
                count=len(self.problems),
            )
        if self.superseded_by:
            return msg(
                "Already imported as %(name)s on %(day)s, so nothing changed. What came later "
                "still stands over it: %(later)s.",
                name=self.batch.name,
                day=timezone.localdate(self.batch.created_at),
                later=listed(f"{one.name} (#{one.pk})" for one in self.superseded_by),
            )
        if self.repeated:
            return msg(
                "Already imported as %(name)s on %(day)s. Nothing changed.",
                name=self.batch.name,
                day=timezone.localdate(self.batch.created_at),
            )
        stored = self._stored(self.batch)
        if count := self.report.set_aside.count:
            return msg("%(summary)s Rows set aside: %(count)s.", summary=stored, count=count)
        return stored

    def _stored(self, batch: Batch) -> Message:
        layout, rows = Message(all_layouts()[batch.kind].label), batch.row_count
        if self.first_day and batch.day and self.first_day < batch.day:
            return msg(
                "%(layout)s from %(first)s to %(last)s. Rows imported: %(rows)s.",
                layout=layout,
                first=self.first_day,
                last=batch.day,
                rows=rows,
            )
        if batch.day:
            return msg(
                "%(layout)s of %(day)s. Rows imported: %(rows)s.",
                layout=layout,
                day=batch.day,
                rows=rows,
            )
        return msg("%(layout)s. Rows imported: %(rows)s.", layout=layout, rows=rows)
