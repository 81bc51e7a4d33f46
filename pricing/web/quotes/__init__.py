"""Pages of the broker pool, quotes and vendors' prices."""
