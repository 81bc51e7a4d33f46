"""The quote sheet's rows for an issuer, a family and a term. A cell takes a rate with its unit."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal

from django.urls import reverse

from instruments.models import Issuer
from mam.core.errors import Refused
from mam.core.web.ids import ids_among
from mam.core.wording import say
from marketdata.families import QUOTED_FAMILIES, family_label
from marketdata.models import Membership, Quote, QuotedIn
from marketdata.quotes.consensus import Standing, consensus
from marketdata.quotes.rates import Rate, parse_rate
from marketdata.quotes.services import check_figures, issuer_problem
from marketdata.quotes.terms import IssuerTerm, new_quote, parse_term
from marketdata.quotes.units import as_rate, quoted_in, rate_doubt
from pricing.analysis.quotes.asks import AskedTerm
from pricing.market.credit.issuer_quotes import consensus_by_term, issuer_quotes
from pricing.market.inputs import Inputs
from pricing.market.quotes import rules_for
from pricing.web.quotes.cells import Cell, Row, changed_meanwhile


def terms_with_keys(keys: Iterable[str]) -> dict[str, AskedTerm]:
    """Those of a form's row keys that name an issuer's term."""
    parts = {key: own for key in keys if len(own := key.split("/")) == 3}
    parts = {key: own for key, own in parts.items() if own[1] in QUOTED_FAMILIES}
    issuers = Issuer.objects.in_bulk(ids_among([own[0] for own in parts.values()]))
    found = {}
    for key, (issuer, family, term) in parts.items():
        with suppress(KeyError, ValueError, Refused):
            found[key] = AskedTerm(issuers[int(issuer)], family, parse_term(term))
    return found


def term_row(
    inputs: Inputs, line: AskedTerm, brokers: Sequence[Membership], data: Mapping[str, str]
) -> Row:
    quotes = issuer_quotes(inputs).get(line.party, [])
    before = line.among(
        inputs, consensus_by_term(inputs, [q for q in quotes if q.day < inputs.day])
    )
    previous = {}
    if before and before.consensus.median is not None:
        previous[before.unit] = before.consensus.median
    standing = (
        {one.quote.contributor: one.quote for one in before.consensus.sample} if before else {}
    )
    saved = line.answers(inputs)
    cells = [_cell(inputs, line, broker, saved, previous, data) for broker in brokers]
    term = line.among(inputs, consensus_by_term(inputs, _as_typed(inputs, quotes, cells)))
    result = term.consensus if term else consensus([], rules_for(inputs, None, "rate"))
    apart = {one.quote.contributor for one in result.sample if one.standing is not Standing.COUNTED}
    for cell in cells:
        cell.standing = _text(standing.get(cell.broker.contributor))
        cell.outlier = cell.broker.contributor in apart
    return Row(
        None,
        family_label(line.family),
        next(iter(previous.values()), None),
        result,
        cells,
        key=line.key,
        name=f"{line.issuer.name} · {line.term.label}",
        url=reverse("quotes:issuer_consensus", args=[line.issuer.pk]),
        term=term,
    )


def _text(quote: Quote | None) -> str:
    return "" if (rate := _rate(quote)) is None else str(rate)


def _rate(quote: Quote | None) -> Rate | None:
    if quote is None or quote.excluded or quote.rate is None:
        return None
    return as_rate(quote.rate, quote.unit, quote.benchmark)


def _cell(
    inputs: Inputs,
    line: AskedTerm,
    broker: Membership,
    saved: list[Quote],
    previous: Mapping[QuotedIn, Decimal],
    data: Mapping[str, str],
) -> Cell:
    own = [quote for quote in saved if quote.contributor == broker.contributor]
    stored = min(own, key=lambda quote: quote.excluded, default=None)
    name, was = f"q:{line.key}:{broker.contributor}", _text(stored)
    cell = Cell(name, broker, stored, was, text=was, code=stored.code if stored else "")
    shown = data.get(f"was:{name}", "")
    if (text := data.get(name, shown).strip()) == shown:
        return cell
    cell.text = text
    try:
        rate = parse_rate(text)
        unit = quoted_in(rate) if rate else ("", "")
        if (rate and as_rate(rate.value, *unit)) == _rate(stored):
            return cell
        if was != shown:
            cell.error = changed_meanwhile(was)
        elif rate is None:
            cell.figures = {}
        else:
            about = IssuerTerm(*line.party, line.term, *unit, stored.product if stored else "")
            _enter(inputs, cell, about, rate, own)
            last = previous.get(QuotedIn(unit[0]))
            cell.question = rate_doubt(rate, last, about.family, about.product)
    except Refused as error:
        cell.error = say(error.message)
    return cell


def _enter(inputs: Inputs, cell: Cell, about: IssuerTerm, rate: Rate, own: list[Quote]) -> None:
    """A rate in another unit is another quote, so the one that it overtypes is excluded."""
    figures: dict[str, Decimal | None] = {"rate": rate.value}
    check_figures(figures)
    if cause := issuer_problem(about, inputs.day, figures):
        raise Refused(cause)
    old = cell.saved
    if old is None or (old.unit, old.benchmark) != (about.unit, about.benchmark):
        cell.code, cell.overtyped = about.code, old if old and not old.excluded else None
        cell.saved = next((quote for quote in own if quote.code == about.code), None)
    cell.figures = figures
    cell.read_as = str(as_rate(rate.value, about.unit, about.benchmark))


def _as_typed(inputs: Inputs, quotes: list[Quote], cells: list[Cell]) -> list[Quote]:
    """The party's quotes as they would be once these cells were saved."""
    found = {(quote.day, quote.contributor, quote.code): quote for quote in quotes}
    for cell in cells:
        who = cell.broker.contributor
        for code, figures in cell.changes():
            found[inputs.day, who, code] = new_quote(
                code, day=inputs.day, contributor=who, excluded=not figures, **figures
            )
    return list(found.values())
