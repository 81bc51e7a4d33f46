"""How one set of a day's figures differs from another."""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any, NamedTuple, Self

from django.db.models import QuerySet

from mam.core.rounding import round_half_up
from pricing.models import Price, SubclassValue

# What a published price tells its readers, the PU first.
QUOTED = ("pu", "computed_pu", "pu_par", "rate", "source")


class Difference(NamedTuple):
    """An asset's PU or a fund's net assets, and a fund's quota. None is no value."""

    id: int
    name: str
    before: Decimal | None
    after: Decimal | None
    quota_before: Decimal | None = None
    quota_after: Decimal | None = None

    @classmethod
    def of_fund(cls, before: Any, after: Any) -> Self:
        """Between a stored fund value and another value of that fund, if it still has one."""
        net_assets, quota = (after.net_assets, after.quota) if after else (None, None)
        name = str(before.fund)
        return cls(before.fund_id, name, before.net_assets, net_assets, before.quota, quota)

    @property
    def change(self) -> Decimal | None:
        return None if self.before is None or self.after is None else self.after - self.before

    @property
    def basis_points(self) -> Decimal | None:
        if not self.before or self.change is None:
            return None
        return round_half_up(self.change / abs(self.before) * 10_000, 2)

    def to_json(self) -> list[Any]:
        return [f"{value:f}" if isinstance(value, Decimal) else value for value in self]

    @classmethod
    def from_json(cls, row: list[Any]) -> Self:
        return cls(row[0], row[1], *(None if text is None else Decimal(text) for text in row[2:]))


def of_funds(pairs: Iterable[tuple[Any, Any]]) -> list[Difference]:
    """`Difference.of_fund` of each pair, largest first, each followed by its subclasses'."""
    parts = {}
    for before, after in pairs:
        whole = Difference.of_fund(before, after)
        parts[whole] = list(_of_subclasses(whole, before, after))
    return [one for whole in largest_first(parts) for one in (whole, *parts[whole])]


def _of_subclasses(whole: Difference, before: Any, after: Any) -> Iterator[Difference]:
    old, new = (
        {one.name: one for one in SubclassValue.listed(side.subclasses if side else None)}
        for side in (before, after)
    )
    for name in old | new:
        sides = old.get(name), new.get(name)
        net_assets = (one.net_assets if one else None for one in sides)
        quotas = (one.quota if one else None for one in sides)
        yield Difference(whole.id, f"{whole.name} / {name}", *net_assets, *quotas)


def largest_first(differences: Iterable[Difference]) -> list[Difference]:
    """Sort by size, with any figure that was lost or gained at the top."""
    return sorted(
        differences,
        key=lambda d: (d.change is not None, -abs(d.basis_points or Decimal(0)), d.name),
    )


def quoted(prices: QuerySet[Price]) -> dict[int, tuple[Any, ...]]:
    return {row[0]: row[1:] for row in prices.values_list("asset", *QUOTED).iterator()}


def price_changes(out: QuerySet[Price], now: Mapping[int, tuple[Any, ...]]) -> list[Difference]:
    """The prices in `out` that `now` contradicts. Filling in a blank figure is no change."""
    gone = (None,) * len(QUOTED)
    changes = []
    for pk, code, *before in out.values_list("asset", "asset__code", *QUOTED).iterator():
        after = now.get(pk, gone)
        if any(old is not None and old != new for old, new in zip(before, after, strict=True)):
            changes.append(Difference(pk, code, before[0], after[0]))
    return largest_first(changes)
