"""Lets the pages of a party and of a default case show what funds have at stake."""

from collections import Counter, defaultdict
from collections.abc import Collection
from decimal import Decimal
from typing import Any, NamedTuple

from django import template
from django.template.context import Context

from instruments.models import Issuer
from instruments.parties import groups_of
from mam.core import bulk
from mam.core.batches import holidays_read_once
from mam.core.models import User
from mam.core.roles import STAFF
from mam.core.visibility import today_for, visible
from mam.core.web.access import actor_of
from pricing.analysis.exposure import current_cases
from pricing.analysis.parties import Amount, amounts_in, is_outstanding, papers_of, reviews_on
from pricing.market.credit.curves import curves_of, floors_of
from pricing.market.credit.ratings import party_rating, payer_of, rating_history
from pricing.market.defaults.cases import Case
from pricing.market.inputs import Inputs, Rule
from pricing.market.papers import Paper
from pricing.models import FundValue, Policy, Run
from pricing.models.selectors import run_for, values_for
from pricing.policies.kinds.spread_curve import PERCENT, SpreadCurve

register = template.Library()

# The terms at which a party's curves are shown, in years.
YEARS = (1, 2, 3, 5, 10)


class FundExposure(NamedTuple):
    value: FundValue
    own: Amount
    with_group: Amount

    @property
    def share(self) -> Decimal | None:
        return self._share(self.own)

    @property
    def group_share(self) -> Decimal | None:
        return self._share(self.with_group)

    def _share(self, amount: Amount) -> Decimal | None:
        """Of net assets before this provision, so that providing hides nothing."""
        whole = self.value.net_assets and self.value.net_assets + amount.provision
        return 100 * amount.gross / whole if whole and whole > 0 else None


class CurveUsed(NamedTuple):
    policy: Policy
    is_percent: bool
    figures: list[Decimal]
    papers: int
    is_floor: bool


@register.inclusion_tag("parties/credit.html", takes_context=True)
@holidays_read_once()
def party_credit(context: Context, party: Issuer) -> dict[str, Any]:
    viewer = actor_of(context["request"])
    inputs = Inputs.current(today_for(viewer))
    groups = groups_of(inputs.snapshot, inputs.merges)
    members = {pk for pk, group in groups.items() if group == groups.get(party.pk)} | {party.pk}
    papers = papers_of(inputs, members)
    own = [paper for paper in papers if payer_of(paper) == party.pk]
    run, amounts = _amounts(viewer, papers)
    by_party = _by_party(amounts, papers)
    reviews = {one.party: one for one in reviews_on(inputs.day)} if viewer.has_role(STAFF) else {}
    others = visible(viewer, Issuer.objects.filter(pk__in=members - {party.pk})).order_by("search")
    shown = {
        "request": context["request"],
        "party": party,
        "grade": party_rating(party.pk, inputs),
        "ratings": inputs.derived(rating_history).get((party.pk, None), [])[::-1],
        "run": run,
        "total": by_party[party.pk],
        "funds": _by_fund(amounts, {paper.id for paper in own}),
        "group": groups.get(party.pk),
        "group_total": Amount.sum(by_party.values()),
        "others": [
            (one, party_rating(one.pk, inputs), by_party[one.pk], reviews.get(one))
            for one in others
        ],
        "review": reviews.get(party),
    }
    if not viewer.reads_as(STAFF):
        return shown
    curves = _curves_used(inputs, own)
    policies = Policy.objects.filter(pk__in=bulk.among(inputs.policy_ids)).defer("evidence")
    about = policies.filter(data__issuer=party.pk).exclude(pk__in=[c.policy.pk for c in curves])
    return shown | {
        "is_staff": True,
        "years": YEARS,
        "curves": curves,
        "policies": about.order_by("kind", "key"),
        "cases": [
            case for case in current_cases(viewer).values() if payer_of(case.paper) == party.pk
        ],
    }


@register.inclusion_tag("parties/other_papers.html", takes_context=True)
def other_papers(context: Context, case: Case) -> dict[str, Any]:
    """The held paper of the party that must pay the case's, largest first."""
    if (party := payer_of(case.paper)) is None:
        return {}
    papers = [p for p in papers_of(Inputs.current(case.day), {party}) if p.id != case.paper.id]
    run, amounts = _amounts(actor_of(context["request"]), papers)
    held = [
        (paper, len(lots), Amount.sum(lots))
        for paper in papers
        if (lots := [own[paper.id] for own in amounts.values() if paper.id in own])
    ]
    return {
        "party": Issuer.objects.get(pk=party),
        "run": run,
        "held": sorted(held, key=lambda row: -row[2].gross),
    }


_Amounts = dict[FundValue, dict[int, Amount]]


def _amounts(viewer: User, papers: list[Paper]) -> tuple[Run | None, _Amounts]:
    """On the last day that this person may see."""
    if (run := run_for(viewer, None)) is None:
        return None, {}
    return run, amounts_in(values_for(viewer).filter(run=run), {paper.id for paper in papers})


def _by_party(amounts: _Amounts, papers: list[Paper]) -> dict[int | None, Amount]:
    payers = {paper.id: payer_of(paper) for paper in papers}
    found = defaultdict(list)
    for own in amounts.values():
        for pk, amount in own.items():
            found[payers[pk]].append(amount)
    return defaultdict(Amount, {party: Amount.sum(parts) for party, parts in found.items()})


def _by_fund(amounts: _Amounts, own: Collection[int]) -> list[FundExposure]:
    funds = [
        FundExposure(
            value, Amount.sum(held[pk] for pk in held if pk in own), Amount.sum(held.values())
        )
        for value, held in amounts.items()
    ]
    return sorted(funds, key=lambda one: (-(one.share or 0), -one.own.gross, one.value.fund.key))


def _curves_used(inputs: Inputs, papers: list[Paper]) -> list[CurveUsed]:
    """The approved curves that apply to these papers, the most used first."""
    live = (paper for paper in papers if is_outstanding(paper, inputs))
    rules, taken = list[Rule[SpreadCurve]](), set[int]()
    for paper in live:
        own = curves_of(paper, inputs)
        taken.update(rule.id for rule in own)
        nearest_floor = next(iter(floors_of(paper, inputs).values()), ())
        rules += {rule.id: rule for rule in (*own, *nearest_floor)}.values()
    counts, curves = Counter(rule.id for rule in rules), {rule.id: rule.content for rule in rules}
    policies = Policy.objects.defer("evidence").in_bulk(counts)
    return [
        CurveUsed(
            policies[pk],
            curves[pk].unit == PERCENT,
            [curves[pk].at(252 * n) for n in YEARS],
            count,
            is_floor=pk not in taken,
        )
        for pk, count in counts.most_common()
    ]
