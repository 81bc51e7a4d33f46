"""What an undoing would change, said before it is done."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from mam.core.messages import Message

LINKS_SHOWN = 12


class Consequence(NamedTuple):
    text: Message
    # What it is about: each a label, with a record or an address.
    links: Sequence[tuple[Any, Any]] = ()

    @property
    def shown(self) -> Sequence[tuple[Any, Any]]:
        return self.links[:LINKS_SHOWN]

    @property
    def left_out(self) -> int:
        return len(self.links[LINKS_SHOWN:])
