"""A valued FIDC's summary and receivables, rebuilt from what its run saw."""
