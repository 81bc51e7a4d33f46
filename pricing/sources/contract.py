"""Paper that stays at its own rate: redeemable CDBs, new issues and repos."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from instruments.models import Redemption
from instruments.products import AssetClass
from mam.core.messages import msg, noop
from pricing import engine
from pricing.engine.indices import FIXED
from pricing.engine.reference import accrue
from pricing.engine.terms import contract_rate
from pricing.market.answers import Answer, NoAnswer
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.purchases import requoted_on
from pricing.market.reads import MARKET, Reads
from pricing.models import Price
from pricing.policies.kinds.issuer_spread import IssuerSpread
from pricing.policies.kinds.overrides import CrisisDay
from pricing.policies.subjects import issuer_key
from pricing.sources.base import Source, register
from pricing.sources.purchase import Deal, floats, past_spreads

NO_CONTRACT = NoAnswer(msg("Its terms lack a maturity."), "terms")
NO_START = NoAnswer(msg("Its terms lack an issue date."), "terms")

# Of the PU. Cutting each payment at six decimals moves it less than this.
_ROUNDING = Decimal("1e-7")


def pars_of(papers: Sequence[Paper], inputs: Inputs) -> list[Answer | NoAnswer]:
    """The PU par, beside the contract rate wherever discounting at that rate confirms it."""
    contracts = [paper.contract for paper in papers if paper.contract]
    book = engine.Book(contracts, inputs.market)
    rates = [contract_rate(contract) for contract in contracts]
    found: list[Answer | NoAnswer] = []
    for par, rate, check in zip(book.pu_par(), rates, book.pu_from_rate(rates), strict=True):
        if isinstance(par, engine.MissingInput):
            found.append(NoAnswer.of(par))
        else:
            confirmed = isinstance(check, Decimal) and abs(check - par) <= par * _ROUNDING
            found.append(Answer(inputs.day, par, rate if confirmed else None))
    results = iter(found)
    return [next(results) if paper.contract else NO_CONTRACT for paper in papers]


def _start(paper: Paper) -> date | None:
    return (paper.contract.issue or paper.contract.accrual_start) if paper.contract else None


class AtPar(Source):
    """Answers with the PU par, unless `instead` has another result."""

    fonte = "modelo"

    def instead(self, papers: Sequence[Paper], inputs: Inputs) -> list[Answer | NoAnswer | None]:
        return [self.objection(paper, inputs) for paper in papers]

    def objection(self, paper: Paper, inputs: Inputs) -> NoAnswer | None:
        return None

    def answers(self, papers: Sequence[Paper], inputs: Inputs) -> list[Answer | NoAnswer]:
        others = self.instead(papers, inputs)
        left = [paper for paper, other in zip(papers, others, strict=True) if other is None]
        pars = iter(pars_of(left, inputs))
        return [other or next(pars) for other in others]

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        start, contract = _start(paper), paper.contract
        if contract is None or start is None:
            return {}
        return {
            "start": start,
            "term": inputs.calendar.count(start, contract.maturity),
            "methodology": inputs.methodology,
            "accrual": accrue(contract, inputs.market).inputs,
        }


@register
class ContractRate(AtPar):
    key = "contract_rate"
    label = noop("Redeemable at its own rate")
    description = noop(
        "A type S CDB, or a repo redeemable early, can be cashed on any day at its contract "
        "rate. It is worth its PU par."
    )
    classes = ()
    priority = 10
    reads = MARKET

    def claims(self, paper: Paper, inputs: Inputs) -> bool:
        return paper.terms is not None and paper.terms.redemption == Redemption.AT_OWN_RATE


@register
class IssueRate(AtPar):
    key = "issue_rate"
    label = noop("Issue rate")
    description = noop(
        "New paper stays at its issue rate for the first days. A crisis, or a committee spread "
        "that takes effect after the issue, ends this sooner. The methodology may also end it "
        "for fixed-rate paper whose issuer already has a spread."
    )
    is_temporary = True
    yields_to_marks = True
    goes_stale = False
    reads = Reads(MARKET, CrisisDay, IssuerSpread, "issue_rate_days", "fixed_issue_rate_stands")

    def answers(self, papers: Sequence[Paper], inputs: Inputs) -> list[Answer | NoAnswer]:
        return [
            found._replace(as_of=_start(paper) or inputs.day)
            if isinstance(found, Answer)
            else found
            for paper, found in zip(papers, super().answers(papers, inputs), strict=True)
        ]

    def objection(self, paper: Paper, inputs: Inputs) -> NoAnswer | None:
        issue, limit = _start(paper), inputs.methodology.issue_rate_days
        if issue is None:
            return NO_START
        if (age := (inputs.day - issue).days) > limit:
            return NoAnswer(
                msg(
                    "It was issued %(age)s dc ago, and the issue rate stands for %(limit)s dc.",
                    age=age,
                    limit=limit,
                )
            )
        if crisis := inputs.crisis_of(paper):
            return NoAnswer(
                msg("Passed over on a crisis day (%(decision)s).", decision=crisis.decision)
            )
        spread = inputs.policies(IssuerSpread).get(issuer_key(paper.terms))
        if spread and spread.since > issue:
            return NoAnswer(
                msg(
                    "The committee set its issuer's spread from %(day)s, after the issue.",
                    day=spread.since,
                )
            )
        is_fixed = paper.contract is not None and paper.contract.index == FIXED
        if spread and is_fixed and not inputs.methodology.fixed_issue_rate_stands:
            return NoAnswer(msg("It pays a fixed rate, and its issuer has a committee spread."))
        return None


@register
class ShortRepo(AtPar):
    key = "short_repo"
    label = noop("Short repo at its contract rate")
    description = noop("A repo whose whole term is within the limit is worth its PU par.")
    classes = (AssetClass.REPO,)
    reads = Reads(MARKET, "repo_contract_days")

    def objection(self, paper: Paper, inputs: Inputs) -> NoAnswer | None:
        start, limit = _start(paper), inputs.methodology.repo_contract_days
        if start is None or paper.contract is None:
            return NO_START
        if (term := inputs.calendar.count(start, paper.contract.maturity)) <= limit:
            return None
        return NoAnswer(
            msg(
                "Its term is %(term)s du, and the contract rate stands up to %(limit)s du.",
                term=term,
                limit=limit,
            )
        )


@register
class TradeDaySpread(AtPar):
    key = "trade_day_spread"
    label = noop("Repo at the spread of its trade day")
    description = noop(
        "A fixed-rate repo keeps the spread that its rate had over the curve on the trade day. "
        "A floating one is worth its PU par."
    )
    classes = (AssetClass.REPO,)
    goes_stale = False
    yields_to_marks = True
    reads = MARKET

    def giving_way(
        self, papers: Sequence[Paper], marked: Mapping[int, date], inputs: Inputs
    ) -> list[int]:
        return [paper.id for paper in papers if not floats(paper, inputs)]

    def instead(self, papers: Sequence[Paper], inputs: Inputs) -> list[Answer | NoAnswer | None]:
        deals = [_deal(paper, inputs) for paper in papers]
        spreads = past_spreads([deal for deal in deals if deal], inputs)
        return [_held(deal[1], spreads[deal]) if deal else None for deal in deals]


def _deal(paper: Paper, inputs: Inputs) -> Deal | None:
    """None where the repo is at par, as a fixed one is on its trade day whatever the curve."""
    start = _start(paper)
    if paper.contract is None or start is None or floats(paper, inputs) or start >= inputs.day:
        return None
    start = requoted_on(paper.contract, inputs.day) or start
    return paper.contract, start, paper.contract.on(start).coupon


def _held(day: date, spread: Decimal | engine.MissingInput) -> Answer | NoAnswer:
    if isinstance(spread, Decimal):
        return Answer(day, spread=spread)
    why = msg("The spread of the trade day is unknown. %(cause)s", cause=spread.message)
    return NoAnswer(why, spread.need)
