from marketdata.models.accelerated import AcceleratedListing
from marketdata.models.closes import FundQuota, ListedClose
from marketdata.models.corporate_actions import CorporateAction
from marketdata.models.electricity import ElectricityPrice
from marketdata.models.fetches import Fetch, FetchResult, LateFeed, Turn
from marketdata.models.habits import BrokerHabit, HabitKind
from marketdata.models.marks import Mark
from marketdata.models.options import (
    EquityPremiums,
    OptionPremium,
    OptionVolatility,
    VolatilitySurface,
)
from marketdata.models.published import (
    CreditCurve,
    Curve,
    IndexValue,
    PublishedPar,
    PublishedPrice,
    Publisher,
    Vertex,
)
from marketdata.models.quotes import Admission, Channel, Measure, Membership, Quote, QuotedIn
from marketdata.models.settlements import Settlement
from marketdata.models.stated import StatedValue
from marketdata.models.trades import Trade
from marketdata.models.vendors import VendorCheck, VendorPrice
from marketdata.models.wanted import WantedQuote

__all__ = [
    "AcceleratedListing",
    "Admission",
    "BrokerHabit",
    "Channel",
    "CorporateAction",
    "CreditCurve",
    "Curve",
    "ElectricityPrice",
    "EquityPremiums",
    "Fetch",
    "FetchResult",
    "FundQuota",
    "HabitKind",
    "IndexValue",
    "LateFeed",
    "ListedClose",
    "Mark",
    "Measure",
    "Membership",
    "OptionPremium",
    "OptionVolatility",
    "PublishedPar",
    "PublishedPrice",
    "Publisher",
    "Quote",
    "QuotedIn",
    "Settlement",
    "StatedValue",
    "Trade",
    "Turn",
    "VendorCheck",
    "VendorPrice",
    "Vertex",
    "VolatilitySurface",
    "WantedQuote",
]
