"""Each price beside the last word that the market had on that asset. Nothing here writes."""

from collections.abc import Collection, Iterator
from decimal import Decimal
from math import sqrt

from instruments.registry import IN_LIMIT
from mam.core.bulk import chunked
from mam.core.messages import Message, msg, noop
from marketdata.trades import counted_trades
from pricing import engine
from pricing.checks import causes
from pricing.checks.findings import FindingDraft, percent, price_check
from pricing.checks.price_range import ZERO, Checked, PriceRange
from pricing.market.answers import Answer, NoAnswer
from pricing.market.carrying import carried
from pricing.market.credit.issuer_quotes import issuer_quotes
from pricing.market.inputs import Inputs
from pricing.market.last_evidence import ANBIMA, CONSENSUS, TRADES, Evidence, last_evidence
from pricing.market.papers import Paper
from pricing.market.quotes import quoted_codes
from pricing.models import Finding
from pricing.sources import FIXED_INCOME, all_sources

KEY = "evidence"
_OF_PAYER = "payer"
_KINDS = {
    _OF_PAYER: noop("The brokers' consensus for its issuer"),
    ANBIMA: noop("ANBIMA's price"),
    CONSENSUS: noop("The brokers' consensus"),
    TRADES: noop("The mean of its trades"),
}
# The tolerance is for evidence up to this many dc old, and grows with the root of a greater age.
_RECENT = 30
# An open exception ends only when its gap is this many times within the tolerance.
_TO_CLOSE = 3


@price_check(KEY, noop("Far from the last market evidence"))
def far_from_evidence(checked: PriceRange) -> Iterator[FindingDraft]:
    """A held asset's price is far from what ANBIMA, trades or brokers last said of it."""
    inputs, found = checked.inputs, _evidence(checked)
    pairs = [(paper, found[paper.id]) for paper in inputs.papers(checked.held(found))]
    raised = Finding.objects.filter(run=inputs.previous_run or 0, kind=KEY)
    standing = (
        set(raised.values_list("asset", flat=True)) if pairs or issuer_quotes(inputs) else set()
    )
    small = _small_trades(inputs, pairs)
    worths = [
        (paper, evidence, worth.pu)
        for (paper, evidence), worth in zip(pairs, carried(inputs, pairs), strict=True)
        if not isinstance(worth, NoAnswer)
    ]
    for paper, evidence, worth in [*worths, *_by_issuers_quotes(checked, found)]:
        price = checked.by_id[paper.id]
        if not worth or price.pu is None:
            continue
        age = max((inputs.day - evidence.day).days / _RECENT, 1)
        limit = float(inputs.methodology.evidence_gap) * checked.tolerance(price) * sqrt(age)
        limit *= 2 if paper.id in small else 1
        # Or a gap near the tolerance would close and open again with every trade.
        limit /= _TO_CLOSE if paper.id in standing else 1
        if abs(gap := price.pu / worth - 1) * 100 > limit:
            text = msg(
                "%(evidence)s of %(day)s is worth %(worth)s today, and the PU is %(pu)s. That is "
                "%(gap)s%%, and the tolerance is %(limit)s%%.",
                evidence=Message(_KINDS[evidence.kind]),
                day=evidence.day,
                worth=worth,
                pu=price.pu,
                gap=percent(gap),
                limit=Decimal(f"{limit:.2f}"),
            )
            cause, likely = causes.of_issuer(price), _why(price, worth)
            yield FindingDraft(paper.id, text, price.pu - worth, "quotes", cause, likely)


def _evidence(checked: PriceRange) -> dict[int, Evidence]:
    """By asset id, the last evidence, unless the price was set in full knowledge of it."""
    inputs, sources = checked.inputs, all_sources()
    prices = {
        price.asset_id: price
        for price in checked.prices
        if price.pu
        and price.asset_class in FIXED_INCOME
        and not sources[price.source].is_unpaid_amount
        and not (sources[price.source].is_quote and price.as_of == inputs.day)
    }
    # Only a consensus needs terms, which are costly to read.
    bare = [Paper(pk, price.code, None, None, None) for pk, price in prices.items()]
    found = last_evidence(inputs, bare, (ANBIMA, TRADES)) if bare else {}
    quoted = inputs.derived(quoted_codes) if bare else set()
    unheeded = [
        pk for pk, p in prices.items() if p.code in quoted and not sources[p.source].is_quote
    ]
    found |= last_evidence(inputs, inputs.papers(checked.held(unheeded)))
    return {pk: one for pk, one in found.items() if not _supersedes(prices[pk], one)}


def _by_issuers_quotes(
    checked: PriceRange, own: Collection[int]
) -> Iterator[tuple[Paper, Evidence, Decimal]]:
    """What its payer's consensus makes of held paper that has no evidence of its own."""
    inputs, sources = checked.inputs, all_sources()
    quoted = {party for party, _ in issuer_quotes(inputs)}
    unheeded = [
        price.asset_id
        for price in (checked.prices if quoted else ())
        if price.pu
        and price.asset_id not in own
        and inputs.merges.issuer(price.issuer_id) in quoted
        if not (sources[price.source].is_quote or sources[price.source].is_unpaid_amount)
    ]
    if not unheeded:
        return
    papers = [
        paper
        for paper in inputs.papers(checked.held(unheeded))
        if paper.contract and not inputs.set_aside(CONSENSUS, paper.code)
    ]
    answers = zip(papers, sources[CONSENSUS].answers(papers, inputs), strict=True)
    # Far beyond the quoted terms, where its level falls, the consensus is no evidence.
    given = [(paper, one) for paper, one in answers if isinstance(one, Answer) and not one.level]
    book = engine.Book([paper.contract for paper, _ in given if paper.contract], inputs.market)
    by_rate = book.pu_from_rate([one.rate for _, one in given])
    by_spread = book.pu_from_spread([one.spread for _, one in given])
    for (paper, answer), *pus in zip(given, by_rate, by_spread, strict=True):
        evidence = Evidence(_OF_PAYER, answer.as_of, None, None)
        if not _supersedes(checked.by_id[paper.id], evidence):
            yield from ((paper, evidence, pu) for pu in pus if isinstance(pu, Decimal))


def _small_trades(inputs: Inputs, pairs: list[tuple[Paper, Evidence]]) -> set[int]:
    """The assets whose evidence is a day of small trades, which stray far from the market."""
    traded = {(paper.code, one.day): paper.id for paper, one in pairs if one.kind == TRADES}
    volumes = dict.fromkeys(traded, ZERO)
    for day in {day for _, day in traded}:
        for codes in chunked((code for code, own in traded if own == day), IN_LIMIT):
            trades = counted_trades(inputs.snapshot).filter(day=day, code__in=codes)
            for code, volume in trades.values_list("code", "volume"):
                volumes[code, day] += volume
    least = inputs.methodology.small_trades
    return {traded[key] for key, volume in volumes.items() if volume < least}


def _supersedes(price: Checked, evidence: Evidence) -> bool:
    """Whether the price rests on a later quote, or on a later decision of the committee."""
    is_later = price.as_of is not None and price.as_of > evidence.day
    source = all_sources()[price.source]
    return is_later and (source.is_quote or bool(price.policy_id and source.policy_is_evidence))


def _why(price: Checked, worth: Decimal) -> Message:
    return causes.slip(price.pu or ZERO, worth) or msg(
        "Its source, “%(source)s”, has not followed the market, unless the terms are wrong.",
        source=Message(all_sources()[price.source].label),
    )
