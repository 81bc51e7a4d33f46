"""The brokers' quotes in a day's window, and their consensus under the methodology."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from functools import partial

from django.db.models import Count, QuerySet

from instruments.products import AssetClass
from instruments.registry import IN_LIMIT, asset_ids
from mam.core.batches import Snapshot
from mam.core.bulk import chunked
from mam.core.messages import msg
from mam.core.parsing import ParseError
from mam.core.rounding import round_half_up
from marketdata.models import Membership, PublishedPrice, Quote
from marketdata.quotes.consensus import Consensus, Rules, Standing, consensus
from marketdata.quotes.pool import Pool
from marketdata.quotes.selectors import by_code, last_quotes, quotes_in_force
from marketdata.quotes.units import for_asset, over_bond, rate_of
from pricing import engine
from pricing.market.answers import NoAnswer
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.payouts import brought_forward, last_payment_of

DEALERS_TAKEN = 3
# How far outside the window a page looks, to show the quotes that just missed it.
MARGIN = timedelta(days=30)
# As ANBIMA publishes rates.
RATE_PLACES = 4
_FEW_CODES = 1000
# Where a contributor's last quote stands so, an earlier one may count.
_GIVING_NO_RATE = (Standing.OTHER_MEASURE, Standing.NO_CURVE)

_Selector = Callable[[Snapshot, Pool, QuerySet[Quote]], list[Quote]]


def pool_of(inputs: Inputs) -> Pool:
    return inputs.derived(_pool)


def members_of(inputs: Inputs) -> dict[str, Membership]:
    return inputs.derived(_members)


def quotes_by_code(inputs: Inputs) -> dict[str, list[Quote]]:
    """Every quote in the window, from one query."""
    return inputs.derived(_quotes)


def quotes_in_window(inputs: Inputs) -> QuerySet[Quote]:
    """The assets' quotes dated in the window, including superseded and voided ones."""
    return inputs.narrowed(
        inputs.merges.rows(Quote).filter(day__range=(inputs.window_start, inputs.day), family="")
    )


def quotes_of(inputs: Inputs, codes: Collection[str]) -> dict[str, list[Quote]]:
    """By code, the window's quotes of these assets, and of any that were read before."""
    return _read(inputs, codes, quotes_in_force)


def _read(inputs: Inputs, codes: Collection[str], select: _Selector) -> dict[str, list[Quote]]:
    known = inputs.derived(_known, select)
    wanted = {code for code in codes if code not in known}
    if len(wanted) > _FEW_CODES:
        # Most have no quote, and for a long list PostgreSQL would read the whole table.
        known |= {code: [] for code in wanted - inputs.derived(quoted_codes)}
        wanted &= inputs.derived(quoted_codes)
    for part in chunked(sorted(wanted), IN_LIMIT):
        rows = quotes_in_window(inputs).filter(code__in=part)
        found = by_code(select(inputs.snapshot, pool_of(inputs), rows))
        known |= {code: found.get(code, []) for code in part}
    return known


def quoted_codes(inputs: Inputs) -> set[str]:
    """The keys of `quotes_by_code`, without reading the quotes."""
    rows = inputs.snapshot.filter(quotes_in_window(inputs))
    return set(rows.values_list("code", flat=True).distinct())


def _quoted_by_pu(inputs: Inputs) -> set[str]:
    rows = inputs.snapshot.filter(quotes_in_window(inputs).exclude(pu=None))
    return set(rows.values_list("code", flat=True).distinct())


def consensus_of(inputs: Inputs, asset_id: int, measure: str = "rate") -> Consensus:
    """Over `rate`, `pu` or `volatility`. Its `value` is None where there are too few quotes."""
    return inputs.derived(_consensus, asset_id, measure)


def rules_for(inputs: Inputs, paper: Paper | None, measure: str, dealers: bool = False) -> Rules:
    method, members = inputs.methodology, members_of(inputs)
    federal = paper and paper.product and paper.product.asset_class is AssetClass.FEDERAL
    rules = Rules(
        day=inputs.day,
        window_start=inputs.window_start,
        members=members,
        measure=measure,
        statistic=method.federal_statistic if federal else method.consensus_statistic,
        minimum=method.min_contributors,
        deviations=method.outlier_deviations,
        last_payment=last_payment_of(inputs, paper) if paper and measure == "pu" else None,
        less_cash=partial(_less_cash, inputs, paper) if paper and measure == "pu" else None,
        converted=partial(_in_own_unit, inputs, paper),
    )
    if not dealers:
        return rules
    top = {key for key, stay in members.items() if stay.top_dealer}
    return replace(rules, statistic="mean", minimum=DEALERS_TAKEN, dealers=top)


def pricing_consensus(
    inputs: Inputs, paper: Paper, quotes: Sequence[Quote], dealers: bool = False
) -> Consensus:
    """Over rates, else over PUs. Where both fall short, the one that came closer."""
    rates = consensus(quotes, rules_for(inputs, paper, "rate", dealers))
    if rates.value is not None or all(quote.pu is None for quote in quotes):
        return rates
    pus = consensus(quotes, rules_for(inputs, paper, "pu", dealers))
    return pus if pus.count > rates.count else rates


def pricing_consensuses(
    inputs: Inputs, papers: Sequence[Paper], dealers: bool = False
) -> dict[str, Consensus]:
    """By code, the `pricing_consensus` of each that has quotes. It may leave out replaced ones.

    The contributors' last rates mostly settle it, and then the rest of the window is not read.
    """
    last, found = _read(inputs, [paper.code for paper in papers], last_quotes), {}
    for paper in (paper for paper in papers if last[paper.code]):
        rates = consensus(last[paper.code], rules_for(inputs, paper, "rate", dealers))
        if all(line.standing not in _GIVING_NO_RATE for line in rates.lines) and (
            rates.value is not None or paper.code not in inputs.derived(_quoted_by_pu)
        ):
            found[paper.code] = rates
    left = [paper for paper in papers if paper.code not in found]
    whole = quotes_of(inputs, [paper.code for paper in left])
    return found | {
        paper.code: pricing_consensus(inputs, paper, whole[paper.code], dealers)
        for paper in left
        if whole[paper.code]
    }


def less_thinly_quoted(inputs: Inputs, papers: Sequence[Paper]) -> Sequence[Paper]:
    """Of many papers, leaves out those with fewer contributors than a consensus needs."""
    if len(papers) <= _FEW_CODES:
        return papers
    rows = inputs.snapshot.filter(quotes_in_window(inputs))
    heard = dict(rows.values_list("code").annotate(Count("contributor", distinct=True)))
    return [p for p in papers if heard.get(p.code, 0) >= inputs.methodology.min_contributors]


def too_few(found: Consensus) -> NoAnswer:
    why = msg(
        "Valid quotes from %(first)s to %(last)s: %(count)s of the %(minimum)s needed.",
        first=found.rules.window_start,
        last=found.rules.day,
        count=found.count,
        minimum=found.rules.minimum,
    )
    return NoAnswer(why, "quotes")


def quotes_around(inputs: Inputs, codes: Collection[str]) -> dict[str, list[Quote]]:
    """For pages: with their authors, and with those shortly before the window."""
    rows = inputs.merges.rows(Quote).filter(
        code__in=codes, day__range=(inputs.window_start - MARGIN, inputs.day)
    )
    rows = rows.select_related("batch__actor").defer("batch__report")
    return by_code(quotes_in_force(inputs.snapshot, pool_of(inputs), rows))


def ntn_b_rate(inputs: Inputs, code: str) -> Decimal | None:
    if inputs.out_of_real_curve.get(code, date.max) <= inputs.day:
        return None
    rows = PublishedPrice.objects.filter(day=inputs.day, code=code)
    published = inputs.snapshot.latest(rows, "code").get(code)
    return published.rate if published else None


def _in_own_unit(inputs: Inputs, paper: Paper | None, quote: Quote) -> Decimal | None:
    """The rate as ANBIMA quotes the paper, for a quote that was stored with its unit."""
    if quote.family or not quote.unit or (written := rate_of(quote)) is None:
        return quote.rate
    if paper is None or paper.terms is None:
        return None
    try:
        rate = for_asset(paper.terms, written, quote.day)
    except ParseError:
        return None
    if not rate.year:
        return rate.value
    bond = inputs.on(quote.day).derived(ntn_b_rate, quote.benchmark)
    return None if bond is None else round_half_up(over_bond(rate.value, bond), RATE_PLACES)


def _pool(inputs: Inputs) -> Pool:
    return Pool(inputs.snapshot)


def _members(inputs: Inputs) -> dict[str, Membership]:
    return pool_of(inputs).members(inputs.day)


def _quotes(inputs: Inputs) -> dict[str, list[Quote]]:
    found = by_code(quotes_in_force(inputs.snapshot, pool_of(inputs), quotes_in_window(inputs)))
    inputs.derived(_known, quotes_in_force).update(found)
    return found


def _known(inputs: Inputs, select: _Selector) -> dict[str, list[Quote]]:
    return {}


def _quoted_papers(inputs: Inputs) -> dict[int, Paper]:
    return {paper.id: paper for paper in inputs.papers(asset_ids(quotes_by_code(inputs)).values())}


def _consensus(inputs: Inputs, asset_id: int, measure: str) -> Consensus:
    paper = inputs.derived(_quoted_papers).get(asset_id)
    quotes = quotes_by_code(inputs)[paper.code] if paper else []
    return consensus(quotes, rules_for(inputs, paper, measure))


def _less_cash(inputs: Inputs, paper: Paper, pu: Decimal, day: date) -> Decimal | None:
    try:
        return brought_forward(inputs, paper, pu, day)
    except engine.MissingInput:
        return None
