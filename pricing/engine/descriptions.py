"""Each pricing method in words, for the manual. A new `Product.method` needs a row here."""

from __future__ import annotations

from typing import NamedTuple

from mam.core.messages import Message, msg
from pricing.engine import federal
from pricing.engine.discounting import CREDIT_PRECISION, Precision
from pricing.engine.indices import DAILY
from pricing.engine.notes import NOTES, Note
from pricing.engine.reference import BY_QUOTATION, FORMULAS
from pricing.engine.terms import CREDIT, QuoteForm


class Description(NamedTuple):
    title: Message | str
    summary: Message
    # Each formula, after what it gives.
    formulas: list[tuple[Message, Message]]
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
    formulas = [(msg("Price"), BY_QUOTATION if bond.series else FORMULAS[QuoteForm.YIELD])]
    rounding = [(msg("Rate"), _cut(6)), (Message("du/252"), _cut(14))]
    if bond.coupon:
        coupon = msg(
            "(1 + c)^(1/2) − 1, with c = %(coupon)s%% a year unless the series has its own",
            coupon=bond.coupon,
        )
        formulas.append((msg("Half-yearly coupon"), coupon))
        rounding.append((msg("Half-yearly coupon"), _rounded(8)))
    if bond.series in DAILY:
        formulas.append((Message("VNA"), msg("1,000 × Π (1 + rate of each day)^(1/252)")))
        rounding += [(msg("Daily rate"), _rounded(8)), (msg("Accrued factor"), _rounded(16))]
    elif bond.series:
        vna = msg("1,000 × last index ÷ base index × (1 + month's change)^(du elapsed/du in month)")
        if bond.by_dc:
            vna = msg(
                "1,000 × last index ÷ base index × (1 + month's change)^(dc elapsed/dc in month)"
            )
        formulas.append((Message("VNA"), vna))
        rounding.append((msg("Accrued factor"), _cut(16)))
    rounding += _discounting(bond.precision, msg("Quotation") if bond.series else Message("PU"))
    if bond.series:
        rounding.append((msg("VNA and PU"), _cut(6)))
    return Description(code, summary, formulas, rounding)


def _note(code: str, note: Note) -> Description:
    vna = msg("Face × PTAX ÷ PTAX at issue, each of the business day before")
    interest = msg("VNA × rate × days/360, counted 30/360")
    if note.series == "TR":
        vna = msg("Face × Π (1 + TR of each month)^(du elapsed/du in month)")
        interest = msg("VNA × [(1 + rate)^(days/360) − 1], counted 30/360")
    summary = msg("Interest and principal are paid at maturity.")
    if note.coupon_months:
        summary = msg(
            "Interest is paid every %(months)s months, and the principal at maturity.",
            months=note.coupon_months,
        )
    price = FORMULAS[QuoteForm.YIELD]
    formulas = [(Message("VNA"), vna), (msg("Interest"), interest), (msg("Price"), price)]
    rounding = [(Message("VNA"), _cut(8)), *_discounting(CREDIT_PRECISION, Message("PU"))]
    return Description(code, summary, formulas, rounding)


_CREDIT = Description(
    msg("Private credit"),
    msg(
        "Payments follow each contract's interest, amortisation, grace and indexation. Floating "
        "interest is projected on the curve's forward rates. Inflation, TR and currencies update "
        "the VNA up to the valuation date, and are not projected."
    ),
    [
        (msg("Contract rate"), msg("Factor = (1 + rate)^(du/252), or on the contract's day count")),
        (msg("CDI or Selic"), msg("Factor = Π [1 + percentage × ((1 + DI)^(1/252) − 1)]")),
        (
            msg("Inflation or TR"),
            msg("VNA = balance × Π (1 + month's change)^(du elapsed/du in month)"),
        ),
        (
            msg("Change of remuneration"),
            msg("Factor = product of the factors of each part of the period"),
        ),
        (
            msg("Foreign currency"),
            msg("VNA = balance × PTAX ÷ opening PTAX; interest = VNA × rate × dc/360"),
        ),
        (msg("PU par"), msg("VNA × product of the interest factors since the last payment")),
        (msg("Price at a fixed or real rate"), FORMULAS[QuoteForm.YIELD]),
        (msg("Price at a spread"), FORMULAS[QuoteForm.SPREAD]),
        (msg("Price at a percentage of the index"), FORMULAS[QuoteForm.PERCENT]),
    ],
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
            "Black-Scholes on a share or an index, with a binomial tree for an American put. "
            "Black-76 on a currency, a future or the IDI. A contract is worth its premium × "
            "its size."
        ),
        [
            (msg("Rate and term"), msg("r = ln(1 + pré); T = du/252")),
            (msg("Forward of a share, an index or the IDI"), msg("F = spot × e^(rT)")),
            (msg("Forward of a currency or a future"), msg("B3's forward curve or settlement")),
            (msg("Call option"), Message("e^(−rT) × [F N(d1) − K N(d2)]")),
            (msg("Put option"), Message("e^(−rT) × [K N(−d2) − F N(−d1)]")),
            (Message("d1, d2"), Message("ln(F/K) ÷ σ√T ± σ√T ÷ 2")),
        ],
        _MODELLED,
    ),
    "DIGITAL": Description(
        msg("Digital options"),
        msg("An option on Copom's decision has no model: it takes the brokers' offers."),
        [(msg("One contract"), msg("Premium × contract size"))],
        [(msg("Mean"), _rounded(6))],
    ),
    "FIDC": Description(
        msg("FIDC series"),
        msg("A FIDC's net assets go to its series in order of seniority."),
        [
            (msg("Senior and mezzanine"), msg("The lesser of the target value and what is left")),
            (msg("Subordinated"), msg("What is left, never below zero")),
        ],
        [(msg("Quota"), _cut(8))],
    ),
    "COE": Description(
        msg("Structured notes"),
        msg(
            "A COE pays its face value with a share of the underlying's rise, between a floor and "
            "a cap. With capital at risk it also bears the fall. The volatility is that of an "
            "option struck at the opening price."
        ),
        [
            (msg("Each step of a path"), Message("S × exp[(μ − σ²/2) Δt + σ √Δt Z]")),
            (msg("Drift"), msg("μ = ln(1 + pré), less the coupon for a currency")),
            (msg("Discounting"), msg("[(1 + pré) × (1 + issuer's spread)]^(du/252)")),
            (msg("Standard error"), msg("Standard deviation of the present values ÷ √paths")),
        ],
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
        [(Message("PU"), msg("PU = closing price ÷ FATCOT"))],
        [(msg("A right or a BDR that is computed"), _cut(8))],
    ),
    "STOCK_LOAN": Description(
        msg("Stock loans"),
        msg("The accrued fee is receivable by the lender and payable by the borrower."),
        [(Message("PU"), msg("PU = price × ((1 + rate)^(du/252) − 1)"))],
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
        [
            (
                msg("Foreign bond"),
                msg("Face value × inflation factor × (clean price + coupon × dc/360) ÷ 100"),
            ),
            (msg("Foreign future"), msg("(Settlement − the one before) × contract size")),
            (msg("Foreign option"), msg("Premium × contract size")),
        ],
        [(Message("PU"), _cut(8))],
    ),
    "APPRAISED": Description(
        msg("Property and private companies"),
        msg(
            "They stand at cost, then at an appraisal renewed at least yearly. A fund that is not "
            "an investment entity uses the equity method."
        ),
        [(Message("PU"), msg("PU = total value ÷ units"))],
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
        [
            (msg("Daily adjustment"), msg("(settlement − previous settlement) × point value")),
            (Message("DI1, DAP"), msg("PU = 100,000 ÷ (1 + rate)^(du/252)")),
            (Message("DDI"), msg("PU = 100,000 ÷ (1 + rate × dc/360)")),
            (
                msg("A rate future's previous settlement"),
                msg("PU × DI factor ÷ the change in PTAX (DDI) or in the pro rata IPCA (DAP)"),
            ),
        ],
        [
            (msg("Correction factor"), _rounded(7)),
            (Message("PU"), _rounded(2)),
        ],
    ),
    "FORWARD": Description(
        msg("Forwards"),
        msg("The value to the buyer of one unit. A sale is a negative quantity."),
        [
            (msg("Share, bond or gold"), msg("Spot − strike ÷ (1 + rate)^(du/252)")),
            (msg("Foreign currency"), msg("(forward price − strike) ÷ (1 + DI rate)^(du/252)")),
        ],
        _SIDES,
    ),
    "ELECTRICITY": Description(
        msg("Electricity forwards"),
        msg("The value to the buyer of one MWh, for one month of supply in one region."),
        [(msg("Price"), msg("(forward price − strike) ÷ (1 + DI rate)^(du/252)"))],
        _SIDES,
    ),
    "SWAP": Description(
        msg("Swaps"),
        msg(
            "The leg received less the leg paid, both at market and settled at maturity. "
            "N is the notional, DU and DC the whole term, and du what is left of it."
        ),
        [
            (msg("Fixed leg"), msg("N × (1 + rate)^(DU/252) ÷ (1 + DI rate)^(du/252)")),
            (
                msg("CDI or Selic"),
                msg(
                    "N × accrued factor × projected factor × (1 + spread)^(DU/252) ÷ "
                    "(1 + DI rate)^(du/252)"
                ),
            ),
            (
                msg("Inflation leg"),
                msg("N × index ratio × (1 + coupon)^(DU/252) ÷ (1 + curve's coupon)^(du/252)"),
            ),
            (
                msg("Foreign currency"),
                msg("N × spot ÷ opening rate × (1 + coupon × DC/360) ÷ the coupon curve's factor"),
            ),
        ],
        [(msg("Each leg"), _rounded(6))],
    ),
}
