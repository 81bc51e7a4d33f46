"""Position files beside our own values."""
