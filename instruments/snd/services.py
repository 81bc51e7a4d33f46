"""What a person does about SND's papers: go back to its terms, or watch one."""

import re
from collections.abc import Collection

from django.utils import timezone

from instruments import book, registry, resolver
from instruments.models import Asset, Schedule, Watch
from instruments.snd.differences import BALANCE, EVENTS, differences
from mam.core import locks
from mam.core.batches import CURRENT, form_kind, open_batch
from mam.core.errors import Refused, Unchanged, require_reason
from mam.core.importing.report import listed
from mam.core.messages import msg, noop
from mam.core.models import Batch, User

WATCHES = form_kind("acompanhados", noop("Watched papers"))


def snd_terms_take(*, actor: User, seen: Collection[str], reason: str) -> Batch:
    """Drop what people entered against SND. `seen` has the key of each `Difference` to end."""
    require_reason(reason)
    ids = [int(found[1]) for key in seen if (found := re.match(r"(\d{1,18})-", key))]
    name = listed(Asset.objects.filter(pk__in=ids).order_by("code"))
    with open_batch(actor=actor, kind="ativos", name=name, reason=reason) as batch:
        locks.hold("register")
        chosen = differences(ids)
        if not chosen:
            raise Unchanged
        if {one.key for one in chosen} != set(seen):
            raise Refused(msg("Some of these papers changed meanwhile. Look at the list again."))
        versions = {}
        for asset, entry, schedule, differing in chosen:
            terms = versions[asset.code] = entry.as_terms()
            terms.corrected = []
            for term in resolver.NOT_IN_SND:
                setattr(terms, term, getattr(asset.terms, term))
            follows = schedule is None or schedule.from_snd or differing[-1][0] in (EVENTS, BALANCE)
            if follows and (schedule or entry.events):
                Schedule.objects.create(
                    batch=batch, asset=asset, events=entry.events, from_snd=True
                )
        registry.terms_store(batch, versions)
        batch.row_count = len(versions)
    return batch


def asset_watch(*, actor: User, asset: Asset, watched: bool) -> Watch:
    """From today, bring a paper that nobody holds into the book, or let it go."""
    today = timezone.localdate()
    with open_batch(actor=actor, kind=WATCHES, name=asset.code, day=today) as batch:
        if watched == (asset.pk in book.watched(CURRENT, today)):
            raise Unchanged
        batch.row_count = 1
        return Watch.objects.create(batch=batch, asset=asset, day=today, watched=watched)
