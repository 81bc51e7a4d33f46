"""Pages of a day's exceptions."""
