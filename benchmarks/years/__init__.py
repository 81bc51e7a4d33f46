"""A mid-sized house over five years, against the same house on its twentieth day."""

DAYS, EARLY_DAYS = 1_260, 20
# The house's files go on for this many days more, which are the ones that are timed.
MOST_ROUNDS = 10
