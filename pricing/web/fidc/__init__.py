"""Pages of FIDCs."""
