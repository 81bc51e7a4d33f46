"""Pages of the methodology and the other policies."""
