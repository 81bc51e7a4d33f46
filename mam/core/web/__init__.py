"""Shared parts of pages: access, lists, forms, charts and history."""
