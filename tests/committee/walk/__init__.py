"""Random committees, run through the real services against a small model of the rules."""
