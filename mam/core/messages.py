"""Sentences that are stored, or raised by Django-free code, and translated only when shown."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any


@dataclass(frozen=True)
class Message:
    """An English sentence with `%(name)s` slots, and the values that fill them.

    A value is text, an int, a `Decimal`, a `date` or another `Message`.
    `mam.core.wording.say` renders it in the reader's language; `str` gives plain English.
    """

    text: str
    values: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def __str__(self) -> str:
        return self.text % self.values if self.values else self.text

    def to_json(self) -> dict[str, Any]:
        if not self.values:
            return {"text": self.text}
        return {"text": self.text, "values": {k: _pack(v) for k, v in self.values.items()}}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Message:
        return cls(data["text"], {k: _unpack(v) for k, v in data.get("values", {}).items()})


def msg(text: str, /, **values: Any) -> Message:
    """Build a message. The text must be a literal, so that it reaches the catalogue."""
    return Message(text, values)


def noop(text: str) -> str:
    """Mark a label for the catalogue without translating it yet."""
    return text


def _pack(value: Any) -> Any:
    if isinstance(value, Message):
        return value.to_json()
    if isinstance(value, Decimal):
        return {"decimal": format(value, "f")}
    if isinstance(value, date):
        return {"date": value.isoformat()[:10]}
    return value if isinstance(value, int) else str(value)


def _unpack(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    if "decimal" in value:
        return Decimal(value["decimal"])
    if "date" in value:
        return date.fromisoformat(value["date"])
    return Message.from_json(value)
