"""Options and futures whose terms may not be those of the contract held. Nothing here writes."""

from collections.abc import Iterator

from instruments.listings import disagreements
from instruments.models import Listing
from instruments.products.derivatives import FUTURE
from instruments.products.details import CONTRACT_SIZE
from instruments.products.options import LISTED_OPTION
from mam.core.messages import msg, noop
from marketdata.futures import parse_future
from pricing.checks.findings import FindingDraft, price_check
from pricing.checks.price_range import PriceRange
from pricing.engine.futures import CONTRACTS
from pricing.market.listings import listing_of


@price_check("listed_terms", noop("Terms that are not B3's"))
def listed_terms(checked: PriceRange) -> Iterator[FindingDraft]:
    """A term entered for an option or a future is not B3's, or B3 changed a contract's size."""
    listed = checked.derived(_listed)
    for paper in checked.inputs.papers(listed):
        assert paper.terms
        row, future = listed[paper.id], parse_future(paper.code)
        usual = CONTRACTS.get(future.commodity) if future else None
        for one in disagreements(paper.terms, row):
            # Accepting one difference accepts neither another term's nor B3's next adjustment.
            cause = f"listed:{paper.id}:{one.name}:{one.listed}"
            yield FindingDraft(paper.id, one.message(paper.code), None, "more_terms", cause)
        is_typed = paper.terms.detail(CONTRACT_SIZE.name) is not None
        if usual and usual.point and not is_typed and row.size not in (None, usual.point):
            text = msg(
                "B3 lists its size as %(listed)s, which applies. It is usually %(usual)s.",
                listed=row.size,
                usual=usual.point,
            )
            yield FindingDraft(paper.id, text, None, "more_terms")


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
