"""What a source, or a step of valuation, declares that it reads.

A preview works out from this which prices a draft can reach, and which of the run's it can reuse.
Everything may read these without saying so: the calendar, any asset's terms, B3's listing
and corporate actions, what a renegotiation took back, merges, the rows set aside, and which NTN-B
the real curve leaves out.
"""

from collections.abc import Callable, Collection, Hashable, Iterable, Set
from typing import Any

from instruments.models import (
    Affiliation,
    Balance,
    FundClosure,
    Portfolio,
    Rating,
    SeriesSet,
    Stock,
    SubclassSet,
)
from marketdata.models import (
    Curve,
    EquityPremiums,
    FundQuota,
    IndexValue,
    ListedClose,
    Mark,
    Membership,
    OptionPremium,
    OptionVolatility,
    PublishedPrice,
    Quote,
    Settlement,
    StatedValue,
    Trade,
    VendorCheck,
    VendorPrice,
    VolatilitySurface,
)
from pricing.models import CaseEvent
from pricing.policies.kinds.new_kind import NewKind
from pricing.policies.kinds.overrides import CrisisDay, SetAside
from pricing.policies.kinds.ratings import Buckets, InternalRating
from pricing.policies.kinds.spread_curve import SpreadCurve

# Beside these, a thing that is read is a model of observations, a kind of policy, or the name of
# one of the methodology's settings.
OTHER_PRICES, FUND_VALUES = "other assets' prices", "funds' values"
WATERFALLS = "waterfalls"
# The settings that decide what the engine makes of a rate or a spread.
CURVE_CONVENTIONS = ("interpolation", "extrapolation")
CONVENTIONS = (
    *(*CURVE_CONVENTIONS, "unpublished_inflation"),
    *("currency_day", "currency_start", "missing_ptax"),
)
# Whatever reads one of these also reads which funds are closed.
_OF_OPEN_FUNDS = {Portfolio, Balance, Stock, SeriesSet, SubclassSet}


class Reads:
    """For example `Reads(Quote, "window", Haircut)`. One may be built from others."""

    def __init__(
        self,
        *things: Hashable,
        of_other_assets: Iterable[type] = (),
        only_for_spreads: "Reads | None" = None,
        only_with: Any = None,
        reached: Callable[[Any, Set[Hashable]], Collection[int] | None] | None = None,
    ) -> None:
        """A kind of policy among `things` is one about the asset itself, its issuer or its class.

        `of_other_assets` are the kinds of which it also reads those about other assets.
        `only_for_spreads` is read for an answer that is a spread, and not for a rate or a PU.
        `only_with` is a kind keyed by asset. For an asset with none in force, it reads no further.
        `reached(inputs, changed)` gives the only assets whose result may differ now that those of
        `things` have changed, or None if it cannot tell. Like `only_with`, a part's does not count.
        """
        parts = [thing for thing in things if isinstance(thing, Reads)]
        self.only_with, self.reached = only_with, reached
        self.of_other_assets: frozenset[type] = frozenset(of_other_assets).union(
            *(part.of_other_assets for part in parts)
        )
        own = {thing for thing in (*things, only_with) if thing and not isinstance(thing, Reads)}
        if own & _OF_OPEN_FUNDS:
            own.add(FundClosure)
        self.for_any_answer: frozenset[Hashable] = frozenset(own).union(
            self.of_other_assets, *(part.things for part in parts)
        )
        self.things: frozenset[Hashable] = self.for_any_answer.union(
            only_for_spreads.things if only_for_spreads else ()
        )

    def __contains__(self, thing: Hashable) -> bool:
        return self is EVERYTHING or thing in self.things

    def any_of(self, things: Iterable[Hashable]) -> bool:
        return any(thing in self for thing in things)


# What a source reads if it declares nothing.
EVERYTHING = Reads()

# What the look-ups of this package read, for the sources that call them.

# `inputs.market`, and so any formula. The real curve may be built from ANBIMA's rates.
MARKET = Reads(IndexValue, Curve, PublishedPrice, *CONVENTIONS, "callable_paper")
# What fixed income paid, which no curve's convention changes.
PAYMENTS = Reads(IndexValue, Curve, PublishedPrice, "unpublished_inflation", "missing_ptax")
WINDOW = Reads("window", "window_unit")
QUOTES = Reads(
    *(Quote, Membership, PAYMENTS, WINDOW),
    *("consensus_statistic", "federal_statistic", "min_contributors", "outlier_deviations"),
)
OPENING_MARKS = Reads(Mark, PublishedPrice)
VENDORS = Reads(VendorPrice, VendorCheck, "vendor_order")
EXCHANGE = Reads(IndexValue, VENDORS, "exchange_rate")
# `pricing.market.payouts`, for any kind of asset.
PAYOUTS = Reads(MARKET, EXCHANGE)
RATINGS = Reads(Rating, InternalRating, Buckets)
SPREAD_CURVES = Reads(RATINGS, SpreadCurve, MARKET)
SAMPLES = Reads(
    MARKET,
    "undated_lots_count",
    RATINGS,
    Trade,
    Portfolio,
    CaseEvent,
    of_other_assets=[InternalRating, SetAside, CrisisDay],
)
# The day's fit, and so any estimate. Quotes are read one by one, and not as their consensus.
ESTIMATES = Reads(
    *(MARKET, Rating, Trade, Quote, Membership, CaseEvent, Affiliation),
    *("estimate_window", "estimate_half_life", "retail_trade", "distress_price"),
    *(WINDOW, "min_contributors"),
    of_other_assets=[InternalRating, SetAside, CrisisDay],
)
# Which sources an asset has, and whether one of them is set aside.
OWN_WATERFALL = Reads(WATERFALLS, NewKind, SetAside)
QUOTAS = Reads(FundQuota, StatedValue, ListedClose, OWN_WATERFALL, "quota_move", "late_quota")
# An option's terms, and its underlying's price and forward.
OPTIONS = Reads(
    *(MARKET, WINDOW, ListedClose, Settlement, OptionPremium, OptionVolatility, EquityPremiums),
    *("option_rate", "american_put"),
)
HISTORY = Reads(OPTIONS, "volatility_window", "volatility_min_returns")
ANY_VOLATILITY = Reads(HISTORY, QUOTES, VolatilitySurface, WATERFALLS, "ewma_decay")
