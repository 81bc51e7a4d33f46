"""The broker pool, its quotes and their consensus, and vendors' prices."""
