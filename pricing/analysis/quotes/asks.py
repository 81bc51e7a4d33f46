"""What to ask the brokers for: bank paper by issuer and term, and other paper by code."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from django.utils.translation import gettext

from instruments.models import Issuer
from mam.core.bulk import among
from mam.core.messages import Message
from marketdata.families import family_label
from marketdata.models import Quote, WantedQuote
from marketdata.quotes.by_term import TermConsensus, is_near
from marketdata.quotes.terms import Term, parse_term
from pricing.analysis.quotes.worklist import Held, described, resting_on_quotes
from pricing.market.credit.issuer_quotes import PartyFamily, issuer_quotes, terms_of
from pricing.market.inputs import Inputs
from pricing.market.quotes import quoted_codes, quotes_of

# The terms that desks quote. Asking only for these also hides when the funds' paper falls due.
USUAL_TERMS = tuple(Term(months, "m") for months in (6, 12, 24, 36, 60, 84, 120))
MOST_TERMS = 3
_MONTH = 365.25 / 12


class AskedTerm(NamedTuple):
    issuer: Issuer
    family: str
    term: Term

    @property
    def key(self) -> str:
        return f"{self.issuer.pk}/{self.family}/{self.term}"

    @property
    def party(self) -> PartyFamily:
        return self.issuer.pk, self.family

    def du(self, inputs: Inputs) -> int:
        return inputs.derived(_du, self.term)

    def quotes(self, inputs: Inputs) -> list[Quote]:
        """The window's quotes at this term or near it."""
        return [
            quote
            for quote in issuer_quotes(inputs).get(self.party, ())
            if is_near(inputs.derived(_du, parse_term(quote.term)), self.du(inputs))
        ]

    def answers(self, inputs: Inputs) -> list[Quote]:
        """Those of the day: the exact term first, then by product."""
        near = [quote for quote in self.quotes(inputs) if quote.day == inputs.day]
        return sorted(
            near, key=lambda quote: (quote.term != str(self.term), quote.product, -quote.pk)
        )

    def among(self, inputs: Inputs, terms: Iterable[TermConsensus]) -> TermConsensus | None:
        near = (term for term in terms if is_near(term.du, self.du(inputs)))
        return max(near, key=lambda term: term.consensus.count, default=None)


@dataclass
class IssuerNeed:
    """A party's held paper of one family."""

    issuer: Issuer
    family: str
    held: list[Held] = field(default_factory=list)

    @property
    def worth(self) -> float:
        return sum(one.worth for one in self.held)

    @property
    def family_label(self) -> Message:
        return family_label(self.family)

    def terms(self, inputs: Inputs, most: int | None = MOST_TERMS) -> list[AskedTerm]:
        """Of the usual terms nearest to its paper, the few where a spread moves the most money."""
        risk: dict[Term, float] = defaultdict(float)
        for one in self.held:
            near = _usual_term(inputs, one)
            risk[near] += one.worth * near.length
        largest = sorted(risk, key=lambda term: -risk[term])[:most]
        return [AskedTerm(self.issuer, self.family, term) for term in sorted(largest)]

    def best(self, inputs: Inputs) -> int:
        """The most valid quotes that any one term has."""
        terms = terms_of(inputs, (self.issuer.pk, self.family))
        return max((term.consensus.count for term in terms), default=0)

    def badge(self, inputs: Inputs) -> tuple[str, str]:
        if (count := self.best(inputs)) >= inputs.methodology.min_contributors:
            return gettext("Quotes about to expire"), "warn"
        return (gettext("Too few quotes") if count else gettext("No quotes")), "bad"


def by_issuer(inputs: Inputs, assets: Iterable[Held]) -> list[Held | IssuerNeed]:
    """Bank paper gathered by issuer, unless a broker quotes it by code. The largest come first."""
    followed = inputs.derived(quoted_codes)
    needs: list[Held | IssuerNeed] = []
    groups = defaultdict(list)
    for held in assets:
        if held.party and held.is_bank and held.code not in followed:
            groups[held.party].append(held)
        else:
            needs.append(held)
    issuers = issuers_of(groups)
    needs += [IssuerNeed(issuers[pk], family, own) for (pk, family), own in groups.items()]
    return sorted(needs, key=lambda need: -need.worth)


def asked(inputs: Inputs) -> list[Held | AskedTerm]:
    """What an analyst chose to ask, then all that the day's prices want quotes of, by exposure."""
    wanted = wanted_on(inputs)
    chosen = _lines(inputs, described(inputs, wanted), None) if wanted else []
    lines = chosen + _lines(inputs, resting_on_quotes(inputs), MOST_TERMS)
    return list({line.id if isinstance(line, Held) else line.key: line for line in lines}.values())


def wanted_on(inputs: Inputs) -> dict[str, WantedQuote]:
    """By code, the analysts' requests in the day's evidence window."""
    rows = WantedQuote.objects.filter(day__range=(inputs.window_start, inputs.day))
    found = inputs.snapshot.latest(rows.select_related("batch").defer("batch__report"), "code")
    return {inputs.merges.code(code): row for code, row in found.items()}


def quotes_about(inputs: Inputs, assets: Sequence[Held]) -> dict[str, list[Quote]]:
    """By code, the window's quotes of each asset, or of its issuer at the term that is asked."""
    own = quotes_of(inputs, [held.code for held in assets])
    issuers = issuers_of(held.party for held in assets if held.party)
    found = {held.code: list(own[held.code]) for held in assets}
    for held in assets:
        if held.party and held.is_bank:
            line = AskedTerm(issuers[held.party[0]], held.party[1], _usual_term(inputs, held))
            found[held.code] += line.quotes(inputs)
    return found


def also_quoted(inputs: Inputs, lines: Iterable[AskedTerm]) -> list[AskedTerm]:
    """The terms with a quote in the window that are none of these."""
    known = defaultdict(list)
    for line in lines:
        known[line.party].append(line.du(inputs))
    issuers, found = issuers_of(issuer_quotes(inputs)), []
    for key in issuer_quotes(inputs):
        for term in terms_of(inputs, key):
            if not any(is_near(term.du, du) for du in known[key]):
                found.append(AskedTerm(issuers[key[0]], key[1], term.term))
    return sorted(found, key=lambda line: (line.issuer.name, line.family))


def issuers_of(keys: Iterable[PartyFamily]) -> dict[int, Issuer]:
    return {one.pk: one for one in Issuer.objects.filter(pk__in=among({pk for pk, _ in keys}))}


def _lines(inputs: Inputs, assets: Iterable[Held], most: int | None) -> list[Held | AskedTerm]:
    return [
        line
        for need in by_issuer(inputs, assets)
        for line in (need.terms(inputs, most) if isinstance(need, IssuerNeed) else [need])
    ]


def _usual_term(inputs: Inputs, held: Held) -> Term:
    months = (held.ends - inputs.day).days / _MONTH
    return min((abs(term.length - months), term) for term in USUAL_TERMS)[1]


def _du(inputs: Inputs, term: Term) -> int:
    return term.du(inputs.day, inputs.calendar)
