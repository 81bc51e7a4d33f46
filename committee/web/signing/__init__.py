"""Pages that sign and verify, and those of certificates."""
