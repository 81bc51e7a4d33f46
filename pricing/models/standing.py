"""What every figure says of itself: its day, its version, and whether it stands."""

from datetime import date
from enum import Enum
from typing import Any, NamedTuple, Self, TypeVar

from django.db.models import OuterRef, QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.utils.translation import gettext

from mam.core.messages import noop
from pricing.models import FundValue, Price, Publication, Run
from pricing.models.published import publication_of, standing_publications, value_is_out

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

    @classmethod
    def of_publication(cls, publication: Publication) -> Self:
        stands = publication_of(publication.day)
        return cls(publication.day, publication.version, stands.version if stands else None)

    @classmethod
    def of_run(cls, run: Run) -> Self:
        stands = publication_of(run.day)
        if stands and stands.run_id == run.pk:
            return cls(run.day, stands.version, stands.version)
        own = run.publications.order_by("version").values_list("version", flat=True).last()
        return cls(run.day, own, stands.version if stands else None)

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
        return State.REPLACED if self.version < (self.day_version or 0) else State.WITHDRAWN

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
    own = Publication.objects.filter(run=OuterRef("run")).order_by("-version").values("version")
    return rows.annotate(
        run_day=Subquery(Run.objects.filter(pk=OuterRef("run")).values("day")),
        run_version=Coalesce(Subquery(stands.filter(run=OuterRef("run"))), Subquery(own[:1])),
        day_version=Subquery(stands.filter(day=OuterRef("run_day"))),
    )
