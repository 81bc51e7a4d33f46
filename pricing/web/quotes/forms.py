"""Forms for one contributor, one quote or one vendor's price."""

from collections.abc import Collection, Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from instruments.codes import registered_code
from instruments.models import AssetTerms
from mam.core import wording
from mam.core.batches import CURRENT
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.parsing import number_readings
from mam.core.web.doubts import DoubtingForm
from mam.core.web.forms import CnpjField, DayField, NumberField, ReasonField, as_validation_error
from marketdata.models import Admission, Channel, Measure, Quote, QuotedIn
from marketdata.quotes.doubts import doubt, issuer_doubt
from marketdata.quotes.rates import Rate, parse_rate
from marketdata.quotes.services import Evidence, check_figures
from marketdata.quotes.units import as_rate, for_asset, misfit, stored_fields
from pricing.analysis.opinions.ranges import Ranges
from pricing.analysis.quotes.worklist import last_prices
from pricing.web.parts.asset_codes import asset_with_code
from pricing.web.parts.days import CalendarDayField

# Settles that 1.250 is no thousand. A PU such as that does read two ways.
_PERCENTAGES = (Decimal(-100), Decimal(900))


def figure_field(measure: str) -> NumberField:
    plausible = None if measure == "pu" else _PERCENTAGES
    return NumberField(label=Measure(measure).label, required=False, plausible=plausible)


class RateField(NumberField):
    """A number, or a `Rate` where it comes with its unit."""

    def __init__(self) -> None:
        super().__init__(label=Measure.RATE.label, required=False, plausible=_PERCENTAGES)

    def to_python(self, value: Any) -> Any:
        if isinstance(value, str) and not number_readings(value):
            with as_validation_error():
                return parse_rate(value)
        return super().to_python(value)


def checked_rate(terms: AssetTerms | None, typed: Any, day: date) -> Rate | None:
    """What a `RateField` gave, as it would be stored for this asset."""
    if not isinstance(typed, Rate):
        return None if typed is None else Rate(typed)
    with as_validation_error():
        if terms is None and (cause := misfit(terms, typed)):
            raise Refused(cause)
        return for_asset(terms, typed, day)


def previous_figures(day: date, asset_ids: Collection[int], measure: str) -> dict[int, Decimal]:
    """Each asset's rate or PU on the last day priced before `day`."""
    if measure == "volatility":
        return {}
    prices = last_prices(day - timedelta(days=1)).filter(asset__in=asset_ids)
    return {pk: value for pk, value in prices.values_list("asset", measure) if value is not None}


def day_doubts(day: date) -> list[Message]:
    if CURRENT.calendar(day).is_business_day(day):
        return []
    return [msg("%(day)s is not a business day. Is the date right?", day=day)]


class ContributorForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=200)
    cnpj = CnpjField(label="CNPJ", required=False)
    admission = forms.ChoiceField(
        label=_("Reason for admission"), choices=[("", wording.NOTHING), *Admission.choices]
    )
    since = DayField(
        label=_("In the pool from"),
        required=False,
        help_text=_("A date after it left readmits it, and keeps the earlier stay."),
    )
    until = DayField(label=_("In the pool until"), required=False)
    reviewed_on = DayField(label=_("Last reviewed on"), required=False)
    top_dealer = forms.BooleanField(label=_("Among ANBIMA's top ten dealers"), required=False)
    reason = ReasonField()


class EvidenceForm(forms.Form):
    channel = forms.ChoiceField(
        label=_("Channel"),
        choices=[("", _("As the evidence shows")), *Channel.choices],
        required=False,
    )
    reference = forms.CharField(label=_("Call reference"), max_length=200, required=False)
    attachment = forms.FileField(label=_("E-mail or file"), required=False)

    def evidence(self) -> Evidence:
        data = self.cleaned_data
        upload, reference = data.get("attachment"), data.get("reference", "")
        channel = data.get("channel") or (Channel.EMAIL if upload else Channel.PHONE).value
        if upload is None:
            return Evidence(channel, reference)
        upload.seek(0)
        return Evidence(channel, reference, upload.name, upload.read())


class FiguresForm(DoubtingForm):
    """A day's figures for an asset. The form asks for confirmation of unlikely ones."""

    day = CalendarDayField(label=_("Date"))
    asset = forms.CharField(label=_("Asset"), max_length=60)
    rate = figure_field("rate")
    pu = figure_field("pu")
    volatility = figure_field("volatility")
    reason = ReasonField(required=False, help_text=_("Needed when this replaces a saved figure."))
    # The NTN-B that the rate was typed over, if any.
    benchmark = ""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.doubts = []

    @property
    def figures(self) -> dict[str, Decimal | None]:
        return {measure: self.cleaned_data.get(measure) for measure in Measure.values}

    def clean_asset(self) -> str:
        with as_validation_error():
            code = registered_code(self.cleaned_data["asset"])
        if not (self.fields["asset"].disabled or asset_with_code(code)):
            raise forms.ValidationError(_("No asset has the code %(code)s.") % {"code": code})
        return code

    def questions(self, data: dict[str, Any]) -> Iterator[Message]:
        with as_validation_error():
            check_figures(self.figures)
        if not self.fields["day"].disabled:
            yield from day_doubts(data["day"])
        asset = asset_with_code(data["asset"])
        for measure, value in self.figures.items():
            if asset and value is not None and not (measure == "rate" and self.benchmark):
                before = previous_figures(data["day"], [asset.pk], measure)
                if question := doubt(asset.terms, measure, value, before.get(asset.pk)):
                    yield question
                elif measure == "rate":
                    ranges = Ranges(data["day"], [asset.code])
                    yield from filter(None, [ranges.question(asset.code, value)])


class QuoteForm(FiguresForm, EvidenceForm):
    contributor = forms.ChoiceField(label=_("Contributor"))
    rate = RateField()

    field_order = ["day", "asset", "contributor", "rate", "pu", "volatility"]
    # The quote of an issuer that is being corrected.
    corrected: Quote | None = None

    def of_issuer(self, quote: Quote) -> None:
        """Its subject and unit stay, and only its rate may change."""
        self.corrected, self.initial["asset"] = quote, quote.subject
        self.fields["asset"] = forms.CharField(label=_("Issuer"), disabled=True)
        self.fields["rate"].help_text = quote.unit_label
        del self.fields["pu"], self.fields["volatility"]

    def clean_asset(self) -> str:
        return self.corrected.code if self.corrected else super().clean_asset()

    def clean_rate(self) -> Decimal | None:
        data, old = self.cleaned_data, self.corrected
        if not isinstance(typed := data["rate"], Rate):
            return typed
        if old:
            if typed != as_rate(typed.value, old.unit, old.benchmark):
                raise forms.ValidationError(_("The unit of an issuer's quote cannot change."))
        elif "day" in data and (asset := asset_with_code(data.get("asset", ""))):
            typed = checked_rate(asset.terms, typed, data["day"])
            self.benchmark = stored_fields(typed)["benchmark"]
        return typed and typed.value

    def questions(self, data: dict[str, Any]) -> Iterator[Message]:
        yield from super().questions(data)
        if self.benchmark and (cause := issuer_doubt(QuotedIn.OVER_NTNB, data["rate"])):
            yield cause
        if self.corrected and (cause := issuer_doubt(self.corrected.unit, data["rate"])):
            yield cause


class VendorPriceForm(FiguresForm):
    vendor = forms.CharField(label=_("Vendor"), max_length=200)

    field_order = ["day", "asset", "vendor"]
