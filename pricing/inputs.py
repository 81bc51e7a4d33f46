"""One day's inputs as a snapshot sees them, loaded once and handed to the engine."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple, Self

from instruments.models import Asset, AssetTerms, Schedule
from instruments.products import PRODUCTS
from instruments.registry import IN_LIMIT
from instruments.terms import federal_terms
from mam.core.batches import Snapshot
from mam.core.bulk import chunked
from mam.core.calendars import Calendar
from marketdata.models import Curve, IndexValue, PublishedPrice
from pricing import engine


class Paper(NamedTuple):
    """An asset with its terms, as stored and as the engine takes them. It may lack both."""

    id: int
    code: str
    terms: AssetTerms | None
    schedule: Schedule | None
    contract: engine.Terms | None


@dataclass(frozen=True)
class Inputs:
    day: date
    snapshot: Snapshot

    @classmethod
    def freeze(cls, day: date) -> Self:
        return cls(day, Snapshot.freeze())

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        return cls(date.fromisoformat(data["day"]), Snapshot.from_json(data["batches"]))

    def to_json(self) -> dict[str, Any]:
        return {"day": self.day.isoformat(), "batches": self.snapshot.to_json()}

    @cached_property
    def calendar(self) -> Calendar:
        return self.snapshot.calendar(self.day)

    @cached_property
    def curves(self) -> dict[str, Curve]:
        return self.snapshot.latest(Curve.objects.filter(day=self.day), "name")

    @cached_property
    def published(self) -> dict[str, PublishedPrice]:
        return self.snapshot.latest(PublishedPrice.objects.filter(day=self.day), "code")

    @cached_property
    def market(self) -> engine.Market:
        curves = {
            name: engine.Curve(*zip(*curve.vertices, strict=True))
            for name, curve in self.curves.items()
        }
        return engine.Market(self.day, self.calendar, _Series(self.snapshot, self.day), curves)

    def papers(self, asset_ids: Collection[int]) -> list[Paper]:
        """In order of id."""
        papers = []
        for part in chunked(sorted(asset_ids), IN_LIMIT):
            versions = self.snapshot.latest(AssetTerms.objects.filter(asset__in=part), "asset_id")
            schedules = self.snapshot.latest(Schedule.objects.filter(asset__in=part), "asset_id")
            for pk, code in (
                Asset.objects.filter(pk__in=part).order_by("pk").values_list("pk", "code")
            ):
                terms, schedule = versions.get(pk) or federal_terms(code), schedules.get(pk)
                papers.append(Paper(pk, code, terms, schedule, contract_of(code, terms, schedule)))
        return papers


def contract_of(
    code: str, terms: AssetTerms | None, schedule: Schedule | None
) -> engine.Terms | None:
    if terms is None or terms.maturity is None:
        return None
    return engine.Terms(
        code=code,
        method=PRODUCTS[terms.product].method,
        maturity=terms.maturity,
        issue=terms.issue,
        accrual_start=terms.accrual_start,
        face=terms.face,
        index=terms.index,
        index_percent=terms.index_percent,
        rate=terms.rate,
        coupon_months=terms.coupon_months,
        first_coupon=terms.first_coupon,
        anniversary=terms.anniversary,
        events=tuple(engine.Event(*row) for row in schedule.rows) if schedule else (),
    )


class _Series(Mapping[str, Sequence[engine.IndexValue]]):
    """Index series up to a day, each read when the engine first asks for it."""

    def __init__(self, snapshot: Snapshot, day: date) -> None:
        self._rows = snapshot.filter(IndexValue.objects.filter(day__lte=day))
        self._read: dict[str, list[engine.IndexValue]] = {}

    def __getitem__(self, name: str) -> Sequence[engine.IndexValue]:
        if name not in self._read:
            rows = self._rows.filter(series=name).order_by("batch_id", "pk")
            # Values of one day keep the order in which they arrived.
            latest: dict[tuple[date, date | None], engine.IndexValue] = {}
            for day, value, released in rows.values_list("day", "value", "released"):
                latest.pop((day, released), None)
                latest[day, released] = engine.IndexValue(day, value, released)
            self._read[name] = sorted(latest.values(), key=lambda value: value.day)
        if not self._read[name]:
            raise KeyError(name)
        return self._read[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows.values_list("series", flat=True).distinct())

    def __len__(self) -> int:
        return sum(1 for _ in self)
