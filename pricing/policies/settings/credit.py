"""Private credit and its estimates."""

from decimal import Decimal

from mam.core.messages import noop
from pricing.policies.content import Content, entry
from pricing.policies.styles import STYLE_LABELS

CREDIT = noop("Private credit")
ESTIMATES = noop("Estimates")
GRADUAL, BAND_MEANS = "gradual", "band_means"
OWN_BAND, OWN_VERTEX = "own_band", "own_vertex"
MEAN_SPREAD, MEAN_RATE, PLAIN_MEAN_RATE = "spread", "rate", "plain_rate"


class CreditSettings(Content):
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
    holdings_reading: str = entry(
        noop("On the curve from holdings, a paper takes"),
        "curve",
        section=CREDIT,
        choices={
            "curve": noop("The spread at its term, on the line between the bands' means"),
            OWN_BAND: noop("The mean of its own half-year band"),
        },
        help=noop(
            "In its own band, paper quoted in % of the CDI takes the mean of the percentages."
        ),
        styles={"grupos": OWN_BAND},
    )
    holdings_drop_outliers: bool = entry(
        noop("The curve from holdings leaves out outliers"),
        True,
        section=CREDIT,
        styles={"grupos": False},
    )
    undated_lots_count: bool = entry(
        noop("A lot of new paper that lacks its purchase date or rate counts as bought at issue"),
        False,
        section=CREDIT,
        help=noop("In samples of purchases, for paper issued inside the window."),
        styles={"grupos": True},
    )
    accrual_rate: str = entry(
        noop("Floating bank paper accrues each day at"),
        "first_vertex",
        section=CREDIT,
        choices={
            "first_vertex": noop("The first vertex of that day's curve"),
            OWN_VERTEX: noop("That day's curve at the paper's maturity"),
        },
        help=noop(
            "At the maturity, ANBIMA's curve comes before B3's, and IPCA paper accrues the "
            "inflation that the day's curves imply."
        ),
        styles={"pic": OWN_VERTEX},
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
    fixed_issue_rate_stands: bool = entry(
        noop("New fixed-rate paper keeps its issue rate although its issuer has a spread"),
        True,
        section=CREDIT,
        styles={"comite": False},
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
    repo_same_collateral: bool = entry(
        noop("A similar repo must have the same kind of collateral"),
        False,
        section=CREDIT,
        help=noop("Federal bonds or other paper, as the guarantee in its terms says."),
        styles={"curvas": True},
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
    default_materiality: Decimal = entry(
        noop("A default is material from (% of net assets)"),
        Decimal(5),
        section=CREDIT,
        limits=(0, 100),
        help=noop("From this share, the case recommends closing the fund."),
    )
    deals_mean: str = entry(
        noop("Other credit and agribusiness paper take, from like deals"),
        MEAN_SPREAD,
        section=CREDIT,
        choices={
            MEAN_SPREAD: noop("Mean spread, by volume"),
            MEAN_RATE: noop("Mean rate, by volume"),
            PLAIN_MEAN_RATE: noop("Mean rate, each deal counting once"),
        },
        help=noop(
            "A mean rate needs deals on the paper's own index. With none, the spread applies."
        ),
        styles={"pmr": MEAN_RATE, "evidencia": MEAN_RATE, "curvas": PLAIN_MEAN_RATE},
    )
    similar_needs_leave: bool = entry(
        noop("Similar paper is an alternative source even where ANBIMA never listed the paper"),
        True,
        section=CREDIT,
        help=noop("It matters only where an alternative source needs the committee."),
        styles={"curvas": False},
    )
    previous_pu_expires: bool = entry(
        noop("ANBIMA's last PU repeats only inside the evidence window"),
        True,
        section=CREDIT,
        styles={"pic": False},
    )
    private_needs_haircut: bool = entry(
        noop("A privately placed debenture needs a haircut"),
        False,
        section=CREDIT,
        help=noop("Until it has one, the sources after the haircut are not asked."),
        styles={"pic": True},
    )
    payments_release_haircut: bool = entry(
        noop("A payment releases its share of a haircut, except in bank paper"),
        False,
        section=CREDIT,
        help=noop("Without this, the cash paid since the haircut took effect comes out in full."),
        styles={"pic": True},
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
        help=noop("It must also pay over 5 points of spread. An open case is enough by itself."),
    )
