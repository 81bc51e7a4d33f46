"""The FIDCs' series on a day, and their quotas as the valuation hands them in."""

from dataclasses import dataclass, field
from decimal import Decimal

from instruments.holdings import standing
from instruments.models import SeriesSet
from pricing.market.inputs import Inputs


def standing_series(inputs: Inputs) -> dict[int, SeriesSet]:
    return standing(SeriesSet, inputs.snapshot, inputs.day)


@dataclass
class SeriesQuotas:
    """A source values no fund. It notes the one it needs, and is asked again once that is here."""

    # By fund id, then by series id.
    known: dict[int, dict[int, Decimal]] = field(default_factory=dict)
    # In the order asked, which decides where a circle of funds is entered.
    awaited: list[int] = field(default_factory=list)
    # The funds whose holdings are being priced. To need one of these is to go in a circle.
    under_way: set[int] = field(default_factory=set)


def series_quotas(inputs: Inputs) -> SeriesQuotas:
    return inputs.derived(_none_yet)


def _none_yet(inputs: Inputs) -> SeriesQuotas:
    return SeriesQuotas()
