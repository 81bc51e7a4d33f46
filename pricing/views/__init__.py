"""Pages about runs, prices and fund values."""
