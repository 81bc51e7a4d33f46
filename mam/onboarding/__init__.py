"""The checklist that leads from an empty installation to its first published day."""
