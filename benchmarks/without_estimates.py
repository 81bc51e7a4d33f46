"""A worker that imports this fits nothing and gives no estimates, so no check has one to use."""

from pricing.market.estimates.fits import DayFit
from pricing.runs.chunks import StoredDay

StoredDay.with_estimates = False
StoredDay.fit = lambda _: [(DayFit().to_text(),)]
