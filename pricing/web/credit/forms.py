"""Forms for ratings, buckets and the calibration of a curve."""

from decimal import Decimal
from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments.models import AssetTerms, Issuer
from instruments.products import Family
from instruments.ratings import GRADES, parse_grade
from mam.core.web.doubts import DoubtingForm
from mam.core.web.editing import GridForm
from mam.core.web.forms import DayField, NumberField, ReasonField, as_validation_error
from mam.core.wording import say
from pricing.market.credit.curves import Scope
from pricing.policies.curve_evidence import ORIGINS, Vertex
from pricing.policies.kinds.ratings import GROUPS, Buckets, bucket_label
from pricing.policies.kinds.spread_curve import (
    CURVE_PRODUCTS,
    EXEMPTIONS,
    FAMILIES,
    INDEX_FAMILIES,
    LONGEST_TERM,
    OTHER_FAMILY,
    PERCENT_LIMITS,
    SPREAD_LIMITS,
    UNITS,
    is_of_family,
)
from pricing.web.parts.asset_codes import AssetField
from pricing.web.parts.days import CalendarDayField
from pricing.web.policies.forms import PolicyForm


def _issuer_field(**options: Any) -> "forms.ModelChoiceField[Issuer]":
    issuers = Issuer.objects.order_by("search")
    return forms.ModelChoiceField(issuers, required=False, empty_label="—", **options)


class RatingForm(DoubtingForm):
    issuer = _issuer_field(label=_("Issuer"))
    asset = AssetField(label=_("Or one asset"), required=False)
    agency = forms.CharField(label=_("Agency"), max_length=60)
    published = forms.CharField(
        label=_("Rating"),
        max_length=30,
        help_text=_("On the national scale, as the agency writes it. WD withdraws it."),
    )
    day = DayField(label=_("Date"), initial=timezone.localdate)
    reason = ReasonField(label=_("Note"), required=False)

    def clean_published(self) -> str:
        with as_validation_error():
            parse_grade(self.cleaned_data["published"])
        return self.cleaned_data["published"]


class FloorRow(forms.Form):
    name = forms.CharField(label=_("Bucket"), max_length=30)
    floor = forms.ChoiceField(label=_("Lowest rating"), choices=[(g, g) for g in GRADES])


class AgencyBucketsForm(GridForm, PolicyForm):
    row_form = FloorRow

    def floors(self) -> tuple[tuple[str, str], ...]:
        rows = sorted(self.cleaned_data["rows"], key=lambda row: GRADES.index(row["floor"]))
        return tuple((row["name"], row["floor"]) for row in rows)


class GroupsForm(PolicyForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        limits: dict[str, forms.Field] = {
            group: NumberField(
                label=gettext("%(group)s: up to (%%)") % {"group": group}, plausible=SPREAD_LIMITS
            )
            for group in GROUPS[:-1]
        }
        self.fields = limits | self.fields

    def cutoffs(self) -> tuple[Decimal, ...]:
        return tuple(self.cleaned_data[group] for group in GROUPS[:-1])


class ScopeForm(forms.Form):
    """Which curve, and from which sample."""

    family = forms.ChoiceField(label=_("Family"))
    commodity = forms.ChoiceField(label=_("Commodity"), required=False)
    bucket = forms.ChoiceField(label=_("Bucket"), required=False)
    issuer = _issuer_field(label=_("Or one issuer"))
    asset = AssetField(label=_("Or one asset"), required=False)
    product = forms.ChoiceField(label=_("Product"), required=False)
    index = forms.ChoiceField(label=_("Index"), required=False)
    exempt = forms.TypedChoiceField(
        label=_("Income tax"), required=False, coerce="True".__eq__, empty_value=None
    )
    unit = forms.ChoiceField(label=_("Unit"), required=False)
    first = DayField(label=_("Sample from"), required=False)
    day = CalendarDayField(label=_("Sample until"))
    origins = forms.MultipleChoiceField(
        label=_("Sample of"), required=False, widget=forms.CheckboxSelectMultiple
    )

    def __init__(self, data: Any, buckets: Buckets) -> None:
        super().__init__(data)
        backed = AssetTerms.objects.exclude(commodity="").order_by("commodity")
        choices = {
            "family": [(key, gettext(label)) for key, label in FAMILIES.items()],
            "commodity": [("", "—"), *backed.values_list("commodity", "commodity").distinct()],
            "bucket": [("", gettext("Any bucket"))]
            + [(name, say(bucket_label(name))) for name in buckets.names()],
            "product": [
                ("", gettext("Any")),
                *((k, gettext(v)) for k, v in CURVE_PRODUCTS.items()),
            ],
            "index": [("", gettext("Any")), *((k, gettext(v)) for k, v in INDEX_FAMILIES.items())],
            "exempt": [("", gettext("Any")), *((k, gettext(v)) for k, v in EXEMPTIONS.items())],
            "unit": [("", gettext("As in force")), *((k, gettext(v)) for k, v in UNITS.items())],
            "origins": [(key, gettext(label)) for key, label in ORIGINS.items()],
        }
        fields: Any = self.fields
        for name, listed in choices.items():
            fields[name].choices = listed

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if data.get("first") and data.get("day") and data["first"] > data["day"]:
            self.add_error("first", gettext("The sample would start after it ends."))
        if data.get("bucket") and data.get("issuer"):
            self.add_error("issuer", gettext("Choose a bucket or an issuer, not both."))
        narrowing = [
            data.get(name) for name in ("bucket", "issuer", "index", "commodity", "product")
        ]
        if data.get("asset") and (any(narrowing) or data.get("exempt") is not None):
            why = gettext("An asset's own curve has no bucket, issuer, index or exemption.")
            self.add_error("asset", why)
        if data.get("commodity") and data.get("family") != Family.AGRIBUSINESS:
            self.add_error("commodity", gettext("Only agribusiness curves have a commodity."))
        if data.get("product") and not is_of_family(data["product"], data.get("family", "")):
            self.add_error("product", say(OTHER_FAMILY))
        return data

    def scope(self) -> Scope:
        data = self.cleaned_data
        issuer = data["issuer"].pk if data["issuer"] else None
        asset = data["asset"].code if data["asset"] else ""
        narrowing = data["index"], data["exempt"], asset, data["product"]
        return Scope(data["family"], data["commodity"], data["bucket"], issuer, *narrowing)


class VertexRow(forms.Form):
    du = forms.IntegerField(
        label=_("Term to maturity (du)"),
        min_value=1,
        max_value=LONGEST_TERM,
        widget=forms.TextInput({"class": "number"}),
    )
    spread = NumberField(label=_("Spread (% a year)"), plausible=SPREAD_LIMITS)


class PercentRow(VertexRow):
    spread = NumberField(label=_("% of CDI"), plausible=PERCENT_LIMITS)


class CurveForm(GridForm, PolicyForm):
    row_form = VertexRow
    field_order = ["effective_from", "expires_on", "adjustment", "reason"]

    adjustment = ReasonField(
        label=_("Why the vertices were adjusted"),
        required=False,
        help_text=_("Needed when they differ from the calibrated ones, or there is no sample."),
    )
    # The digest of the sample that was on the page.
    seen = forms.CharField(required=False, widget=forms.HiddenInput)

    def check_rows(self) -> None:
        terms = set()
        for row in self.rows:
            if (du := row.cleaned_data["du"]) in terms:
                row.add_error("du", gettext("Another row has this term."))
            terms.add(du)

    def vertices(self) -> list[Vertex]:
        """Those that are well typed, so that a chart can follow a form that is half filled."""
        rows = (row.cleaned_data for row in self.rows if row.is_valid())
        return sorted((row["du"], row["spread"]) for row in rows)


class PercentCurveForm(CurveForm):
    row_form = PercentRow
