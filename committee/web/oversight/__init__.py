"""The pages of the period reports, and the reading pack of a meeting."""
