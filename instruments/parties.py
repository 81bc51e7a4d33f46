"""Who must pay each paper, as queries, and the economic groups that parties form."""

from collections.abc import Collection, Mapping
from typing import Any

from django.db.models import Q
from django.db.models.functions import Coalesce
from django.dispatch import receiver

from instruments.merges import Merges
from instruments.models import Affiliation, AssetTerms, Issuer
from mam.core import audit, batches, bulk, locks
from mam.core.batches import CURRENT, Snapshot
from mam.core.models import Batch, User
from mam.core.parsing import fold

# For `select_related`, from a row that has terms.
PARTIES = ("terms__issuer", "terms__debtor")
# Typed for a pool of many debtors. As a name, it would make one party of unrelated papers.
_NO_ONE_DEBTOR = {"pulverizado", "pulverizada", "diversos", "varios", "n/a", "n/d", "-"}


def payer(via: str = "") -> Coalesce:
    """`AssetTerms.payer_id` in a query. `via` leads to the terms, as in "terms__"."""
    return Coalesce(f"{via}debtor", f"{via}issuer")


def paid_by(parties: Collection[int], via: str = "") -> Q:
    """The terms whose payer is one of these parties."""
    among = bulk.among(parties)
    issued = Q(**{f"{via}debtor": None, f"{via}issuer__in": among})
    return Q(**{f"{via}debtor__in": among}) | issued


def naming(parties: Collection[int], via: str = "") -> Q:
    """The terms that name one of these parties, as issuer or as debtor."""
    among = bulk.among(parties)
    return Q(**{f"{via}issuer__in": among}) | Q(**{f"{via}debtor__in": among})


def ever_paid_by(parties: Collection[int], snapshot: Snapshot, merges: Merges) -> set[int]:
    """The assets of which some version has such a payer. Today's version may have another."""
    versions = AssetTerms.objects.filter(paid_by(merges.with_twins(parties)))
    return set(snapshot.filter(versions).values_list("asset", flat=True))


def names_one_debtor(name: str) -> bool:
    return fold(name) not in _NO_ONE_DEBTOR


def groups_of(snapshot: Snapshot, merges: Merges) -> dict[int, str]:
    """By party, its group. One that was never given a group takes that of its twin."""
    own = _affiliations(snapshot)
    inherited = {kept: own[twin] for twin, kept in merges.issuers.items() if own.get(twin)}
    found = inherited | own
    return {pk: group for pk, group in found.items() if group and pk not in merges.issuers}


def spelled(groups: Mapping[int, str]) -> dict[int, str]:
    """By party, each group as its other parties spell it, whatever the case and accents typed."""
    others = (group for pk, group in _affiliations(CURRENT).items() if pk not in groups)
    spellings = {fold(group): group for group in others}
    return {pk: spellings.setdefault(fold(group), group) for pk, group in groups.items()}


def groups_store(batch: Batch, groups: Mapping[int, str]) -> None:
    """Put parties in groups, by id."""
    locks.hold("register")
    now = _affiliations(CURRENT)
    rows = [(batch.pk, pk, name) for pk, name in spelled(groups).items() if name != now.get(pk, "")]
    bulk.insert(Affiliation, ["batch", "issuer", "group"], rows)
    _refresh(groups, batch.actor, batch.reason or batch.name)


def _affiliations(snapshot: Snapshot) -> dict[int, str]:
    rows = snapshot.filter(Affiliation.objects.order_by("batch_id", "pk"))
    return dict(rows.values_list("issuer", "group"))


def _refresh(parties: Collection[int], actor: User, reason: str) -> None:
    now = _affiliations(CURRENT)
    for party in Issuer.objects.filter(pk__in=bulk.among(parties)):
        if party.group != (group := now.get(party.pk, "")):
            party.group = group
            audit.save_version(party, actor=actor, reason=reason)


@receiver(batches.voided)
def _restore_earlier_groups(batch: Batch, actor: User, **_: Any) -> None:
    if moved := list(Affiliation.objects.filter(batch=batch).values_list("issuer", flat=True)):
        locks.hold("register")
        _refresh(moved, actor, batch.void_reason)
