"""The worklist, and the sheet that it leads to."""

import re
from collections.abc import Iterator
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments.codes import registered_code
from instruments.models import Asset
from instruments.registry import asset_ids
from mam.core.errors import Refused
from mam.core.parsing import fold
from mam.core.roles import ANALYSTS
from mam.core.web import conflicts
from mam.core.web.access import actor_of
from mam.core.web.ids import ids_among
from mam.core.web.lists import ExportedPage
from mam.core.wording import say
from marketdata.models import Measure
from marketdata.quotes.services import QUOTES, quotes_save
from pricing.analysis.quotes.worklist import needs_of, open_needs, resting_on_quotes
from pricing.market.quotes import quoted_codes
from pricing.web.quotes.pages import PER_PAGE, DayPage, page_of
from pricing.web.quotes.sheet import Sheet


class Worklist(DayPage, ExportedPage):
    template_name = "quotes/worklist.html"
    title = _("Quotes needed")
    intro = _(
        "Held assets that no higher source prices, and whose quotes are too few or expire within "
        "two business days. The largest holdings come first."
    )
    export_header = [_("Asset"), _("Value held (R$)"), _("Status"), _("Valid quotes")]

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        page = page_of(self.request, open_needs(self.inputs))
        return super().get_context_data(page=page, needs=needs_of(self.inputs, page), **kwargs)

    def export_rows(self, context: dict[str, Any]) -> Iterator[list[Any]]:
        for need in needs_of(self.inputs, context["page"].paginator.object_list):
            yield [need.paper.code, need.value, str(need.badge[0]), need.consensus.count]


class SheetPage(DayPage):
    roles = ANALYSTS
    template_name = "quotes/sheet.html"
    title = _("Quote sheet")
    intro = _(
        "Move with the arrows, Enter or Tab, paste a block from Excel, and save with Ctrl+Enter. "
        "A grey figure is an earlier quote that still counts."
    )

    @property
    def measure(self) -> str:
        asked = self.request.GET.get("measure", "")
        return asked if asked in Measure.values else Measure.RATE.value

    def listed(self) -> list[int]:
        """The assets asked for; else the held ones that rest on quotes, then others quoted."""
        if text := self.request.GET.get("asset", "").strip():
            return list(dict.fromkeys(pk for part in re.split("[,;]", text) for pk in _find(part)))
        quoted = asset_ids(quoted_codes(self.inputs))
        held = [asset.id for asset in resting_on_quotes(self.inputs)]
        return list(dict.fromkeys([*held, *(quoted[code] for code in sorted(quoted))]))

    def sheet(self, ids: list[int], *posted: Any) -> Sheet:
        papers = sorted(self.inputs.papers(ids), key=lambda paper: ids.index(paper.id))
        return Sheet(self.inputs, papers, self.measure, *posted)

    def posted(self) -> Sheet:
        data = self.request.POST
        ids = ids_among(data.getlist("row"))
        return self.sheet(ids[:PER_PAGE], data, self.request.FILES)

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        if "sheet" not in kwargs:
            page = page_of(self.request, self.listed())
            kwargs |= {"page": page, "sheet": self.sheet(list(page))}
        return super().get_context_data(
            measures=Measure.choices,
            today=self.inputs.calendar.preceding(timezone.localdate()),
            name=self.inputs.methodology.consensus_name,
            **kwargs,
        )

    def post(self, request: HttpRequest) -> HttpResponse:
        # Each cell is compared with what the sheet showed, so no save may come in between.
        with conflicts.locked(f"batch:{QUOTES}"):
            sheet = self.posted()
            is_saved = sheet.is_valid() and self.save(sheet)
        if is_saved:
            return redirect(request.get_full_path())
        return self.render_to_response(self.get_context_data(sheet=sheet))

    def save(self, sheet: Sheet) -> bool:
        try:
            saved = quotes_save(
                actor=actor_of(self.request),
                day=self.inputs.day,
                entries=sheet.entries(),
                reason=sheet.form.cleaned_data["reason"],
                confirmed=sheet.doubts,
            )
        except Refused as error:
            sheet.form.add_error(None, say(error.message))
            return False
        done = gettext("Quotes saved: %(count)s. Reprice the day to use them.")
        messages.success(self.request, done % {"count": len(saved)})
        return True


class SheetPreview(SheetPage):
    """What the sheet would say if it were saved now."""

    http_method_names = ["post"]

    def post(self, request: HttpRequest) -> HttpResponse:
        sheet = self.posted()
        return JsonResponse(
            {
                "cells": {c.name: [c.state, c.note] for row in sheet.rows for c in row.cells},
                "rows": {
                    row.paper.id: render_to_string(
                        "quotes/parts/result.html", {"found": row.consensus}
                    )
                    for row in sheet.rows
                },
                "doubts": render_to_string("quotes/parts/doubts.html", {"asking": sheet}),
                "needsReason": sheet.needs_reason,
            }
        )


def _find(text: str) -> list[int]:
    """The asset with this code or the assets with these, else those that have all these words."""
    if not (words := fold(text).replace("\0", "").split()):
        return []
    if exact := asset_ids([registered_code(text.replace("\0", ""))]):
        return list(exact.values())
    # A column that is pasted into the box arrives with spaces between its codes.
    codes = [registered_code(word) for word in words]
    if (several := asset_ids(codes)).keys() == set(codes):
        return [several[code] for code in codes]
    assets = Asset.objects.order_by("code")
    for word in words:
        assets = assets.filter(search__contains=word)
    return list(assets.values_list("pk", flat=True))
