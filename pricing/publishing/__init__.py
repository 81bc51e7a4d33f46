"""Publishing a day by a second person, and proving it afterwards."""
