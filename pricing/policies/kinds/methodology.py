"""The methodology: each asset class's sources in order, and their settings.

A setting's default is the `pmr` style, and `styles` names the houses that differ.
"""

from datetime import time
from decimal import Decimal
from typing import Any, ClassVar

from instruments.products import CLASS_LABELS, PRODUCTS, AssetClass, Product
from mam.core.errors import Refused
from mam.core.messages import Message, msg, noop
from pricing.policies.catalogue import listed_sources
from pricing.policies.content import Content, Fact, entry, joined, register
from pricing.policies.styles import STYLE_LABELS, WATERFALLS

GENERAL, CONSENSUS, CREDIT, CURVES = (
    noop("General"),
    noop("Consensus"),
    noop("Private credit"),
    noop("Curves and indices"),
)
CHECKS = noop("Daily checks")
ESTIMATES = noop("Estimates")
FORWARDS = noop("Forwards and swaps")
OPTIONS = noop("Options and COEs")
EQUITIES = noop("Equities, funds and foreign assets")
GRADUAL, BAND_MEANS = "gradual", "band_means"
STATISTICS = {"median": noop("Median"), "mean": noop("Mean")}


def _tolerance(label: str, default: str, most: int = 100, help: str = "") -> Any:
    return entry(label, Decimal(default), section=CHECKS, limits=(0, most), help=help)


@register
class Methodology(Content):
    kind: ClassVar[str] = "methodology"
    label: ClassVar[str] = noop("Methodology")
    purpose: ClassVar[str] = noop("The sources of each asset class, in order, and their settings.")
    draft_route: ClassVar[str] = "pricing:methodology_draft"

    style: str = "pmr"
    # Source keys by asset class. A product's own code here overrides its class.
    waterfalls: dict[str, tuple[str, ...]]

    alternative_needs_committee: bool = entry(
        noop("An alternative source needs the committee"),
        False,
        section=GENERAL,
        help=noop("A source after the first applies only with an approved policy behind it."),
        styles={"curvas": True},
    )
    cutoff: time = entry(
        noop("The primary source is late at"),
        time(22),
        section=GENERAL,
        styles={"comite": time(21)},
    )
    ptax_cutoff: time = entry(
        noop("PTAX is late at"),
        time(22),
        section=GENERAL,
        help=noop("It counts only if it is earlier than the hour of the primary source."),
        styles={"comite": time(19, 30)},
    )
    opening_federal: str = entry(
        noop("In an opening quota, federal bonds earn"),
        "rate",
        section=GENERAL,
        choices={"rate": noop("One du at their closing rate"), "selic": noop("One day of Selic")},
        styles={"comite": "selic"},
    )
    window: int = entry(noop("Evidence window (days)"), 15, section=GENERAL, limits=(0, 365))
    window_unit: str = entry(
        noop("The window counts"),
        "dc",
        section=GENERAL,
        choices={"dc": noop("Calendar days (dc)"), "du": noop("Business days (du)")},
        styles={"grupos": "du"},
    )

    consensus_name: str = entry(
        noop("Name of the consensus"),
        "PMR",
        section=CONSENSUS,
        styles={"pic": "PIC", "curvas": "", "grupos": "", "comite": ""},
    )
    consensus_statistic: str = entry(
        noop("Consensus statistic"),
        "median",
        section=CONSENSUS,
        choices=STATISTICS,
        styles={"curvas": "mean", "comite": "mean"},
    )
    federal_statistic: str = entry(
        noop("Consensus statistic for federal bonds"),
        "median",
        section=CONSENSUS,
        choices=STATISTICS,
        styles={"pic": "mean", "curvas": "mean", "comite": "mean"},
    )
    min_contributors: int = entry(noop("Fewest contributors"), 3, section=CONSENSUS, limits=(1, 50))
    outlier_deviations: Decimal = entry(
        noop("An outlier lies beyond (scaled median absolute deviations)"),
        Decimal(3),
        section=CONSENSUS,
        limits=(1, 20),
    )
    pool_review_months: int = entry(
        noop("Contributors are reviewed every (months)"), 12, section=CONSENSUS, limits=(1, 60)
    )

    spread_review: str = entry(
        noop("Spreads are reviewed"),
        "monthly",
        section=CREDIT,
        choices={"weekly": noop("Weekly"), "monthly": noop("Monthly")},
        styles={"curvas": "weekly", "comite": "weekly"},
    )
    calibration: str = entry(
        noop("Spread curves are calibrated"),
        BAND_MEANS,
        section=CREDIT,
        choices={
            GRADUAL: noop("Gradually, from the curve in force"),
            BAND_MEANS: noop("As the mean of each half-year band"),
        },
        styles={style: GRADUAL for style in STYLE_LABELS if style != "grupos"},
    )
    curve_weight: Decimal = entry(
        noop("In a gradual calibration, the curve in force counts as (deals)"),
        Decimal(2),
        section=CREDIT,
        limits=(1, 50),
    )
    proxy_same_issuer: bool = entry(
        noop("A proxy must be of the same issuer"), True, section=CREDIT, styles={"grupos": False}
    )
    proxy_review_months: int = entry(
        noop("Proxies are reviewed every (months)"), 6, section=CREDIT, limits=(1, 60)
    )
    purchase_review_months: int = entry(
        noop("A purchase spread is due for review after (months)"),
        6,
        section=CREDIT,
        limits=(1, 120),
    )
    issue_rate_days: int = entry(
        noop("The issue rate stands for (dc)"), 15, section=CREDIT, limits=(0, 365)
    )
    commodity_window: int = entry(
        noop("A commodity's mean rate spans (du)"), 15, section=CREDIT, limits=(1, 252)
    )
    repo_contract_days: int = entry(
        noop("A short repo stays at its contract rate up to (du)"),
        1,
        section=CREDIT,
        limits=(0, 252),
        styles={"curvas": 2},
    )
    rating_floor: bool = entry(
        noop("A bucket with no curve pays at least what the better buckets do"),
        False,
        section=CREDIT,
        help=noop("Without this, a downgrade into such a bucket may raise a price."),
        styles=dict.fromkeys(STYLE_LABELS, True),
    )
    callable_paper: str = entry(
        noop("Callable paper is priced"),
        "maturity",
        section=CREDIT,
        choices={
            "maturity": noop("To its maturity"),
            "bank_call": noop("To its next call if it is bank paper, and else to its maturity"),
            "call": noop("To its next call"),
        },
        help=noop("A perpetual that is not priced to a call is valued as a perpetuity."),
    )

    estimate_window: int = entry(
        noop("An estimate looks back (du)"), 40, section=ESTIMATES, limits=(1, 126)
    )
    estimate_half_life: Decimal = entry(
        noop("Evidence loses half of its weight in (du)"),
        Decimal(2),
        section=ESTIMATES,
        limits=(1, 126),
    )
    retail_trade: Decimal = entry(
        noop("A trade is of retail size below (R$)"),
        Decimal(20_000),
        section=ESTIMATES,
        limits=(0, 10**9),
    )
    distress_price: Decimal = entry(
        noop("Paper is estimated in price below (% of its PU par)"),
        Decimal(80),
        section=ESTIMATES,
        limits=(0, 100),
        help=noop("It must also pay over 5 points of spread, or have an open case."),
    )

    interpolation: str = entry(
        noop("Curves are interpolated"),
        "flat_forward",
        section=CURVES,
        choices={"flat_forward": noop("Flat-forward"), "linear": noop("Linearly")},
    )
    extrapolation: str = entry(
        noop("Past a curve's end"),
        "last_forward",
        section=CURVES,
        choices={"last_forward": noop("The last forward rate"), "last_rate": noop("The last rate")},
        styles={"comite": "last_rate"},
    )
    unpublished_inflation: str = entry(
        noop("An unpublished inflation month, in private paper"),
        "projected",
        section=CURVES,
        choices={"projected": noop("Projected"), "last": noop("The last published index")},
        styles={"comite": "last"},
    )

    exchange_rate: str = entry(
        noop("Foreign currency is converted at"),
        "clean",
        section=EQUITIES,
        choices={
            "clean": noop("B3's clean-coupon dollar, and other currencies at the vendor's close"),
            "ptax": "PTAX",
            "b3": noop("B3's rate, through the dollar"),
            "b3_ptax": noop("B3's rate, then PTAX"),
        },
        styles={"pic": "ptax", "grupos": "b3", "comite": "b3_ptax"},
    )
    untraded_share: str = entry(
        noop("A share untraded for 90 days takes"),
        "last_close",
        section=EQUITIES,
        choices={
            "last_close": noop("Its last close"),
            "appraisal": noop("Its cost, book value or appraisal"),
        },
        styles={"pic": "appraisal"},
    )
    late_quota: str = entry(
        noop("A late fund quota repeats"),
        "always",
        section=EQUITIES,
        choices={
            "always": noop("Always"),
            "small": noop("Only under 5% of the holder, with no subscriptions or redemptions"),
            "next_day": noop("Only after 11:00 on the next business day"),
        },
        styles={"pic": "small", "comite": "next_day"},
    )
    quota_move: Decimal = entry(
        noop("A fund quota needs confirmation if it moves more than (%)"),
        Decimal(10),
        section=EQUITIES,
        limits=(0, 1000),
    )

    option_rate: str = entry(
        noop("An option on a share takes the rate of"),
        "curve",
        section=OPTIONS,
        choices={"curve": noop("The pré curve at its expiry"), "cdi": noop("The day's CDI")},
        styles={"pic": "cdi"},
    )
    untraded_option: str = entry(
        noop("An equity option that did not trade takes"),
        "waterfall",
        section=OPTIONS,
        choices={
            "premium": noop("B3's reference premium, then its waterfall"),
            "waterfall": noop("Its waterfall"),
        },
        styles={style: "premium" for style in STYLE_LABELS if style != "pic"},
    )
    volatility_window: int = entry(
        noop("A volatility is estimated over (du)"), 504, section=OPTIONS, limits=(5, 2520)
    )
    volatility_min_returns: int = entry(
        noop("Fewest daily returns for a volatility"), 21, section=OPTIONS, limits=(2, 2520)
    )
    ewma_decay: Decimal = entry(
        noop("EWMA's λ (%)"), Decimal(94), section=OPTIONS, limits=(50, 100)
    )
    coe_paths: int = entry(noop("Simulated paths"), 10_000, section=OPTIONS, limits=(1000, 200_000))

    share_forward_rate: str = entry(
        noop("A share forward is discounted at"),
        "di",
        section=FORWARDS,
        choices={"di": noop("The DI curve"), "contract": noop("Its contract rate")},
        styles={"pic": "contract"},
    )
    swap_inflation: str = entry(
        noop("A swap's inflation leg takes"),
        "last",
        section=FORWARDS,
        choices={
            "last": noop("The last published index"),
            "pro_rata": noop("The index with its projection, pro rata"),
        },
        styles={"curvas": "pro_rata"},
    )
    electricity_window: int = entry(
        noop("The mean of an electricity curve spans (du)"), 15, section=FORWARDS, limits=(1, 252)
    )

    exception_materiality: Decimal | None = entry(
        noop("Exceptions hold a fund above (bp of its net assets)"),
        None,
        section=CHECKS,
        limits=(0, 100),
        help=noop("Small ones add up. If blank, every open exception holds its funds."),
        styles=dict.fromkeys(STYLE_LABELS, Decimal(1)),
    )
    exception_growth: Decimal = entry(
        noop("A decided exception opens again if it grows by over (%)"),
        Decimal(0),
        section=CHECKS,
        limits=(0, 100),
        help=noop("Its effect on each fund is compared with the effect that was accepted."),
        styles=dict.fromkeys(STYLE_LABELS, Decimal(10)),
    )
    move_federal: Decimal = _tolerance(noop("Daily move of a federal bond (%)"), "0.2")
    move_debenture: Decimal = _tolerance(noop("Daily move of a debenture (%)"), "0.3")
    move_bank: Decimal = _tolerance(noop("Daily move of bank paper (%)"), "0.2")
    move_other_credit: Decimal = _tolerance(noop("Daily move of other credit (%)"), "0.3")
    move_repo: Decimal = _tolerance(noop("Daily move of a repo (%)"), "0.2")
    move_option: Decimal = _tolerance(noop("Daily move of an option (%)"), "50", most=1000)
    move_digital: Decimal = _tolerance(noop("Daily move of a digital option (%)"), "50", most=1000)
    move_fixed_shift: Decimal = _tolerance(
        noop("Further move for each year of duration, fixed or inflation-linked (%)"), "0.4"
    )
    move_floating_shift: Decimal = _tolerance(
        noop("Further move for each year of duration, floating (%)"), "0.15"
    )
    move_plain: Decimal = _tolerance(
        noop("Daily move of any other asset (%)"),
        "5",
        help=noop("For assets with no cash flows, and paper that follows a currency."),
    )
    move_unexplained: Decimal = entry(
        noop("Share of that tolerance for a move that the market does not explain (%)"),
        Decimal(0),
        section=CHECKS,
        limits=(0, 100),
        help=noop(
            "Floating paper keeps all of it, since its market hardly moves. With 0, only the "
            "whole move is judged."
        ),
        styles=dict.fromkeys(STYLE_LABELS, Decimal(60)),
    )
    move_usual: Decimal = entry(
        noop("A published move holds no fund within (times the paper's usual move)"),
        Decimal(0),
        section=CHECKS,
        limits=(0, 100),
        help=noop("The usual move is the median of the last 10 days. The move is still listed."),
        styles=dict.fromkeys(STYLE_LABELS, Decimal(5)),
    )
    swap_move: Decimal = _tolerance(noop("Daily move of a swap (% of its notional)"), "2")
    forward_move: Decimal = _tolerance(noop("Daily move of a forward (% of its strike)"), "5")
    frozen_repeats: int = entry(
        noop("A quote is frozen when given unchanged (times)"), 5, section=CHECKS, limits=(2, 30)
    )
    stale_days: int = entry(
        noop("Market evidence is stale after (dc)"), 14, section=CHECKS, limits=(0, 365)
    )
    gap_federal: Decimal = _tolerance(
        noop("Our PU against the published PU, federal bonds (bp)"), "1", most=500
    )
    gap_credit: Decimal = _tolerance(
        noop("Our PU against the published PU, private credit (bp)"), "3", most=500
    )
    benchmark_rate_gap: Decimal = _tolerance(
        noop("A fund's daily return against CDI or Selic (percentage points)"), "0.25"
    )
    benchmark_index_gap: Decimal = _tolerance(
        noop("A fund's daily return against another index (percentage points)"), "0.75"
    )
    evidence_gap: Decimal = _tolerance(
        noop("A price against later market evidence (times its daily tolerance)"), "2"
    )
    small_trades: Decimal = _tolerance(
        noop("A day's trades have twice that tolerance below (R$)"), "500000", most=10**12
    )
    estimate_gap: Decimal = _tolerance(
        noop("A mark may lie outside its estimate's range by (bp of a fund's net assets)"),
        "1",
        most=10_000,
    )
    estimate_floor: Decimal = _tolerance(
        noop("The same, in any fund however small (R$)"), "10000", most=10**12
    )
    distress_gap: Decimal = _tolerance(
        noop("An issuer's published paper may be below its unquoted paper by (% of the PU)"), "25"
    )
    issue_gap: Decimal = _tolerance(
        noop("The rate of a purchase at issue, against the contract's (percentage points)"), "0.5"
    )
    rate_gap: Decimal = _tolerance(
        noop("The rate of a later purchase, against the contract's (percentage points)"), "5"
    )
    lowest_spread: Decimal = entry(
        noop("Lowest likely spread over the risk-free curve (%)"),
        Decimal(-4),
        section=CHECKS,
        limits=(-100, 0),
    )
    highest_spread: Decimal = _tolerance(
        noop("Highest likely spread over the risk-free curve (%)"), "15", most=1000
    )
    daily_index_gap: Decimal = _tolerance(
        noop("CDI or Selic against the days around it (percentage points)"),
        "1.6",
        help=noop("A fifth of the rate is tolerated where that is more."),
    )
    monthly_index_gap: Decimal = _tolerance(
        noop("A month's inflation against the months around it (percentage points)"),
        "1.2",
        help=noop("Half of it against its projection. The IGP family has three times as much."),
    )
    curve_shift: Decimal = _tolerance(noop("Daily move of a curve (percentage points)"), "1")
    curve_kink: Decimal = _tolerance(
        noop("A vertex's move against its neighbours' (percentage points)"), "0.15"
    )
    fund_move: Decimal = _tolerance(noop("Daily move of a fund with no benchmark (%)"), "3")
    fund_costs: Decimal = _tolerance(
        noop("Costs and income that a new balance may bring (bp of net assets a du)"),
        "1",
        most=10_000,
    )
    trade_gap: Decimal = _tolerance(
        noop("Trades and subscriptions against the closing price (% of their value)"), "2"
    )
    custodian_gap: Decimal = _tolerance(noop("A custodian's price against ours (%)"), "2")
    position_days: int = entry(
        noop("A fund's positions are old after (du)"), 5, section=CHECKS, limits=(0, 2520)
    )
    pinned_assets: str = entry(
        noop("The house's assets in the test portfolio"),
        "",
        section=CHECKS,
        help=noop("Codes, with commas between them. Each run must reproduce their last price."),
    )

    default_materiality: Decimal = entry(
        noop("A default is material from (% of net assets)"),
        Decimal(5),
        section=CREDIT,
        limits=(0, 100),
        help=noop("From this share, the case recommends closing the fund."),
    )

    def sources_for(self, product: Product) -> tuple[str, ...]:
        for scope in (product.code, product.asset_class.value):
            if scope in self.waterfalls:
                return self.waterfalls[scope]
        # A class that the product gained after this version was approved.
        style = WATERFALLS[self.style]
        return style.get(product.code) or style[product.asset_class.value]

    def assumes_call(self, product: Product) -> bool:
        is_bank = product.asset_class is AssetClass.BANK
        return self.callable_paper == "call" or (is_bank and self.callable_paper == "bank_call")

    @property
    def style_label(self) -> Message:
        return Message(STYLE_LABELS.get(self.style, self.style))

    def title(self) -> Message:
        return msg("Methodology, from the style “%(style)s”", style=self.style_label)

    def check(self) -> None:
        if self.style not in STYLE_LABELS:
            raise Refused(msg("There is no style “%(style)s”.", style=self.style))
        if self.volatility_min_returns > self.volatility_window:
            raise Refused(
                msg(
                    "The volatility's window gives at most %(most)s daily returns. "
                    "Widen it, or ask for fewer.",
                    most=self.volatility_window,
                )
            )
        for scope, keys in self.waterfalls.items():
            label = scope_label(scope)
            if not keys or len(set(keys)) < len(keys):
                raise Refused(msg("%(scope)s needs at least one source, each once.", scope=label))
            for key in keys:
                if key not in sources_offered(scope):
                    name = Message(listed_sources()[key].label) if key in listed_sources() else key
                    raise Refused(
                        msg("%(source)s cannot price %(scope)s.", source=name, scope=label)
                    )

    def facts(self) -> list[Fact]:
        return [
            Fact(
                msg("Sources: %(scope)s", scope=scope_label(scope)),
                joined(
                    [Message(listed_sources()[key].label) for key in self.waterfalls[scope]], " → "
                ),
            )
            for scope in self.scopes()
        ] + super().facts()

    def scopes(self) -> list[str]:
        """Classes first, then products. PostgreSQL does not keep the order of JSON keys."""
        return [str(scope) for scope in (*CLASS_LABELS, *PRODUCTS) if scope in self.waterfalls]


def scope_label(scope: str) -> Message:
    labels = {str(key): label for key, label in CLASS_LABELS.items()}
    if label := labels.get(scope) or (scope in PRODUCTS and PRODUCTS[scope].label):
        return Message(label)
    raise Refused(msg("%(scope)s is no asset class or product.", scope=scope))


def sources_offered(scope: str) -> list[str]:
    """The sources that a class's or a product's waterfall may name."""
    asset_class = PRODUCTS[scope].asset_class if scope in PRODUCTS else scope
    return [key for key, source in listed_sources().items() if asset_class in source.classes]


def house_style(style: str) -> Methodology:
    settings = {
        name: spec.styles[style]
        for name, spec in Methodology.entries().items()
        if style in spec.styles
    }
    return Methodology(style=style, waterfalls=WATERFALLS[style], **settings)
