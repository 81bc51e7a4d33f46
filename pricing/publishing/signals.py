"""How publishing tells the packages above it."""

from django.dispatch import Signal

# Sent with `publication` and `actor`, inside the transaction that publishes or withdraws it.
standing_changed = Signal()
