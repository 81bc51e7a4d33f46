"""Futures, forwards and swaps in words: the fields of each one's `Description`."""

from typing import Any

from mam.core.messages import Message, msg

_SIDES = [(msg("Each leg"), msg("Rounded at %(places)s decimals", places=8))]

DERIVATIVES: dict[str, tuple[Any, ...]] = {
    "FUTURE": (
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
            (msg("Correction factor"), msg("Rounded at %(places)s decimals", places=7)),
            (Message("PU"), msg("Rounded at %(places)s decimals", places=2)),
        ],
    ),
    "FORWARD": (
        msg("Forwards"),
        msg("The value to the buyer of one unit. A sale is a negative quantity."),
        [
            (msg("Share, bond or gold"), msg("Spot − strike ÷ (1 + rate)^(du/252)")),
            (msg("Foreign currency"), msg("(forward price − strike) ÷ (1 + DI rate)^(du/252)")),
        ],
        _SIDES,
    ),
    "ELECTRICITY": (
        msg("Electricity forwards"),
        msg("The value to the buyer of one MWh, for one month of supply in one region."),
        [(msg("Price"), msg("(forward price − strike) ÷ (1 + DI rate)^(du/252)"))],
        _SIDES,
    ),
    "SWAP": (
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
        [(msg("Each leg"), msg("Rounded at %(places)s decimals", places=6))],
    ),
}
