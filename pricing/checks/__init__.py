"""The checks of a run, the exceptions that they raise, and how people resolve them."""
