"""The figures of a proposal in words: a default case, or exceptions sent to the committee."""

from collections import defaultdict
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple, Self

from django.utils import timezone

from committee.models import Proposal
from committee.proposals.exhibits import Exhibit, pack, total, two_places, unpack
from instruments.models import Fund
from mam.core import bulk, wording
from mam.core.messages import Message, msg
from mam.core.rounding import round_half_up
from pricing.analysis.exposure import Exposure, current_cases, days_to_reprice, exposures
from pricing.market.defaults.cases import Case, cases_on
from pricing.market.inputs import Inputs
from pricing.models import Finding, Referral, Run
from pricing.models.selectors import finished_runs, run_of
from pricing.policies.content import joined


class Brief(NamedTuple):
    exhibits: list[Exhibit]
    # What a vote in favour decides, where the proposal's own text leaves that open.
    decision: Message | None = None

    def to_json(self) -> list[Any]:
        return [[one.to_json() for one in self.exhibits], pack(self.decision)]

    @classmethod
    def from_json(cls, data: list[Any]) -> Self:
        return cls([Exhibit.from_json(one) for one in data[0]], unpack(data[1]))


def brief_now(proposal: Proposal) -> Brief:
    """What the opening of its voting freezes."""
    case = current_cases().get(proposal.asset_id) if proposal.asset_id else None
    if case is None:
        return Brief(_referred(proposal))
    return _of_case(case, run_of(None), is_behind=bool(days_to_reprice(case)))


def brief_shown(proposal: Proposal) -> Brief:
    """Empty until voting opens."""
    kept = (proposal.presented or {}).get("brief")
    return Brief.from_json(kept) if kept else Brief([])


def brief_recorded(proposal: Proposal, at: datetime) -> Brief:
    """For an ata. If no voting froze any figures, they are those of the last run before `at`."""
    if "brief" in (proposal.presented or {}):
        return brief_shown(proposal)
    earlier = finished_runs().filter(finished_at__lte=at, day__lte=timezone.localdate(at))
    run = earlier.order_by("day", "pk").last() if proposal.asset_id else None
    case = cases_on(Inputs.stored_by(run)).get(proposal.asset_id or 0) if run else None
    return Brief(_of_case(case, run).exhibits if case else _referred(proposal))


def _of_case(case: Case, run: Run | None, is_behind: bool = False) -> Brief:
    exposed = exposures(run, case.paper.id) if run else []
    closing = [str(one.value.fund) for one in exposed if one.is_material and case.is_open]
    exhibits = [_facts(case), _events(case)]
    if run:
        exhibits.append(_funds(run, exposed, closing, is_behind))
    provision = total(one.provision for one in exposed)
    decision = msg(
        "The committee takes note of the case and of its provision of R$ %(amount)s, and "
        "recommends closing no fund.",
        amount=provision,
    )
    if closing:
        decision = msg(
            "The committee takes note of the case and of its provision of R$ %(amount)s, and "
            "recommends closing to subscriptions and redemptions: %(funds)s.",
            amount=provision,
            funds=joined(closing, "; "),
        )
    # With figures that lack an event, or with none, approving says nothing of them.
    return Brief(exhibits, decision if run and not is_behind else None)


def _facts(case: Case) -> Exhibit:
    terms = case.paper.terms
    assert terms
    # In Portuguese, because the ata prints it.
    with wording.portuguese():
        product, state, guarantee = (
            terms.product_label,
            case.badge[0],
            terms.get_guarantee_display(),
        )
        guarantee = ": ".join(filter(None, [str(guarantee), terms.collateral]))
    parties = [(msg("Issuer"), terms.issuer), (msg("Debtor"), terms.debtor)]
    rows: list[list[Any]] = [
        [msg("Asset"), f"{case.paper.code} ({product})"],
        *(
            [label, f"{one} (CNPJ {wording.cnpj(one.cnpj)})" if one.cnpj else str(one)]
            for label, one in parties
            if one
        ),
        [msg("Status"), state],
        [msg("Days late"), case.days_late],
        [msg("Unpaid per unit (R$)"), round_half_up(case.unpaid, 6)],
        *([[msg("Guarantee"), guarantee]] if guarantee else []),
    ]
    return Exhibit(
        msg("The case on %(day)s", day=case.day), [], rows, [case.gap] if case.gap else []
    )


def _events(case: Case) -> Exhibit:
    with wording.portuguese():
        rows = [[e.day, str(e.get_kind_display()), e.amount, e.note] for e in case.events]
    columns = [msg("Date"), msg("Event"), msg("Per unit"), msg("What happened")]
    return Exhibit(msg("Timeline"), columns, rows)


def _funds(run: Run, exposed: list[Exposure], closing: list[str], is_behind: bool) -> Exhibit:
    limit = Inputs.stored_by(run).methodology.default_materiality
    notes = list(dict.fromkeys(one.ruling.why for one in exposed if one.ruling))
    if not exposed:
        notes.append(msg("No fund held it on the last day priced."))
    elif closing:
        said = msg(
            "The asset is %(limit)s%% or more of these funds: %(funds)s.",
            limit=limit,
            funds=joined(closing, "; "),
        )
        notes.append(said)
    elif all(one.share is not None and not one.is_material for one in exposed):
        notes.append(msg("The asset is under %(limit)s%% of every fund.", limit=limit))
    if is_behind:
        notes.append(msg("The funds do not show every event of this case yet."))
    rows: list[list[Any]] = [
        [
            *(str(one.value.fund), one.quantity, two_places(one.gross), two_places(one.share)),
            *(one.ruling and one.ruling.percent, two_places(one.provision), two_places(one.net)),
        ]
        for one in exposed
    ]
    gross, provision, net = (total(row[place] for row in rows) for place in (2, 5, 6))
    return Exhibit(
        msg("Funds exposed on %(day)s", day=run.day),
        [
            *(msg("Fund"), msg("Quantity"), msg("Gross (R$)"), msg("% of net assets")),
            *(msg("Provision (%)"), msg("Provision (R$)"), msg("Net (R$)")),
        ],
        [*rows, [msg("Total"), None, gross, None, None, provision, net]] if rows else [],
        notes,
        has_total=True,
    )


def _referred(proposal: Proposal) -> list[Exhibit]:
    """The proposal's text lists the exceptions. This says whose money is in doubt."""
    asked = Referral.objects.filter(proposal=proposal.pk).values("finding")
    effects: dict[int, list[Decimal | None]] = defaultdict(list)
    exposure: dict[int, dict[Any, Decimal | None]] = defaultdict(dict)
    for asset, shares in Finding.objects.filter(pk__in=asked).values_list("asset", "effects"):
        for fund, *amounts in shares or ():
            effect, held = (None if one is None else Decimal(one) for one in amounts)
            effects[fund].append(effect)
            # By asset, since two exceptions may be about one holding.
            exposure[fund][asset] = held
    funds = Fund.objects.filter(pk__in=bulk.among(effects)).order_by("key") if effects else ()
    rows = []
    for fund in funds:
        own = exposure[fund.pk]
        # An exception about the fund itself covers all that it holds.
        covered = [own[None]] if None in own else list(own.values())
        rows.append(
            [str(fund), Decimal(len(effects[fund.pk])), total(covered), total(effects[fund.pk])]
        )
    columns = [msg("Fund"), msg("Exceptions"), msg("Exposure (R$)"), msg("Effect (R$)")]
    return [Exhibit(msg("Funds that the exceptions reach"), columns, rows)] if rows else []
