"""The pricing committee: seats, meetings, proposals, votes and signed atas."""

from mam.core import aliases

aliases.install()
