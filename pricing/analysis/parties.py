"""Each fund's exposure to a party, and the parties whose credit the committee must review."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import QuerySet

from instruments.models import Asset, Issuer
from instruments.parties import ever_paid_by
from mam.core import bulk
from mam.core.memo import Memo
from mam.core.models import AuditEvent
from pricing.market.credit.alerts import DEFAULT, Alert, alerts_on, undecided
from pricing.market.credit.ratings import payer_of
from pricing.market.defaults.cases import cases_on
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.models import FundValue
from pricing.valuation.lines import lines_among
from pricing.valuation.provisions.holdings import provided_in
from pricing.valuation.tally import ZERO

# The du from a downgrade or a default to the day by which the committee should have decided.
DAYS_TO_REVIEW = 5


class PartyReview(NamedTuple):
    """A party with held paper that an alert reaches, and no decision since."""

    # The paper itself, where it names no party.
    party: Issuer | Asset
    # Oldest first.
    alerts: list[Alert]
    codes: list[str]
    due: date

    @property
    def latest(self) -> Alert:
        return self.alerts[-1]


@dataclass
class Amount:
    """Holdings and overdue claims, in reais."""

    gross: Decimal = ZERO
    provision: Decimal = ZERO
    # Whether it leaves out a lot that has no price.
    is_partial: bool = False

    @classmethod
    def sum(cls, amounts: Iterable["Amount"]) -> "Amount":
        total = cls()
        for one in amounts:
            total.gross += one.gross
            total.provision += one.provision
            total.is_partial |= one.is_partial
        return total


_reviews: Memo[list[PartyReview]] = Memo()


def reviews_on(day: date) -> list[PartyReview]:
    """The earliest due first. Kept in a `Memo`, since the first page asks for it."""
    # Whatever opens or settles a review is logged.
    last = AuditEvent.objects.order_by("pk").values_list("hash").last()
    return _reviews.get([day, last], lambda: _reviews_of(Inputs.current(day)))


def papers_of(inputs: Inputs, parties: Collection[int]) -> list[Paper]:
    """Every asset that one of these parties must pay on the day."""
    papers = inputs.papers(ever_paid_by(parties, inputs.snapshot, inputs.merges))
    return [paper for paper in papers if payer_of(paper) in parties]


def is_outstanding(paper: Paper, inputs: Inputs) -> bool:
    case = cases_on(inputs).get(paper.id)
    return bool(
        (case and case.is_open) or (paper.contract and paper.contract.maturity > inputs.day)
    )


def amounts_in(
    values: QuerySet[FundValue], asset_ids: Collection[int]
) -> dict[FundValue, dict[int, Amount]]:
    """What each of one run's funds has in these assets, by asset id."""
    funds = list(values.select_related("fund", "run"))
    found: dict[FundValue, dict[int, Amount]] = defaultdict(lambda: defaultdict(Amount))
    for value, line in lines_among(funds, asset_ids):
        if line.position.quantity and line.position.asset_id not in value.redeemed:
            amount = found[value][line.position.asset_id]
            amount.gross += line.value or ZERO
            amount.is_partial |= line.value is None
    for value in funds:
        for row in provided_in(value):
            if row.asset_id in asset_ids:
                amount = found[value][row.asset_id]
                amount.provision += row.provision
                amount.gross += row.gross if row.position_id is None else ZERO
    return dict(found)


def _reviews_of(inputs: Inputs) -> list[PartyReview]:
    if not (alerts := alerts_on(inputs)):
        return []
    ids = ever_paid_by({a.party for a in alerts if a.party}, inputs.snapshot, inputs.merges)
    ids.update(alert.asset_id for alert in alerts if alert.asset_id)
    lots = inputs.lots.filter(
        portfolio__in=bulk.among(one.pk for one in inputs.portfolios.values()),
        asset__in=bulk.among(ids),
    )
    held = inputs.papers(set(lots.values_list("asset", flat=True)))
    papers = [paper for paper in held if is_outstanding(paper, inputs)]
    in_default = {alert.asset_id for alert in alerts if alert.kind == DEFAULT}
    with_others = {payer_of(paper) for paper in papers if paper.id not in in_default} - {None}
    # A paper in default has its case, so the review is about its party's others where any is held.
    papers = [p for p in papers if p.id not in in_default or payer_of(p) not in with_others]
    waiting = undecided(inputs, papers)
    parties = Issuer.objects.in_bulk({payer_of(paper) for paper, _ in waiting})
    by_party = defaultdict(list)
    for paper, own in waiting:
        party = parties.get(payer_of(paper)) or Asset(pk=paper.id, code=paper.code)
        by_party[party].append((paper.code, own))
    reviews = []
    for party, found in by_party.items():
        news = [alert for alert in alerts if any(alert in own for _, own in found)]
        due = inputs.calendar.shift(news[0].day, DAYS_TO_REVIEW)
        reviews.append(PartyReview(party, news, [code for code, _ in found], due))
    return sorted(reviews, key=lambda review: (review.due, str(review.party)))
