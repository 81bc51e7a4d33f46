"""A fund's moves into and out of the category kept to maturity."""

from functools import cached_property
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments.models import Category, Fund
from mam.core.batches import CURRENT
from mam.core.web.forms import DayField, FormPage, ReasonField
from pricing.models import CategoryMove
from pricing.valuation.category_moves import KIND, category_move
from pricing.web.parts.asset_codes import AssetCodeField


class MoveForm(forms.Form):
    code = AssetCodeField(label=_("Asset"), max_length=60)
    day = DayField(label=_("Date"))
    category = forms.ChoiceField(label=_("New category"), choices=Category.choices)
    reason = ReasonField(help_text=_("Moving out needs a cause that could not be foreseen."))


class MovePage(FormPage):
    template_name = "pricing/category_move.html"
    form_class = MoveForm
    intro = _(
        "Moving in books the unrealised result, and the holding then grows at that day's market "
        "rate. Moving out marks it to market from that day, and reverses nothing."
    )
    submit_label = _("Record the move")
    done_message = _("Recorded. Price the day again to take it in.")
    observed = CategoryMove
    lock = f"batch:{KIND}"

    @cached_property
    def fund(self) -> Fund:
        return get_object_or_404(Fund, pk=self.kwargs["pk"])

    @property
    def title(self) -> str:
        return gettext("Kept to maturity: %(fund)s") % {"fund": self.fund}

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        moves = CURRENT.filter(CategoryMove.objects.filter(fund=self.fund))
        return super().get_context_data(
            moves=moves.select_related("asset", "batch").order_by("-day"), **kwargs
        )

    def save(self, form: Any) -> str:
        category_move(actor=self.actor, fund=self.fund, **form.cleaned_data)
        return self.request.path

    def replaced(self, data: dict[str, Any]) -> QuerySet[CategoryMove]:
        return CategoryMove.objects.filter(
            fund=self.fund, asset__code=data["code"], day=data["day"]
        )
