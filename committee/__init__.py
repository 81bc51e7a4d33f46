"""The pricing committee: seats, meetings, proposals, votes and signed atas."""
