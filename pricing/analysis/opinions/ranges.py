"""The estimates' ranges that brokers' quotes are read against. Nothing here writes.

They are those of the last run up to the day quoted, so that no page has to fit the evidence.
"""

from collections import defaultdict
from collections.abc import Collection
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from mam.core.messages import Message, msg
from mam.core.rounding import round_half_up
from marketdata.broker_messages.reading import Reading
from marketdata.models import Quote, QuotedIn
from marketdata.quotes.doubts import PERCENT, SPREAD
from marketdata.quotes.terms import IssuerTerm
from marketdata.quotes.units import over_bond
from pricing.analysis.quotes.worklist import last_run
from pricing.market.credit.deals import bullet, usual_papers
from pricing.market.estimates import Basis, Estimate, estimates_of
from pricing.market.inputs import Inputs
from pricing.market.quotes import ntn_b_rate
from pricing.models import Run, RunFit


class Range(NamedTuple):
    """In the unit of the quotes that it is for."""

    low: Decimal
    high: Decimal
    day: date

    def question(self, rate: Decimal) -> Message | None:
        """One quote in five falls outside, so only one a whole range further out is questioned."""
        step = PERCENT.step if self.low > PERCENT.low else SPREAD.step
        margin = max(self.high - self.low, Decimal(step) / 2)
        if self.low - margin <= rate <= self.high + margin:
            return None
        return msg(
            "%(value)s is far outside the range estimated on %(day)s, from %(low)s to %(high)s.",
            value=rate,
            day=self.day,
            low=round_half_up(self.low, 2),
            high=round_half_up(self.high, 2),
        )


class Ranges:
    """Of some quotes' codes: assets', or `IssuerTerm`s'. They are read together."""

    def __init__(self, day: date, codes: Collection[str]) -> None:
        self._run = run = last_run(day) if codes else None
        self._found: dict[str, Range] = {}
        if run and RunFit.objects.filter(run=run).exists():
            terms = {code: about for code in codes if (about := IssuerTerm.of(code))}
            self._found = _of_assets(run, set(codes) - terms.keys()) | _of_terms(run, terms, day)

    def of(self, code: str) -> Range | None:
        return self._found.get(code)

    def question(self, code: str, rate: Decimal | None, benchmark: str = "") -> Message | None:
        """`benchmark` is the NTN-B that the rate is over, which is taken at the run's rate."""
        if rate is None or self._run is None or (known := self.of(code)) is None:
            return None
        if benchmark:
            if (bond := ntn_b_rate(Inputs.of_run(self._run), benchmark)) is None:
                return None
            rate = round_half_up(over_bond(rate, bond), 2)
        return known.question(rate)


def question_far_quotes(reading: Reading) -> None:
    """Add the question to each line of a broker's message that has no other."""
    by_day = defaultdict(list)
    for _, item in reading.items():
        if item.quote and not item.doubts:
            by_day[item.quote.day].append((item, item.quote))
    for day, items in by_day.items():
        ranges = Ranges(day, {quote.code for _, quote in items})
        for item, quote in items:
            item.doubts += filter(None, [ranges.question(quote.code, quote.rate, quote.benchmark)])


def _of_assets(run: Run, codes: Collection[str]) -> dict[str, Range]:
    prices = run.prices.filter(asset__code__in=codes)
    rows = prices.values_list("asset__code", "estimate_low", "estimate_high") if codes else ()
    return {code: Range(low, high, run.day) for code, low, high in rows if None not in (low, high)}


def _of_terms(run: Run, terms: dict[str, IssuerTerm], day: date) -> dict[str, Range]:
    """Each term is estimated as a bullet of its issuer, quoted in the term's unit."""
    if not terms:
        return {}
    inputs, papers = Inputs.of_run(run), []
    parties = {code: inputs.merges.issuer(one.issuer_id) or 0 for code, one in terms.items()}
    usual = usual_papers(inputs, set(parties.values()))
    for number, (code, about) in enumerate(terms.items(), 1):
        maturity = about.term.maturity(day, inputs.calendar)
        paper = bullet(usual[parties[code]], code, Quote(**about.fields), maturity)
        assert paper.contract
        # Any margin makes the engine quote it as a spread over the CDI.
        margin = Decimal(1) if about.unit == QuotedIn.SPREAD else None
        papers.append(paper._replace(id=-number, contract=paper.contract._replace(rate=margin)))
    found = estimates_of(inputs, papers)
    return {
        paper.code: Range(one.low, one.high, run.day)
        for paper in papers
        if isinstance(one := found.get(paper.id), Estimate) and one.basis is Basis.SPREAD
        if one.low is not None and one.high is not None
    }
