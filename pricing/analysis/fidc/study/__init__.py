"""Testing a FIDC's ladder against its stored stocks. Nothing here writes."""
