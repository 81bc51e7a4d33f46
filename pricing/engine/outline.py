"""An asset's whole life of payments, with as much as the market data allows."""

from __future__ import annotations

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from mam.core.messages import Message
from pricing.engine import reference
from pricing.engine.arithmetic import ZERO, exact
from pricing.engine.market import Market
from pricing.engine.results import MissingInput, Payment
from pricing.engine.schedule import steps_of
from pricing.engine.terms import Terms


class Stage(NamedTuple):
    """The end of an interest period. `payment` is None if nothing is paid, or data is missing."""

    day: date
    past: bool
    # In %: of the issue value, and of the period's interest.
    amortised: Decimal
    capitalised: Decimal
    payment: Payment | None


class Outline(NamedTuple):
    stages: list[Stage]
    missing: list[Message]

    @property
    def has_premium(self) -> bool:
        return any(stage.payment and stage.payment.premium for stage in self.stages)


@exact
def outline(terms: Terms, market: Market) -> Outline:
    """For private credit. Dates and amortisations need no index or curve."""
    try:
        steps = steps_of(terms, market.calendar)
    except MissingInput as lack:
        return Outline([], [lack.message])
    payments: list[Payment] = []
    missing = []
    try:
        payments += reference.payments(terms, market, date.min)
    except MissingInput as lack:
        missing.append(lack.message)
    if steps[-1].end > market.paid_rank:
        try:
            payments += reference.project(terms, market)
        except MissingInput as lack:
            missing.append(lack.message)
    by_day = {payment.day: payment for payment in payments}
    stages = []
    for step in steps:
        day = market.calendar.day_at(step.end)
        amortised = step.owed_before - step.owed_after
        payment = by_day.pop(day, None)
        capitalised = ZERO if terms.exchanged and step is steps[-1] else step.capitalised
        stages.append(Stage(day, day <= market.day, amortised, capitalised, payment))
    # Such as a fee, which ends no period.
    stages += [Stage(day, day <= market.day, ZERO, ZERO, one) for day, one in by_day.items()]
    stages.sort(key=lambda stage: stage.day)
    return Outline(stages, list({str(message): message for message in missing}.values()))
