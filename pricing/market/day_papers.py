"""The part of a day's inputs that says what each asset is, and who holds it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, TypeVar

from django.db.models import Model, QuerySet

from instruments import periods
from instruments.holdings import standing
from instruments.merges import Merges
from instruments.models import Asset, AssetTerms, Portfolio, Position, Schedule, SndEntry
from instruments.products import PRODUCTS
from instruments.terms import federal_terms
from mam.core import bulk
from mam.core.batches import CURRENT, Snapshot
from mam.core.calendars import Calendar
from pricing import engine
from pricing.market.contested import Contest, contests
from pricing.market.papers import CONTRACT_TERMS, Paper, contract_of, contract_through
from pricing.models import Price
from pricing.policies.kinds.methodology import Methodology

M = TypeVar("M", bound=Model)
FEW = 500


@dataclass(frozen=True)
class DayPapers:
    """The base of `Inputs`, which adds the market and the policies."""

    day: date
    snapshot: Snapshot
    policy_ids: tuple[int, ...]
    # Kept whole, because the default one is no stored policy and a later release may change it.
    methodology: Methodology

    @cached_property
    def calendar(self) -> Calendar:
        return self.snapshot.calendar(self.day)

    @cached_property
    def merges(self) -> Merges:
        return Merges.of(self.snapshot)

    @property
    def lots(self) -> QuerySet[Position]:
        """Every stored lot, with no twin as its asset. Narrow them by portfolio."""
        return self.merges.rows(Position)

    @cached_property
    def portfolios(self) -> dict[int, Portfolio]:
        """By fund id, each fund's latest portfolio dated up to the day."""
        return standing(Portfolio, self.snapshot, self.day)

    @cached_property
    def changed(self) -> set[int]:
        """The few assets whose contract depends on the day: they have amendments or events."""
        return periods.changed_ids(self.snapshot)

    @cached_property
    def contested(self) -> dict[int, Contest]:
        """By asset id, the few papers that are priced on SND's events in place of a person's."""
        known = self.snapshot.filter(SndEntry.objects.all()).values("asset")
        typed = Schedule.objects.filter(from_snd=False, asset__in=known).values("asset")
        return self._contests(self._latest(Schedule.objects.filter(asset__in=typed), "asset_id"))

    def _contests(self, schedules: Mapping[int, Schedule]) -> dict[int, Contest]:
        # A redemption that was entered as a credit event, or in an amendment, is never in doubt.
        plain = (one for pk, one in schedules.items() if pk not in self.changed)
        return contests(
            plain,
            self.snapshot,
            self.day,
            lambda: self.lots.filter(portfolio__in=self.portfolios.values()),
        )

    def _schedules(self, rows: QuerySet[Schedule]) -> dict[int, Schedule]:
        """By asset id, the latest of these, or SND's in place of one that is contested."""
        schedules: dict[int, Schedule] = self._latest(rows, "asset_id")
        found = self._contests(schedules).items()
        return schedules | {pk: contest.in_place_of(schedules[pk]) for pk, contest in found}

    def papers(self, asset_ids: Collection[int]) -> list[Paper]:
        """These assets with their terms as they stand on the day, in order of id."""
        if self.snapshot == CURRENT or len(asset_ids) > FEW:
            return self._read_papers(asset_ids)
        kept, ids = self._kept_papers, set(asset_ids)
        found = {pk: paper for pk in ids if (paper := kept.get(pk))}
        found |= {paper.id: paper for paper in self._read_papers(ids - found.keys())}
        if len(kept) < FEW:
            kept |= found
        return [found[pk] for pk in sorted(found)]

    @cached_property
    def _kept_papers(self) -> dict[int, Paper]:
        """Sources and checks ask again for the same few. A whole book would fill the memory."""
        return {}

    def _read_papers(self, asset_ids: Collection[int]) -> list[Paper]:
        if not asset_ids:
            return []
        wanted = bulk.among(asset_ids)
        versions = self._latest(AssetTerms.objects.filter(asset__in=wanted), "asset_id")
        schedules = self._schedules(Schedule.objects.filter(asset__in=wanted))
        changed = self.changed.intersection(asset_ids)
        histories = periods.histories(self.snapshot, changed)
        events = periods.credit_events(self.snapshot, changed) if changed else {}
        dated = (period.terms for own in histories.values() for period in own if period.terms)
        for version in (*versions.values(), *dated) if self.merges.issuers else ():
            version.issuer_id = self.merges.issuer(version.issuer_id)
            version.debtor_id = self.merges.issuer(version.debtor_id)
        papers = []
        for pk, code in (
            Asset.objects.filter(pk__in=wanted).order_by("pk").values_list("pk", "code")
        ):
            if history := histories.get(pk):
                _, terms, schedule, _ = periods.period_on(history, self.day)
                contract = contract_through(code, history, events[pk], self.day, self.calendar)
            else:
                terms, schedule = versions.get(pk) or federal_terms(code), schedules.get(pk)
                contract = contract_of(code, terms, schedule, self.day)
            if terms and contract and contract.calls:
                contract = self._to_horizon(contract, terms.product)
            papers.append(Paper(pk, code, terms, schedule, contract))
        return papers

    def _to_horizon(self, contract: engine.Terms, product: str) -> engine.Terms:
        """The one place that decides whether callable paper ends at its next call."""
        is_called = self.methodology.assumes_call(PRODUCTS[product])
        return contract.to_call(self.day) if is_called else contract

    def contracts(self, prices: QuerySet[Price]) -> dict[int, engine.Terms]:
        """By asset id, only the contracts of `papers`, for a run's prices from these inputs."""
        rows = AssetTerms.objects.filter(pk__in=prices.values("terms"))
        schedules = self._schedules(Schedule.objects.filter(asset__in=prices.values("asset")))
        contracts = {
            row.asset_id: contract
            for row in rows.values_list("asset_id", "asset__code", *CONTRACT_TERMS, named=True)
            if (
                contract := contract_of(row.asset__code, row, schedules.get(row.asset_id), self.day)
            )
        }
        with_calls = {pk for pk, contract in contracts.items() if contract.calls}
        changed = self.papers(with_calls | self.changed & contracts.keys())
        return contracts | {paper.id: paper.contract for paper in changed if paper.contract}

    def _latest(self, rows: QuerySet[M], key: str) -> dict[Any, M]:
        """`Snapshot.latest` for many rows."""
        in_order = self.snapshot.filter(rows).order_by("batch_id", "pk")
        return {getattr(row, key): row for row in bulk.instances(in_order)}
