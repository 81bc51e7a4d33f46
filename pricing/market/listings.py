"""What B3's instruments file and its equity premiums say of a ticker. Nothing here writes."""

from datetime import date

from instruments import listings
from instruments.models import Asset, Listing
from marketdata.models import EquityPremiums
from marketdata.models.options import ROOT_LENGTH, EquitySeries
from pricing.market.inputs import Inputs


def listing_of(inputs: Inputs, code: str, product: str) -> Listing | None:
    """The last up to the day, of a registered code."""
    row = inputs.derived(_listings).get(code)
    return row if row and row.product == product else None


def listed_until(inputs: Inputs) -> date:
    """The day of the last file. Every listing that stands held until then."""
    return inputs.derived(_listed_until)


def equity_series(inputs: Inputs, code: str) -> EquitySeries | None:
    """Its row among the last session's reference premiums."""
    root = code[:ROOT_LENGTH]
    row = inputs.derived(_premiums, root) if root in inputs.derived(_roots) else None
    return row.of(code) if row and code in row.series else None


def _listings(inputs: Inputs) -> dict[str, Listing]:
    return listings.standing(inputs.snapshot, inputs.day, Asset.objects.values("code"))


def _listed_until(inputs: Inputs) -> date:
    days = listings.files(inputs.snapshot).filter(day__lte=inputs.day).values_list("day")
    return (days.last() or [None])[0] or date.min


def _roots(inputs: Inputs) -> set[str]:
    rows = EquityPremiums.objects.filter(day=inputs.calendar.last_session(inputs.day))
    return set(inputs.snapshot.filter(rows).values_list("root", flat=True))


def _premiums(inputs: Inputs, root: str) -> EquityPremiums:
    rows = EquityPremiums.objects.filter(day=inputs.calendar.last_session(inputs.day), root=root)
    return inputs.snapshot.latest(rows, "root")[root]
