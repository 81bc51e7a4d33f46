"""The period report, and the pack that members read before a meeting."""
