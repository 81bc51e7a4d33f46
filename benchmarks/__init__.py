"""Measurements of speed and memory, each on a throwaway database."""
