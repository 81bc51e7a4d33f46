"""An earlier ata's page, its file and its withdrawal."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _
from django.views.generic import DetailView

from committee.atas import earlier
from committee.models import EarlierAta
from mam.core import pdf
from mam.core.consequences import Consequence
from mam.core.messages import Message, msg
from mam.core.roles import STAFF
from mam.core.visibility import visible
from mam.core.web.access import actor_of, allow
from mam.core.web.downloads import attachment
from mam.core.web.forms import ReasonForm
from mam.core.web.undoing import UndoPage
from pricing.models import Policy


class EarlierAtaPage(DetailView):
    roles = STAFF
    model = EarlierAta
    template_name = "atas/earlier.html"
    context_object_name = "ata"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        ata, seen = self.object, visible(actor_of(self.request), Policy.objects.all())
        standing = earlier.by_number([ata.ata_number]).get(ata.ata_number)
        return super().get_context_data(
            policies=[] if ata.withdrawn_at else earlier.citing(ata, seen),
            standing=standing,
            **kwargs,
        )


@allow(STAFF)
def download(request: HttpRequest, pk: int) -> HttpResponse:
    ata = get_object_or_404(EarlierAta, pk=pk)
    return attachment(earlier.pdf_of(ata), ata.file_name, pdf.CONTENT_TYPE)


class WithdrawPage(UndoPage):
    intro = _(
        "For an ata that was filed by mistake, or under a wrong number or date. Its file is kept, "
        "and its number can be filed again."
    )
    submit_label = _("Withdraw")
    done_message = _("The ata was withdrawn.")

    @cached_property
    def ata(self) -> EarlierAta:
        return get_object_or_404(EarlierAta, pk=self.kwargs["pk"])

    @property
    def title(self) -> Any:
        return _("Withdraw earlier ata %(number)s") % {"number": self.ata.reference}

    @property
    def cancel_url(self) -> str:
        return self.ata.get_absolute_url()

    def obstacle(self) -> Message | None:
        return earlier.already_withdrawn(self.ata) if self.ata.withdrawn_at else None

    def consequences(self) -> Iterator[Consequence]:
        if policies := earlier.citing(self.ata):
            text = msg("These decisions stay as they are, and will cite an ata that is not filed:")
            yield Consequence(text, [(policy.name, policy) for policy in policies])

    def save(self, form: ReasonForm) -> EarlierAta:
        return earlier.earlier_ata_withdraw(actor=self.actor, ata=self.ata, **form.cleaned_data)
