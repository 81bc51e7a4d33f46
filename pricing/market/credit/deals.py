"""What was observed of private credit: issues, trades, purchases, ANBIMA's rates and quotes."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Q

from instruments.models import AssetTerms, Issuer
from instruments.products import PRODUCTS
from instruments.registry import asset_ids
from mam.core import bulk
from marketdata.families import CORPORATE_EXEMPT, QUOTED_FAMILIES
from marketdata.models import PublishedPrice, Quote, QuotedIn, Trade
from marketdata.quotes.selectors import last_quotes
from marketdata.quotes.terms import parse_term
from marketdata.trades import trades_between
from pricing import engine
from pricing.engine.terms import contract_rate
from pricing.market.credit.ratings import rating_of
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.published_rates import rate_for
from pricing.market.purchases import purchases
from pricing.market.quotes import members_of, pool_of
from pricing.policies.curve_evidence import ANBIMA, ISSUE, PURCHASE, QUOTE, TRADE

_INDEXES: dict[str, str] = {
    QuotedIn.SPREAD: "CDI",
    QuotedIn.PERCENT: "CDI",
    QuotedIn.FIXED: "PRE",
    QuotedIn.REAL: "IPCA",
    QuotedIn.OVER_NTNB: "IPCA",
}


class Deal(NamedTuple):
    """A rate, or else a PU, as it was observed. The volume is in reais, where it is known."""

    # For a rate about no registered asset, a made-up bullet with the id 0.
    paper: Paper
    origin: str
    day: date
    rate: Decimal | None
    pu: Decimal | None = None
    volume: Decimal | None = None
    # The row that gave the rate, where that has a unit of its own.
    stated: Quote | Trade | None = None
    broker: str = ""

    @property
    def label(self) -> str:
        return f"{self.paper.code} · {self.broker}" if self.broker else self.paper.code


def deals_since(inputs: Inputs, first: date, origins: Collection[str]) -> list[Deal]:
    deals: list[Deal] = []
    if {ISSUE, TRADE} & set(origins):
        deals += of_trades(inputs, trades_between(inputs.snapshot, first, inputs.day))
    for origin, find in ((PURCHASE, _purchases), (ANBIMA, _published), (QUOTE, quoted)):
        if origin in origins:
            deals += find(inputs, first)
    if ISSUE in origins:
        # A reported issue, or a purchase at issue, is the register's deal with its volume.
        reported = {deal.paper.id for deal in deals if deal.origin == ISSUE}
        bought = {(d.paper.id, d.day, d.rate) for d in deals if d.origin == PURCHASE}
        deals += (
            deal
            for deal in issues(inputs, first)
            if deal.paper.id not in reported and (deal.paper.id, deal.day, deal.rate) not in bought
        )
    return [deal for deal in deals if deal.origin in origins]


def issues(inputs: Inputs, first: date, among: Collection[int] | None = None) -> Iterator[Deal]:
    """Each paper at par on its issue date: by its contract rate, where that says all it pays."""
    versions = AssetTerms.objects.filter(issue__range=(first, inputs.day), maturity__gt=inputs.day)
    ids = set(versions.values_list("asset", flat=True))
    for paper in inputs.papers(ids if among is None else ids.intersection(among)):
        terms = paper.contract
        if terms and terms.issue and first <= terms.issue <= inputs.day:
            then = terms.known_on(terms.issue).on(terms.issue)
            if then.over_curve or then.rate_changes or (then.coupon and then.share != 100):
                start = min(then.accrual_start or terms.issue, inputs.day)
                yield Deal(paper, ISSUE, max(start, terms.issue), None, then.face)
            else:
                yield Deal(paper, ISSUE, terms.issue, contract_rate(then))


def usual_papers(inputs: Inputs, parties: Collection[int]) -> dict[int, Paper]:
    """For each party, a paper with no terms but its rating.

    A party that has no rating of its own takes the one that most of its papers' terms give.
    """
    papers = {pk: Paper(0, "", AssetTerms(issuer_id=pk), None, None) for pk in parties}
    unrated = [pk for pk, paper in papers.items() if not rating_of(paper, inputs)]
    theirs = Q(debtor__in=bulk.among(unrated)) | Q(issuer__in=bulk.among(unrated), debtor=None)
    live = AssetTerms.objects.filter(theirs, maturity__gt=inputs.day)
    rows = inputs.snapshot.filter(live).order_by("batch_id", "pk")
    latest = {
        asset: (debtor or issuer, rating)
        for asset, debtor, issuer, rating in (
            rows.values_list("asset", "debtor", "issuer", "rating") if unrated else ()
        )
    }
    for (pk, rating), _ in reversed(Counter(latest.values()).most_common()):
        if rating:
            papers[pk] = papers[pk]._replace(terms=AssetTerms(issuer_id=pk, rating=rating))
    return papers


def bullet(usual: Paper, code: str, row: Quote | Trade, maturity: date) -> Paper:
    assert usual.terms
    product = PRODUCTS.get(row.product)
    family = QUOTED_FAMILIES[row.family]
    terms = AssetTerms(
        issuer_id=usual.terms.issuer_id,
        rating=usual.terms.rating,
        product=product.code if product and product.family == family.curves else family.product,
        tax_exempt=row.family == CORPORATE_EXEMPT,
        maturity=maturity,
        index=_INDEXES[row.unit],
    )
    contract = engine.Terms(code, engine.CREDIT, maturity, index=terms.index)
    return Paper(0, code, terms, None, contract)


def of_trades(inputs: Inputs, trades: Collection[Trade]) -> Iterator[Deal]:
    papers = _papers_by_code(inputs, {trade.code for trade in trades})
    parties = {t.issuer_id: inputs.merges.issuer(t.issuer_id) or 0 for t in trades if t.issuer_id}
    usual = usual_papers(inputs, set(parties.values()))
    for trade in trades:
        paper = papers.get(trade.code)
        if not (paper and paper.contract) and trade.maturity and trade.issuer_id:
            paper = bullet(usual[parties[trade.issuer_id]], trade.code, trade, trade.maturity)
        if paper:
            origin = TRADE if trade.origin == Trade.Origin.SECONDARY else ISSUE
            stated = trade if trade.unit else None
            yield Deal(paper, origin, trade.day, trade.rate, trade.pu, trade.volume, stated)


def _purchases(inputs: Inputs, first: date) -> Iterator[Deal]:
    """What several funds bought on one day at one rate was one deal."""
    recent: dict[int, dict[tuple[date, Decimal], Decimal]] = defaultdict(dict)
    for asset_id, lots in purchases(inputs, first).items():
        for day, rate, quantity, _ in lots:
            if day:
                own = recent[asset_id]
                own[day, rate] = own.get((day, rate), 0) + quantity
    for paper in inputs.papers(recent):
        face = paper.terms.face if paper.terms else None
        for (day, rate), quantity in recent[paper.id].items():
            yield Deal(paper, PURCHASE, day, rate, None, quantity * face if face else None)
    if inputs.methodology.undated_lots_count:
        yield from _bought_at_issue(inputs, first)


def _bought_at_issue(inputs: Inputs, first: date) -> Iterator[Deal]:
    """Paper issued since `first` was bought since then, whatever its lots leave unsaid."""
    new = AssetTerms.objects.filter(issue__range=(first, inputs.day)).values("asset")
    portfolios = bulk.among(portfolio.pk for portfolio in inputs.portfolios.values())
    lots = inputs.lots.filter(portfolio__in=portfolios, asset__in=new)
    lacking = lots.filter(Q(purchase_day=None) | Q(purchase_rate=None)).order_by("pk")
    held: dict[int, dict[Decimal | None, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for asset_id, rate, quantity in lacking.values_list("asset", "purchase_rate", "quantity"):
        if quantity > 0:
            held[asset_id][rate] += quantity
    for issue in issues(inputs, first, held):
        face = issue.paper.contract.face if issue.paper.contract else None
        for rate, quantity in held[issue.paper.id].items():
            deal = issue._replace(origin=PURCHASE, volume=quantity * face if face else None)
            yield deal if rate is None else deal._replace(rate=rate, pu=None)


def _published(inputs: Inputs, first: date) -> Iterator[Deal]:
    """Only each paper's latest rate: a daily poll would otherwise drown the deals."""
    rows = inputs.snapshot.filter(PublishedPrice.objects.filter(day__range=(first, inputs.day)))
    in_order = bulk.instances(rows.order_by("day", "batch_id", "pk"))
    by_day = {(row.day, row.code): row for row in in_order}
    latest = {row.code: row for row in by_day.values() if row.rate is not None}
    for code, paper in _papers_by_code(inputs, latest).items():
        row = latest[code]
        if (rate := rate_for(paper.contract, row.day, row)) is not None:
            yield Deal(paper, ANBIMA, row.day, rate)
        elif row.pu:
            yield Deal(paper, ANBIMA, row.day, None, row.pu)


def quoted(inputs: Inputs, first: date, codes: Collection[str] | None = None) -> Iterator[Deal]:
    """The latest that each broker in the pool gave of a paper, or of a party and a term.

    With `codes`, the quotes of other papers are not read.
    """
    quotes = _latest_quotes(inputs, first, codes)
    latest = {(quote.contributor, _subject(quote)): quote for quote in quotes}.values()
    papers = _papers_by_code(inputs, {quote.code for quote in latest if not quote.issuer_id})
    usual = usual_papers(inputs, {quote.issuer_id for quote in latest if quote.issuer_id})
    names = dict(Issuer.objects.filter(pk__in=bulk.among(usual)).values_list("pk", "name"))
    for quote in latest:
        paper = papers.get(quote.code)
        if quote.issuer_id:
            term = parse_term(quote.term)
            code = f"{names[quote.issuer_id]} {term.label}"
            maturity = term.maturity(quote.day, inputs.calendar)
            paper = bullet(usual[quote.issuer_id], code, quote, maturity)
        if paper and (quote.rate is not None or quote.pu):
            stated, broker = quote if quote.unit else None, quote.contributor_name
            yield Deal(paper, QUOTE, quote.day, quote.rate, quote.pu, None, stated, broker)


def _latest_quotes(inputs: Inputs, first: date, codes: Collection[str] | None) -> list[Quote]:
    """Oldest first."""
    rows = inputs.merges.rows(Quote).filter(day__range=(first, inputs.day))
    if codes is not None:
        rows = rows.filter(Q(code__in=codes) | Q(issuer__isnull=False))
    last, members = last_quotes(inputs.snapshot, pool_of(inputs), rows), members_of(inputs)
    quotes = [quote for quote in last if quote.contributor in members]
    # Of a day's products, the last is the one that a term's consensus takes.
    quotes.sort(key=lambda quote: quote.product, reverse=True)
    return sorted(quotes, key=lambda quote: quote.day)


def _subject(quote: Quote) -> Hashable:
    """A term in % of the CDI and the same term in CDI + spread are one thing quoted."""
    if quote.issuer_id:
        return quote.issuer_id, quote.family, quote.term, _INDEXES[quote.unit]
    return quote.code


def _papers_by_code(inputs: Inputs, codes: Iterable[str]) -> dict[str, Paper]:
    return {paper.code: paper for paper in inputs.papers(asset_ids(codes).values())}
