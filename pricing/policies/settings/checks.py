"""The tolerances of the daily checks."""

from decimal import Decimal
from typing import Any

from mam.core.messages import noop
from pricing.policies.content import Content, entry
from pricing.policies.styles import STYLE_LABELS

CHECKS = noop("Daily checks")


def _tolerance(label: str, default: str, most: int = 100, help: str = "") -> Any:
    return entry(label, Decimal(default), section=CHECKS, limits=(0, most), help=help)


class CheckSettings(Content):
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
