"""Which publication and which fund a request asks for, and where its next page is."""

from typing import Any

from django.db.models import QuerySet
from ninja import Field, Schema

from instruments.fund_directory import FundNames
from instruments.models import Fund
from mam.api.common import Day, Period, Text, next_address, require_seen
from mam.api.errors import NOTHING_STORED, Failure
from mam.core.messages import msg, noop
from mam.core.models import User
from mam.core.reading import Problem
from mam.core.visibility import visible
from pricing.models import Publication, PublishedFund
from pricing.models.published import standing_publications
from pricing.models.selectors import publication_for
from pricing.models.standing import Standing

Json = dict[str, Any]


class Version(Schema):
    data: Day | None = Field(None, description=noop("By default, the last day published."))
    versao: int | None = Field(
        None, ge=1, lt=2**31, description=noop("By default, the day's latest version.")
    )

    def publication(self, viewer: User | None = None) -> Publication:
        require_seen(viewer, self.data)
        found = publication_for(viewer, self.data)
        if found is None and self.data is None:
            raise Failure(404, msg("No day has been published yet."))
        if found is None:
            raise Failure(404, msg("%(day)s has not been published.", day=self.data))
        if self.versao is None:
            return found
        asked = Publication.objects.filter(day=found.day, version=self.versao).first()
        if asked and asked.is_withdrawn:
            which: dict[str, Any] = {"day": asked.day, "version": asked.version}
            raise Failure(404, msg("%(day)s, version %(version)s was withdrawn.", **which))
        if asked:
            return asked
        cause = msg("%(day)s has no version %(version)s.", day=found.day, version=self.versao)
        raise Failure(404, cause)

    def standing(self, publication: Publication) -> tuple[bool, int | None]:
        """The `STANDING` keys. With no version asked for, it is the one that stands."""
        if self.versao is None:
            return True, publication.version
        return Standing.of_publication(publication).keys


class ListQuery(Period, Version):
    """One published day, or each of a period's in turn. A page has rows of one day only."""

    def publication(self, viewer: User | None = None) -> Publication:
        if not self.is_given:
            return super().publication(viewer)
        self.require_within(viewer)
        if self.data or self.versao:
            if not (self.data and self.covers(self.data)):
                raise Failure(422, msg("With desde or ate, data must be a day of that period."))
            return super().publication(viewer)
        if first := self.publications(viewer).first():
            return first
        raise Failure(404, msg("No day of that period has been published."))

    def publications(self, viewer: User | None) -> QuerySet[Publication]:
        return visible(viewer, standing_publications().filter(**self.lookups("day"))).order_by(
            "day"
        )

    def page(self, request: Any, out: Publication, items: list[Json], last: int | None) -> Json:
        version = {"data": out.day, "versao": out.version}
        after = next_address(request, last, **version) or self._next_day(request, out)
        return version | {"itens": items, "proxima": after}

    def _next_day(self, request: Any, out: Publication) -> str | None:
        later = self.publications(request.auth).filter(day__gt=out.day)
        if not (self.is_given and (one := later.first())):
            return None
        return next_address(request, 0, data=one.day, versao=one.version)


class FundName(Schema):
    fundo: Text = Field("", description=noop("One fund's name, CNPJ or internal code."))

    def chosen(self, funds: QuerySet[Fund]) -> Fund | None:
        """Among these alone, so that no refusal names a fund which the viewer may not see."""
        return FundNames(funds).find(self.fundo)

    def narrowed(self, rows: QuerySet[PublishedFund]) -> QuerySet[PublishedFund]:
        fund = self.chosen(Fund.objects.filter(pk__in=rows.values("fund")))
        return rows.filter(fund=fund) if fund else rows.none()


class FundChoice(FundName):
    fundo_id: int | None = Field(
        None, ge=1, lt=2**63, description=noop("From the list of funds. Give this or fundo.")
    )

    def chosen(self, funds: QuerySet[Fund]) -> Fund | None:
        if not (self.fundo_id or self.fundo):
            raise Failure(
                422, NOTHING_STORED, [Problem(msg("Give fundo_id or fundo."), column="fundo_id")]
            )
        funds = funds.filter(pk=self.fundo_id) if self.fundo_id else funds
        return super().chosen(funds) if self.fundo else funds.first()
