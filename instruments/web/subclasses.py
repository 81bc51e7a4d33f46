"""The form for a class's subclasses."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from instruments import subclasses
from instruments.models import Fund, SubclassSet
from instruments.web.forms.funds import PortfolioForm
from instruments.web.funds import StandingEdit
from mam.core.web.editing import GridForm
from mam.core.web.forms import NumberField, ReasonField
from mam.core.wording import say


class SubclassRow(forms.Form):
    name = forms.CharField(label=_("Subclass"), max_length=100)
    quotas = NumberField(label=_("number of quotas"))
    known_quota = NumberField(label=_("Last known quota"))
    expenses = NumberField(label=_("Own expenses since then"), required=False)
    payable = NumberField(label=_("Own payables"), required=False)
    in_balance = forms.ChoiceField(
        label=_("Already in the balance"),
        choices=[("", _("No")), ("yes", _("Yes"))],
        required=False,
    )
    cvm_id = forms.CharField(label=_("CVM's identifier"), max_length=30, required=False)
    isin = forms.CharField(label="ISIN", max_length=12, required=False)


def _row(cells: dict[str, Any]) -> subclasses.Row:
    row = subclasses.Row(**{field: cell for field, cell in cells.items() if cell is not None})
    return row._replace(
        in_balance=bool(row.in_balance), cvm_id=row.cvm_id.upper(), isin=row.isin.upper()
    )


class SubclassesForm(GridForm):
    row_form = SubclassRow
    day = PortfolioForm.base_fields["day"]
    reason = ReasonField()

    def check_rows(self) -> None:
        for place, field, fault in subclasses.faults([_row(r.cleaned_data) for r in self.rows]):
            self.rows[place].add_error(field, say(fault))


class SubclassesEdit(StandingEdit):
    standing_model = observed = SubclassSet
    lock = f"batch:{subclasses.KIND}"
    form_class = SubclassesForm
    template_name = "grid_page.html"
    intro = _(
        "List every subclass. They share the class's portfolio in proportion to their last known "
        "net assets, and each bears its own expenses. The list stands until a later date."
    )

    @property
    def title(self) -> Any:
        return _("Subclasses of %(fund)s") % {"fund": self.record}

    def get_initial(self) -> dict[str, Any]:
        initial = super().get_initial()
        rows = subclasses.rows_of(self.before) if self.before else []
        cells = [row._asdict() | {"in_balance": "yes" if row.in_balance else ""} for row in rows]
        return initial | {"rows": cells}

    def save(self, form: Any) -> Fund:
        rows = [_row(cells) for cells in form.cleaned_data.pop("rows")]
        subclasses.subclasses_save(
            actor=self.actor, fund=self.record, rows=rows, **form.cleaned_data
        )
        return self.record
