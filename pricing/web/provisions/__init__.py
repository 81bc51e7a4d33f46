"""Pages of provisions and ladders."""
