"""Pages of the pricing manual."""
