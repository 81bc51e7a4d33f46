"""The daily run: a price for each asset and a value for each fund."""
