"""Decisions whose source the methodology never asks, and the methodology that would ask it."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import takewhile
from typing import NamedTuple

from django.utils import timezone

from instruments.merges import Merges
from instruments.models import Asset
from instruments.parties import paid_by
from instruments.products import PRODUCTS, Product
from mam.core.messages import Message, msg
from pricing.models import Policy, PolicyStatus
from pricing.policies.content import Content
from pricing.policies.kinds.methodology import Methodology, sources_offered
from pricing.policies.origins import taken_over
from pricing.policies.published_days import first_open_day
from pricing.policies.selectors import in_force, methodology_on
from pricing.policies.timeline import Fate, fates_on
from pricing.sources import all_sources

# The kinds that count only through a source of the waterfall, and those sources.
_SOURCES = {
    "issuer_spread": ("issuer_spread",),
    "spread_curve": ("spread_curve",),
    "proxy": ("proxy",),
    "haircut": ("haircut", "accrual"),
}
_STANDING = (Fate.TO_COME, Fate.IN_FORCE, Fate.SUSPENDED)


class Need(NamedTuple):
    """The sources through which a decision counts, and the products that they could price."""

    keys: tuple[str, ...]
    products: list[Product]

    def is_unmet(self, methodology: Methodology) -> bool:
        """The estimate answers for nearly all paper, so a source after it does not count."""
        sources, asked = all_sources(), set[str]()
        for keys in map(methodology.sources_for, self.products):
            asked.update(takewhile(lambda key: not sources[key].is_estimate, keys))
        return bool(self.products) and asked.isdisjoint(self.keys)

    def is_listed(self, methodology: Methodology) -> bool:
        return any(self.keys[0] in methodology.sources_for(one) for one in self.products)


class Wanted(NamedTuple):
    # The draft or proposal that has those sources, once there is one.
    pending: Policy | None


def why_idle(contents: Sequence[Content], day: date) -> list[Message | None]:
    """For each, a warning if none of the paper that it is about has its source.

    The methodology is that of `day` or of today, whichever is later.
    """
    methodology, pending = methodology_on(max(day, timezone.localdate())), pending_methodology()
    return [_warning(need, methodology, pending) for need in _of(contents)]


def pending_methodology() -> Policy | None:
    """The latest that is a draft, or with the committee."""
    statuses = (PolicyStatus.DRAFT, PolicyStatus.SUBMITTED)
    rows = Policy.objects.filter(kind=Methodology.kind, lifts=None, status__in=statuses)
    return rows.order_by("pk").last()


def methodology_wanted() -> Wanted | None:
    """None while the methodology in force asks the source of every earlier decision."""
    if not (needs := _of_earlier_decisions()):
        return None
    current, pending = methodology_on(timezone.localdate()), pending_methodology()
    if not any(need.is_unmet(current) for need in needs):
        return None
    is_enough = pending and not any(need.is_unmet(pending.content) for need in needs)
    return Wanted(pending if is_enough else None)


def with_sources(methodology: Methodology) -> Methodology:
    """With the sources that earlier decisions need, each ahead of the first that only estimates."""
    waterfalls, sources = dict(methodology.waterfalls), all_sources()
    for need in (one for one in _of_earlier_decisions() if one.is_unmet(methodology)):
        for product in need.products:
            scope = product.code if product.code in waterfalls else product.asset_class.value
            listed = waterfalls.get(scope) or methodology.sources_for(product)
            keys = [key for key in listed if key != need.keys[0]]
            weak = (n for n, key in enumerate(keys) if sources[key].yields_to_marks)
            keys.insert(next(weak, len(keys)), need.keys[0])
            waterfalls[scope] = tuple(keys)
    return methodology.model_copy(update={"waterfalls": waterfalls})


def first_day_with_sources() -> date:
    """The first on which such a methodology would be the latest, with those decisions in force."""
    today = timezone.localdate()
    first = min(taken_over().values_list("effective_from", flat=True), default=today)
    current = in_force(Methodology, today).get("")
    return first_open_day(max(first, current.effective_from) if current else first)


def _of_earlier_decisions() -> list[Need]:
    if not (rows := list(taken_over().filter(kind__in=_SOURCES).defer("evidence").order_by("pk"))):
        return []
    fates = fates_on(timezone.localdate())
    live = (one for one in rows if not one.approved_at or fates.get(one.pk) in _STANDING)
    return list(_of([one.content for one in live]))


def _of(contents: Sequence[Content]) -> Iterator[Need]:
    merges = Merges.of()
    for content in contents:
        keys, concern, codes = _SOURCES.get(content.kind, ()), content.concerns(), set[str]()
        if keys and concern:
            assets = Asset.objects.exclude(terms=None)
            if concern.issuer:
                assets = assets.filter(paid_by(merges.with_twins([concern.issuer]), "terms__"))
            else:
                assets = assets.filter(code=concern.asset)
            codes = set(assets.values_list("terms__product", flat=True))
        yield Need(keys, [PRODUCTS[c] for c in sorted(codes) if keys[0] in sources_offered(c)])


def _warning(need: Need, methodology: Methodology, pending: Policy | None) -> Message | None:
    if not need.is_unmet(methodology):
        return None
    source = Message(all_sources()[need.keys[0]].label)
    if need.is_listed(methodology):
        return msg(
            "The methodology asks “%(source)s” after the estimate, so it prices only where the "
            "estimate does not.",
            source=source,
        )
    if pending and not need.is_unmet(pending.content):
        return msg(
            "It prices nothing until the committee approves the drafted methodology, which asks "
            "“%(source)s”.",
            source=source,
        )
    return msg(
        "It prices nothing until the methodology has “%(source)s” among this paper's sources.",
        source=source,
    )
