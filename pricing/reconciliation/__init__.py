"""Position files beside our own values, and our values as position files."""
