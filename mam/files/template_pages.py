"""What each template holds, and copies to fill in."""

from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _
from django.views.generic import TemplateView

from mam.core.importing import all_layouts
from mam.core.reading.kinds import Style
from mam.core.roles import STAFF
from mam.core.web.access import allow
from mam.core.web.downloads import table_download


class TemplatesPage(TemplateView):
    roles = STAFF
    template_name = "files/templates.html"
    title = _("Templates")
    intro = _(
        "Headers match whatever their case, accents, spacing and order, and optional columns may "
        "be left out. Each download has one made-up row: replace it with yours."
    )

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        layouts = all_layouts().values()
        return super().get_context_data(
            templates=[layout for layout in layouts if layout.is_downloadable],
            published=[layout for layout in layouts if not layout.is_downloadable],
            **kwargs,
        )


@allow(STAFF)
def download(request: HttpRequest, key: str, extension: str) -> HttpResponse:
    layout = all_layouts().get(key)
    if not (layout and layout.template and layout.is_downloadable and extension in ("csv", "xlsx")):
        raise Http404
    columns = layout.template.columns
    example = [c.kind.read(c.example, Style()) if c.example else None for c in columns]
    return table_download([column.name for column in columns], [example], key, extension)
