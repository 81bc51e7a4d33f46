"""Voiding a file or an entry, and making a file count again."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from mam.core.batches import IMPORTERS, PEOPLE, batch_void, keepers_of
from mam.core.consequences import Consequence
from mam.core.importing.service import against_importing_again, import_again
from mam.core.messages import Message, msg
from mam.core.models import Batch
from mam.core.roles import require
from mam.core.superseding import beneath, standing_over
from mam.core.web.forms import ReasonForm
from mam.core.web.undoing import UndoPage
from mam.people import entries
from pricing.analysis import dependents


class BatchUndoPage(UndoPage):
    roles = IMPORTERS
    # The introduction for a file of people, which feeds no price.
    for_people: Any

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        require(self.actor, keepers_of(self.batch.kind))
        if self.batch.kind == PEOPLE:
            self.intro, self.done_message = self.for_people, UndoPage.done_message
        return super().dispatch(request, *args, **kwargs)

    @cached_property
    def batch(self) -> Batch:
        return get_object_or_404(Batch, pk=self.kwargs["pk"])

    @property
    def cancel_url(self) -> str:
        return self.batch.get_absolute_url()


class VoidPage(BatchUndoPage):
    intro = _(
        "It stops feeding new prices, and whatever it had superseded counts again. Prices already "
        "calculated stay as they are until you reprice."
    )
    for_people = _(
        "What it did to people is undone. An e-mail that has left cannot be called back."
    )
    submit_label = _("Void")
    done_message = _("Voided. Reprice the days that used it.")

    @property
    def title(self) -> Any:
        return _("Void %(name)s") % {"name": self.batch.name}

    def obstacle(self) -> Message | None:
        voided = msg("%(name)s is already voided.", name=self.batch.name)
        return voided if self.batch.voided_at else None

    def consequences(self) -> Iterator[Consequence]:
        if self.batch.kind == PEOPLE:
            yield from entries.consequences(self.batch)
            return
        yield from dependents.of_batch(self.batch)
        restored, alone, covered = beneath(self.batch)
        if restored:
            yield Consequence(msg("What it superseded counts again:"), _links(restored))
        if alone:
            text = msg(
                "Records that nothing else gives: %(count)s. Those of an earlier date stand in, "
                "where there are any.",
                count=alone,
            )
            yield Consequence(text)
        if covered:
            text = msg(
                "Records that something later has already replaced: %(count)s.", count=covered
            )
            yield Consequence(text)

    def save(self, form: ReasonForm) -> Batch:
        return batch_void(actor=self.actor, batch=self.batch, reason=form.cleaned_data["reason"])


class AgainPage(BatchUndoPage):
    intro = _(
        "The kept file is imported anew, above everything that came before. To undo that, void the "
        "new import."
    )
    for_people = intro
    submit_label = _("Make it count again")
    done_message = _("It counts again. Reprice the days that it concerns.")

    @property
    def title(self) -> Any:
        return _("Make %(name)s count again") % {"name": self.batch.name}

    def obstacle(self) -> Message | None:
        return against_importing_again(self.batch)

    def consequences(self) -> Iterator[Consequence]:
        if later := standing_over(self.batch):
            text = msg(
                "It will stand over these. Their other records still count, so void any that is "
                "wrong throughout:"
            )
            yield Consequence(text, _links(later))

    def save(self, form: ReasonForm) -> Batch | None:
        return import_again(actor=self.actor, batch=self.batch, **form.cleaned_data).batch


def _links(batches: list[Batch]) -> list[tuple[str, Batch]]:
    return [(f"{batch.name} (#{batch.pk})", batch) for batch in batches]
