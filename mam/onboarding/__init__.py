"""The checklist that leads from an empty installation to going live."""
