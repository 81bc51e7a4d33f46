"""A foreign asset's currency, and the interest that it pays. Each may raise `MissingInput`."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal

from instruments.models import AssetTerms
from instruments.products.details import CURRENCY
from instruments.products.foreign import FIXING, FOREIGN_SWAP, INFLATION
from mam.core.messages import Message, msg
from mam.core.rounding import truncate
from marketdata.models import IndexValue
from pricing.engine import MissingInput
from pricing.engine.foreign import Coupons
from pricing.market.answers import needed
from pricing.market.exchange import REAL, rate_of
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper

PLACES = 8

# A day, and what a unit paid on it.
Cash = tuple[date, Decimal]


def currency_of(paper: Paper) -> str:
    return str(paper.terms.detail(CURRENCY.name, REAL)) if paper.terms else REAL


def in_reais(inputs: Inputs, paper: Paper, paid: Iterable[Cash]) -> list[Cash]:
    """The cash stays in its currency, so all of it takes the exchange rate of `inputs.day`."""
    if not (paid := list(paid)) or currency_of(paper) == REAL:
        return paid
    rate = needed(rate_of(inputs, currency_of(paper)))
    return [(day, truncate(amount * rate.value, PLACES)) for day, amount in paid]


def index_value(inputs: Inputs, series: str, day: date) -> IndexValue:
    rows = IndexValue.objects.filter(series=series, day=day).exclude(released__gt=inputs.day)
    if row := inputs.snapshot.latest(rows, "day").get(day):
        return row
    raise MissingInput(
        msg("Supply the series %(series)s for %(day)s.", series=series, day=day), "index"
    )


def coupons_of(terms: AssetTerms) -> Coupons:
    assert terms.issue and terms.maturity and terms.rate is not None
    months = terms.coupon_months or 12
    return Coupons(terms.issue, terms.maturity, terms.rate, months, terms.day_count)


def interest(inputs: Inputs, paper: Paper, after: date, until: date) -> Iterator[Cash]:
    """A bond's coupons or a swap's net payments, in its own currency."""
    terms = paper.terms
    assert terms and terms.face
    coupons = coupons_of(terms)
    for start, end in coupons.periods_paid(after, until):
        if terms.product == FOREIGN_SWAP:
            if not (series := terms.detail(FIXING.name)):
                text = msg("Its terms lack this: %(term)s.", term=Message(FIXING.label))
                raise MissingInput(text, "more_terms")
            fixing = index_value(inputs, series, start).value
            yield end, terms.face * coupons.swap_payment(start, end, fixing)
        elif coupons.rate:
            series = terms.detail(INFLATION.name)
            factor = index_value(inputs, series, end).value if series else 1
            yield end, terms.face * factor * coupons.interest(start, end, end) / 100
