"""Pages for the broker pool, quotes and vendors' prices."""
