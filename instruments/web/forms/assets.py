"""Forms for a fixed-income asset's terms and events."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments.amendments import date_problems
from instruments.codes import spelt_code, why_taken
from instruments.guarantees import set_guarantee
from instruments.models import (
    AMORTISATIONS,
    Asset,
    AssetTerms,
    Compounding,
    DayCount,
    EventKind,
    ProRata,
    Redemption,
)
from instruments.periods import Period, periods_of
from instruments.products import (
    DAILY_INDEXES,
    INDEXES,
    MONTHLY_INDEXES,
    PRODUCTS,
    AssetClass,
    federal_code,
)
from instruments.rate_changes import EXAMPLE, read_changes, write_changes
from instruments.terms import (
    CLAUSE_HELP,
    TERMS_FIELDS,
    event_problems,
    repeated_amortisation,
    terms_problems,
)
from mam.core.parsing import ParseError
from mam.core.web.editing import GridForm
from mam.core.web.forms import CnpjField, DayField, NumberField, ReasonField
from mam.core.wording import say

PERCENTS = (Decimal(-100), Decimal(999))
INDEX_CHOICES = [(index, index) for index in INDEXES]
SUBSTITUTES = [(index, index) for index in ("", *DAILY_INDEXES, *MONTHLY_INDEXES)]
PLAIN_TERMS = [name for name in TERMS_FIELDS if name not in ("issuer", "debtor", "details")]
_YES_OR_NO = [("", ""), ("True", _("Yes")), ("False", _("No"))]


def product_choices() -> list[tuple[str, str]]:
    return [(code, gettext(product.label)) for code, product in PRODUCTS.items()]


def _fixed_income_choices() -> list[tuple[str, str]]:
    return [("", ""), *(pair for pair in product_choices() if PRODUCTS[pair[0]].shape is None)]


def is_federal(product: str) -> bool:
    return product in PRODUCTS and PRODUCTS[product].asset_class is AssetClass.FEDERAL


class ProductSelect(forms.Select):
    """Marks the federal bonds, for which the style sheet hides the fields they do not need."""

    def create_option(self, name: str, value: Any, *args: Any, **kwargs: Any) -> dict[str, Any]:
        option = super().create_option(name, value, *args, **kwargs)
        if is_federal(value):
            option["attrs"]["class"] = "federal"
        return option


def _clause(name: str) -> dict[str, Any]:
    label = getattr(AssetTerms, name).field.verbose_name
    return {"label": label, "required": False, "help_text": _(CLAUSE_HELP[name])}


class AssetForm(forms.Form):
    product = forms.ChoiceField(
        label=_("type"), choices=_fixed_income_choices, widget=ProductSelect
    )
    code = forms.CharField(
        label=_("code"),
        max_length=60,
        required=False,
        help_text=_("A federal bond takes its code from its type and maturity."),
    )
    isin = forms.CharField(label="ISIN", max_length=12, required=False)
    internal_code = forms.CharField(max_length=60, **_clause("internal_code"))
    issue = DayField(label=_("issue date"), required=False)
    maturity = DayField(label=_("maturity"), required=False)
    issuer_name = forms.CharField(
        label=_("issuer"),
        max_length=200,
        required=False,
        widget=forms.TextInput({"list": "issuers", "autocomplete": "off"}),
        help_text=_("A new name registers a new issuer."),
    )
    issuer_cnpj = CnpjField(label=_("issuer's CNPJ"), required=False)
    debtor_name = forms.CharField(
        max_length=200,
        widget=forms.TextInput({"list": "issuers", "autocomplete": "off"}),
        **_clause("debtor"),
    )
    debtor_cnpj = CnpjField(label=_("debtor's CNPJ"), required=False)
    guarantee_words = forms.CharField(max_length=200, **_clause("guarantee"))
    sector = forms.CharField(label=_("sector"), max_length=100, required=False)
    rating = forms.CharField(label=_("rating"), max_length=20, required=False)
    tax_exempt = forms.NullBooleanField(
        widget=forms.Select(choices=_YES_OR_NO), **_clause("tax_exempt")
    )
    public_offer = forms.NullBooleanField(
        widget=forms.Select(choices=_YES_OR_NO), **_clause("public_offer")
    )
    subordinated = forms.BooleanField(label=_("subordinated"), required=False)
    face = NumberField(label=_("face value"), required=False, help_text=_("Per unit, at issue."))
    index = forms.ChoiceField(label=_("index"), choices=[("", ""), *INDEX_CHOICES], required=False)
    index_percent = NumberField(
        label=_("% of the index"),
        required=False,
        plausible=PERCENTS,
        help_text=_("110 for 110% of CDI. Blank means 100."),
    )
    rate = NumberField(
        label=_("contract rate (%)"),
        required=False,
        plausible=PERCENTS,
        help_text=_("A year, on top of the index."),
    )
    accrual_start = DayField(
        label=_("accrual start"), required=False, help_text=_("Blank means the issue date.")
    )
    first_coupon = DayField(
        label=_("first coupon"), required=False, help_text=_("Blank means interest at maturity.")
    )
    coupon_months = forms.IntegerField(
        label=_("months between coupons"), required=False, min_value=0, max_value=600
    )
    anniversary = forms.IntegerField(
        label=_("anniversary day"),
        required=False,
        min_value=1,
        max_value=31,
        help_text=_("The day of the month on which inflation is applied."),
    )
    call_date = DayField(**_clause("call_date"))
    redemption = forms.ChoiceField(
        label=_("redemption"),
        choices=Redemption.choices,
        required=False,
        help_text=_("A CDB's type. S also marks a repo that can be redeemed early."),
    )
    commodity = forms.CharField(
        label=_("commodity"),
        max_length=20,
        required=False,
        help_text=_("B3's code for the commodity, such as BGI, CCM, ICF or SJC."),
    )
    commodity_quantity = NumberField(
        label=_("quantity of the commodity"),
        required=False,
        help_text=_("Units of the commodity per paper."),
    )
    grace_end = DayField(**_clause("grace_end"))
    first_amortisation = DayField(**_clause("first_amortisation"))
    amortisation_months = forms.IntegerField(**_clause("amortisation_months"))
    amortises_balance = forms.BooleanField(**_clause("amortises_balance"))
    rate_changes = forms.CharField(
        max_length=2000,
        widget=forms.Textarea({"rows": 2, "placeholder": EXAMPLE}),
        **_clause("rate_changes"),
    )
    index_lag_months = forms.IntegerField(**_clause("index_lag_months"))
    pro_rata = forms.ChoiceField(choices=[("", ""), *ProRata.choices], **_clause("pro_rata"))
    first_dut = forms.IntegerField(**_clause("first_dut"))
    update_month = forms.IntegerField(**_clause("update_month"))
    ignores_deflation = forms.BooleanField(**_clause("ignores_deflation"))
    day_count = forms.ChoiceField(choices=[("", ""), *DayCount.choices], **_clause("day_count"))
    compounding = forms.ChoiceField(
        choices=[("", ""), *Compounding.choices], **_clause("compounding")
    )
    di_lag = forms.IntegerField(**_clause("di_lag"))
    substitute_index = forms.ChoiceField(choices=SUBSTITUTES, **_clause("substitute_index"))
    substitute_from = DayField(**_clause("substitute_from"))
    over_curve = forms.BooleanField(**_clause("over_curve"))
    reason = ReasonField()

    def __init__(self, *args: Any, asset: Asset | None = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.asset = asset
        self.fields["code"].disabled = asset is not None
        if asset and asset.terms_id is None:
            self.fields["reason"].required = False

    def groups(self) -> list[tuple[Any, bool, list[forms.BoundField]]]:
        """Each group's title, whether only credit paper needs it, and its fields."""
        return [
            (_("Identification"), False, self._between("product", "issuer_name")),
            (_("Credit"), True, self._between("issuer_name", "face")),
            (_("Remuneration"), True, self._between("face", "commodity")),
        ]

    def clauses(self) -> list[tuple[Any, bool, list[forms.BoundField]]]:
        """Groups that most paper lacks. Each is open if it has a value or an error."""
        groups = [
            (_("Grace and amortisation"), self._between("grace_end", "rate_changes")),
            (_("Changes of remuneration"), self._between("rate_changes", "index_lag_months")),
            (_("Indexation"), self._between("index_lag_months", "day_count")),
            (_("Commodity"), self._between("commodity", "grace_end")),
            (_("Rare clauses"), self._between("day_count", "reason")),
        ]
        return [
            (title, any(f.errors or f.value() for f in fields), fields) for title, fields in groups
        ]

    def _between(self, first: str, after: str) -> list[forms.BoundField]:
        names = list(self.base_fields)
        return [self[name] for name in names[names.index(first) : names.index(after)]]

    def clean_redemption(self) -> str:
        return self.cleaned_data["redemption"] or Redemption.AT_MATURITY.value

    def clean_commodity(self) -> str:
        return self.cleaned_data["commodity"].upper()

    def clean_rate_changes(self) -> str:
        try:
            return write_changes(read_changes(self.cleaned_data["rate_changes"]))
        except ParseError as error:
            raise forms.ValidationError(say(error.message)) from None

    def clean_isin(self) -> str:
        return self.cleaned_data["isin"].upper()

    def clean(self) -> None:
        data = self.cleaned_data
        if "product" not in data:
            return
        self.terms = AssetTerms(**{name: data[name] for name in PLAIN_TERMS if name in data})
        set_guarantee(self.terms, data.get("guarantee_words", ""))
        code = spelt_code(data.get("code", ""))
        if is_federal(self.terms.product) and not code:
            if self.terms.maturity is None:
                self._mark("maturity", self.fields["maturity"].error_messages["required"])
                return
            code = federal_code(self.terms.product, self.terms.maturity)
        data["code"] = code
        if not code:
            self._mark("code", self.fields["code"].error_messages["required"])
        elif not self.asset and (taken := why_taken(code)):
            self._mark("code", say(taken))
        for name, problem in terms_problems(code, self.terms):
            self._mark(name, say(problem))

    def _mark(self, name: str, problem: Any) -> None:
        """A value that could not be read is not also reported as missing."""
        if name not in self.errors:
            self.add_error(name, problem)


class EventForm(forms.Form):
    day = DayField(label=_("date"))
    kind = forms.ChoiceField(label=_("event"), choices=EventKind.choices)
    percent = NumberField(label=_("percentage"), required=False, plausible=PERCENTS)


class EventsForm(GridForm):
    row_form = EventForm
    reason = ReasonField()

    def __init__(
        self, *args: Any, of_balance: bool = False, history: Sequence[Period] = (), **kwargs: Any
    ) -> None:
        super().__init__(*args, **kwargs)
        self.of_balance, self.history = of_balance, history or periods_of([], [], {})

    def check_rows(self) -> None:
        events: list[Any] = [tuple(row.cleaned_data.values()) for row in self.rows]
        for position, problem in event_problems(events, self.of_balance):
            self.rows[position].add_error("percent", say(problem))
        since = self.cleaned_data.get("applies_from")
        for position, problem in date_problems(self.history, events, since):
            self.rows[position].add_error("day", say(problem))
        seen = set()
        for row, event in zip(self.rows, events, strict=True):
            if event[:2] in seen and event[1] in AMORTISATIONS:
                row.add_error("day", say(repeated_amortisation(event[0])))
            elif event[:2] in seen:
                row.add_error("day", _("This event is already listed for this date."))
            seen.add(event[:2])
