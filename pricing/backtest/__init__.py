"""Marks against the real trades that followed them."""
