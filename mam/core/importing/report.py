"""What an import did, kept with its batch."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from itertools import islice
from typing import Any, Self

from mam.core.messages import Message, msg
from mam.core.reading import Table

# Past this many, notes are only counted: the stored rows and the original file have the rest.
NOTES_KEPT = 1000
NAMES_SHOWN = 30
PREVIEW_ROWS = 20


@dataclass
class Notes:
    kept: list[Message] = field(default_factory=list)
    count: int = 0

    def __bool__(self) -> bool:
        return self.count > 0

    @property
    def left_out(self) -> int:
        return self.count - len(self.kept)

    def add(self, note: Message) -> None:
        self.count += 1
        if len(self.kept) < NOTES_KEPT:
            self.kept.append(note)

    def to_json(self) -> dict[str, Any]:
        return {"kept": [note.to_json() for note in self.kept], "count": self.count}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        return cls([Message.from_json(note) for note in data.get("kept", ())], data.get("count", 0))


@dataclass
class Report:
    warnings: Notes = field(default_factory=Notes)
    changes: Notes = field(default_factory=Notes)
    additions: Notes = field(default_factory=Notes)
    # The first rows as they were understood, under `columns`, each led by its number in the file.
    columns: list[str] = field(default_factory=list)
    preview: list[list[Any]] = field(default_factory=list)
    # Which column mapping the file was read with, if any.
    mapping: Message | None = None
    # A publisher's rows that did not go in.
    set_aside: Notes = field(default_factory=Notes)

    @property
    def cautions(self) -> list[Message]:
        """The rows set aside and then the warnings, for where they share one list."""
        rows = (msg("Set aside. %(row)s", row=note) for note in self.set_aside.kept)
        return [*rows, *self.warnings.kept]

    def compare(self, subject: Any, old: Mapping[str, Any], new: Mapping[str, Any]) -> None:
        """Note each value that this file supersedes with another."""
        for name in dict.fromkeys([*old, *new]):
            before, after = _or_nothing(old.get(name)), _or_nothing(new.get(name))
            if before != after:
                self.changes.add(
                    msg(
                        "%(subject)s, %(field)s: %(old)s → %(new)s",
                        subject=subject,
                        field=name,
                        old=before,
                        new=after,
                    )
                )

    def show(self, table: Table) -> None:
        first = {name: values[:PREVIEW_ROWS] for name, values in table.columns.items()}
        filled = [name for name, values in first.items() if set(values) != {None}]
        self.columns = [table.titles.get(name, name) for name in filled]
        rows = zip(table.lines, *(first[name] for name in filled), strict=False)
        self.preview = [list(row) for row in rows]

    def to_json(self) -> dict[str, Any]:
        return {
            "warnings": self.warnings.to_json(),
            "set_aside": self.set_aside.to_json(),
            "changes": self.changes.to_json(),
            "additions": self.additions.to_json(),
            "columns": self.columns,
            "preview": [_pack_row(row) for row in self.preview],
        } | ({"mapping": self.mapping.to_json()} if self.mapping else {})

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        return cls(
            warnings=Notes.from_json(data.get("warnings", {})),
            set_aside=Notes.from_json(data.get("set_aside", {})),
            changes=Notes.from_json(data.get("changes", {})),
            additions=Notes.from_json(data.get("additions", {})),
            columns=data.get("columns", []),
            preview=[_unpack_row(row) for row in data.get("preview", ())],
            mapping=Message.from_json(data["mapping"]) if "mapping" in data else None,
        )


def dated(name: object, day: date) -> Message:
    """The subject of a change to something that is kept by day."""
    return msg("%(name)s on %(day)s", name=str(name), day=day)


def listed(names: Iterable[object]) -> str:
    """As many names as fit in a sentence."""
    shown = [str(name) for name in islice(names, NAMES_SHOWN + 1)]
    return ", ".join(shown[:NAMES_SHOWN]) + (", …" if len(shown) > NAMES_SHOWN else "")


def _or_nothing(value: Any) -> Any:
    return "—" if value is None or value == "" else value


def _pack_row(row: list[Any]) -> list[Any]:
    """A message already knows how to keep a date or a decimal in JSON."""
    return [Message("", {"value": _or_nothing(value)}).to_json()["values"] for value in row]


def _unpack_row(row: list[Any]) -> list[Any]:
    return [Message.from_json({"text": "", "values": cell}).values["value"] for cell in row]
