"""The FIDCs' series on a day."""

from instruments.holdings import standing
from instruments.models import SeriesSet
from pricing.market.inputs import Inputs


def standing_series(inputs: Inputs) -> dict[int, SeriesSet]:
    return standing(SeriesSet, inputs.snapshot, inputs.day)
