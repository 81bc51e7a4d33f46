"""Failures that a user can act on. Pages and commands show them without a traceback."""

import logging
from collections.abc import Iterable
from typing import Any

from mam.core.messages import Message, msg

logger = logging.getLogger(__name__)


class Refused(Exception):
    """The request breaks a rule, and nothing was stored."""

    def __init__(self, message: Message) -> None:
        super().__init__(message)
        self.message = message


class NotAllowed(Refused):
    """The person lacks the role for this action."""


class Unchanged(Refused):
    """The request would store what is already there."""

    def __init__(self) -> None:
        super().__init__(msg("Nothing changed, so nothing was stored."))


class BadFields(Refused):
    """Each fault has the entry that it is about, such as its place or code, a field and a cause.

    A form shows each cause under its field, and a file or a request names the row and the column.
    """

    def __init__(self, faults: Iterable[tuple[Any, str, Message]]) -> None:
        self.faults = list(faults)
        super().__init__(self.faults[0][2])


def require_reason(reason: str) -> None:
    if not reason.strip():
        raise Refused(msg("Give a reason."))


def cause_of(error: Exception) -> Message:
    """The message to store for a task that failed. Anything but a refusal is also logged."""
    if isinstance(error, Refused):
        return error.message
    logger.error("Unexpected failure", exc_info=error)
    return msg("Unexpected failure: %(cause)s", cause=repr(error))
