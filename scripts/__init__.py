"""Tools for set-up, building and translation. They are not installed."""
