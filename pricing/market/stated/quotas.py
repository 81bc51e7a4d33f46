"""A fund's last quotas, from CVM and from its administrator. Nothing here writes."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import F, QuerySet, Window
from django.db.models.functions import DenseRank

from instruments.holdings import standing
from instruments.masters import fund_cnpj
from instruments.models import Balance
from instruments.products import AssetClass
from instruments.products.equities import FUND_CNPJ, SUBCLASS
from instruments.registry import IN_LIMIT
from mam.core.bulk import chunked
from mam.core.messages import Message, msg
from mam.core.rounding import round_half_up
from marketdata.models import CorporateAction, FundQuota, StatedValue
from pricing.market.corporate_actions import actions_since, payout_of
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.subclasses import subclasses_of

CVM, ADMINISTRATOR = "cvm_quota", "administrator_quota"
MASTER = "master_quota"
SMALL_SHARE = Decimal("0.05")


class Quota(NamedTuple):
    day: date
    value: Decimal
    row: FundQuota | StatedValue


class Quotas(NamedTuple):
    """Each origin's last two, the older first."""

    cvm: list[Quota]
    administrator: list[Quota]
    # The corporate actions since the oldest of them.
    actions: Sequence[CorporateAction] = ()
    # The other subclasses that CVM has under its CNPJ, each with the day of its last quota.
    subclasses: Mapping[str, date] = {}

    def before(self, day: date) -> Quota | None:
        """The last one before `day`, after the corporate actions up to that day."""
        earlier = {
            quota.day: quota for quota in (*self.cvm, *self.administrator) if quota.day < day
        }
        if not earlier:
            return None
        last = earlier[max(earlier)]
        payout = payout_of(one for one in self.actions if last.day < one.day <= day)
        return last._replace(value=payout.left_of(last.value))


def cnpj_of(paper: Paper) -> str:
    return fund_cnpj(paper.code, paper.terms.detail(FUND_CNPJ.name) if paper.terms else None)


def subclass_of(paper: Paper) -> str:
    return paper.terms.detail(SUBCLASS.name, "") if paper.terms else ""


def which_subclass(paper: Paper, holder: str, names: Collection[str]) -> Message:
    """Asks for the subclass of a quota whose terms name none of those that `holder` has."""
    listed = ", ".join(sorted(names))
    if named := subclass_of(paper):
        return msg(
            "Its terms name the subclass %(named)s, and those that %(holder)s has under this CNPJ "
            "are %(names)s. Which is it? Correct its terms.",
            named=named,
            holder=holder,
            names=listed,
        )
    return msg(
        "%(holder)s has subclasses under this CNPJ (%(count)s): %(names)s. Which is this one? "
        "Give its subclass in its terms.",
        holder=holder,
        count=len(names),
        names=listed,
    )


def quotas_of(inputs: Inputs, paper: Paper) -> Quotas:
    load_quotas(inputs, [paper])
    return inputs.derived(_known)[paper.id]


def load_quotas(inputs: Inputs, papers: Sequence[Paper]) -> None:
    known = inputs.derived(_known)
    for part in chunked([paper for paper in papers if paper.id not in known], IN_LIMIT):
        published = FundQuota.objects.filter(cnpj__in={cnpj_of(paper) for paper in part})
        stated = inputs.merges.rows(StatedValue).filter(
            kind=StatedValue.Kind.QUOTA, code__in=[paper.code for paper in part]
        )
        by_fund = _last_two(inputs, published, "quota", "cnpj", "subclass")
        by_code = _last_two(inputs, stated, "value", "code")
        last_days: dict[str, dict[str, date]] = defaultdict(dict)
        for (cnpj, subclass), reported in by_fund.items():
            if subclass:
                last_days[cnpj][subclass] = reported[-1].day
        for paper in part:
            cnpj, subclass = cnpj_of(paper), subclass_of(paper)
            cvm, given = by_fund.get((cnpj, subclass), []), by_code.get((paper.code,), [])
            oldest = min((quota.day for quota in cvm + given), default=inputs.day)
            others = {name: day for name, day in last_days[cnpj].items() if name != subclass}
            known[paper.id] = Quotas(cvm, given, actions_since(inputs, paper.code, oldest), others)


def _known(inputs: Inputs) -> dict[int, Quotas]:
    return {}


def _last_two(
    inputs: Inputs, rows: QuerySet[Any], figure: str, *key: str
) -> dict[tuple[str, ...], list[Quota]]:
    place = Window(DenseRank(), partition_by=key, order_by=F("day").desc())
    seen: QuerySet[Any] = inputs.snapshot.filter(rows).filter(day__lte=inputs.day)
    found: dict[tuple[str, ...], dict[date, Quota]] = defaultdict(dict)
    for row in seen.annotate(place=place).filter(place__lte=2).order_by("day", "batch_id", "pk"):
        fund = tuple(getattr(row, name) for name in key)
        found[fund][row.day] = Quota(row.day, getattr(row, figure), row)
    return {fund: list(days.values()) for fund, days in found.items()}


def doubt(inputs: Inputs, day: date, value: Decimal, before: Quota | None) -> Message | None:
    """Why a quota needs confirmation. Over several days, the limit grows with their root."""
    if value <= 0:
        return msg("The quota of %(day)s is %(value)s.", day=day, value=value)
    if before is None or before.value <= 0:
        return None
    days = Decimal(max(inputs.calendar.count(before.day, day), 1))
    move, limit = (value / before.value - 1) * 100, inputs.methodology.quota_move * days.sqrt()
    if abs(move) <= limit:
        return None
    return msg(
        "The quota of %(day)s, %(value)s, moved %(move)s%% from the one before. "
        "The limit is %(limit)s%%.",
        day=day,
        value=value,
        move=round_half_up(move, 2),
        limit=round_half_up(limit, 2),
    )


def late_quotas(inputs: Inputs, marks: Collection[tuple[int, Any]]) -> dict[int, date]:
    """By asset id, the repeated quotas that only a small and quiet holder may use."""
    if inputs.methodology.late_quota != "small":
        return {}
    late = {
        pk: mark.as_of
        for pk, mark in marks
        if mark.source in (CVM, ADMINISTRATOR) and mark.as_of < inputs.day
    }
    return {
        paper.id: late[paper.id]
        for paper in inputs.papers(late)
        if paper.product and paper.product.asset_class is AssetClass.QUOTA
    }


def bar_to_repeating(
    inputs: Inputs, balance: Balance | None, day: date, value: Decimal, net_assets: Decimal
) -> Message | None:
    """Why a holder may not repeat the quota of `day`. A change in its own quotas is a flow."""
    before = balance and inputs.derived(_balances_of_eve).get(balance.fund_id)
    if abs(value) >= SMALL_SHARE * net_assets:
        return msg("Its last quota is of %(day)s, and it is 5%% or more of this fund.", day=day)
    if balance and before and _issued(inputs, balance) != _issued(inputs.on(inputs.eve), before):
        return msg(
            "Its last quota is of %(day)s, and this fund had subscriptions or redemptions.", day=day
        )
    return None


def _issued(inputs: Inputs, balance: Balance) -> dict[str, Decimal | None]:
    """The number of quotas, by subclass."""
    subclasses = subclasses_of(inputs, balance.fund_id)
    return {one.name: one.quotas for one in subclasses} if subclasses else {"": balance.quotas}


def _balances_of_eve(inputs: Inputs) -> dict[int, Balance]:
    return standing(Balance, inputs.snapshot, inputs.eve)
