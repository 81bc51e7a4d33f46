"""Reading what was published. Whatever the token's role, no draft leaves through here."""

from collections.abc import Iterable, Sequence
from typing import Any

from django.db.models import Exists, OuterRef, QuerySet
from django.http import HttpRequest
from ninja import Field, Query, Router

from instruments.codes import registered_code, registered_codes
from mam.api import schemas
from mam.api.common import Period, Text, next_address, page_of, route, slice_of
from mam.api.errors import Failure
from mam.api.queries import FundChoice, FundName, Json, ListQuery, Version
from mam.core.messages import msg, noop
from mam.core.models import User
from mam.core.roles import EVERYONE, STAFF
from mam.core.visibility import visible
from pricing.analysis.explanation import explain_price
from pricing.analysis.exported_estimates import estimate_rows, of_private_credit
from pricing.analysis.exported_explanation import explanation_keys
from pricing.analysis.exports import (
    EXPORTS,
    STANDING,
    code_keys,
    curve_rows,
    evidence_keys,
    exception_rows,
    fund_details,
    origin_keys,
    position_row,
    price_row,
    subclass_row,
    with_codes,
)
from pricing.analysis.provisions import items_of
from pricing.market.inputs import Inputs
from pricing.models import FundValue, Price, Publication, PublishedFund
from pricing.models.published import (
    published_funds,
    published_prices,
    standing_publications,
    value_is_out,
    withheld_in,
)
from pricing.models.selectors import held_for
from pricing.models.standing import Standing
from pricing.publishing.settlement import review_at
from pricing.valuation.lines import lines_of

router = Router()


class PriceQuery(ListQuery):
    codigo: list[Text] = Field([], max_length=500, description=noop("Repeat it for several."))

    def narrowed(self, prices: QuerySet[Price], publication: Publication) -> QuerySet[Price]:
        codes = [publication.run.merges.code(code) for code in registered_codes(self.codigo)]
        return prices.filter(asset__code__in=codes) if codes else prices


class ExplanationQuery(Version):
    codigo: Text


class FundQuery(ListQuery, FundName):
    def narrowed(self, rows: QuerySet[PublishedFund]) -> QuerySet[PublishedFund]:
        return super().narrowed(rows) if self.fundo else rows


class OneFund(Version, FundChoice):
    pass


class PositionQuery(ListQuery, FundChoice):
    def publications(self, viewer: User | None) -> QuerySet[Publication]:
        """Only those that have the fund."""
        days = super().publications(viewer)
        rows = visible(viewer, PublishedFund.objects.filter(**self.lookups("day")))
        values = FundValue.objects.filter(value_is_out(), run__in=days.values("run"))
        values = values.filter(fund__in=self.narrowed(rows).values("fund"))
        return days.filter(run__in=values.values("run"))


class CurveQuery(ListQuery):
    curva: Text = Field("", description=noop("Such as PRE or DIC."))


@router.get(
    "days",
    **route(
        EVERYONE,
        schemas.DayPage,
        noop("Published days"),
        noop("Every version of every day, in the order in which they went out."),
    ),
)
def days(request: HttpRequest, query: Query[Period]) -> Json:
    stands = Exists(standing_publications().filter(pk=OuterRef("pk")))
    viewer = _viewer(request)
    rows = visible(viewer, Publication.objects.filter(**query.lookups("day")))
    rows = rows.annotate(stands=stands)
    rows = rows.select_related("publisher", "withdrawal").defer("open_findings")
    found: list[Any]
    found, last = page_of(rows, "pk", query)
    items = [
        {
            "data": one.day,
            "versao": one.version,
            "vigente": one.stands,
            "republicacao": one.corrects,
            "motivo": _reason(viewer, one.reason),
            "publicada_em": one.published_at,
            "publicada_por": str(one.publisher),
            "fundos_retidos": len(held_for(viewer, one)),
            "retirada_em": one.withdrawal.at if one.is_withdrawn else None,
            "motivo_retirada": _reason(viewer, one.withdrawal.reason) if one.is_withdrawn else None,
        }
        for one in found
    ]
    return {"itens": items, "proxima": next_address(request, last)}


@router.get(
    "prices",
    **route(
        EVERYONE,
        schemas.PricePage,
        noop("A published day's prices"),
        noop("One PU for each asset. An asset that has no price, or is held back, is absent."),
    ),
)
def prices(request: HttpRequest, query: Query[PriceQuery]) -> Json:
    publication = query.publication(_viewer(request))
    rows = with_codes(query.narrowed(_prices_out(request, publication), publication)).defer(
        "evidence"
    )
    found, last = page_of(rows, "asset_id", query)
    return query.page(request, publication, _price_items(found, publication, query), last)


def _price_items(found: Iterable[Price], publication: Publication, query: Version) -> list[Json]:
    standing, keys = query.standing(publication), EXPORTS["prices"].keys
    rows = (
        (*price_row(one, publication.day), *standing, *code_keys(one), *evidence_keys(one))
        for one in found
    )
    return [dict(zip(keys, row, strict=True)) for row in rows]


@router.get(
    "estimates",
    **route(
        EVERYONE,
        schemas.EstimatePage,
        noop("A published day's estimates"),
        noop("The estimated rate, its 80% range and its PU, for each published private credit."),
    ),
)
def estimates(request: HttpRequest, query: Query[PriceQuery]) -> Json:
    publication = query.publication(_viewer(request))
    rows = of_private_credit(query.narrowed(_prices_out(request, publication), publication))
    found, last = page_of(rows, "asset_id", query)
    items = _keyed("estimates", estimate_rows(publication.run, found), query.standing(publication))
    return query.page(request, publication, items, last)


@router.get(
    "explanation",
    **route(
        EVERYONE,
        schemas.Explanation,
        noop("Why this price"),
        noop("The sources tried, the inputs and the cash flows behind one published price."),
    ),
)
def explanation(request: HttpRequest, query: Query[ExplanationQuery]) -> Json:
    publication = query.publication(_viewer(request))
    code = publication.run.merges.code(registered_code(query.codigo))
    price = with_codes(_prices_out(request, publication)).filter(asset__code=code).first()
    if price is None:
        cause = msg("%(code)s has no published price on %(day)s.", code=code, day=publication.day)
        raise Failure(404, cause)
    why = explain_price(price, _viewer(request))
    return _price_items([price], publication, query)[0] | explanation_keys(price, why)


@router.get(
    "funds",
    **route(
        EVERYONE,
        schemas.FundPage,
        noop("Published funds"),
        noop(
            "Net assets and quota, with the change made by a republication. A held fund is absent."
        ),
    ),
)
def funds(request: HttpRequest, query: Query[FundQuery]) -> Json:
    publication = query.publication(_viewer(request))
    rows = query.narrowed(_funds_out(request, publication))
    # Not joined, or the database would put together every day's rows before it took one page.
    related = "fund__manager", "fund__custodian", "fund_value", "replaces__fund_value"
    rows = rows.select_related(None).prefetch_related("publication", *related)
    found, last = page_of(rows, "fund_id", query)
    standing = dict(zip(STANDING, query.standing(publication), strict=True))
    items = [
        {
            "fundo": str(one.fund),
            "data": one.day,
            "situacao": "completo",
            "patrimonio": one.fund_value.net_assets,
            "cota": one.fund_value.quota,
            "fundo_id": one.fund_id,
            "cnpj": one.fund.cnpj or None,
            "versao_fundo": one.version,
            "diferenca": one.difference,
            **standing,
            **fund_details(one.fund),
        }
        for one in found
    ]
    return query.page(request, publication, items, last)


@router.get(
    "subclasses",
    **route(
        EVERYONE,
        schemas.SubclassPage,
        noop("Published subclasses"),
        noop("Each subclass's net assets and quota. Those of a held class are absent."),
    ),
)
def subclasses(request: HttpRequest, query: Query[FundQuery]) -> Json:
    publication = query.publication(_viewer(request))
    keys, standing = (*EXPORTS["subclasses"].keys, "fundo_id"), Standing.of_publication(publication)
    classes = query.narrowed(_funds_out(request, publication))
    rows = (
        (*subclass_row(out.fund, out.day, one), *standing.keys, out.fund_id)
        for out in classes.filter(fund_value__subclasses__isnull=False)
        for one in out.fund_value.subclass_values
    )
    found, last = slice_of(rows, query)
    return query.page(
        request, publication, [dict(zip(keys, row, strict=True)) for row in found], last
    )


@router.get(
    "positions",
    **route(
        EVERYONE,
        schemas.PositionPage,
        noop("A published fund's positions"),
        noop("Each lot with its PU and value, by asset code."),
    ),
)
def positions(request: HttpRequest, query: Query[PositionQuery]) -> Json:
    publication = query.publication(_viewer(request))
    out = fund_out(request, publication, query)
    # A fund that did not change names an earlier run, whose other prices may never have gone out.
    value = publication.run.fund_values.get(fund=out.fund_id)
    lines, last = slice_of(lines_of(value, withheld_in(value, publication)), query)
    standing = query.standing(publication)
    rows = ((*position_row(out.fund, out.day, one), *standing, *origin_keys(one)) for one in lines)
    items = _keyed("positions", rows)
    return query.page(request, publication, items, last)


@router.get(
    "provisions",
    **route(
        STAFF,
        schemas.ProvisionPage,
        noop("A published fund's provisions"),
        noop("Each lot, overdue claim and receivable that has a provision (PDD)."),
    ),
)
def provisions(request: HttpRequest, query: Query[PositionQuery]) -> Json:
    publication = query.publication(_viewer(request))
    out = fund_out(request, publication, query)
    found, last = slice_of(items_of(out.fund_value), query)
    items = _keyed(
        "provisions",
        ((str(out.fund), out.day, *item) for item in found),
        query.standing(publication),
    )
    return query.page(request, publication, items, last)


@router.get(
    "exceptions",
    **route(
        STAFF,
        schemas.ExceptionPage,
        noop("A published day's exceptions"),
        noop("A row for each exception and fund, as it stood when that version went out."),
    ),
)
def exceptions(request: HttpRequest, query: Query[ListQuery]) -> Json:
    publication = query.publication(_viewer(request))
    rows, last = slice_of(exception_rows(review_at(publication), publication), query)
    return query.page(request, publication, _keyed("exceptions", rows), last)


def _reason(viewer: User, text: str) -> str | None:
    """A person wrote it, and may have named any fund."""
    return text if text and viewer.all_funds else None


def _viewer(request: Any) -> User:
    return request.auth


def _prices_out(request: HttpRequest, publication: Publication) -> QuerySet[Price]:
    return visible(_viewer(request), published_prices(publication))


def _funds_out(request: HttpRequest, publication: Publication) -> QuerySet[PublishedFund]:
    return visible(_viewer(request), published_funds(publication))


def fund_out(request: HttpRequest, publication: Publication, query: FundChoice) -> PublishedFund:
    out = query.narrowed(_funds_out(request, publication)).first()
    if out is None:
        raise Failure(404, msg("This fund was not published on %(day)s.", day=publication.day))
    return out


@router.get(
    "curves",
    **route(
        EVERYONE,
        schemas.CurvePage,
        noop("A published day's curves"),
        noop("The vertices as that version saw them, whatever was corrected later."),
    ),
)
def curves(request: HttpRequest, query: Query[CurveQuery]) -> Json:
    publication = query.publication(_viewer(request))
    seen = Inputs.from_json(publication.run.inputs).curves
    wanted = {name: curve for name, curve in seen.items() if query.curva.upper() in ("", name)}
    rows, last = slice_of(curve_rows(wanted, publication.day), query)
    return query.page(request, publication, _keyed("curves", rows), last)


def _keyed(export: str, rows: Iterable[Sequence[Any]], last: Sequence[Any] = ()) -> list[Json]:
    """`last` ends every row."""
    return [dict(zip(EXPORTS[export].keys, (*row, *last), strict=True)) for row in rows]
