"""Default cases: what an issuer failed to pay, and what was done about it."""
