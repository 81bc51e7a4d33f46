"""Valuing and providing for a stock of receivables. Nothing here writes."""

import hashlib
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from django.db.models import Min, QuerySet

from instruments.models import Receivable, Stock
from instruments.products import parse_federal
from mam.core.bulk import chunked
from mam.core.calendars import Ints
from mam.core.messages import msg
from mam.core.rounding import from_units
from pricing.engine import MissingInput
from pricing.market.inputs import Inputs
from pricing.policies.kinds.fidc import ReceivableSpread
from pricing.policies.kinds.provisions import ProvisionOverride
from pricing.valuation.fidc import accrual
from pricing.valuation.provisions.ladders import ladder_for, override_for

WRITE_OFF_DAYS = 360
LARGEST_KEPT = 10
# Stands for a null amount. No stored one is negative.
NONE = -1
_CHUNK = 20_000


class Columns(NamedTuple):
    """Fields of `Receivable`, with dates as ordinals."""

    id: Ints
    debtor: Ints
    group: Ints
    bought: Ints
    due: Ints
    cost: Ints
    face: Ints
    custodian_value: Ints
    custodian_provision: Ints

    @classmethod
    def of(cls, rows: QuerySet[Receivable]) -> "Columns":
        """In order of id."""
        stream = rows.order_by("pk").values_list(*cls._fields).iterator(_CHUNK)
        parts = [list(map(_array, zip(*part, strict=True))) for part in chunked(stream, _CHUNK)]
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def _array(values: tuple[Any, ...]) -> Ints:
    if isinstance(values[0], date):
        return np.fromiter(map(date.toordinal, values), np.int64)
    return np.array([NONE if value is None else value for value in values], np.int64)


@dataclass(frozen=True)
class Appraisal:
    """Amounts are in cents. A receivable's percentage is `percents[choice]`."""

    columns: Columns
    value: Ints
    days_late: Ints
    # The delay that sets the percentage: with efeito vagão, the debtor's worst.
    governing: Ints
    # The ladder's steps, then the committee's percentages.
    percents: list[Decimal]
    steps: int
    choice: Ints
    provision: Ints


def appraise(inputs: Inputs, stock: Stock, ids: list[int] | None = None) -> Appraisal:
    """The whole stock, or the few receivables in `ids`. May raise `MissingInput`."""
    rows = stock.receivables.all()
    columns = Columns.of(rows if ids is None else rows.filter(pk__in=ids))
    ladder, today = ladder_for(inputs, stock.fund_id), inputs.day.toordinal()
    governing = days_late = np.maximum(today - columns.due, 0)
    if ladder.wagon:
        field = "group" if ladder.by_group else "debtor"
        party = getattr(columns, field)
        worst = worst_delays(party, days_late)
        if ids is not None:
            late = rows.filter(due__lt=inputs.day, **{f"{field}__in": set(party.tolist())})
            for number, due in late.values_list(field).annotate(first=Min("due")):
                worst[number] = today - due.toordinal()
        governing = worst[party]
    percents = [percent for _, percent in ladder.steps]
    choice = np.searchsorted([days for days, _ in ladder.steps], governing, "right") - 1
    for number, percent in _overrides(inputs, stock).items():
        choice[columns.debtor == number] = len(percents)
        percents.append(percent)
    value = _values(inputs, stock, columns)
    provision = accrual.provided(value, percents, choice)
    steps = len(ladder.steps)
    return Appraisal(columns, value, days_late, governing, percents, steps, choice, provision)


def worst_delays(party: Ints, days_late: Ints) -> Ints:
    """By the number of each debtor, or of each group."""
    worst = np.zeros(party.max() + 1, np.int64)
    np.maximum.at(worst, party, days_late)
    return worst


def _overrides(inputs: Inputs, stock: Stock) -> dict[int, Decimal]:
    """The committee's percentages, by debtor's number."""
    named = {rule.content.debtor for rule in inputs.policies(ProvisionOverride).values()} - {""}
    debtors = stock.receivables.filter(document__in=named).values_list("debtor", "document")
    return {
        number: rule.content.applied_percent
        for number, document in debtors.distinct().order_by("debtor")
        if (rule := override_for(inputs, stock.fund_id, debtor=document))
    }


def _values(inputs: Inputs, stock: Stock, columns: Columns) -> Ints:
    calendar = inputs.calendar
    today, bought, due = calendar.rank(inputs.day), *map(calendar.ranks, columns[3:5])
    unbought = columns.cost == NONE
    cost = np.where(unbought, columns.face, columns.cost)
    values = accrual.accrued(cost, columns.face, today - bought, due - bought)
    if (ahead := unbought & (due > today)).any():
        spread, bonds = _spread(inputs, stock), _bonds(inputs)

        def growth(du: int) -> Decimal:
            _, rate = min(bonds, key=lambda bond: abs(bond[0] - du))
            return (1 + rate / 100) * (1 + spread / 100)

        values[ahead] = accrual.discounted(columns.face[ahead], due[ahead] - today, growth)
    return values


def _spread(inputs: Inputs, stock: Stock) -> Decimal:
    if rule := inputs.policies(ReceivableSpread).get(str(stock.fund_id)):
        return rule.content.spread
    cause = msg(
        "Some receivables have no purchase value. Import it, or have the committee approve a "
        "spread for this fund's receivables."
    )
    raise MissingInput(cause, "rate")


def _bonds(inputs: Inputs) -> list[tuple[int, Decimal]]:
    """The day's fixed-rate zero-coupon federal bonds: du and rate, shortest first."""
    bonds = sorted(
        (inputs.calendar.count(inputs.day, bond[1]), quote.rate)
        for code, quote in inputs.published.items()
        if (bond := parse_federal(code)) and bond[0] == "LTN" and quote.rate is not None
    )
    if not bonds:
        cause = msg(
            "Receivables with no purchase value need ANBIMA's LTN rates of %(day)s.", day=inputs.day
        )
        raise MissingInput(cause, "rate")
    return bonds


def reais(cents: Any) -> Decimal:
    return from_units(int(cents), 2)


def summarise(found: Appraisal) -> dict[str, Any]:
    """What a run keeps in place of the rows. Amounts are in cents."""
    columns, value, provision = found.columns, found.value, found.provision

    def totals(chosen: Any) -> list[int]:
        return [int(chosen.sum()), int(value[chosen].sum()), int(provision[chosen].sum())]

    def compared(ours: Ints, theirs: Ints) -> list[int] | None:
        given = theirs != NONE
        differing = int((ours != theirs)[given].sum())
        return (
            [int(ours[given].sum()), int(theirs[given].sum()), differing] if given.any() else None
        )

    owed = np.zeros(columns.debtor.max() + 1, np.int64)
    np.add.at(owed, columns.debtor, value)
    largest = np.argsort(-owed, kind="stable")[:LARGEST_KEPT].tolist()
    digest = hashlib.sha256()
    for column in (value, found.days_late, provision):
        digest.update(column.astype("<i8").tobytes())
    return {
        "value": int(value.sum()),
        "provision": int(provision.sum()),
        "digest": digest.hexdigest(),
        "debtors": len(owed),
        # Each of these is a count, a value and a provision.
        "steps": [totals(found.choice == step) for step in range(found.steps)],
        "overridden": totals(found.choice >= found.steps),
        "written_off": totals(found.days_late > WRITE_OFF_DAYS),
        "largest": [[number, *totals(columns.debtor == number)] for number in largest],
        # Ours, the custodian's, and how many receivables differ.
        "custodian_value": compared(value, columns.custodian_value),
        "custodian_provision": compared(provision, columns.custodian_provision),
    }
