"""Templates whose rows are checked against prices and terms."""
