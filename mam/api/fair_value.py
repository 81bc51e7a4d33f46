"""A fund's fair-value tables over a period, from the days on which it was published."""

from datetime import date
from typing import Any

from ninja import Query, Router, Schema
from pydantic import create_model

from instruments.models import Fund
from mam.api.common import Amount, Page, Period, next_address, route, slice_of
from mam.api.errors import Failure
from mam.api.queries import FundChoice, Version
from mam.core.messages import msg, noop
from mam.core.roles import STAFF
from mam.core.visibility import period_of
from mam.core.wording import say
from pricing.analysis.fair_value.statements import statements
from pricing.analysis.fair_value.tables import TABLES, Table

router = Router()
_ABOUT = noop("One fund's, from its published days. By default, the last published month.")
# Every other key is an amount.
_TYPES: dict[str, Any] = {
    **dict.fromkeys(("fundo", "nivel", "nivel_anterior"), str),
    **dict.fromkeys(("codigo", "motivo"), str | None),
    **dict.fromkeys(("data", "desde", "ate"), date),
    "publicado": bool,
    "versao": int,
}


class StatementQuery(Period, FundChoice):
    pass


class NotedPage(Page):
    notas: list[str]


def _add_route(name: str, table: Table) -> None:
    title = name.title().replace("_", "")
    keys: dict[str, Any] = {key: (_TYPES.get(key, Amount | None), ...) for key in table.keys}
    row: Any = create_model(f"{title}Row", __base__=Schema, **keys)
    page = create_model(f"{title}Page", __base__=NotedPage, itens=(list[row], ...))

    @router.get(name, url_name=name, operation_id=name, **route(STAFF, page, table.title, _ABOUT))
    def answer(request: Any, query: Query[StatementQuery]) -> dict[str, Any]:
        viewer = request.auth
        last = query.ate or Version(data=None, versao=None).publication(viewer).day
        first = query.desde or max(last.replace(day=1), period_of(viewer)[0])
        query.require_within(viewer)
        fund = query.chosen(Fund.objects.all())
        one = fund and next(statements(first, last, fund.pk, viewer, published=True), None)
        if not one:
            raise Failure(404, msg("This fund was not published in that period."))
        rows, after = slice_of(table.rows([one]), query)
        return {
            "itens": [dict(zip(table.keys, cells, strict=True)) for cells in rows],
            "notas": [say(note) for note in one.notes()],
            "proxima": next_address(request, after, desde=first, ate=last),
        }


for _name, _table in TABLES.items():
    _add_route(_name, _table)
