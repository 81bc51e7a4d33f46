"""A FIDC's ladder beside what its stocks say."""

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext

from instruments.models import Fund
from mam.core.charts import chart_response
from mam.core.messages import msg
from mam.core.roles import STAFF
from mam.core.web.access import actor_of, allow
from mam.core.web.downloads import table_download
from mam.core.wording import say
from pricing.analysis.fidc.study.findings import Unfinished, study_of
from pricing.policies.ladder_study import Study, ladder_chart

# Then the page says how far it got, and asks again.
PATIENCE_SECONDS = 10


@allow(STAFF)
def page(request: HttpRequest, pk: int) -> HttpResponse:
    fund = get_object_or_404(Fund, pk=pk)
    try:
        study = study_of(fund, actor_of(request), PATIENCE_SECONDS)
    except Unfinished as progress:
        response = render(request, "fidc/study.html", {"fund": fund, "progress": progress})
        response["Refresh"] = "1"
        return response
    if study.bands and (extension := request.GET.get("export")):
        return _download(fund, study, extension)
    return render(request, "fidc/study.html", {"fund": fund, "study": study})


def _download(fund: Fund, study: Study, extension: str) -> HttpResponse:
    """Each row stands alone, with the months and the notes that qualify it."""
    header = [gettext("Fund"), *map(say, study.headings), gettext("Value followed (R$)")]
    for where in (*study.names, *study.exits):
        header.append(say(msg("A month later: %(where)s (%%)", where=where)))
    notes = " ".join(map(say, [study.basis, *study.notes]))
    rows = (
        [str(fund), say(name), *figures, say(verdict), band.followed, *band.rolls, notes]
        for (name, *figures, verdict), band, _tone in study.lines
    )
    name = f"ladder-study-{study.months[-1][1]}"
    return table_download([*header, gettext("Notes")], rows, name, extension)


@allow(STAFF)
def chart(request: HttpRequest, pk: int) -> HttpResponse:
    study = study_of(get_object_or_404(Fund, pk=pk), actor_of(request))
    if not study.bands:
        raise Http404
    return chart_response(ladder_chart(study, study.current))
