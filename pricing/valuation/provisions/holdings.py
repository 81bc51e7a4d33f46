"""The provision on a fund's holdings and overdue claims. Nothing here writes."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Q

from instruments.holdings import standing
from instruments.models import Portfolio
from instruments.parties import ever_paid_by
from instruments.registry import asset_ids
from mam.core import bulk
from mam.core.messages import Message, msg
from pricing.market.defaults.cases import cases_on
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.reads import Reads
from pricing.models import CaseEvent
from pricing.policies.kinds.provisions import ALL, Ladder, ProvisionOverride
from pricing.valuation.provisions.ladders import ladder_for, ladder_rule, override_for, provision_of
from pricing.valuation.repaid import lots_of

READS = Reads(CaseEvent, Ladder, ProvisionOverride)

LADDER, COMMITTEE, WRITTEN_OFF = "ladder", "committee", "written_off"


class Ruling(NamedTuple):
    """An asset's percentage in one fund, and where it comes from."""

    percent: Decimal
    days_late: int
    basis: str
    # None for the customary ladder.
    policy_id: int | None

    @property
    def why(self) -> Message:
        if self.basis == WRITTEN_OFF:
            return msg("It was written off.")
        if self.basis == COMMITTEE:
            return msg("The committee set this percentage, in place of the ladder.")
        if self.policy_id:
            return msg("%(days)s dc late, on the committee's ladder.", days=self.days_late)
        return msg("%(days)s dc late, on the customary ladder.", days=self.days_late)


class Provided(NamedTuple):
    """A lot, or the overdue claim that goes with one, and its provision."""

    asset_id: int
    # None for a claim, which is counted beside the portfolio.
    position_id: int | None
    quantity: Decimal
    gross: Decimal
    provision: Decimal
    ruling: Ruling

    @classmethod
    def of(
        cls, asset_id: int, lot: int | None, quantity: Decimal, gross: Decimal, ruling: Ruling
    ) -> "Provided":
        return cls(asset_id, lot, quantity, gross, provision_of(gross, ruling.percent), ruling)

    @property
    def net(self) -> Decimal:
        return self.gross - self.provision

    def to_json(self) -> list[Any]:
        return [f"{v:f}" if isinstance(v, Decimal) else v for v in (*self[:-1], *self.ruling)]

    @classmethod
    def from_json(cls, row: list[Any]) -> "Provided":
        quantity, gross, provision, percent = map(Decimal, row[2:6])
        return cls(row[0], row[1], quantity, gross, provision, Ruling(percent, *row[6:]))


def provided_in(fund_value: Any) -> list[Provided]:
    return [Provided.from_json(row) for row in fund_value.provisions or ()]


def ruling_for(inputs: Inputs, fund_id: int | None, asset_id: int) -> Ruling | None:
    """The asset's provision in this fund, or None if nothing is late and the committee set none."""
    paper = doubtful_assets(inputs).get(asset_id)
    if paper is None:
        return None
    case = cases_on(inputs).get(asset_id)
    if case and case.written_off_on:
        return Ruling(ALL, 0, WRITTEN_OFF, None)
    late = case.days_late if case else None
    # An issuer's provision is for its debt, not for its shares.
    issuer = paper.terms.payer_id if paper.terms and paper.contract else None
    if rule := override_for(inputs, fund_id, asset=paper.code, issuer=issuer):
        return Ruling(rule.content.applied_percent, late or 0, COMMITTEE, rule.id)
    if late is None:
        return None
    own = ladder_rule(inputs, fund_id)
    return Ruling(ladder_for(inputs, fund_id).percent(late), late, LADDER, own.id if own else None)


def doubtful_assets(inputs: Inputs) -> dict[int, Paper]:
    """The few assets that may have a provision in some fund."""
    return inputs.derived(_doubtful)


def _doubtful(inputs: Inputs) -> dict[int, Paper]:
    overrides = [rule.content for rule in inputs.policies(ProvisionOverride).values()]
    ids = set(asset_ids({one.asset for one in overrides if one.asset}).values())
    if issuers := {one.issuer for one in overrides if one.issuer}:
        ids |= ever_paid_by(issuers, inputs.snapshot, inputs.merges)
    papers = {pk: case.paper for pk, case in cases_on(inputs).items()}
    return papers | {paper.id: paper for paper in inputs.papers(ids - papers.keys())}


def dropped_lots(
    inputs: Inputs, portfolios: Mapping[int, Portfolio], followers: Collection[int] = ()
) -> dict[int, dict[int, list[Decimal]]]:
    """Quantities by fund and asset, of unpaid paper that newer positions no longer list.

    Custodians drop paper at its maturity, paid or not. A quantity of zero ends the claim. So does
    the custodian of one of `followers`, if it gave the lot's price: its accounts have the rest.
    """
    dropped: dict[int, dict[int, list[Decimal]]] = defaultdict(dict)
    for asset_id, case in cases_on(inputs).items():
        if case.ended_on is None:
            continue
        recovered = case.recoveries[-1][0] if case.recoveries else None
        funds = [
            pk
            for pk, portfolio in portfolios.items()
            if portfolio.day >= case.ended_on
            and (case.unpaid or (recovered and recovered > portfolio.day))
        ]
        if not funds:
            continue
        eve = standing(Portfolio, inputs.snapshot, case.ended_on - timedelta(1), funds)
        since = Portfolio.objects.filter(fund__in=funds, day__range=(case.ended_on, inputs.day))
        later = inputs.snapshot.winning(since, "fund", "day")
        rows = inputs.lots.filter(Q(portfolio__in=eve.values()) | Q(portfolio__in=later))
        lots = {lot.pk: lot for lot in lots_of(inputs, rows, [asset_id])}
        in_order = inputs.lots.filter(pk__in=bulk.among(lots)).order_by("-portfolio__day", "pk")
        listed: dict[int, tuple[int, list[Decimal]]] = {}
        for pk, fund_id, stated in in_order.values_list("pk", "portfolio__fund", "custodian_pu"):
            *_, portfolio_id, quantity = lots[pk]
            last, quantities = listed.setdefault(fund_id, (portfolio_id, []))
            if portfolio_id == last and quantity and (stated is None or fund_id not in followers):
                quantities.append(quantity)
        for fund_id, (last, quantities) in listed.items():
            if quantities and last != portfolios[fund_id].pk:
                dropped[fund_id][asset_id] = quantities
    return dropped
