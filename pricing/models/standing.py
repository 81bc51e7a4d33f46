"""What every figure says of itself: its day, its version, and whether it stands."""

from datetime import date
from enum import Enum
from typing import Any, NamedTuple, Self, TypeVar

from django.db.models import OuterRef, QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.utils.translation import gettext

from mam.core.messages import noop
from pricing.models import FundValue, Price, Publication, Run
from pricing.models.published import (
    kept_publications,
    last_publication,
    publication_of,
    standing_publications,
    value_is_out,
)

Result = TypeVar("Result", Price, FundValue)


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
        stands = publication_of(run.day)
        if stands and stands.run_id == run.pk:
            return cls(run.day, stands.version, stands.version)
        if own := last_publication(run) or run.publications.order_by("version").last():
            return cls.of_publication(own)
        return cls(run.day, None, stands.version if stands else None)

    @classmethod
    def of_value(cls, value: FundValue) -> Self:
        is_out = FundValue.objects.filter(value_is_out(), pk=value.pk).exists()
        return cls.of_run(value.run).where(is_out)

    @classmethod
    def of_row(cls, row: Any) -> Self:
        """With no query, for a row of `prices_for` or `values_for`."""
        return cls(row.run_day, row.run_version, row.day_version).where(row.is_out)

    def where(self, is_out: bool) -> Self:
        """That of one of a run's figures, which its publication may have held back."""
        return self if is_out else self._replace(version=None)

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


def with_standing(rows: QuerySet[Result]) -> QuerySet[Result]:
    """Adds what `Standing.of_row` reads, other than `is_out`."""
    stands = standing_publications().values("version")
    own = kept_publications().filter(run=OuterRef("run")).order_by("-version").values("version")
    return rows.annotate(
        run_day=Subquery(Run.objects.filter(pk=OuterRef("run")).values("day")),
        run_version=Coalesce(Subquery(stands.filter(run=OuterRef("run"))), Subquery(own[:1])),
        day_version=Subquery(stands.filter(day=OuterRef("run_day"))),
    )
