"""Reading stored rows through the merges that a snapshot sees.

Stored rows never change, so they go on naming the twin. Whoever reads them through `Merges` finds
the record that stays in its place. A run from before a merge, or after its undoing, finds the twin.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self, TypeVar

from django.db.models import Model, QuerySet
from django.db.models.sql.datastructures import BaseTable

from instruments.models import Asset, Issuer, Merge
from mam.core.batches import CURRENT, Snapshot
from mam.core.errors import Refused
from mam.core.messages import msg

M = TypeVar("M", bound=Model)
Record = TypeVar("Record", bound=Asset | Issuer)


class Pair(NamedTuple):
    """What `Merges` needs of a `Merge`."""

    twin_asset: int | None
    kept_asset: int | None
    twin_issuer: int | None
    kept_issuer: int | None


@dataclass(frozen=True)
class Supposing(Snapshot):
    """A snapshot with one more merge, which is not stored."""

    pair: Pair | None = None


@dataclass(frozen=True)
class Merges:
    """Each mapping leads from a twin to the record that stays, through any later merges."""

    assets: dict[int, int] = field(default_factory=dict)
    codes: dict[str, str] = field(default_factory=dict)
    issuers: dict[int, int] = field(default_factory=dict)
    _read: dict[tuple[type, int], Any] = field(default_factory=dict, init=False, compare=False)

    @classmethod
    def of(cls, snapshot: Snapshot = CURRENT) -> Self:
        rows = snapshot.filter(Merge.objects.order_by("pk")).values_list(*Pair._fields)
        pairs = [Pair(*row) for row in rows]
        if isinstance(snapshot, Supposing) and snapshot.pair:
            pairs.append(snapshot.pair)
        assets = _ends({one.twin_asset: one.kept_asset for one in pairs if one.twin_asset})
        issuers = _ends({one.twin_issuer: one.kept_issuer for one in pairs if one.twin_issuer})
        named = Asset.objects.filter(pk__in=[*assets, *assets.values()])
        code = dict(named.values_list("pk", "code"))
        return cls(assets, {code[twin]: code[kept] for twin, kept in assets.items()}, issuers)

    def asset(self, pk: int) -> int:
        return self.assets.get(pk, pk)

    def code(self, code: str) -> str:
        return self.codes.get(code, code)

    def issuer(self, pk: int | None) -> int | None:
        return pk and self.issuers.get(pk, pk)

    def kept(self, record: Record) -> Record:
        """The record itself, unless it was merged."""
        pk = self._of_kind(record).get(record.pk)
        if pk and (type(record), pk) not in self._read:
            self._read[type(record), pk] = type(record).objects.get(pk=pk)
        return self._read[type(record), pk] if pk else record

    def family(self, record: Asset | Issuer) -> list[int]:
        """Its id, and those of the twins that were merged into it."""
        merged = self._of_kind(record)
        return [record.pk, *(twin for twin, kept in merged.items() if kept == record.pk)]

    def with_twins(self, issuers: Collection[int]) -> set[int]:
        """These issuers' ids, and those of the twins that were merged into them."""
        return {*issuers, *(twin for twin, kept in self.issuers.items() if kept in issuers)}

    def relatives(self, record: Record) -> dict[str, Any]:
        """For its page: the record that it was merged into, or those merged into it."""
        kept, twins = self.kept(record), type(record).objects.filter(pk__in=self.family(record)[1:])
        return {"kept": None if kept == record else kept, "twins": twins}

    def require_unmerged(self, record: Record) -> None:
        if (kept := self.kept(record)) != record:
            raise Refused(
                msg(
                    "%(twin)s was merged into %(kept)s. Use that one, or undo the merge.",
                    twin=str(record),
                    kept=str(kept),
                )
            )

    def rows(self, model: type[M]) -> QuerySet[M]:
        """All of a model's rows, whose `asset`, `issuer`, `debtor` and `code` name no twin.

        Filters, joins and groups see the same. No index serves a column that has twins, so narrow
        a large table by another, such as the portfolio or the day. Call `values` before an
        aggregate: PostgreSQL cannot group these rows by their key alone.
        """
        rows = model._default_manager.all()
        merged: dict[str, Mapping[Any, Any]] = {
            "asset_id": self.assets,
            "issuer_id": self.issuers,
            "debtor_id": self.issuers,
            "code": self.codes,
        }
        names = (str(one.column) for one in model._meta.concrete_fields)
        columns = {name: merged.get(name, {}) for name in names}
        if any(columns.values()):
            alias = rows.query.get_initial_alias()
            rows.query.alias_map[alias] = _Replaced(model._meta.db_table, alias, columns)
        return rows

    def _of_kind(self, record: Asset | Issuer) -> dict[int, int]:
        return self.assets if isinstance(record, Asset) else self.issuers


def _ends(links: Mapping[int, Any]) -> dict[int, int]:
    """Only unmerged records can be merged, so no chain comes back to its start."""
    ends = {}
    for twin, kept in links.items():
        while kept in links:
            kept = links[kept]
        ends[twin] = kept
    return ends


class _Replaced(BaseTable):
    """A table in a FROM clause, with some values of some columns replaced by others.

    `BaseTable` is no public API. Django's own cannot put an expression in a field's place, so each
    reader's filters, joins and groups would have to know of merges. A test pins what is relied on.
    """

    def __init__(
        self, table_name: str, alias: Any, columns: Mapping[str, Mapping[Any, Any]]
    ) -> None:
        super().__init__(table_name, alias)
        self.columns = columns

    def relabeled_clone(self, change_map: Any) -> "_Replaced":
        alias = change_map.get(self.table_alias, self.table_alias)
        return _Replaced(self.table_name, alias, self.columns)

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, tuple[Any, ...]]:
        quote, parts, params = connection.ops.quote_name, [], []
        for column, replaced in self.columns.items():
            name, cases = quote(column), " WHEN %s THEN %s" * len(replaced)
            parts.append(f"CASE {name}{cases} ELSE {name} END AS {name}" if replaced else name)
            params += [value for pair in replaced.items() for value in pair]
        alias = compiler.quote_name_unless_alias(self.table_alias)
        return f"(SELECT {', '.join(parts)} FROM {quote(self.table_name)}) {alias}", tuple(params)
