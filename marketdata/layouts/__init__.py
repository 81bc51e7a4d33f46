"""The files that bring market data. Each module here registers its own layouts."""
