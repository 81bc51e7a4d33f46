"""Pages of atas."""
