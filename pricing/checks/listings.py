"""Options and futures whose terms may not be those of the contract held. Nothing here writes."""

from collections.abc import Iterator
from typing import Any

from instruments.listings import disagreements
from instruments.models import Listing
from instruments.products.derivatives import FUTURE
from instruments.products.details import CONTRACT_SIZE
from instruments.products.options import LISTED_OPTION
from mam.core.messages import msg, noop
from marketdata.futures import parse_future
from pricing.checks.findings import FindingDraft, price_check
from pricing.checks.price_range import PriceRange
from pricing.engine.futures import contract_for
from pricing.market.inputs import Inputs
from pricing.market.listings import listing_of
from pricing.market.options import size_of, usual_size
from pricing.market.papers import Paper


@price_check("listed_terms", noop("Terms that are not B3's"))
def listed_terms(checked: PriceRange) -> Iterator[FindingDraft]:
    """A term entered for an option or a future is not B3's, or B3 changed a contract's size."""
    listed = checked.derived(_listed)
    for paper in checked.inputs.papers(listed):
        assert paper.terms
        row = listed[paper.id]
        for one in disagreements(paper.terms, row):
            # Accepting one difference accepts neither another term's nor B3's next adjustment.
            cause = f"listed:{paper.id}:{one.name}:{one.listed}"
            yield FindingDraft(paper.id, one.message(paper.code), None, "more_terms", cause)
        if sizes := _unusual_size(checked.inputs, paper, row):
            text = msg(
                "B3 lists its size as %(listed)s, which applies. It is usually %(usual)s.",
                listed=sizes[0],
                usual=sizes[1],
            )
            yield FindingDraft(paper.id, text, None, "more_terms")


def _unusual_size(inputs: Inputs, paper: Paper, row: Listing) -> tuple[Any, Any] | None:
    """B3's size and the known contract's, if they differ and no person has entered one."""
    assert paper.terms
    if row.size is None or paper.terms.detail(CONTRACT_SIZE.name) is not None:
        return None
    if row.product == LISTED_OPTION:
        sizes = size_of(inputs, paper), usual_size(inputs, paper)
        if sizes[1][0] is None or sizes[0] == sizes[1]:
            return None
        listed, usual = (
            msg("US$ %(amount)s", amount=size) if in_dollars else size for size, in_dollars in sizes
        )
        return listed, usual
    future = parse_future(paper.code)
    point = contract_for(future.commodity).point if future else None
    return (row.size, point) if point and point != row.size else None


@price_check("reused_ticker", noop("Ticker of another series"))
def reused_ticker(checked: PriceRange) -> Iterator[FindingDraft]:
    """A fund's position is older than the expiry of an option whose ticker B3 has used again."""
    inputs, listed = checked.inputs, checked.derived(_listed)
    if not listed:
        return
    rows = Listing.objects.filter(ticker__in=[row.ticker for row in listed.values()])
    ended = inputs.snapshot.filter(rows.filter(day__lte=inputs.day, expiry__lt=inputs.day))
    last = dict(ended.order_by("expiry").values_list("ticker", "expiry"))
    for pk, row in listed.items():
        # An expiry that B3 only moved had not yet come when it did so.
        if (expiry := last.get(row.ticker)) and expiry < row.day:
            lots = inputs.lots.filter(portfolio__in=inputs.portfolios.values(), asset=pk)
            if lots.filter(portfolio__day__lte=expiry).exists():
                text = msg(
                    "A fund's position is of the series that expired on %(old)s, and the ticker "
                    "now names one that expires on %(new)s. Import a later position.",
                    old=expiry,
                    new=row.expiry,
                )
                yield FindingDraft(pk, text, None, "file")


def _listed(checked: PriceRange) -> dict[int, Listing]:
    """By asset id, of the priced assets whose listed series is live."""
    found = (
        (price.asset_id, listing_of(checked.inputs, price.code, price.product))
        for price in checked.prices
        if price.pu is not None and price.product and price.product in (LISTED_OPTION, FUTURE)
    )
    return {pk: row for pk, row in found if row and row.expiry >= checked.inputs.day}
