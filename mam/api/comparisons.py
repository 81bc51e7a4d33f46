"""A published day beside other systems. Our figures that did not go out are left out."""

from datetime import date
from typing import Any

from django.http import HttpRequest
from ninja import Query, Router, Schema

from mam.api.common import Amount, route, slice_of
from mam.api.queries import ListQuery
from mam.api.schemas import VersionPage
from mam.core.messages import noop
from mam.core.roles import STAFF
from pricing.analysis.exports import EXPORTS
from pricing.analysis.reconciliation.exports import Rows, asset_rows, fund_rows
from pricing.models import Publication

router = Router()


class ComparedAsset(Schema):
    data: date
    sistema: str
    codigo: str
    pu: Amount
    pu_outro: Amount
    diferenca: Amount
    causa: str | None
    situacao: str
    diferenca_bp: Amount | None
    efeito: Amount | None
    efeito_cota_bp: Amount | None
    taxa: Amount | None
    taxa_outro: Amount | None
    evidencia: str | None
    grupo: str | None
    explicacao: str | None
    publicado: bool
    versao: int | None


class ComparedFund(Schema):
    data: date
    sistema: str
    fundo: str
    patrimonio: Amount | None
    patrimonio_outro: Amount | None
    cota: Amount | None
    cota_outro: Amount | None
    diferenca: Amount | None
    diferenca_bp: Amount | None
    precos: Amount | None
    quantidades: Amount | None
    contas: Amount | None
    outros: Amount | None
    estimada: bool
    ativos_sem_par: int
    publicado: bool
    versao: int | None


class ComparedAssetPage(VersionPage):
    itens: list[ComparedAsset]


class ComparedFundPage(VersionPage):
    itens: list[ComparedFund]


@router.get(
    "comparison",
    **route(
        STAFF,
        ComparedAssetPage,
        noop("A published day's prices beside other systems'"),
        noop("Each published price that another system also gave, with the likely cause."),
    ),
)
def comparison(request: Any, query: Query[ListQuery]) -> dict[str, Any]:
    publication = query.publication(request.auth)
    return _page(request, query, publication, "comparison", asset_rows(publication.run))


@router.get(
    "comparison_funds",
    **route(
        STAFF,
        ComparedFundPage,
        noop("A published day's funds beside other systems'"),
        noop("Each published fund's difference, split into prices, quantities and accounts."),
    ),
)
def comparison_funds(request: Any, query: Query[ListQuery]) -> dict[str, Any]:
    publication = query.publication(request.auth)
    return _page(request, query, publication, "comparison_funds", fund_rows(publication.run))


def _page(
    request: HttpRequest, query: ListQuery, publication: Publication, export: str, rows: Rows
) -> dict[str, Any]:
    found, last = slice_of((row for row, is_out in rows if is_out), query)
    keys, standing = EXPORTS[export].keys, query.standing(publication)
    items = [dict(zip(keys, (*row, *standing), strict=True)) for row in found]
    return query.page(request, publication, items, last)
