from contextlib import suppress

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_POST

from instruments.models import Asset
from instruments.web.forms.assets import AssetForm
from mam.core.parsing import ParseError, parse_date
from mam.core.roles import ANALYSTS
from mam.core.web.access import allow
from mam.core.web.resending import only_reads
from pricing.analysis import cash_flows


@allow(ANALYSTS)
@only_reads
@require_POST
def preview(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    """The cash flows of what is typed in the asset form. Nothing is stored."""
    asset = None if pk is None else get_object_or_404(Asset, pk=pk)
    form = AssetForm(request.POST, asset=asset, initial={"code": asset.code} if asset else {})
    del form.fields["reason"]
    flows = None
    if form.is_valid():
        with suppress(ParseError):
            form.terms.applies_from = parse_date(request.POST.get("applies_from", ""))
        flows = cash_flows.preview(form.terms, asset)
    return render(request, "pricing/parts/terms_preview.html", {"form": form, "preview": flows})
