"""What the market published: prices, indices and curves."""
