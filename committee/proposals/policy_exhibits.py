"""What a policy's before and after leaves out: who is exposed, and what a person adjusted."""

from collections.abc import Iterator

from committee.proposals.exhibits import Exhibit, two_places
from instruments.registry import asset_ids
from mam.core.messages import msg
from pricing.analysis.impact.effects import Impact
from pricing.analysis.impact.preview import book_of
from pricing.analysis.parties import Amount, amounts_in, papers_of
from pricing.market.inputs import Inputs
from pricing.models import Policy, Run
from pricing.policies.ladder_study import Study

# A policy that reaches more is about the whole book, whose net assets its effect already shows.
MOST_ASSETS = 1000


def exhibits_of(policy: Policy, impact: Impact | None) -> list[Exhibit]:
    run = book_of(policy)[1] if impact else None
    exposure = _exposure(policy, impact, run) if impact and run else ()
    return [*grounds_of(policy), *exposure]


def grounds_of(policy: Policy) -> list[Exhibit]:
    """A ladder's study, each figure typed over a computed one, and each part's own reason."""
    pieces = [one for one in policy.pieces() if not one.lifts_id]
    found = [
        Exhibit(msg("Ladder study"), study.headings, study.rows, [study.basis, *study.notes])
        for piece in pieces
        if (study := Study.kept_in(piece.evidence))
    ]
    found += [
        Exhibit(
            msg("Manual adjustment: %(name)s", name=piece.name),
            [adjusted.heading, msg("Computed"), msg("Proposed"), msg("Adjustment"), msg("Unit")],
            [
                [term, old, new, None if None in (old, new) else new - old, adjusted.unit]
                for term, old, new in adjusted.lines
            ],
            [msg("Reason for the adjustment: %(reason)s", reason=adjusted.reason)],
        )
        for piece in pieces
        if (adjusted := piece.content.adjustment(piece.evidence))
    ]
    own = [[one.name, one.reason] for one in policy.pieces() if one.reason != policy.reason]
    if own and not policy.content.prints_reasons:
        found.append(Exhibit(msg("Reason for each part"), [], own))
    return found


def _exposure(policy: Policy, impact: Impact, run: Run) -> Iterator[Exhibit]:
    concerns = [concern for one in policy.pieces() if (concern := one.content.concerns())]
    assets = {one.id for one in impact.assets}
    assets |= set(asset_ids(one.asset for one in concerns if one.asset).values())
    if parties := {one.issuer for one in concerns if one.issuer and not one.asset}:
        assets |= {paper.id for paper in papers_of(Inputs.stored_by(run), parties)}
    if not 0 < len(assets) <= MOST_ASSETS:
        return
    held = {
        value: Amount.sum(amounts.values())
        for value, amounts in amounts_in(run.fund_values.all(), assets).items()
    }
    rows = [
        [
            str(value.fund),
            two_places(amount.gross),
            two_places(100 * amount.gross / value.net_assets) if value.net_assets else None,
            two_places(amount.provision),
        ]
        for value, amount in sorted(held.items(), key=lambda one: (-one[1].gross, one[0].fund.key))
    ]
    notes = [msg("Lots that have no price are left out.")]
    if rows:
        whole = Amount.sum(held.values())
        yield Exhibit(
            msg("Exposure to the assets concerned, as valued on %(day)s", day=run.day),
            [msg("Fund"), msg("Gross (R$)"), msg("% of net assets"), msg("Provision (R$)")],
            [*rows, [msg("Total"), two_places(whole.gross), None, two_places(whole.provision)]],
            notes if whole.is_partial else [],
            has_total=True,
        )
