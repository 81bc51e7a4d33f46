"""Signing and sealing atas."""

from committee.signing.selectors import field_names, to_sign

__all__ = ["field_names", "to_sign"]
