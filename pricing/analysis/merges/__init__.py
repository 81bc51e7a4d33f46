"""Merging twin assets and twin issuers. `instruments.merges` reads through the result."""
