"""The marks that a form is about."""

from functools import cached_property
from typing import Any

from django.http import HttpRequest
from django.urls import reverse

from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.web.ids import ids_among
from pricing.analysis.opinions.ranking import Ranked, ranked_among
from pricing.models import Run

_NONE_TICKED = msg("Go back and tick at least one paper.")


class ChosenMarks:
    """For a `FormPage` about `?price=1&price=2`, which are of one run."""

    request: HttpRequest
    template_name: Any = "opinions/form.html"

    @cached_property
    def run(self) -> Run:
        if run := Run.objects.filter(prices__in=self._ids).order_by("pk").last():
            return run
        raise Refused(_NONE_TICKED)

    @cached_property
    def chosen(self) -> list[Ranked]:
        if lines := ranked_among(self.run, self._ids):
            return lines
        raise Refused(_NONE_TICKED)

    @property
    def cancel_url(self) -> str:
        return f"{reverse('opinions:list')}?run={self.run.pk}"

    @property
    def _ids(self) -> list[int]:
        return ids_among(self.request.GET.getlist("price"))
