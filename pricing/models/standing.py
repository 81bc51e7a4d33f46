"""What every figure says of itself: its day, its version, and whether it stands."""

from datetime import date
from enum import Enum
from typing import Any, NamedTuple, Self

from django.db.models import OuterRef, QuerySet, Subquery
from django.utils.translation import gettext

from mam.core.messages import noop
from pricing.models import FundValue, Publication, Run
from pricing.models.published import (
    kept_publications,
    publication_of,
    standing_publications,
    value_is_out,
)

# A run's last version that was not withdrawn, its last of any kind, and the day's standing one.
_VERSIONS = ("kept_version", "any_version", "day_version")


class State(Enum):
    PUBLISHED = noop("Published"), "good"
    REPLACED = noop("Replaced by a later version"), "warn"
    WITHDRAWN = noop("Publication withdrawn"), "bad"
    DRAFT = noop("Not published"), "neutral"


class Standing(NamedTuple):
    day: date
    # The version of the day that sent the figure out, if any did.
    version: int | None
    # The version of the day that stands, if any does.
    day_version: int | None
    is_withdrawn: bool = False

    @classmethod
    def of_publication(cls, publication: Publication) -> Self:
        stands = publication_of(publication.day)
        day_version = stands.version if stands else None
        is_withdrawn = publication != stands and publication.is_withdrawn
        return cls(publication.day, publication.version, day_version, is_withdrawn)

    @classmethod
    def of_run(cls, run: Run) -> Self:
        found = Run.objects.filter(pk=run.pk).annotate(**_versions("pk", "day"))
        return cls._of(run.day, *found.values_list(*_VERSIONS).get())

    @classmethod
    def of_value(cls, value: FundValue) -> Self:
        is_out = FundValue.objects.filter(value_is_out(), pk=value.pk).exists()
        return cls.of_run(value.run).where(is_out)

    @classmethod
    def of_row(cls, row: Any) -> Self:
        """With no query, for a row of `prices_for` or `values_for`."""
        return cls._of(row.run_day, *(getattr(row, name) for name in _VERSIONS)).where(row.is_out)

    @classmethod
    def _of(cls, day: date, kept: int | None, last: int | None, stands: int | None) -> Self:
        return cls(day, kept or last, stands, is_withdrawn=bool(last and not kept))

    def where(self, is_out: bool) -> Self:
        """The standing of one of the run's figures, which its publication may have held back."""
        return self if is_out or self.is_withdrawn else self._replace(version=None)

    @property
    def state(self) -> State:
        if self.version is None:
            return State.DRAFT
        if self.version == self.day_version:
            return State.PUBLISHED
        return State.WITHDRAWN if self.is_withdrawn else State.REPLACED

    @property
    def stands(self) -> bool:
        return self.state is State.PUBLISHED

    @property
    def keys(self) -> tuple[bool, int | None]:
        """`publicado` and `versao`, as other programs read them."""
        return self.stands, self.version

    @property
    def badge(self) -> tuple[str, str]:
        label, tone = self.state.value
        return gettext(label), tone


def with_standing(rows: QuerySet[Any]) -> Any:
    """Adds what `Standing.of_row` reads, other than `is_out`."""
    day = Subquery(Run.objects.filter(pk=OuterRef("run")).values("day"))
    return rows.annotate(run_day=day).annotate(**_versions("run", "run_day"))


def _versions(run: str, day: str) -> dict[str, Subquery]:
    """`_VERSIONS`, for a query whose rows have a run and its day under these names."""
    found = (
        kept_publications().filter(run=OuterRef(run)),
        Publication.objects.filter(run=OuterRef(run)),
        standing_publications().filter(day=OuterRef(day)),
    )
    return {
        name: Subquery(rows.order_by("-version").values("version")[:1])
        for name, rows in zip(_VERSIONS, found, strict=True)
    }
