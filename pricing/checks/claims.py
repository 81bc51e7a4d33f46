"""Overdue claims that count twice, or that nothing holds any more. Nothing here writes."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal

from instruments.holdings import standing
from instruments.models import Balance
from mam.core.messages import msg, noop
from pricing import engine
from pricing.checks.findings import FindingDraft, fund_check, price_check
from pricing.checks.price_range import PriceRange
from pricing.market.defaults.cases import Case, cases_on
from pricing.market.inputs import Inputs
from pricing.market.payouts import due_since
from pricing.models import FundValue
from pricing.valuation.lot_arrays import lot_value
from pricing.valuation.provisions.holdings import provided_in

# A back office may carry the claim net of a provision, or without the late interest.
_NEARLY = Decimal("0.9")


@price_check("no_new_terms", noop("Renegotiation with no new terms"))
def no_new_terms(checked: PriceRange) -> Iterator[FindingDraft]:
    """A renegotiation cleared missed payments, and the terms are still those from before them."""
    for pk, case in cases_on(checked.inputs).items():
        if case.is_open and pk in checked.by_id and (lost := _left_out(case, checked.inputs)):
            text = msg(
                "Its renegotiation cleared %(amount)s of arrears on one unit, and its terms have "
                "not changed since.",
                amount=lost,
            )
            likely = msg("The new terms were not entered, or the arrears were forgiven.")
            yield FindingDraft(pk, text, -lost, "more_terms", likely=likely)


def _left_out(case: Case, inputs: Inputs) -> Decimal:
    if not (case.rescheduled and (contract := case.paper.contract)):
        return Decimal(0)
    try:
        due = due_since(inputs, case.paper, min(case.rescheduled) - timedelta(1)).cash
    except engine.MissingInput:
        return Decimal(0)
    days = (day for day, _ in due if day > (contract.since or date.min))
    return sum((case.rescheduled.get(day, Decimal(0)) for day in days), Decimal(0))


@fund_check("claim_twice", noop("Overdue claim that may count twice"))
def claim_twice(inputs: Inputs, run_id: int) -> Iterator[FindingDraft]:
    """The balance's receivables have changed since a missed payment, and could hold it."""
    cases = cases_on(inputs)
    if not any(case.unpaid for case in cases.values()):
        return
    values = FundValue.objects.filter(run=run_id, provisions__isnull=False, balance__isnull=False)
    for value in values.select_related("balance").order_by("fund"):
        balance = value.balance
        assert balance
        held = {
            cases[pk].paper.code: amount
            for pk, quantity in _quantities(value).items()
            if pk in cases and (amount := _held_in(balance, cases[pk], quantity, inputs))
        }
        if held:
            amount = min(sum(held.values(), Decimal(0)), balance.receivable)
            text = msg(
                "Its balance of %(day)s has R$ %(receivable)s of receivables, which may include "
                "R$ %(amount)s that is overdue on %(codes)s. That claim is already counted with "
                "the holdings.",
                day=balance.day,
                receivable=balance.receivable,
                amount=amount,
                codes=", ".join(sorted(held)),
            )
            likely = msg("The back office books the claim as a receivable. Take it out there.")
            yield FindingDraft(value.fund_id, text, amount, "file", likely=likely)


def _quantities(value: FundValue) -> dict[int, Decimal]:
    """By asset, the units that it holds, or that it is still owed for."""
    lots: dict[int, Decimal] = defaultdict(Decimal)
    claims: dict[int, Decimal] = defaultdict(Decimal)
    for row in provided_in(value):
        (claims if row.position_id is None else lots)[row.asset_id] += row.quantity
    return claims | lots


def _held_in(balance: Balance, case: Case, quantity: Decimal, inputs: Inputs) -> Decimal:
    """The unpaid claims that fit in the receivables, oldest first."""
    claims = [claim for claim in case.claims if claim.unpaid and claim.due <= balance.day]
    total = Decimal(0)
    for claim in claims:
        amount = lot_value(quantity, claim.unpaid)
        if amount > 0 and (total + amount) * _NEARLY <= balance.receivable:
            total += amount
    if not total:
        return total
    eve = claims[0].due - timedelta(1)
    before = standing(Balance, inputs.snapshot, eve, [balance.fund_id]).get(balance.fund_id)
    return Decimal(0) if before and balance.receivable == before.receivable else total
