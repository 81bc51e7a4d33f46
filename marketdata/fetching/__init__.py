"""Collecting the publishers' files, from their sites and from an inbox folder."""
