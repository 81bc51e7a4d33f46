"""The one rule for a PU of an earlier day: take out what the asset has paid since.

Funds count each payment in full as receivable, so a PU that kept it would count it twice.
What is missing raises `MissingInput`.
"""

from datetime import date
from decimal import Decimal

from instruments.products.foreign import FOREIGN_BOND, FOREIGN_SWAP
from mam.core.messages import msg
from marketdata.corporate_actions import takes_actions
from pricing import engine
from pricing.market import foreign
from pricing.market.corporate_actions import NOTHING, Payout, actions_since, payout_of
from pricing.market.defaults.cases import cases_on
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper


def payout_since(inputs: Inputs, paper: Paper, day: date) -> Payout:
    """In reais, after `day` and up to the pricing day: coupons, principal and corporate actions.

    A payment that was missed counts too, because the holder's claim has taken its place, until a
    renegotiation takes that claim back into the debt.
    """
    payout = due_since(inputs, paper, day)
    if payout and paper.id in inputs.changed and (case := cases_on(inputs).get(paper.id)):
        left = ((due, amount - case.rescheduled.get(due, 0)) for due, amount in payout.cash)
        return payout._replace(cash=tuple(one for one in left if one[1] > 0))
    return payout


def due_since(inputs: Inputs, paper: Paper, day: date) -> Payout:
    """`payout_since`, as if there had been no default."""
    if day >= inputs.day:
        return NOTHING
    if paper.contract:
        due = engine.payments(paper.contract, inputs.market, day)
        return Payout(tuple((payment.day, payment.amount) for payment in due))
    if paper.terms and paper.terms.product in (FOREIGN_BOND, FOREIGN_SWAP):
        payout = Payout(tuple(foreign.interest(inputs, paper, day, inputs.day)))
    elif paper.product and takes_actions(paper.product):
        payout = payout_of(actions_since(inputs, paper.code, day))
    else:
        return NOTHING
    return payout._replace(cash=tuple(foreign.in_reais(inputs, paper, payout.cash)))


def last_payment_of(inputs: Inputs, paper: Paper) -> date | None:
    """Of fixed income, up to the pricing day. It needs no index, and never raises."""
    if paper.contract is None:
        return None
    return engine.Book([paper.contract], inputs.market).last_payment_days()[0]


def less_payout(pu: Decimal, day: date, payout: Payout, need: str = "") -> Decimal:
    """A PU of `day` as one of today. Zero stays zero, and a PU that was used up is no price."""
    if not (payout and pu):
        return pu
    if (left := payout.left_of(pu)) <= 0:
        why = msg("It has paid more than its PU of %(day)s since then.", day=day)
        raise engine.MissingInput(why, need)
    return left


def brought_forward(
    inputs: Inputs, paper: Paper, pu: Decimal, day: date, need: str = ""
) -> Decimal:
    """A PU of `day` less what the asset has paid since. `need` names what would give a newer PU."""
    return less_payout(pu, day, payout_since(inputs, paper, day), need)
