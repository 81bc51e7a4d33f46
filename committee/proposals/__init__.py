"""Proposals, the votes on them, and what a decision sets in motion."""
