"""What people ask of a day once it is priced: why, what if, and how it compares."""
