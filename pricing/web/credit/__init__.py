"""Pages of ratings and spread curves."""
