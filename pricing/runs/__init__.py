"""A day's run: planned, split into chunks, and finished from its rows."""
