"""The indices as a snapshot sees them, in the form that the engine takes."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from datetime import date

from mam.core.batches import Snapshot
from marketdata.models import IndexValue
from pricing import engine
from pricing.market import releases


class IndexSeries(Mapping[str, Sequence[engine.IndexValue]]):
    """Index series up to a day, each read when the engine first asks for it."""

    def __init__(self, snapshot: Snapshot, day: date) -> None:
        self._rows = snapshot.filter(IndexValue.objects.filter(day__lte=day))
        self._read: dict[str, list[engine.IndexValue]] = {}
        self._cut_from: tuple[IndexSeries, date] | None = None

    def until(self, day: date) -> "IndexSeries":
        """Up to an earlier day. What either of the two reads is read once."""
        earlier = copy(self)
        earlier._rows, earlier._read = self._rows.filter(day__lte=day), {}
        earlier._cut_from = self, day
        return earlier

    def read(self, names: Iterable[str]) -> None:
        """In one query, for whoever is about to ask for several."""
        if self._cut_from:
            self._cut_from[0].read(names)
            return
        found: dict[str, list[engine.IndexValue]] = {n: [] for n in names if n not in self._read}
        if not found:
            return
        rows = self._rows.filter(series__in=list(found)).order_by("batch_id", "pk")
        for name, day, value, released in rows.values_list("series", "day", "value", "released"):
            found[name].append(engine.IndexValue(day, value, released))
        self._read.update({name: releases.standing(name, own) for name, own in found.items()})

    def __getitem__(self, name: str) -> Sequence[engine.IndexValue]:
        if name not in self._read and self._cut_from:
            whole, day = self._cut_from
            self._read[name] = [value for value in whole.get(name, ()) if value.day <= day]
        elif name not in self._read:
            self.read([name])
        if not self._read[name]:
            raise KeyError(name)
        return self._read[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows.values_list("series", flat=True).distinct())

    def __len__(self) -> int:
        return sum(1 for _ in self)
