"""Atas, signatures and attestations against the log, and the log against the sealed atas."""
