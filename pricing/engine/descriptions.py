"""Each pricing method in words, for the manual. A new `Product.method` needs a row here."""

from __future__ import annotations

from typing import NamedTuple

from mam.core.messages import Message, msg
from pricing.engine import federal
from pricing.engine.discounting import CREDIT_PRECISION, Precision
from pricing.engine.formulas import OF_METHODS, Formula
from pricing.engine.indices import DAILY
from pricing.engine.notes import NOTES, Note
from pricing.engine.terms import CREDIT


class Description(NamedTuple):
    title: Message | str
    summary: Message
    # From `formulas.toml`.
    formulas: list[Formula]
    # Each step, with the decimals that it keeps.
    rounding: list[tuple[Message, Message]]


def descriptions() -> dict[str, Description]:
    """By method."""
    return (
        {code: _federal(code, bond) for code, bond in federal.BONDS.items()}
        | {code: _note(code, note) for code, note in NOTES.items()}
        | {
            CREDIT: _CREDIT,
            **_WITHOUT_FLOWS,
            **_OPTIONS,
            **_DERIVATIVES,
        }
    )


def _cut(places: int) -> Message:
    return msg("Cut at %(places)s decimals", places=places)


def _rounded(places: int) -> Message:
    return msg("Rounded at %(places)s decimals", places=places)


def _discounting(precision: Precision, total: Message) -> list[tuple[Message, Message]]:
    keep = _rounded if precision.rounds_flows else _cut
    return [
        (msg("Each present value"), keep(precision.flow_places)),
        (total, _cut(precision.total_places)),
    ]


def _federal(code: str, bond: federal.Bond) -> Description:
    if bond.series:
        summary = msg(
            "Its VNA of R$ 1,000 on %(day)s follows %(index)s, and is repaid at maturity.",
            day=bond.base,
            index=bond.series,
        )
    else:
        summary = msg("A fixed-rate bond that repays R$ 1,000 at maturity.")
    formulas = OF_METHODS["quotation" if bond.series else "yield" if bond.coupon else "zero_coupon"]
    rounding = [(msg("Rate"), _cut(6)), (Message("du/252"), _cut(14))]
    if bond.coupon:
        coupon = msg(
            "It pays %(coupon)s%% a year in half-yearly coupons, unless the series has its own "
            "rate.",
            coupon=bond.coupon,
        )
        summary = Message("%(bond)s %(coupon)s", {"bond": summary, "coupon": coupon})
        formulas = OF_METHODS["coupon"] + formulas
        rounding.append((msg("Half-yearly coupon"), _rounded(8)))
    if bond.series in DAILY:
        formulas = OF_METHODS["daily_vna"] + formulas
        rounding += [(msg("Daily rate"), _rounded(8)), (msg("Accrued factor"), _rounded(16))]
    elif bond.series:
        formulas = OF_METHODS["monthly_vna_by_dc" if bond.by_dc else "monthly_vna"] + formulas
        rounding.append((msg("Accrued factor"), _cut(16)))
    rounding += _discounting(bond.precision, msg("Quotation") if bond.series else Message("PU"))
    if bond.series:
        rounding.append((msg("VNA and PU"), _cut(6)))
    return Description(code, summary, formulas, rounding)


def _note(code: str, note: Note) -> Description:
    summary = msg("Interest and principal are paid at maturity.")
    if note.coupon_months:
        summary = msg(
            "Interest is paid every %(months)s months, and the principal at maturity.",
            months=note.coupon_months,
        )
    formulas = OF_METHODS["tr_note" if note.series == "TR" else "dollar_note"] + OF_METHODS["yield"]
    rounding = [(Message("VNA"), _cut(8)), *_discounting(CREDIT_PRECISION, Message("PU"))]
    return Description(code, summary, formulas, rounding)


_CREDIT = Description(
    msg("Private credit"),
    msg(
        "Payments follow each contract's interest, amortisation, grace and indexation. Floating "
        "interest is projected on the curve's forward rates. Inflation, TR and currencies update "
        "the VNA up to the valuation date, and are not projected."
    ),
    OF_METHODS["credit"],
    [
        (msg("Daily rate"), _rounded(8)),
        (msg("DI factor: each term and the running product"), _cut(16)),
        (msg("DI factor"), _rounded(8)),
        (msg("Fixed or spread factor, and its product with the DI factor"), _rounded(9)),
        (msg("Inflation or currency factor, VNA and accrued interest"), _cut(8)),
        (msg("Curve rate, in floating paper"), _cut(2)),
        (msg("Each payment, and the PU par"), _cut(6)),
        *_discounting(CREDIT_PRECISION, Message("PU")),
    ],
)

_MODELLED = [(msg("Volatility and PU"), _rounded(6))]
_OPTIONS = {
    "OPTION": Description(
        msg("Options"),
        msg(
            "Black-Scholes on a share or an index. An American put takes a binomial tree, where "
            "the settings say so. Black-76 on a currency, a future or the IDI. A contract is "
            "worth its premium × its size."
        ),
        OF_METHODS["option"],
        _MODELLED,
    ),
    "DIGITAL": Description(
        msg("Digital options"),
        msg("An option on Copom's decision has no model: it takes the brokers' offers."),
        OF_METHODS["digital"],
        [(msg("Mean"), _rounded(6))],
    ),
    "FIDC": Description(
        msg("FIDC series"),
        msg("A FIDC's net assets go to its series in order of seniority."),
        OF_METHODS["fidc"],
        [(msg("Quota"), _cut(8))],
    ),
    "COE": Description(
        msg("Structured notes"),
        msg(
            "A COE pays its face value with a share of the underlying's rise, between a floor and "
            "a cap. With capital at risk it also bears the fall. The volatility is that of an "
            "option struck at the opening price, from the sources of listed options in their order."
        ),
        OF_METHODS["coe"],
        _MODELLED,
    ),
}

_WITHOUT_FLOWS = {
    "LISTED": Description(
        msg("Shares and other listed assets"),
        msg(
            "They take B3's close for one unit, with every decimal. A listed fund that has not "
            "traded for three months takes its quota. Dividends enter through the fund's balance."
        ),
        OF_METHODS["listed"],
        [(msg("A right or a BDR that is computed"), _cut(8))],
    ),
    "STOCK_LOAN": Description(
        msg("Stock loans"),
        msg("The accrued fee is receivable by the lender and payable by the borrower."),
        OF_METHODS["stock_loan"],
        [(Message("PU"), _cut(12))],
    ),
    "QUOTA": Description(
        msg("Unlisted fund quotas"),
        msg(
            "The quota is used as given, with every decimal. Over several business days, the move "
            "that needs confirmation is the daily limit times the square root of their number."
        ),
        [],
        [],
    ),
    "FOREIGN": Description(
        msg("Foreign assets"),
        msg("Each is valued in its own currency, and converted at the day's exchange rate."),
        OF_METHODS["foreign"],
        [(Message("PU"), _cut(8))],
    ),
    "APPRAISED": Description(
        msg("Property and private companies"),
        msg(
            "They stand at cost, then at an appraisal renewed at least yearly. A fund that is not "
            "an investment entity uses the equity method."
        ),
        OF_METHODS["appraised"],
        [(Message("PU"), _cut(8))],
    ),
    "OTHER": Description(
        msg("Other kinds of asset"),
        msg("The committee approves a method for each kind, and names its sources."),
        [],
        [],
    ),
}

_SIDES = [(msg("Each leg"), _rounded(8))]

_DERIVATIVES = {
    "FUTURE": Description(
        msg("Futures"),
        msg(
            "The price is the settlement quote. A fund books the daily adjustment and not the "
            "notional, and a positive quantity gains when the quoted price or PU rises."
        ),
        OF_METHODS["future"],
        [
            (msg("Correction factor"), _rounded(7)),
            (Message("PU"), _rounded(2)),
        ],
    ),
    "FORWARD": Description(
        msg("Forwards"),
        msg("The value to the buyer of one unit. A sale is a negative quantity."),
        OF_METHODS["forward"],
        _SIDES,
    ),
    "ELECTRICITY": Description(
        msg("Electricity forwards"),
        msg("The value to the buyer of one MWh, for one month of supply in one region."),
        OF_METHODS["electricity"],
        _SIDES,
    ),
    "SWAP": Description(
        msg("Swaps"),
        msg("The leg received less the leg paid, both at market and settled at maturity."),
        OF_METHODS["swap"],
        [(msg("Each leg"), _rounded(6))],
    ),
}
