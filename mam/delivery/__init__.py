"""Sending what is published to the back office, and warning people as the cut-off nears."""
