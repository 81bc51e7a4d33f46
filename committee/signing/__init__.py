"""Signing and sealing atas."""
