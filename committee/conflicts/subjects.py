"""What a proposal is about. A conflict reaches every proposal with which it shares a subject.

Subjects are stored in `Recusal.subjects`, so their spelling never changes.
"""

from collections.abc import Collection, Iterable

from committee.models import Proposal
from instruments.merges import Merges
from instruments.models import AssetTerms
from mam.core.batches import CURRENT
from mam.core.parsing import fold
from pricing.models import Policy, Referral
from pricing.policies.content import Concern

ASSET, PARTY = "asset:", "party:"


def of_proposal(proposal: Proposal) -> set[str]:
    if proposal.policy:
        pieces = of_policies(proposal.policy.pieces())
        return {of_draft(proposal.policy)}.union(*pieces.values())
    matter = proposal.ratifies or proposal
    referred = Referral.objects.filter(proposal=matter.pk, finding__asset__isnull=False)
    codes = set(referred.values_list("finding__asset__code", flat=True))
    codes |= {matter.asset.code} if matter.asset else set()
    return {f"title:{fold(matter.title)}"}.union(*_of_assets(codes).values())


def of_draft(policy: Policy) -> str:
    """A conflict with this subject is about all of the draft, whatever its parts."""
    return f"draft:{policy.pk}"


def of_policies(policies: Iterable[Policy]) -> dict[Policy, set[str]]:
    """Each one's key, and the asset or the party that it names."""
    named = {one: _named_by(one) for one in policies}
    assets = _of_assets({concern.asset for concern in named.values() if concern.asset})
    return {
        one: {f"policy:{one.kind}:{one.key}", *assets.get(concern.asset, ())}
        | ({f"{PARTY}{concern.issuer}"} if concern.issuer else set())
        for one, concern in named.items()
    }


def declared_on(proposal: Proposal, part: Policy | None = None) -> set[str]:
    """What a conflict declared on it is about. Of many parties, it does not say which."""
    if part:
        return of_policies([part])[part]
    subjects = of_proposal(proposal)
    if sum(one.startswith(PARTY) for one in subjects) > 1:
        return {one for one in subjects if not one.startswith((ASSET, PARTY))}
    return subjects


def merged(subjects: Iterable[str], merges: Merges) -> set[str]:
    """With each twin replaced by the record that stays."""
    twins = {f"{ASSET}{twin}": f"{ASSET}{kept}" for twin, kept in merges.codes.items()}
    twins |= {f"{PARTY}{twin}": f"{PARTY}{kept}" for twin, kept in merges.issuers.items()}
    return {twins.get(one, one) for one in subjects}


def _named_by(policy: Policy) -> Concern:
    # An issuer's curve names its issuer, though its preview is not narrowed to that issuer.
    return policy.content.concerns() or Concern(issuer=policy.data.get("issuer"))


def _of_assets(codes: Collection[str]) -> dict[str, set[str]]:
    """An asset brings in whoever must pay it."""
    found = {code: {f"{ASSET}{code}"} for code in codes}
    versions = CURRENT.filter(AssetTerms.objects.filter(asset__code__in=codes))
    rows = versions.order_by("pk").values_list("asset__code", "debtor", "issuer")
    for code, payer in {code: debtor or issuer for code, debtor, issuer in rows}.items():
        if payer:
            found[code].add(f"{PARTY}{payer}")
    return found
