"""Each pricing method in words, for the manual. A new `Product.method` needs a row here."""

from __future__ import annotations

from typing import NamedTuple

from mam.core.messages import Message, msg
from pricing.engine import federal
from pricing.engine.discounting import CREDIT_PRECISION, Precision
from pricing.engine.indices import DAILY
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
    return {code: _federal(code, bond) for code, bond in federal.BONDS.items()} | {CREDIT: _CREDIT}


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
        formulas.append((Message("VNA"), vna))
        rounding.append((msg("Accrued factor"), _cut(16)))
    rounding += _discounting(bond.precision, msg("Quotation") if bond.series else Message("PU"))
    if bond.series:
        rounding.append((msg("VNA and PU"), _cut(6)))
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
