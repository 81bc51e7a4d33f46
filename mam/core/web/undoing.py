"""The page that undoes something, which first says what depends on it."""

from collections.abc import Iterable
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from mam.core.consequences import Consequence
from mam.core.messages import Message
from mam.core.web.forms import FormPage, ReasonForm
from mam.core.wording import say


class UndoPage(FormPage):
    template_name = "undo_page.html"
    form_class: Any = ReasonForm

    def obstacle(self) -> Message | None:
        """Why it cannot be undone now. The form is then not shown."""
        return None

    def consequences(self) -> Iterable[Consequence]:
        raise NotImplementedError

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if cause := self.obstacle():
            messages.warning(request, say(cause))
            return redirect(self.cancel_url)
        return super().get(request, *args, **kwargs)

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        found = [] if self.obstacle() else list(self.consequences())
        return super().get_context_data(consequences=found, **kwargs)
