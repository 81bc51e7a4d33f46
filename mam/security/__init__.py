"""Logging in, the second factor, sessions, and the guards around every request."""
