"""The pages of ratings and spread curves."""
