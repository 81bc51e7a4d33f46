"""The consensus, and each quote with its evidence and its history."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse_lazy
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.generic import DetailView

from instruments.codes import assets_called
from instruments.models import Asset, Issuer
from instruments.registry import asset_ids
from instruments.selectors import in_force
from mam.core import wording
from mam.core.batches import CURRENT
from mam.core.messages import Message
from mam.core.parsing import fold
from mam.core.roles import STAFF
from mam.core.web import columns, history
from mam.core.web.access import allow
from mam.core.web.downloads import stored_download
from mam.core.web.forms import FormPage, ReasonForm
from mam.core.web.lists import DayFilter, ExportedPage, ListPage, SearchFilter
from mam.core.web.periods import EachDay
from marketdata.families import QUOTED_FAMILIES, family_label
from marketdata.models import Measure, Quote
from marketdata.quotes.by_term import TermConsensus
from marketdata.quotes.consensus import Consensus, consensus
from marketdata.quotes.pool import Pool
from marketdata.quotes.selectors import versions_of
from marketdata.quotes.services import QUOTES, Entry, quotes_save
from marketdata.quotes.units import rate_of
from pricing.analysis.quotes.asks import issuers_of
from pricing.analysis.quotes.worklist import uses_dealers
from pricing.market.credit.issuer_quotes import (
    consensus_by_term,
    issuer_quotes,
    issuer_quotes_around,
    party_family,
    terms_for,
    terms_of,
)
from pricing.market.quotes import (
    pricing_consensus,
    quoted_codes,
    quotes_around,
    quotes_by_code,
    quotes_of,
    rules_for,
)
from pricing.web.parts.days import asked_day, working_day
from pricing.web.quotes.forms import QuoteForm
from pricing.web.quotes.pages import DayPage, page_of

SHOWN = ("rate", "pu", "volatility", "channel", "reference", "evidence_name", "excluded")


class ConsensusList(EachDay, DayPage, ExportedPage):
    template_name = "quotes/consensus_list.html"
    title = _("Consensus")
    intro = _("Every asset and issuer with a quote in the window, as the quotes stand now.")
    export_header = [
        _("Asset"),
        _("Quoted as"),
        _("Consensus"),
        _("Contributors"),
        _("Median"),
        _("Mean"),
        _("Standard deviation"),
    ]

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        inputs, quoted = self.inputs, quoted_codes(self.inputs)
        ids, wanted = asset_ids(quoted), fold(self.request.GET.get("asset", ""))
        page = page_of(self.request, sorted(code for code in ids if wanted in fold(code)))
        is_export = self.request.GET.get("export")
        codes = page.paginator.object_list if is_export else page
        quotes = quotes_by_code(inputs) if is_export else quotes_of(inputs, list(page))
        rows = [
            (
                paper,
                pricing_consensus(inputs, paper, quotes[paper.code], uses_dealers(inputs, paper)),
            )
            for paper in sorted(inputs.papers([ids[code] for code in codes]), key=lambda p: p.code)
        ]
        return super().get_context_data(
            page=page,
            rows=rows,
            terms=self.terms(wanted) if is_export or page.number == 1 else [],
            name=inputs.methodology.consensus_name,
            unknown=sorted(quoted - ids.keys()),
            **kwargs,
        )

    def terms(self, wanted: str) -> list[tuple[Issuer, Message, TermConsensus]]:
        issuers = issuers_of(issuer_quotes(self.inputs))
        return [
            (issuers[pk], family_label(family), term)
            for pk, family in sorted(
                issuer_quotes(self.inputs), key=lambda k: (issuers[k[0]].name, k)
            )
            if wanted in fold(issuers[pk].name)
            for term in terms_of(self.inputs, (pk, family))
        ]

    def export_rows(self, context: dict[str, Any]) -> Iterator[list[Any]]:
        for issuer, family, term in context["terms"]:
            name = f"{issuer}, {wording.say(family)}, {term.label}"
            yield [name, str(term.unit.label), *_figures(term.consensus)]
        for paper, found in context["rows"]:
            yield [paper.code, str(Measure(found.rules.measure).label), *_figures(found)]


def _figures(found: Consensus) -> list[Any]:
    return [found.value, found.count, found.median, found.mean, found.deviation]


class ConsensusPage(DayPage):
    template_name = "quotes/consensus.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        inputs, asset = self.inputs, get_object_or_404(Asset, pk=kwargs["pk"])
        [paper] = inputs.papers([asset.pk])
        quotes = quotes_around(inputs, [asset.code]).get(asset.code, [])
        main = pricing_consensus(inputs, paper, quotes, uses_dealers(inputs, paper))
        others = [
            consensus(quotes, rules_for(inputs, paper, measure))
            for measure in Measure.values
            if measure != main.rules.measure and any(q.figures[measure] is not None for q in quotes)
        ]
        key = party_family(paper)
        return super().get_context_data(
            asset=asset,
            results=[main, *others],
            name=inputs.methodology.consensus_name,
            party=key and Issuer.objects.get(pk=key[0]),
            terms=key and terms_for(inputs, paper, quotes=issuer_quotes_around(inputs, key)),
            **kwargs,
        )


class IssuerConsensusPage(DayPage):
    template_name = "quotes/issuer_consensus.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        inputs = self.inputs
        issuer = inputs.merges.kept(get_object_or_404(Issuer, pk=kwargs["pk"]))
        families = [
            (family_label(family), terms)
            for family in QUOTED_FAMILIES
            if (
                terms := consensus_by_term(
                    inputs, issuer_quotes_around(inputs, (issuer.pk, family))
                )
            )
        ]
        return super().get_context_data(
            issuer=issuer, families=families, name=inputs.methodology.consensus_name, **kwargs
        )


def _status(quote: Quote) -> tuple[str, str]:
    if quote.excluded:
        return gettext("Excluded"), "neutral"
    return (gettext("Corrected"), "info") if quote.reason else (gettext("Entered"), "good")


class QuoteTable(columns.Table):
    day = columns.DayColumn()
    code = tables.Column(_("Asset or issuer"), linkify=True)
    contributor_name = tables.Column()
    rate = columns.NumberColumn()
    pu = columns.NumberColumn()
    volatility = columns.NumberColumn()
    channel = tables.Column()
    who = tables.Column(_("Entered by"), accessor="batch__actor")
    when = columns.DayColumn(_("Entered at"), accessor="batch__created_at")
    status = columns.StatusColumn(_("Status"), status=_status)

    def render_rate(self, record: Quote, value: Decimal) -> str:
        return str(rate_of(record)) if record.unit else wording.number(value)

    def value_rate(self, record: Quote, value: Decimal) -> Decimal | str:
        return str(rate_of(record)) if record.benchmark else value

    def render_code(self, record: Quote) -> str:
        return record.subject

    def value_who(self, value: Any) -> str:
        return str(value)


class QuoteFilter(django_filters.FilterSet):
    q = SearchFilter(method="by_words")
    day = DayFilter(label=_("Date"))

    def by_words(self, quotes: QuerySet[Quote], name: str, text: str) -> QuerySet[Quote]:
        for word in fold(text).split():
            about = Q(code__icontains=word, issuer=None) | Q(issuer__search__contains=word)
            about |= Q(code__in=assets_called(word).values("code"))
            quotes = quotes.filter(about | Q(term=word) | Q(contributor__contains=word))
        return quotes


class QuoteList(ListPage):
    template_name = "quotes/list.html"
    title = _("Quotes")
    empty_text = _("No quotes yet. Type them in the sheet, or import the cotacoes template.")
    actions = [(_("Quote sheet"), "quotes:sheet"), (_("Enter one quote"), "quotes:quote_add")]
    dated_by = "day"
    table_class = QuoteTable
    filterset_class = QuoteFilter

    def get_queryset(self) -> QuerySet[Quote]:
        quotes = CURRENT.winning(Quote.objects.all(), "day", "contributor", "code")
        quotes = quotes.select_related("batch__actor", "issuer").defer("batch__report")
        return quotes.order_by("-day", "code", "contributor")


class QuotePage(DetailView):
    roles = STAFF
    model = Quote
    template_name = "quotes/quote.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        quote = self.object
        versions = versions_of(quote, Pool(CURRENT))
        return super().get_context_data(
            asset=Asset.objects.filter(code=quote.code).first(),
            status=_status(quote),
            current=CURRENT.filter(versions).order_by("batch_id", "pk").last(),
            versions=history.observed_versions(versions, lambda row: history.facts(row, SHOWN)),
            **kwargs,
        )


@allow(STAFF)
def evidence(request: HttpRequest, pk: int) -> HttpResponseBase:
    quote = get_object_or_404(Quote.objects.exclude(evidence=None), pk=pk)
    assert quote.evidence
    return stored_download(quote.evidence, quote.evidence_name)


class QuoteAdd(FormPage):
    template_name = "quotes/figures_form.html"
    form_class = QuoteForm
    title = _("Enter one quote")
    intro = _(
        "Give the rate as ANBIMA quotes that paper or with its unit, and an attachment or a "
        "call's reference."
    )
    done_message = _("Saved. Reprice the day to use it.")
    cancel_url = reverse_lazy("quotes:list")
    shows_record = False
    observed: Any = Quote
    lock = f"batch:{QUOTES}"

    def get_initial(self) -> dict[str, Any]:
        day = asked_day(self.request) or working_day()
        return {"day": day, "asset": self.request.GET.get("asset", "")}

    def get_form(self, form_class: Any = None) -> Any:
        form = super().get_form(form_class)
        known = sorted(Pool(CURRENT).contributors.items())
        form.fields["contributor"].choices = [("", "—"), *((k, c.latest.name) for k, c in known)]
        return form

    def save(self, form: QuoteForm) -> Quote:
        data = form.cleaned_data
        entry = Entry(
            data["contributor"], data["asset"], form.figures, form.evidence(), form.benchmark
        )
        return quotes_save(
            actor=self.actor,
            day=data["day"],
            entries=[entry],
            reason=data["reason"],
            confirmed=form.doubts,
        )[0]

    def replaced(self, data: dict[str, Any]) -> QuerySet[Quote]:
        typed = Quote(day=data["day"], code=data["asset"], contributor=data["contributor"])
        return versions_of(typed, Pool(CURRENT))


class SavedQuotePage(FormPage):
    lock = f"batch:{QUOTES}"
    labels = {**dict(Measure.choices), "excluded": _("Excluded")}

    @cached_property
    def quote(self) -> Quote:
        """The version that stands, whichever one the address names."""
        named = get_object_or_404(Quote, pk=self.kwargs["pk"])
        quote = in_force(versions_of(named, Pool(CURRENT))) or named
        self.cancel_url = quote.get_absolute_url()
        return quote

    def stored(self, initial: dict[str, Any]) -> dict[str, Any]:
        return self.quote.figures | {"excluded": self.quote.excluded}


class QuoteCorrect(SavedQuotePage, QuoteAdd):
    title = _("Correct a quote")
    intro = _("The original is kept. Without new evidence, the original's stands.")
    observed = None

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        if self.quote.excluded:
            self.intro = _("This quote is excluded. Saving makes it count again.")
        return super().get_context_data(**kwargs)

    def get_initial(self) -> dict[str, Any]:
        quote = self.quote
        return {
            "day": quote.day,
            "asset": quote.code,
            "contributor": quote.contributor,
            **quote.figures,
        } | ({"rate": str(rate_of(quote))} if quote.benchmark and not quote.family else {})

    def get_form(self, form_class: Any = None) -> Any:
        form = super().get_form(form_class)
        form.fields["contributor"].choices = [(self.quote.contributor, self.quote.contributor_name)]
        form.fields["reason"].required, form.fields["reason"].help_text = True, ""
        for name in ("day", "asset", "contributor"):
            form.fields[name].disabled = True
        if self.quote.issuer_id:
            form.of_issuer(self.quote)
        return form


class QuoteExclude(SavedQuotePage):
    form_class = ReasonForm
    intro = _("It stays on record and stops counting. The broker's previous quote may count again.")
    submit_label = _("Exclude")
    done_message = _("Excluded. Reprice the days that used it.")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        name = (
            f"{self.quote.subject} · {self.quote.contributor_name} · {wording.day(self.quote.day)}"
        )
        self.title = _("Exclude %(name)s") % {"name": name}
        return super().get_context_data(**kwargs)

    def save(self, form: ReasonForm) -> Quote:
        quote, reason = self.quote, form.cleaned_data["reason"]
        entry = Entry(quote.contributor, quote.code, {})
        return quotes_save(actor=self.actor, day=quote.day, entries=[entry], reason=reason)[0]
