"""Pages of publications, replays and later corrections."""
