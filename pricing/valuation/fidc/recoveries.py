"""A FIDC-NP's portfolios and legal provisions. Nothing here writes."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal, localcontext
from typing import Any, NamedTuple

from instruments.models import DiscountRate, ExpectedFlow, LegalMove, MoveKind, Projection
from mam.core.calendars import Calendar
from mam.core.messages import Message, msg
from mam.core.rounding import round_half_up, to_units, truncate
from pricing.engine import MissingInput
from pricing.market.inputs import Inputs
from pricing.policies.kinds.fidc import LegalProvision
from pricing.valuation.fidc.stock import WRITE_OFF_DAYS

ZERO = Decimal("0.00")
# The yearly rates, in %, between which the one implied by a purchase is sought.
_LOWEST, _HIGHEST = Decimal(-90), Decimal(100_000)


class Worth(NamedTuple):
    projection: Projection
    rate: Decimal
    recoveries: Decimal
    legal_costs: Decimal
    value: Decimal
    # The day on which it fell to zero, while it stays there.
    floored_on: date | None


class Holding:
    """One portfolio, with all its projections in order of date."""

    def __init__(
        self, projections: list[Projection], rates: list[DiscountRate], calendar: Calendar
    ) -> None:
        self.projections, self.calendar = projections, calendar
        self.flows = {one.pk: list(one.flows.all()) for one in projections}
        # It starts at cost, so only a rate set after the purchase revalues it.
        self.rates = [rate for rate in rates if rate.day > projections[-1].bought]
        self._implied: Decimal | None = None

    def worth(self, day: date) -> Worth:
        projection, rate = self._projection(day), self._rate(day)
        recoveries, costs = (truncate(part, 2) for part in self._present(projection, day, rate))
        if day == projection.bought and self.flows[projection.pk] and not projection.prepaid:
            return Worth(projection, rate, projection.cost + costs, costs, projection.cost, None)
        floored_on = self._floored_on(day)
        value = ZERO if floored_on else max(recoveries - costs, ZERO)
        return Worth(projection, rate, recoveries, costs, value, floored_on)

    def flows_after(self, day: date) -> list[ExpectedFlow]:
        return [flow for flow in self.flows[self._projection(day).pk] if flow.day > day]

    def _projection(self, day: date) -> Projection:
        return [one for one in self.projections if one.day <= day][-1]

    def _rate(self, day: date) -> Decimal:
        if set_by_risk := [rate.rate for rate in self.rates if rate.day <= day]:
            return set_by_risk[-1]
        if self._implied is None:
            self._implied = self._imply()
        return self._implied

    def _net(self, projection: Projection, day: date, rate: Decimal) -> Decimal:
        recoveries, costs = self._present(projection, day, rate)
        return recoveries - costs

    def _imply(self) -> Decimal:
        """The rate at which the first projection is worth what was paid."""
        first, low, high = self.projections[0], _LOWEST, _HIGHEST
        if sum(flow.recovery - flow.legal_cost for flow in self.flows[first.pk]) <= 0:
            return ZERO
        if self._net(first, first.bought, ZERO) >= first.cost:
            low = ZERO
        if (
            not self._net(first, first.bought, low)
            >= first.cost
            > self._net(first, first.bought, high)
        ):
            cause = msg(
                "No rate makes the expected flows of %(name)s worth its cost. Correct them, or "
                "set the fund's discount rate.",
                name=first.name,
            )
            raise MissingInput(cause, "rate")
        while high - low > Decimal("1e-11"):
            middle = (low + high) / 2
            if self._net(first, first.bought, middle) >= first.cost:
                low = middle
            else:
                high = middle
        return round_half_up(low, 10)

    def _present(self, projection: Projection, day: date, rate: Decimal) -> tuple[Decimal, Decimal]:
        recoveries = costs = ZERO
        with localcontext(prec=40):
            daily = (1 + rate / 100) ** (Decimal(1) / 252)
            for flow in self.flows[projection.pk]:
                if flow.day > day:
                    factor = daily ** self.calendar.count(day, flow.day)
                    recoveries += flow.recovery / factor
                    costs += flow.legal_cost / factor
            # So that 121 at 10% over two years is 100, not a hair below.
            return round_half_up(recoveries, 15), round_half_up(costs, 15)

    def _floored_on(self, day: date) -> date | None:
        """The sign can change only with a projection, a rate or a flow, so those days tell all."""
        known = [one for one in self.projections if one.day <= day]
        since = max(one.day for one in known if one.documented_change or one is known[0])
        turns = {one.day for one in (*known, *self.rates)}
        turns.update(flow.day for one in known for flow in self.flows[one.pk])
        for turn in sorted(turn for turn in turns if since <= turn <= day):
            projection = self._projection(turn)
            if self._needs_rate(turn):
                continue
            if self._net(projection, turn, self._rate(turn)) <= 0:
                return turn
        return None

    def _needs_rate(self, day: date) -> bool:
        try:
            self._rate(day)
        except MissingInput:
            return True
        return False

    def opening(self, day: date) -> Decimal:
        """Its value at the end of the month before, or its cost if it had none."""
        close = self.calendar.preceding(day.replace(day=1) - timedelta(1))
        first = self.projections[0]
        unvalued = close < first.day or self._needs_rate(close)
        return first.cost if unvalued else self.worth(close).value


def rates_of(inputs: Inputs, fund_id: int) -> list[DiscountRate]:
    rows = DiscountRate.objects.filter(fund=fund_id, day__lte=inputs.day)
    return sorted(inputs.snapshot.latest(rows, "day").values(), key=lambda rate: rate.day)


def holdings_of(inputs: Inputs, fund_id: int) -> dict[str, Holding]:
    rows = Projection.objects.filter(fund=fund_id, day__lte=inputs.day).prefetch_related("flows")
    by_name = defaultdict(list)
    for (name, _), projection in sorted(inputs.snapshot.latest(rows, "name", "day").items()):
        by_name[name].append(projection)
    rates = rates_of(inputs, fund_id)
    return {name: Holding(found, rates, inputs.calendar) for name, found in by_name.items()}


def summarise_holding(holding: Holding, day: date) -> dict[str, Any]:
    """What a run keeps. Amounts are in cents."""
    worth = holding.worth(day)
    late_since = worth.projection.late_since
    return {
        "name": worth.projection.name,
        "projection": worth.projection.pk,
        "rate": f"{worth.rate:f}",
        "recoveries": to_units(worth.recoveries, 2),
        "legal_costs": to_units(worth.legal_costs, 2),
        "value": to_units(worth.value, 2),
        "amortisation": to_units(holding.opening(day) - worth.value, 2),
        "floored_on": worth.floored_on and str(worth.floored_on),
        "ended": not holding.flows_after(day),
        "written_off": bool(late_since and (day - late_since).days > WRITE_OFF_DAYS),
    }


def overdue_reviews(holdings: Sequence[Holding], day: date) -> list[Message]:
    """Risk sets the rate monthly, so last month's is the oldest that passes without remark."""
    limit = (day.replace(day=1) - timedelta(1)).replace(day=1)
    return [
        msg(
            "The discount rate of %(name)s dates from %(day)s. Set this month's.",
            name=one.projections[-1].name,
            day=last,
        )
        for one in holdings
        if one.flows_after(day)
        and (last := one.rates[-1].day if one.rates else one.projections[-1].bought) < limit
    ]


def legal_provisions(inputs: Inputs, fund_id: int, ended: set[str]) -> list[dict[str, Any]]:
    """Each one in force, moved by cash since it was approved. Amounts are in cents."""
    found = []
    for key, rule in sorted(inputs.policies(LegalProvision).items()):
        if rule.content.fund != fund_id:
            continue
        moves = LegalMove.objects.filter(provision=key, day__range=(rule.since, inputs.day))
        balance, moved = to_units(rule.content.amount, 2), dict.fromkeys(MoveKind.values, 0)
        for move in inputs.snapshot.filter(moves).order_by("day", "pk"):
            cents = to_units(move.amount, 2)
            moved[move.kind] += cents
            balance = max(balance + (-cents if move.kind == MoveKind.PAYMENT else cents), 0)
        found.append(
            {
                "policy": rule.id,
                "reimbursed": moved[MoveKind.REIMBURSEMENT.value],
                "paid": moved[MoveKind.PAYMENT.value],
                "balance": 0 if rule.content.portfolio in ended else balance,
            }
        )
    return found
