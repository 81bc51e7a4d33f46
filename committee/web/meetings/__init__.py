"""Pages of seats, meetings and duties."""
