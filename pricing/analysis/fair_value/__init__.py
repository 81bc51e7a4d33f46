"""Amounts by fair-value level, and how they moved in a period. Nothing here writes."""
