"""Conflicts of interest, which follow their subject from one proposal to the next."""
