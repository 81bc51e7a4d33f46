"""The search box in the frame."""
