"""What a channel is given to send."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from mam.core.errors import Refused
from mam.core.messages import msg
from mam.delivery.models import MANIFEST, Delivery, Destination


class Unconfirmed(Refused):
    """It may have arrived, and sending it again could not be told from a new one."""


@dataclass(frozen=True)
class Parcel:
    key: str
    destination: Destination
    # By name, with the manifest last.
    files: dict[str, bytes]
    # To call just before a step that must not be repeated. It raises if the step must not be taken.
    hand_over: Callable[[], None]

    @classmethod
    def of(cls, delivery: Delivery, hand_over: Callable[[], None]) -> Self:
        files = {}
        for one in delivery.files.select_related("file"):
            files[one.name] = one.file.read()
            if hashlib.sha256(files[one.name]).hexdigest() != one.file.sha256:
                raise Refused(msg("The stored copy of %(name)s was altered.", name=one.name))
        return cls(str(delivery.key), delivery.destination, files, hand_over)

    @cached_property
    def manifest(self) -> dict[str, Any]:
        return json.loads(self.files[MANIFEST])


def excerpt(answer: bytes | str) -> str:
    """The start of another program's words, on one line."""
    text = answer.decode(errors="replace") if isinstance(answer, bytes) else answer
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())[:200]
