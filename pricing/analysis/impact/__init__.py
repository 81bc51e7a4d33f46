"""What a draft policy would do to prices and funds, before the committee decides on it."""
