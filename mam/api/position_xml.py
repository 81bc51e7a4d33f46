"""A published fund as ANBIMA's position file."""

from typing import Any, Literal

from django.http import HttpResponse
from ninja import Field, Query, Router

from mam.api.common import route
from mam.api.errors import Failure
from mam.api.published import OneFund, fund_out
from mam.core.messages import msg, noop
from mam.core.reading import Problem
from mam.core.roles import STAFF
from mam.core.web.downloads import attachment
from pricing.analysis.position_xml import writing
from pricing.models.standing import Standing

router = Router()
_XML = "application/xml"


class FileQuery(OneFund):
    leiaute: Literal["4.01", "5.0"] = Field("5.0", description=noop("4.01 or 5.0, the default."))


_OPTIONS = route(
    STAFF,
    None,
    noop("A published fund's position XML"),
    noop("The answer is the file itself. Status 422 lists each identifier that the fund lacks."),
)
_OPTIONS["openapi_extra"]["responses"] = {200: {"content": {_XML: {"schema": {"type": "string"}}}}}


@router.get("position_xml", **_OPTIONS)
def position_xml(request: Any, query: Query[FileQuery]) -> HttpResponse:
    publication = query.publication(request.auth)
    value = publication.run.fund_values.get(fund=fund_out(request, publication, query).fund_id)
    try:
        data = writing.write(value, Standing.of_publication(publication), query.leiaute)
    except writing.Unwritable as refusal:
        causes = [Problem(cause) for cause in refusal.causes]
        raise Failure(422, msg("The file cannot be written yet."), causes) from None
    return attachment(data, writing.file_name(value, query.leiaute), _XML)
