"""What the engine hands back: cash flows, explanations, and the reason when there is no price."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from mam.core.messages import Message


class MissingInput(Exception):
    """A figure cannot be worked out. `message` says what to supply, and `need` names its kind."""

    def __init__(self, message: Message, need: str) -> None:
        super().__init__(message, need)
        self.message = message
        self.need = need

    def __str__(self) -> str:
        return str(self.message)


class Input(NamedTuple):
    """One figure behind a price. `series` and `day`, or `curve`, name the observation."""

    label: Message
    value: Decimal | date | int | str | Message
    series: str = ""
    day: date | None = None
    curve: str = ""


class Payment(NamedTuple):
    """Cash per unit, on the business day that it moves."""

    day: date
    interest: Decimal
    amortisation: Decimal
    amount: Decimal

    @property
    def premium(self) -> Decimal:
        """The part of the amount that is a premium or a fee."""
        return self.amount - self.interest - self.amortisation


class UnitsRedeemed(NamedTuple):
    """`percent` of the units were redeemed on the day, for `amount` each."""

    day: date
    percent: Decimal
    amount: Decimal


class Flow(NamedTuple):
    """A future payment. Its amount is divided by `discount_factor`, None in a preview."""

    day: date
    du: int
    interest: Decimal
    amortisation: Decimal
    amount: Decimal
    curve_rate: Decimal | None
    discount_factor: Decimal | None
    present_value: Decimal | None


class Accrued(NamedTuple):
    """Where an asset stands on the day by its contract alone."""

    vna: Decimal | None
    pu_par: Decimal | None
    inputs: list[Input]


@dataclass(frozen=True)
class Explanation:
    pu: Decimal | None
    pu_par: Decimal | None
    vna: Decimal | None
    quotation: Decimal | None
    inputs: list[Input]
    formula: Message
    flow_unit: Message
    flows: list[Flow]


class Figure(NamedTuple):
    """A number, and the inputs that it came from."""

    value: Decimal
    inputs: list[Input]
