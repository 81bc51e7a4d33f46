"""The quote sheet: assets and terms down, brokers across. It reads what was typed, and no more."""

import statistics
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from django import forms
from django.urls import reverse
from django.utils.translation import gettext

from mam.core.messages import Message, msg
from mam.core.web.doubts import Doubting
from mam.core.web.forms import ReasonField, as_validation_error, typed_number
from mam.core.wording import number, say
from marketdata.models import Membership, Quote, QuotedIn
from marketdata.quotes.consensus import Standing, consensus
from marketdata.quotes.doubts import doubt, unit_of
from marketdata.quotes.rates import Rate
from marketdata.quotes.services import NO_EVIDENCE, Entry, adds, check_figures
from marketdata.quotes.terms import IssuerTerm
from marketdata.quotes.units import rate_doubt, rate_of, stored_fields
from pricing.analysis.opinions.ranges import Ranges
from pricing.analysis.quotes.asks import AskedTerm
from pricing.analysis.quotes.worklist import uses_dealers
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.quotes import members_of, quotes_of, rules_for
from pricing.web.quotes.cells import Cell, Row, changed_meanwhile
from pricing.web.quotes.forms import (
    EvidenceForm,
    RateField,
    checked_rate,
    day_doubts,
    figure_field,
    previous_figures,
)
from pricing.web.quotes.term_rows import term_row

_FORMS = {QuotedIn.SPREAD: "DI+{} \N{EN DASH} {}", QuotedIn.PERCENT: "{} \N{EN DASH} {}% CDI"}


class ChangeForm(forms.Form):
    reason = ReasonField(required=False)


class Sheet(Doubting):
    def __init__(
        self,
        inputs: Inputs,
        papers: Sequence[Paper | AskedTerm],
        measure: str,
        data: Any = None,
        files: Any = None,
    ) -> None:
        self.inputs, self.measure, self.data = inputs, measure, data or {}
        self.brokers = list(members_of(inputs).values())
        self.evidence = {
            broker.contributor: EvidenceForm(
                data, files, prefix=f"e:{broker.contributor}", auto_id=False
            )
            for broker in self.brokers
        }
        self.form = ChangeForm(data)
        self._field = RateField() if measure == "rate" else figure_field(measure)
        assets = [paper for paper in papers if isinstance(paper, Paper)]
        self._quotes = quotes_of(inputs, [paper.code for paper in assets])
        priced = previous_figures(inputs.day, [paper.id for paper in assets], measure)
        self.rows = [
            self._row(line, priced.get(line.id))
            if isinstance(line, Paper)
            else term_row(inputs, line, self.brokers, self.data)
            for line in papers
        ]
        if measure == "rate":
            self._compare(papers)

    def evidence_forms(self) -> list[tuple[Membership, EvidenceForm]]:
        return list(zip(self.brokers, self.evidence.values(), strict=True))

    def changes(self) -> Iterator[tuple[Row, Cell]]:
        return ((row, c) for row in self.rows for c in row.cells if c.figures is not None)

    @property
    def has_ranges(self) -> bool:
        return any(row.expected for row in self.rows)

    @property
    def needs_reason(self) -> bool:
        return any(cell.needs_reason for _, cell in self.changes())

    @property
    def doubts(self) -> list[Message]:
        odd = day_doubts(self.inputs.day) if any(self.changes()) else []
        return odd + [
            msg("%(name)s: %(cause)s", name=f"{row.name}, {cell.broker}", cause=cell.question)
            for row, cell in self.changes()
            if cell.question
        ]

    def is_valid(self) -> bool:
        """Whether it can be saved. If not, its forms and cells say why."""
        forms_valid = [form.is_valid() for form in (self.form, *self.evidence.values())]
        faults = not all(forms_valid) or any(c.error for row in self.rows for c in row.cells)
        new = (cell for _, cell in self.changes() if adds(cell.saved, cell.figures or {}))
        for key in {cell.broker.contributor for cell in new}:
            if not self.evidence[key].evidence():
                self.evidence[key].add_error("reference", say(NO_EVIDENCE))
                faults = True
        if self.needs_reason and not self.form.cleaned_data.get("reason"):
            self.form.add_error("reason", gettext("Say why saved quotes are being changed."))
            faults = True
        if faults:
            self.form.add_error(None, gettext("Nothing was saved. Correct the marked fields."))
        elif self.doubts and not self.is_confirmed:
            self.form.add_error(
                None, gettext("Nothing was saved yet. Correct or confirm the unlikely values.")
            )
        return not self.form.errors

    def entries(self) -> list[Entry]:
        evidence = {key: form.evidence() for key, form in self.evidence.items()}
        return [
            Entry(key := cell.broker.contributor, code, figures, evidence[key], cell.benchmark)
            for _, cell in self.changes()
            for code, figures in cell.changes()
        ]

    def _compare(self, lines: Sequence[Paper | AskedTerm]) -> None:
        """Give each row its estimate's range, and question the new figures far outside it."""
        codes = [
            line.code
            if isinstance(line, Paper)
            else IssuerTerm(*line.party, line.term, _usual_unit(row).value).code
            for line, row in zip(lines, self.rows, strict=True)
        ]
        typed = [cell for _, cell in self.changes() if cell.figures and not cell.question]
        ranges = Ranges(self.inputs.day, {*codes, *(cell.code for cell in typed)})
        for row, code in zip(self.rows, codes, strict=True):
            if known := ranges.of(code):
                form = "{} \N{EN DASH} {}" if row.paper else _FORMS[_usual_unit(row)]
                row.expected = form.format(number(known.low, 2), number(known.high, 2))
        for cell in typed:
            about, rate = IssuerTerm.of(cell.code), (cell.figures or {})["rate"]
            cell.question = ranges.question(cell.code, rate, (about or cell).benchmark)

    def _row(self, paper: Paper, previous: Decimal | None) -> Row:
        day = self.inputs.day
        rules = rules_for(self.inputs, paper, self.measure, uses_dealers(self.inputs, paper))
        quotes = self._quotes[paper.code]
        earlier = [quote for quote in quotes if quote.day < day]
        today = {quote.contributor: quote for quote in quotes if quote.day == day}
        standing = {
            line.quote.contributor: line.value
            for line in consensus(earlier, rules).sample
            if line.value is not None
        }
        if previous is None and standing:
            previous = statistics.median(standing.values())
        cells = [self._cell(paper, b, today.get(b.contributor), previous) for b in self.brokers]
        for cell in cells:
            if cell.figures is not None:
                key = cell.broker.contributor
                today[key] = Quote(
                    day=day, contributor=key, excluded=not cell.figures, **cell.figures
                )
                if cell.benchmark:
                    today[key].unit, today[key].benchmark = QuotedIn.OVER_NTNB, cell.benchmark
        result = consensus([*earlier, *today.values()], rules)
        outliers = {
            line.quote.contributor
            for line in result.sample
            if line.standing is not Standing.COUNTED
        }
        for cell in cells:
            value = standing.get(cell.broker.contributor)
            cell.standing = "" if value is None else typed_number(value)
            cell.outlier = cell.broker.contributor in outliers
        unit = Message(unit_of(paper.terms, self.measure).label)
        url = reverse("quotes:consensus", args=[paper.id])
        return Row(paper, unit, previous, result, cells, str(paper.id), paper.code, url)

    def _cell(
        self, paper: Paper, broker: Membership, saved: Quote | None, previous: Decimal | None
    ) -> Cell:
        name = f"q:{paper.id}:{broker.contributor}"
        stored = self._figure(saved) if saved and not saved.excluded else None
        was = "" if stored is None else str(stored) if stored.unit else typed_number(stored.value)
        cell = Cell(name, broker, saved, was, text=was, code=paper.code)
        # Compared with what this page showed, so that a colleague's later entry is left alone.
        shown = self.data.get(f"was:{name}", "")
        text = self.data.get(name, shown).strip()
        if text == shown:
            return cell
        cell.text = text
        try:
            typed = checked_rate(paper.terms, self._field.clean(text), self.inputs.day)
            seen = self._field.clean(shown)
            if typed is not None:
                with as_validation_error():
                    check_figures({self.measure: typed.value})
        except forms.ValidationError as error:
            cell.error = error.messages[0]
            return cell
        if stored not in (Rate(seen) if isinstance(seen, Decimal) else seen, typed):
            cell.error = changed_meanwhile(say(stored and (was if stored.unit else stored.value)))
        elif typed is None and saved and stored is not None:
            others = [one for name, one in saved.figures.items() if name != self.measure]
            is_last = all(one is None for one in others)
            cell.figures = {} if is_last else {self.measure: None}
        elif typed is not None and typed != stored:
            cell.figures = {self.measure: typed.value}
            cell.benchmark = stored_fields(typed)["benchmark"]
            if cell.benchmark:
                cell.read_as, cell.question = str(typed), rate_doubt(typed)
            else:
                cell.question = doubt(paper.terms, self.measure, typed.value, previous)
        return cell

    def _figure(self, quote: Quote) -> Rate | None:
        """A PU or a volatility is held as a rate with no unit."""
        value = quote.figures[self.measure]
        return rate_of(quote) if self.measure == "rate" else None if value is None else Rate(value)


def _usual_unit(row: Row) -> QuotedIn:
    """Of an issuer's term: that of its consensus, or else the one in which banks mostly quote."""
    is_spread = row.term and row.term.consensus.count and not row.term.in_percent
    return QuotedIn.SPREAD if is_spread else QuotedIn.PERCENT
