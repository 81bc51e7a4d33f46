"""FIDCs: receivables and their provisions, series, and the recoveries of a FIDC-NP."""

from pricing.fidc.rows import provision_rows

__all__ = ["provision_rows"]
