"""Pages that write position files, and compare others' with our values."""
