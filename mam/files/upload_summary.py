"""The results of an upload of many files, short enough to be read."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from mam.core.importing import Report
from mam.core.importing.layout import layout_label
from mam.core.messages import Message
from mam.core.models import UploadPart

# Up to this many files are simply listed.
LISTED = 10
CAUSES_SHOWN = 8


def causes_in(report: Report) -> list[dict[str, Any]]:
    """Each kind of warning in a file's report, and each reason for setting a row aside."""
    causes: dict[tuple[str, str], dict[str, Any]] = {}
    for section, notes in (("set-aside", report.set_aside), ("warnings", report.warnings)):
        for note in notes.kept:
            if (key := (section, _wording(note))) not in causes:
                causes[key] = {"key": key, "example": note.to_json(), "count": 0}
            causes[key]["count"] += 1
    return list(causes.values())


def _wording(note: Message) -> str:
    """The sentence without its place and its values."""
    cause = note.values.get("cause")
    return _wording(cause) if isinstance(cause, Message) else note.text


def needs_section(part: UploadPart, *, summarised: bool) -> bool:
    """In a summary, a lone fault with no action to offer fits in the file's row."""
    result = part.result or {}
    faults = result.get("faults", ())
    is_brief = len(faults) == 1 and result.get("fault") and not result["may_be_message"]
    return bool(faults) and not (summarised and is_brief)


@dataclass
class Cause:
    """`section` is the part of a file's page that lists it."""

    section: str
    example: dict[str, Any]
    count: int = 0
    parts: list[UploadPart] = field(default_factory=list)


@dataclass
class Group:
    """The files of one layout that went in."""

    kind: str
    parts: list[UploadPart]

    @property
    def label(self) -> str:
        return layout_label(self.kind)

    @property
    def span(self) -> tuple[date, date] | None:
        days = [part.batch.day for part in self.parts if part.batch and part.batch.day]
        days += map(date.fromisoformat, filter(None, self._said("first_day")))
        return (min(days), max(days)) if days else None

    @property
    def totals(self) -> dict[str, int]:
        names = ("set_aside", "changes", "warnings")
        rows = sum(part.batch.row_count for part in self.parts if part.batch)
        return {"rows": rows} | {name: sum(filter(None, self._said(name))) for name in names}

    def _said(self, name: str) -> Iterable[Any]:
        return ((part.result or {}).get(name) for part in self.parts)


class Summary:
    def __init__(self, parts: Sequence[UploadPart]) -> None:
        self.refused: list[UploadPart] = []
        self.interrupted: list[UploadPart] = []
        self.repeated: list[UploadPart] = []
        self.imported: list[UploadPart] = []
        for part in parts:
            if not part.result:
                self.interrupted.append(part)
            elif not part.batch:
                self.refused.append(part)
            else:
                (self.repeated if part.result["repeated"] else self.imported).append(part)
        self.superseded = [p for p in self.repeated if p.result and p.result.get("superseded")]
        by_kind = defaultdict(list)
        for part in self.imported:
            assert part.batch
            by_kind[part.batch.kind].append(part)
        self.groups = [Group(kind, own) for kind, own in by_kind.items()]
        causes = _causes(self.imported)
        self.causes, self.other_causes = causes[:CAUSES_SHOWN], causes[CAUSES_SHOWN:]


def _causes(parts: list[UploadPart]) -> list[Cause]:
    """Rows set aside come first, and then the causes that the fewest files have."""
    causes: dict[tuple[str, ...], Cause] = {}
    for part in parts:
        assert part.batch and part.result
        for said in part.result.get("causes", ()):
            section, wording = said["key"]
            cause = causes.setdefault(
                (part.batch.kind, section, wording), Cause(section, said["example"])
            )
            cause.count += said["count"]
            cause.parts.append(part)
    return sorted(causes.values(), key=lambda one: (one.section != "set-aside", len(one.parts)))
