"""Pages of default cases."""
