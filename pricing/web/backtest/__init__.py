"""Pages that compare marks with the trades that followed them."""
