"""The worklist, and the sheet that it leads to."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple

from django.contrib import messages
from django.db.models import Q
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.decorators import method_decorator
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments.codes import assets_called, registered_codes
from instruments.models import Asset, Issuer
from instruments.products import Family
from instruments.registry import asset_ids
from mam.core.errors import Refused
from mam.core.parsing import fold
from mam.core.roles import ANALYSTS
from mam.core.rounding import round_half_up
from mam.core.web import conflicts
from mam.core.web.access import actor_of
from mam.core.web.ids import ids_among
from mam.core.web.lists import ExportedPage
from mam.core.web.periods import EachDay
from mam.core.web.resending import only_reads
from mam.core.wording import say
from marketdata.models import Measure
from marketdata.quotes.services import QUOTES, quotes_save
from pricing.analysis.quotes.asks import (
    USUAL_TERMS,
    AskedTerm,
    IssuerNeed,
    also_quoted,
    asked,
    by_issuer,
)
from pricing.analysis.quotes.worklist import Held, Need, needs_of, open_needs, resting_on_quotes
from pricing.market.papers import Paper
from pricing.market.quotes import quoted_codes
from pricing.web.quotes.pages import PER_PAGE, DayPage, page_of
from pricing.web.quotes.sheet import Sheet
from pricing.web.quotes.term_rows import terms_with_keys


class IssuerLine(NamedTuple):
    group: IssuerNeed
    terms: str
    value: Decimal | None
    badge: tuple[str, str]
    quotes: int


class Worklist(EachDay, DayPage, ExportedPage):
    template_name = "quotes/worklist.html"
    title = _("Quotes needed")
    intro = _(
        "Held assets that no higher source prices, and whose quotes are too few or expire within "
        "two business days. Bank paper is asked for by issuer and term. The largest come first."
    )
    export_header = [_("Asset"), _("Value held (R$)"), _("Status"), _("Valid quotes")]

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        page = page_of(self.request, by_issuer(self.inputs, open_needs(self.inputs)))
        return super().get_context_data(
            page=page,
            needs=self.lines(page),
            minimum=self.inputs.methodology.min_contributors,
            **kwargs,
        )

    def lines(self, needs: Iterable[Held | IssuerNeed]) -> Iterator[Need | IssuerLine]:
        inputs, needs = self.inputs, list(needs)
        assets = needs_of(inputs, [need for need in needs if isinstance(need, Held)])
        for need in needs:
            if isinstance(need, Held):
                yield next(assets)
            else:
                terms = ", ".join(line.term.label for line in need.terms(inputs))
                value = round_half_up(Decimal(need.worth), 2) or None
                yield IssuerLine(need, terms, value, need.badge(inputs), need.best(inputs))

    def export_rows(self, context: dict[str, Any]) -> Iterator[list[Any]]:
        for line in self.lines(context["page"].paginator.object_list):
            if isinstance(line, Need):
                yield [line.paper.code, line.value, str(line.badge[0]), line.consensus.count]
            else:
                name = f"{line.group.issuer}, {say(line.group.family_label)}: {line.terms}"
                yield [name, line.value, line.badge[0], line.quotes]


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

    def listed(self) -> list[int | AskedTerm]:
        """What was searched for; else what the day needs, and then whatever else is quoted."""
        text, inputs = self.request.GET.get("asset", "").strip(), self.inputs
        parts = re.split("[,;]", text)
        assets = list(dict.fromkeys(pk for part in parts for pk in _find(part)))
        issuers = {*ids_among(self.request.GET.getlist("issuer")), *_issuers(parts)}
        if issuers and self.measure == Measure.RATE:
            return [*self.terms_of(issuers), *assets]
        if text:
            return [*assets]
        needed = asked(inputs) if self.measure == Measure.RATE else resting_on_quotes(inputs)
        lines = [line.id if isinstance(line, Held) else line for line in needed]
        terms = [line for line in lines if isinstance(line, AskedTerm)]
        others = also_quoted(inputs, terms) if self.measure == Measure.RATE else []
        quoted = asset_ids(inputs.derived(quoted_codes))
        return list(dict.fromkeys([*lines, *others, *(quoted[code] for code in sorted(quoted))]))

    def terms_of(self, issuers: set[int]) -> list[AskedTerm]:
        """Those that are needed or quoted. For an issuer that has none, the usual ones."""
        lines = [line for line in asked(self.inputs) if isinstance(line, AskedTerm)]
        lines += also_quoted(self.inputs, lines)
        found = [line for line in lines if line.issuer.pk in issuers]
        bare = set(ids_among(self.request.GET.getlist("issuer"))) - {one.issuer.pk for one in found}
        return found + [
            AskedTerm(issuer, Family.BANK_SENIOR.value, term)
            for issuer in Issuer.objects.filter(pk__in=bare)
            for term in USUAL_TERMS
        ]

    def sheet(self, ids: Sequence[int | AskedTerm], *posted: Any) -> Sheet:
        assets = [line for line in ids if isinstance(line, int)]
        papers: dict[Any, Paper] = {paper.id: paper for paper in self.inputs.papers(assets)}
        rows = [line if isinstance(line, AskedTerm) else papers.get(line) for line in ids]
        return Sheet(self.inputs, list(filter(None, rows)), self.measure, *posted)

    def posted(self) -> Sheet:
        data = self.request.POST
        keys = list(dict.fromkeys(data.getlist("row")))[:PER_PAGE]
        terms = terms_with_keys(keys)
        lines: list[int | AskedTerm] = []
        for key in keys:
            lines += [terms[key]] if key in terms else ids_among([key])
        return self.sheet(lines, data, self.request.FILES)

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


@method_decorator(only_reads, name="dispatch")
class SheetPreview(SheetPage):
    """What the sheet would say if it were saved now."""

    http_method_names = ["post"]

    def post(self, request: HttpRequest) -> HttpResponse:
        sheet = self.posted()
        return JsonResponse(
            {
                "cells": {c.name: [c.state, c.note] for row in sheet.rows for c in row.cells},
                "rows": {
                    row.key: render_to_string(
                        "quotes/parts/result.html", {"found": row.consensus, "term": row.term}
                    )
                    for row in sheet.rows
                },
                "doubts": render_to_string("quotes/parts/doubts.html", {"asking": sheet}),
                "needsReason": sheet.needs_reason,
            }
        )


def _issuers(texts: list[str]) -> Iterator[int]:
    """The issuers that have all the words of one of these."""
    for text in texts:
        if words := fold(text).replace("\0", "").split():
            matches = (Q(search__contains=word) for word in words)
            yield from Issuer.objects.filter(*matches).values_list("pk", flat=True)


def _find(text: str) -> list[int]:
    """The asset with this code or the assets with these, else those that have all these words."""
    if not (words := fold(text).replace("\0", "").split()):
        return []
    if exact := list(assets_called(text).values_list("pk", flat=True)):
        return exact
    # A column that is pasted into the box arrives with spaces between its codes.
    with suppress(Refused):
        codes = registered_codes(words)
        if (several := asset_ids(codes)).keys() == set(codes):
            return [several[code] for code in codes]
    assets = Asset.objects.order_by("code")
    for word in words:
        assets = assets.filter(search__contains=word)
    return list(assets.values_list("pk", flat=True))
