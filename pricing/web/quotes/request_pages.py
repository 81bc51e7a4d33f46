"""The daily request to each broker."""

from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from mam.core.exporting import FORMATS
from mam.core.web.downloads import attachment
from pricing.analysis.quotes.asks import asked
from pricing.analysis.quotes.requests import requests_for
from pricing.web.quotes.pages import DayPage

LENGTHS, USUAL_LENGTH = ("20", "40", "80", "160", "500"), "160"


class Requests(DayPage):
    template_name = "quotes/requests.html"
    title = _("Daily requests")
    intro = _(
        "What each broker has yet to quote on the day: what you chose to ask, then the largest "
        "exposure. A request names no fund, quantity, value or estimate."
    )

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        length = request.GET.get("lines", "")
        length = length if length in LENGTHS else USUAL_LENGTH
        lines = asked(self.inputs)
        found = requests_for(self.inputs, lines[: int(length)])
        if (kind := request.GET.get("as")) is None:
            shown = {"requests": found, "wanted": len(lines), "length": length, "lengths": LENGTHS}
            return self.render_to_response(self.get_context_data(**shown))
        one = {own.broker.contributor: own for own in found}.get(request.GET.get("broker", ""))
        if one and kind == "xlsx":
            return attachment(one.sheet(), f"{one.name}.xlsx", FORMATS["xlsx"].content_type)
        if one and kind == "eml":
            return attachment(one.draft(), f"{one.name}.eml", "message/rfc822")
        raise Http404
