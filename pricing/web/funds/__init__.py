"""Pages of funds' values."""
