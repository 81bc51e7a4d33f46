"""PU from rate, rate from PU, and cash flows, for any asset and date. Nothing is stored."""
