"""Pasting a broker's message, checking what was understood, and the habits that are remembered."""

from functools import cached_property
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse, reverse_lazy
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.generic import TemplateView

from instruments.models import Issuer
from mam.core.errors import NotAllowed, Refused, Unchanged
from mam.core.models import Batch, UploadPart
from mam.core.reading import Document
from mam.core.roles import ANALYSTS, STAFF
from mam.core.web.access import actor_of
from mam.core.web.forms import FormPage, ReasonForm
from mam.core.wording import say
from mam.files import uploads
from mam.files.message_forms import PasteForm, ReviewForm
from marketdata.broker_messages.habits import Labels
from marketdata.broker_messages.names import habits_in_force
from marketdata.broker_messages.parts import parts_of
from marketdata.broker_messages.services import Preview, habit_forget, message_store
from marketdata.models import BrokerHabit, Quote
from marketdata.quotes.services import QUOTES
from pricing.analysis.opinions.ranges import question_far_quotes
from pricing.web.parts.days import asked_day, working_day
from pricing.web.quotes.pages import on_day, page_of

RECENT = 5


class PastePage(FormPage):
    form_class = PasteForm
    template_name = "files/message.html"
    title = _("Paste a broker's run")
    intro = _(
        "Paste the chat, the e-mail or the cells as they came. Nothing is stored until you have "
        "seen how each line was read."
    )
    submit_label = _("Read it")
    shows_record = False

    def get_initial(self) -> dict[str, Any]:
        return {"day": asked_day(self.request) or working_day()}

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        own = Batch.objects.filter(kind=QUOTES, actor=self.actor).defer("report").order_by("-pk")
        recent = list(own[:RECENT])
        quotes = Quote.objects.filter(batch__in=recent).values_list("batch", "contributor_name")
        brokers = sorted(quotes.distinct())
        rows = [(one, [name for pk, name in brokers if pk == one.pk]) for one in recent]
        return super().get_context_data(recent=rows, **self.get_initial(), **kwargs)

    def form_valid(self, form: PasteForm) -> HttpResponse:
        try:
            part = uploads.upload_hold(
                actor=self.actor, file=form.original, day=form.cleaned_data["day"]
            )
            # A file that cannot be opened is refused here, with the form as it was.
            parts_of(_document(part))
        except Refused as error:
            return self.refused(form, error)
        return redirect("files:message_review", part.pk)


def _document(part: UploadPart) -> Document:
    name = "".join(letter if letter.isprintable() else "_" for letter in part.name)
    return Document(name, uploads.load(part), part.upload.day)


class ReviewPage(TemplateView):
    """Only its sender sees a message that is not stored yet."""

    roles = ANALYSTS
    template_name = "files/message_review.html"
    title = _("Check what was understood")

    @cached_property
    def part(self) -> UploadPart:
        own = UploadPart.objects.filter(upload__actor=actor_of(self.request))
        return get_object_or_404(own.select_related("upload"), pk=self.kwargs["pk"])

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        form = ReviewForm(self.request.POST)
        preview = Preview(_document(self.part), form.choices(), question_far_quotes)
        reading = preview.reading
        names, columns = list(form.names(reading)), form.columns(reading)
        faulty = [line for line in reading.lines if any(item.is_fault for item in line.items)]
        days = sorted({quote.day for quote in reading.quotes})
        return super().get_context_data(
            form=form,
            preview=preview,
            names=names,
            issuers=Issuer.objects.order_by("name").values_list("name", flat=True) if names else (),
            columns=columns,
            asks_columns=any(one["chosen"] or not one["read_as"] for one in columns),
            brokers=sorted({quote.contributor_name for quote in reading.quotes}),
            days=days,
            is_of_today=days == [timezone.localdate()],
            faults=len(faulty),
            first_fault=next(iter(faulty), None),
            **kwargs,
        )

    def post(self, request: HttpRequest, pk: int) -> HttpResponse:
        form, error = ReviewForm(request.POST), ""
        choices = form.choices()
        if "store" in request.POST and not (form.errors or form.name_errors):
            try:
                batch = message_store(
                    actor=actor_of(request),
                    document=_document(self.part),
                    choices=choices,
                    seal=request.POST.get("seal", ""),
                    ask=question_far_quotes,
                )
            except NotAllowed:
                raise
            except Unchanged as repeat:
                messages.info(request, say(repeat.message))
                return redirect("files:message")
            except Refused as refusal:
                error = say(refusal.message)
            else:
                uploads.part_stored(self.part, batch)
                done = gettext("Quotes saved: %(count)s. Reprice the day to use them.")
                messages.success(request, done % {"count": batch.row_count})
                return redirect(on_day("files:message", self.part.upload.day or working_day()))
        return self.render_to_response(self.get_context_data(error=error))


class HabitList(TemplateView):
    roles = STAFF
    template_name = "files/habits.html"
    title = _("Brokers' habits")
    intro = _(
        "What analysts said of each broker's addresses, names and columns. Voiding the message "
        "that taught one forgets it too."
    )

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        labels = Labels()
        page = page_of(self.request, [one for _key, one in sorted(habits_in_force().items())])
        taught = Batch.objects.select_related("actor").defer("report")
        batches = taught.in_bulk({habit.batch_id for habit in page})
        rows = [
            (
                habit,
                labels.broker(habit.contributor),
                labels.meaning(habit.kind, habit.meaning),
                batches[habit.batch_id],
            )
            for habit in page
        ]
        return super().get_context_data(page=page, rows=rows, **kwargs)


class HabitForget(FormPage):
    form_class = ReasonForm
    intro = _("The quotes already stored stay: void the messages that were misread.")
    submit_label = _("Forget")
    done_message = _("The habit is forgotten.")
    cancel_url = reverse_lazy("files:habits")

    @cached_property
    def habit(self) -> BrokerHabit:
        return get_object_or_404(BrokerHabit, pk=self.kwargs["pk"])

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        self.title = _("Forget what “%(text)s” means") % {"text": self.habit.text}
        return super().get_context_data(**kwargs)

    def save(self, form: ReasonForm) -> str:
        habit_forget(actor=self.actor, habit=self.habit, reason=form.cleaned_data["reason"])
        return reverse("files:habits")
