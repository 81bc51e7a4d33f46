from typing import Any
from urllib.parse import urlencode

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from mam.core.parsing import fold
from mam.core.roles import EVERYONE
from mam.core.visibility import visible
from mam.core.web.access import actor_of, allow, may_open
from mam.search.finders import FINDERS, Finder

SHOWN = 10
LONGEST = 200


@allow(EVERYONE)
def search(request: HttpRequest) -> HttpResponse:
    # PostgreSQL refuses a null character.
    text = " ".join(request.GET.get("find", "")[:LONGEST].replace("\0", " ").split())
    finders = [one for one in FINDERS if fold(text) and may_open(request.user, reverse(one.route))]
    viewer = actor_of(request)
    finders = [one._replace(rows=visible(viewer, one.rows)) for one in finders]
    exact = [finder.exact(finder.rows, text) for finder in finders]
    if len(named := [record for records in exact for record in records]) == 1:
        return redirect(named[0])
    groups = [_group(finder, text, first) for finder, first in zip(finders, exact, strict=True)]
    context = {"find": text, "groups": [group for group in groups if group["rows"]]}
    return render(request, "search/results.html", context)


def _group(finder: Finder, text: str, first: list[Any]) -> dict[str, Any]:
    records = list(dict.fromkeys([*first, *finder.containing(text)[: SHOWN + 1]]))
    everything = f"{reverse(finder.route)}?{urlencode({'q': text})}"
    return {
        "label": finder.label,
        "rows": [(one, list(filter(None, finder.facts(one)))) for one in records[:SHOWN]],
        "more": everything if len(records) > SHOWN else "",
    }
