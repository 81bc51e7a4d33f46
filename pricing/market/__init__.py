"""What a day's inputs give the sources: curves, closes, rates and contracts."""
