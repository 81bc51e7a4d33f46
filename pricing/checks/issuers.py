"""Each paper beside what is known of whoever must pay it. Nothing here writes."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from statistics import median

from instruments.parties import payer
from mam.core.messages import Message, msg, noop
from pricing.checks import causes
from pricing.checks.findings import FindingDraft, percent, price_check
from pricing.checks.price_range import ZERO, PriceRange, price_rows
from pricing.market.credit.alerts import DEFAULT, DOWNGRADE, Alert, alerts_on, undecided
from pricing.market.credit.curves import curves_of, floors_of
from pricing.market.credit.ratings import bucket_of
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.models import Price
from pricing.policies.kinds.spread_curve import SpreadCurve
from pricing.sources import all_sources
from pricing.sources.base import CREDIT
from pricing.sources.spread_curve import ApprovedCurve

_LIKELY = {
    DOWNGRADE: msg("A downgrade that the committee has not reviewed."),
    DEFAULT: msg("Whoever must pay it has a default case on another paper."),
}


@price_check("issuer", noop("Far above its issuer's quoted paper"))
def above_its_issuer(checked: PriceRange) -> Iterator[FindingDraft]:
    """Held paper with no quote is near its par, and its issuer's quoted paper is far below."""
    keeps, sources = 1 - checked.inputs.methodology.distress_gap / 100, all_sources()
    levels = checked.inputs.derived(_published_levels, checked.run_id)
    unquoted = [
        price.asset_id
        for price in checked.prices
        if price.pu and levels.get(price.issuer_id, keeps) < keeps and price.asset_class in CREDIT
        if not (sources[price.source].is_quote or sources[price.source].is_unpaid_amount)
    ]
    for pk, pu, par in sorted(price_rows(checked.run_id, checked.held(unquoted), "pu", "pu_par")):
        price = checked.by_id[pk]
        if par and (level := levels[price.issuer_id]) < keeps * pu / par:
            text = msg(
                "Its PU is %(own)s%% of its par, and its issuer's published paper is at "
                "%(level)s%%.",
                own=percent(pu / par, 1),
                level=percent(level, 1),
            )
            likely = msg("The issuer is in distress, and this price has not followed.")
            cause = causes.of_issuer(price)
            yield FindingDraft(pk, text, pu - par * level, "quotes", cause, likely)


@price_check(DOWNGRADE, noop("Downgrade"))
def downgraded(checked: PriceRange) -> Iterator[FindingDraft]:
    """It or its party was downgraded, and the committee has not decided about it since."""
    return _alerted(checked, DOWNGRADE)


@price_check(DEFAULT, noop("Default on the party's other paper"))
def party_in_default(checked: PriceRange) -> Iterator[FindingDraft]:
    """Another paper of its party has an open case, and the committee has not decided since."""
    return _alerted(checked, DEFAULT)


def _alerted(checked: PriceRange, kind: str) -> Iterator[FindingDraft]:
    for paper, waiting in checked.derived(_undecided):
        alerts, price = [one for one in waiting if one.kind == kind], checked.by_id[paper.id]
        # A paper that has a case of its own is already provided for by it.
        if not alerts or paper.id in checked.derived(_with_cases):
            continue
        sizes, amount = [one.size for one in alerts if one.size], None
        if len(sizes) == len(alerts):
            # Nobody knows the real error. Growing with each notch, it reopens at the next.
            amount = min(checked.tolerated(price) * sum(sizes), price.pu or ZERO)
        text = alerts[-1].text
        if kind == DOWNGRADE and (remark := _lack_of_a_curve(paper, price.source, checked.inputs)):
            text = Message(remark, {"news": text, "bucket": bucket_of(paper, checked.inputs)})
        yield FindingDraft(paper.id, text, amount, "party", causes.of_issuer(price), _LIKELY[kind])


def _lack_of_a_curve(paper: Paper, source: str, inputs: Inputs) -> str | None:
    sources = all_sources()
    if source == ApprovedCurve.key and floors_of(paper, inputs):
        return noop(
            "%(news)s Its bucket, %(bucket)s, has no curve of its own. It pays at least what the "
            "better buckets do, which may be too little."
        )
    takes_one = any(SpreadCurve in sources[key].reads for key in inputs.sources_for(paper))
    if not (sources[source].is_unconfirmed and takes_one) or curves_of(paper, inputs):
        return None
    if sources[source].is_opening_mark:
        return noop(
            "%(news)s No approved curve covers its bucket, %(bucket)s, so its price "
            "rests on its opening mark."
        )
    return noop(
        "%(news)s No approved curve covers its bucket, %(bucket)s, so its price "
        "rests on its purchase."
    )


def _undecided(checked: PriceRange) -> list[tuple[Paper, list[Alert]]]:
    alerts = alerts_on(checked.inputs)
    parties, assets = {one.party for one in alerts} - {None}, {one.asset_id for one in alerts}
    reached = [
        price.asset_id
        for price in (checked.prices if alerts else ())
        if price.pu and (price.issuer_id in parties or price.asset_id in assets)
    ]
    return undecided(checked.inputs, checked.inputs.papers(checked.held(reached)))


def _with_cases(checked: PriceRange) -> set[int | None]:
    return {one.asset_id for one in alerts_on(checked.inputs) if one.kind == DEFAULT}


def _published_levels(inputs: Inputs, run_id: int) -> dict[int | None, Decimal]:
    """By payer, the median share of par of its paper that a publisher priced."""
    publishers = [key for key, source in all_sources().items() if source.is_publisher]
    prices = Price.objects.filter(run=run_id, source__in=publishers)
    shares = defaultdict(list)
    for party, pu, par in prices.values_list(payer("terms__"), "pu", "pu_par"):
        if party and pu and par:
            shares[inputs.merges.issuer(party)].append(pu / par)
    return {pk: median(found) for pk, found in shares.items()}
