"""PU from rate and rate from PU, for any asset and date. Nothing is stored."""
