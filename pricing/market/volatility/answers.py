"""What a source of volatility is asked, and how it answers."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from mam.core.messages import Message
from mam.core.models import Batch
from marketdata.quotes.consensus import Consensus
from pricing.engine.volatility import Smile
from pricing.market.volatility.underlying import Underlying


class Wanted(NamedTuple):
    underlying: Underlying
    strike: float
    expiry: date
    # The asset's own, since B3 or the brokers may give a volatility for it.
    code: str = ""


class Volatility(NamedTuple):
    # In % a year.
    value: Decimal
    as_of: date
    method: Message
    # By strike, at the option's term. Empty where the source has one figure for all strikes.
    smile: Smile = []
    facts: Sequence[tuple[Message, Any]] = ()
    batch_ids: Sequence[int] = ()
    consensus: Consensus | None = None
    # Past prices say nothing of today's market for options, so they give level 3.
    level: int = 2

    @property
    def fraction(self) -> float:
        return float(self.value) / 100

    @property
    def batches(self) -> list[Batch]:
        return list(Batch.objects.filter(pk__in=self.batch_ids).order_by("pk"))
