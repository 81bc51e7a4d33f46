"""The back-test's errors by source and by bucket, as tables for a page or a file."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from statistics import mean, median
from typing import Any, NamedTuple
from urllib.parse import urlencode

import django_tables2 as tables
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments.ratings import RANKS
from mam.core.rounding import round_half_up
from mam.core.web.columns import DayColumn, MessageColumn, NumberColumn
from mam.core.wording import say
from pricing.analysis.backtest import FEDERAL, Basis, Comparison
from pricing.policies.kinds.ratings import UNRATED, bucket_label
from pricing.web.templatetags.pricing import source_label

GROUPINGS = {"all": _("All trades"), "source": _("Source"), "bucket": _("Rating bucket")}


class Group(NamedTuple):
    """Errors in rate and errors in PU are different units, and never share a group."""

    by: str
    key: str
    basis: str
    trades: int
    median_error: Decimal
    mean_error: Decimal
    median_absolute: Decimal

    @property
    def grouping(self) -> str:
        return str(GROUPINGS[self.by])

    @property
    def label(self) -> str:
        if self.by == "all":
            return self.grouping
        return source_label(self.key) if self.by == "source" else bucket_name(self.key)

    @property
    def basis_label(self) -> str:
        return str(Basis(self.basis).label)

    @property
    def query(self) -> str:
        return urlencode({"basis": self.basis} | ({self.by: self.key} if self.key else {}))


def bucket_name(bucket: str) -> str:
    return gettext("Federal bonds") if bucket == FEDERAL else say(bucket_label(bucket))


def summarise(comparisons: Sequence[Comparison]) -> list[Group]:
    errors = defaultdict(list)
    for one in comparisons:
        if (error := one.error) is not None:
            for by, key in (("all", ""), ("source", one.price.source), ("bucket", one.bucket)):
                errors[by, key, str(one.basis)].append(error)
    groups = []
    for (by, key, basis), values in errors.items():
        figures = median(values), mean(values), median(map(abs, values))
        groups.append(Group(by, key, basis, len(values), *(round_half_up(f, 2) for f in figures)))
    return sorted(groups, key=_place)


def _place(group: Group) -> tuple[Any, ...]:
    """Buckets go from the best to the unrated."""
    grade = RANKS.get(group.key.partition("-")[0], len(RANKS))
    rank = (group.key != FEDERAL, group.key == UNRATED, grade, len(group.key))
    by = list(GROUPINGS).index(group.by)
    return by, rank if group.by == "bucket" else (), group.key, group.basis != Basis.RATE


class SummaryTable(tables.Table):
    grouping = tables.Column(_("Grouped by"))
    label = tables.Column(_("Group"))
    basis_label = tables.Column(_("Compared in"))
    trades = NumberColumn(_("Trades"))
    median_error = NumberColumn(_("Median error (bp)"))
    mean_error = NumberColumn(_("Mean error (bp)"))
    median_absolute = NumberColumn(_("Median absolute error (bp)"))


class TradeTable(tables.Table):
    day = DayColumn(_("Traded on"), accessor="trade__day")
    code = tables.Column(_("Asset"), accessor="trade__code", attrs={"td": {"class": "nowrap"}})
    mark_day = DayColumn(
        _("Marked on"),
        accessor="price__run__day",
        linkify=lambda record: record.price.get_absolute_url(),
    )
    source = tables.Column(_("Source"), accessor="price__source")
    bucket = tables.Column(_("Rating bucket"))
    volume = NumberColumn(_("Volume (R$)"), accessor="trade__volume", places=2)
    basis = tables.Column(_("Compared in"))
    marked = NumberColumn(_("Our mark"), places=6)
    traded = NumberColumn(_("The trade"), places=6)
    error = NumberColumn(_("Error (bp)"), places=2)
    cause = MessageColumn(_("Left out because"))

    def render_source(self, value: str) -> str:
        return source_label(value)

    def render_bucket(self, value: str) -> str:
        return bucket_name(value)

    def render_basis(self, value: str) -> str:
        return str(Basis(value).label)
