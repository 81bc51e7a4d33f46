"""Which assets need quotes, and how each broker has answered."""
