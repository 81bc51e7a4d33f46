"""A run's findings in memory, with the funds that each concerns. Nothing here writes."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import models
from django.utils.translation import gettext_lazy as _

from pricing.checks.materiality import Size
from pricing.models import NO_PRICE, Run


class State(models.TextChoices):
    OPEN = "open", _("Unresolved")
    GROWN = "grown", _("Grown since it was decided")
    WAITING = "waiting", _("With the committee")
    REFUSED = "refused", _("Refused by the committee")
    JUSTIFIED = "justified", _("Justified")
    ACCEPTED = "accepted", _("Accepted by the committee")


DECIDED = (State.JUSTIFIED, State.ACCEPTED)
_TONES = {State.WAITING: "info", State.REFUSED: "bad"} | dict.fromkeys(DECIDED, "good")


@dataclass(slots=True)
class Sighting:
    """One run's finding, and where it stands."""

    pk: int
    kind: str
    asset_id: int | None
    fund_id: int | None
    key: str
    fingerprint: str
    event_day: date | None
    amount: Decimal | None
    # Unsigned, over all funds.
    effect: Decimal | None
    # Equal in those that one decision settles.
    group: str
    # By the id of each fund that it concerns.
    sizes: dict[int, Size]
    state: State = State.OPEN
    # The funds in which a decision covers it, and those that it holds.
    covered: Collection[int] = ()
    holds: Collection[int] = ()
    # By fund id, where it outgrew a decision: the reais accepted, which count towards no hold.
    accepted: dict[int, Decimal] = field(default_factory=dict)
    # The ids of the justifications and of the accepted referrals that it relies on.
    justifications: Collection[int] = ()
    acceptances: Collection[int] = ()
    # It stays so while the committee is asked again.
    is_refused: bool = False

    @property
    def effects(self) -> dict[int, Decimal | None]:
        return {fund_id: size.effect for fund_id, size in self.sizes.items()}

    @property
    def is_open(self) -> bool:
        return self.state not in DECIDED

    @property
    def may_be_justified(self) -> bool:
        return self.is_open and self.kind != NO_PRICE and not self.is_refused

    @property
    def is_lasting(self) -> bool:
        """Whether it is a state that a check raises again each day."""
        return bool(self.key) and self.event_day is None

    @property
    def has_decision(self) -> bool:
        return bool(self.justifications or self.acceptances)

    @property
    def is_of_every_fund(self) -> bool:
        return self.asset_id is None and self.fund_id is None

    @property
    def withholds(self) -> bool:
        """Whether its price stays back. One that is small in every fund goes out with them."""
        return self.is_open and bool(self.holds or not self.sizes)

    @property
    def decided_as(self) -> State:
        return State.JUSTIFIED if self.justifications else State.ACCEPTED

    @property
    def badge(self) -> tuple[str, str]:
        return badge_of(self.state)

    def state_in(self, fund_id: int | None) -> State:
        return self.decided_as if fund_id in self.covered else self.state


def badge_of(state: State) -> tuple[str, str]:
    return str(state.label), _TONES.get(state, "warn")


def group_of(kind: str, asset_id: int | None, fund_id: int | None, cause: str) -> str:
    if cause:
        return cause
    if asset_id:
        return f"{kind}:asset:{asset_id}"
    return f"{kind}:fund:{fund_id}" if fund_id else kind


def sizes_from(effects: list[list[Any]] | None) -> dict[int, Size]:
    """Reads `Finding.effects`."""
    return {
        fund_id: Size(effect and Decimal(effect), exposure and Decimal(exposure))
        for fund_id, effect, exposure in effects or ()
    }


def sightings_in(run: Run) -> list[Sighting]:
    """All open, and holding nothing yet. Unknown effects come first, then the largest."""
    rows = run.findings.values_list(
        *("pk", "kind", "asset", "fund", "key", "fingerprint", "event_day", "amount", "effect"),
        *("cause", "effects"),
    )
    sightings = [
        Sighting(*row[:-2], group_of(*row[1:4], row[-2]), sizes_from(row[-1]))  # type: ignore[call-arg]
        for row in rows
    ]
    if keyless := [one for one in sightings if not one.key]:
        _find_funds(run, keyless)
    return sorted(sightings, key=lambda one: (one.effect is not None, -(one.effect or 0), one.pk))


def _find_funds(run: Run, sightings: list[Sighting]) -> None:
    """The first release stored no effect by fund, so those stay unknown."""
    funds = dict(run.fund_values.values_list("fund", "portfolio"))
    fund_of = {portfolio: fund for fund, portfolio in funds.items()}
    lots = run.lots.filter(
        portfolio__in=run.fund_values.values("portfolio"), asset__in=run.findings.values("asset")
    )
    holders = defaultdict(set)
    for asset_id, portfolio_id, quantity in lots.values_list("asset", "portfolio", "quantity"):
        if quantity:
            holders[asset_id].add(fund_of[portfolio_id])
    for one in sightings:
        if one.asset_id:
            concerned = holders[one.asset_id]
        else:
            concerned = {one.fund_id} if one.fund_id else set(funds)
        one.sizes = dict.fromkeys(sorted(concerned), Size(None))
