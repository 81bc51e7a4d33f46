"""Failures that a user can act on. Pages and commands show them without a traceback."""

from mam.core.messages import Message


class Refused(Exception):
    """The request breaks a rule, and nothing was stored."""

    def __init__(self, message: Message) -> None:
        super().__init__(message)
        self.message = message


class NotAllowed(Refused):
    """The person lacks the role for this action."""
