"""Asking the brokers about chosen paper, whatever source prices it, and who has answered."""

from collections.abc import Collection
from datetime import date
from typing import NamedTuple

from django.utils.translation import gettext

from mam.core.batches import form_kind, open_batch
from mam.core.errors import Refused, Unchanged
from mam.core.importing.report import listed
from mam.core.messages import msg, noop
from mam.core.models import Batch, User
from marketdata.models import WantedQuote
from pricing.analysis.quotes.asks import quotes_about, wanted_on
from pricing.analysis.quotes.worklist import described
from pricing.market.inputs import Inputs
from pricing.market.quotes import members_of

WANTED = form_kind("pedidos", noop("Requests for quotes"))


class Progress(NamedTuple):
    wanted: WantedQuote
    # How many of the pool have quoted it since, and how many make a consensus.
    answers: int
    enough: int

    @property
    def badge(self) -> tuple[str, str]:
        if not self.answers:
            return gettext("Asked"), "info"
        if self.answers < self.enough:
            return gettext("Answered in part"), "warn"
        return gettext("Answered"), "good"


def quotes_want(*, actor: User, day: date, codes: Collection[str]) -> Batch:
    """Add these assets to the daily requests from `day`. Those already there stay as they are."""
    with open_batch(actor=actor, kind=WANTED, name=listed(sorted(codes)), day=day) as batch:
        inputs = Inputs.current(day)
        if not members_of(inputs):
            raise Refused(msg("Nobody is in the pool on this day."))
        if not (new := sorted(set(codes) - wanted_on(inputs).keys())):
            raise Unchanged
        WantedQuote.objects.bulk_create(WantedQuote(batch=batch, day=day, code=one) for one in new)
        batch.row_count = len(new)
    return batch


def progress_on(inputs: Inputs) -> dict[str, Progress]:
    """By code, each request that stands on the day."""
    wanted, members = wanted_on(inputs), members_of(inputs)
    found = {}
    for code, quotes in quotes_about(inputs, described(inputs, wanted)).items():
        since = (one for one in quotes if one.day >= wanted[code].day and not one.excluded)
        heard = members.keys() & {one.contributor for one in since}
        found[code] = Progress(wanted[code], len(heard), inputs.methodology.min_contributors)
    return found
