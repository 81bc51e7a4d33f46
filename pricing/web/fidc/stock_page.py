"""A valued stock's receivables. Only the rows shown are worked out."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta
from functools import cached_property
from typing import Any

import numpy as np
from django import forms
from django.core.paginator import Paginator
from django.db.models import Q, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.utils.text import slugify
from django.utils.translation import gettext_lazy as _
from django.views.generic import DetailView

from instruments.debtors import CPF_READERS, document_in_words, masked, parse_document
from instruments.models import Receivable, Stock
from instruments.receivable_ids import MARK
from mam.core.bulk import chunked
from mam.core.parsing import ParseError, fold
from mam.core.roles import STAFF
from mam.core.web.access import actor_of
from mam.core.web.downloads import Stamp, table_download
from pricing.analysis.exports import STANDING
from pricing.analysis.fidc import rows
from pricing.market.inputs import Inputs
from pricing.models import FundValue
from pricing.models.standing import Standing
from pricing.valuation.fidc.stock import NONE, WRITE_OFF_DAYS, Appraisal, appraise, reais
from pricing.web.parts.standing import stamp_of

PAGE_SIZE = 50
# Exported columns, and the keys of a line that fill them.
EXPORTED = {
    "id": "code",
    "sacado": "name",
    "documento_sacado": "document",
    "cedente": "assignor",
    "aquisicao": "bought",
    "vencimento": "due",
    "valor_aquisicao": "cost",
    "valor_nominal": "face",
    "valor_presente": "value",
    "dias_atraso": "days_late",
    "dias_atraso_vagao": "governing",
    "percentual": "percent",
    "provisao": "provision",
    "diferenca_valor_presente": "value_gap",
    "diferenca_pdd": "provision_gap",
}


class StockFilters(forms.Form):
    q = forms.CharField(label=_("Id, debtor or document"), required=False, widget=forms.SearchInput)
    show = forms.ChoiceField(
        label=_("Show"),
        required=False,
        choices=[
            ("", _("All")),
            ("late", _("Late")),
            ("written_off", _("In write-off")),
            ("overridden", _("Provision set by the committee")),
            ("differing", _("Different from the custodian's")),
        ],
    )
    debtor = forms.IntegerField(
        required=False, min_value=0, max_value=2**63 - 1, widget=forms.HiddenInput
    )
    step = forms.IntegerField(required=False, min_value=0, max_value=999, widget=forms.HiddenInput)


class StockPage(DetailView):
    roles = STAFF
    template_name = "fidc/receivables.html"
    queryset = FundValue.objects.select_related("run", "fund")
    context_object_name = "value"
    stock: Stock

    @cached_property
    def inputs(self) -> Inputs:
        return Inputs.stored_by(self.object.run)

    @cached_property
    def whole(self) -> Appraisal:
        return appraise(self.inputs, self.stock)

    @cached_property
    def reveal(self) -> bool:
        return actor_of(self.request).reads_as(CPF_READERS)

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        self.object = self.get_object()
        if (stock := rows.stock_of(self.object)) is None:
            raise Http404
        self.stock, form = stock, StockFilters(request.GET)
        form.is_valid()
        wanted = {name: v for name, v in form.cleaned_data.items() if v not in (None, "")}
        ids = self._chosen(wanted)
        if extension := request.GET.get("export"):
            lines = self._lines(list(ids), self.whole)
            table = ([line[key] for key in EXPORTED.values()] for line in lines)
            standing = Standing.of_value(self.object)
            cells = dict(zip(("data", *STANDING), (standing.day, *standing.keys), strict=True))
            stamp, name = Stamp(stamp_of(standing).suffix, cells), slugify(str(self.object.fund))
            return table_download(list(EXPORTED), table, name, extension, stamp)
        paginator = Paginator(ids, PAGE_SIZE)
        if not wanted:
            paginator.count = stock.size
        page = paginator.get_page(request.GET.get("page"))
        shown = list(page)
        summary = self.object.fidc["stock"]
        return self.render_to_response(
            self.get_context_data(
                form=form,
                filtered=bool(wanted),
                table=page,
                lines=list(self._lines(shown, appraise(self.inputs, stock, shown)))
                if shown
                else [],
                compares=summary["custodian_value"] or summary["custodian_provision"],
            )
        )

    def _chosen(self, wanted: dict[str, Any]) -> Any:
        """Ids, oldest due date first."""
        found, day, show = self.stock.receivables.all(), self.inputs.day, wanted.get("show")
        if "q" in wanted:
            found = self._search(found, wanted["q"])
        if "debtor" in wanted:
            found = found.filter(debtor=wanted["debtor"])
        if show in ("late", "written_off"):
            found = found.filter(due__lt=day - timedelta(0 if show == "late" else WRITE_OFF_DAYS))
        ids = found.order_by("due", "pk").values_list("pk", flat=True)
        if "step" not in wanted and show not in ("overridden", "differing"):
            return ids
        # These depend on figures that are not stored, so the whole stock is worked out.
        whole, columns = self.whole, self.whole.columns
        keep = np.isin(columns.id, np.fromiter(ids.iterator(20_000), np.int64))
        if "step" in wanted:
            keep &= whole.choice == wanted["step"]
        if show == "overridden":
            keep &= whole.choice >= whole.steps
        elif show == "differing":
            value, provision = columns.custodian_value, columns.custodian_provision
            keep &= ((value != NONE) & (value != whole.value)) | (
                (provision != NONE) & (provision != whole.provision)
            )
        return columns.id[keep][np.argsort(columns.due[keep], kind="stable")].tolist()

    def _search(self, found: QuerySet[Receivable], text: str) -> QuerySet[Receivable]:
        matches = Q(*(Q(search__contains=word) for word in fold(text).split())) | Q(code=text)
        matches |= Q(code__startswith=text + MARK)
        with suppress(ParseError):
            document = parse_document(text)
            if self.reveal or masked(document) == document:
                matches |= Q(document=document)
        return found.filter(matches)

    def _lines(self, ids: list[int], found: Appraisal) -> Iterator[dict[str, Any]]:
        for part in chunked(ids, 5000):
            stored = Receivable.objects.in_bulk(part)
            for pk, i in zip(part, np.searchsorted(found.columns.id, part).tolist(), strict=True):
                one, value, provision = stored[pk], found.value[i], found.provision[i]
                yield {
                    "code": one.code,
                    "debtor": one.debtor,
                    "name": one.name if self.reveal else masked(one.name),
                    "document": document_in_words(one.document, self.reveal)
                    if one.document
                    else "",
                    "assignor": one.assignor if self.reveal else masked(one.assignor),
                    "bought": one.bought,
                    "due": one.due,
                    "cost": one.cost and reais(one.cost),
                    "face": reais(one.face),
                    "value": reais(value),
                    "days_late": int(found.days_late[i]),
                    "governing": int(found.governing[i]),
                    "overridden": found.choice[i] >= found.steps,
                    "percent": found.percents[found.choice[i]],
                    "provision": reais(provision),
                    "value_gap": _gap(value, one.custodian_value),
                    "provision_gap": _gap(provision, one.custodian_provision),
                }


def _gap(ours: int, theirs: int | None) -> Any:
    return None if theirs is None else reais(ours - theirs)
