"""B3's closes, and what is worked out from a share's: rights, receipts and loans."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from instruments.products import AssetClass
from instruments.products.details import STRIKE, UNDERLYING
from instruments.products.equities import LOAN_PRICE, RATIO
from mam.core.messages import Message, msg, noop
from mam.core.rounding import round_half_up, truncate
from marketdata.models import ListedClose, VendorPrice
from pricing.engine import MissingInput, options
from pricing.engine.arithmetic import exact
from pricing.market.answers import NoAnswer, needed
from pricing.market.closes import Close, close_of, has_session, is_untraded, load_closes
from pricing.market.futures import session_of
from pricing.market.inputs import Inputs
from pricing.market.last_days import is_last_day
from pricing.market.papers import Paper
from pricing.market.reads import ANY_VOLATILITY, VENDORS, Reads
from pricing.market.vendors import vendor_check_of
from pricing.market.volatility import volatility_of
from pricing.sources.base import register
from pricing.sources.itemised import Item, Itemised, Working, action_items, term

_BY_TICKER = (
    AssetClass.SHARE,
    AssetClass.LISTED_FUND,
    AssetClass.BDR,
    AssetClass.SUBSCRIPTION,
    AssetClass.OTHER,
)


def _item(close: Close) -> Item:
    label = msg("Close of %(code)s on %(day)s", code=close.row.code, day=close.day)
    return Item(label, close.price, close.row)


def _share_of(paper: Paper, inputs: Inputs) -> Close:
    return needed(close_of(inputs, term(paper, UNDERLYING)))


def _reference_price(paper: Paper, inputs: Inputs) -> VendorPrice | None:
    """B3's, for a BDR. COTAHIST lacks it, so it is entered like a vendor's."""
    assert paper.product
    if paper.product.asset_class is not AssetClass.BDR or inputs.methodology.bdr_price == "close":
        return None
    check = vendor_check_of(session_of(inputs), paper.code, "pu", vendor="B3")
    return None if isinstance(check, NoAnswer) else check.price


@register
class LastClose(Itemised):
    key = "last_close"
    fonte = "b3"
    label = noop("B3's close, else the last one")
    description = noop(
        "The closing price of one unit in the spot market. With no trade, or on a day when the "
        "exchange is shut, the last close repeats, within the methodology's rules for untraded "
        "shares and funds."
    )
    formula = noop("PU = closing price ÷ FATCOT")
    level = 1
    classes = _BY_TICKER
    is_listed_close = True
    reads = Reads(ListedClose, "untraded_share", "untraded_days")

    def load(self, papers: Sequence[Paper], inputs: Inputs) -> None:
        load_closes(inputs, [paper.code for paper in papers])

    def work(self, paper: Paper, inputs: Inputs) -> Working:
        close = needed(close_of(inputs, paper.code))
        self.check_age(close, paper, inputs)
        row = close.row
        assert row.close is not None
        items = [
            Item(msg("Session"), close.day, row),
            Item(msg("Closing price, as published"), round_half_up(row.close * row.factor, 2)),
            Item(msg("Units that it is for (FATCOT)"), row.factor),
            Item(msg("Trades"), row.trades),
            *action_items(inputs, paper.code, close.day),
        ]
        is_current = close.day >= inputs.calendar.last_session(inputs.day)
        return Working(close.day, close.price, items, None if is_current else 2)

    def why_repeated(self, as_of: date, inputs: Inputs) -> Message | None:
        if has_session(inputs):
            return None
        return msg("B3's closes of the day did not come, so that of %(day)s repeats.", day=as_of)

    def check_age(self, close: Close, paper: Paper, inputs: Inputs) -> None:
        if is_untraded(inputs, paper, close):
            raise MissingInput(msg("It has not traded since %(day)s.", day=close.day), "")


@register
class SessionClose(LastClose):
    key = "session_close"
    label = noop("B3's close of the day")
    description = noop(
        "The closing price of one unit, only if it traded in the last session. Where the "
        "methodology says so, a BDR first takes B3's reference price, if that was entered and "
        "checked."
    )
    reads = Reads(ListedClose, VENDORS, "bdr_price")

    def work(self, paper: Paper, inputs: Inputs) -> Working:
        if (price := _reference_price(paper, inputs)) and price.pu:
            return Working(price.day, price.pu, [Item(msg("Reference price"), price.pu, price)], 2)
        return super().work(paper, inputs)

    def check_age(self, close: Close, paper: Paper, inputs: Inputs) -> None:
        if close.day < (session := inputs.calendar.last_session(inputs.day)):
            text = msg("B3 has no close of %(code)s on %(day)s.", code=paper.code, day=session)
            raise MissingInput(text, "" if has_session(inputs) else "file")


class _FromShare(Itemised):
    fonte = "modelo"
    classes = (AssetClass.SUBSCRIPTION,)

    def load(self, papers: Sequence[Paper], inputs: Inputs) -> None:
        codes = (paper.terms.detail(UNDERLYING.name) for paper in papers if paper.terms)
        load_closes(inputs, list(filter(None, codes)))


@register
class ShareClose(_FromShare):
    key = "share_close"
    fonte = "b3"
    label = noop("Its share's close")
    description = noop("A receipt takes the last close of the share that it will become.")
    reads = Reads(ListedClose)

    def work(self, paper: Paper, inputs: Inputs) -> Working:
        share = _share_of(paper, inputs)
        return Working(share.day, share.price, [_item(share)])


@register
class RightIntrinsic(_FromShare):
    key = "right_intrinsic"
    label = noop("Share less the subscription price")
    description = noop("What subscribing today would gain, and never less than zero.")
    formula = noop("PU = shares for each right × max(0, share − subscription price)")
    reads = Reads(ListedClose)

    def work(self, paper: Paper, inputs: Inputs) -> Working:
        assert paper.terms
        share, strike = _share_of(paper, inputs), term(paper, STRIKE)
        ratio = paper.terms.detail(RATIO.name, Decimal(1))
        items = [
            _item(share),
            Item(msg("Subscription price"), strike),
            Item(msg("Shares for each unit"), ratio),
        ]
        value = self.per_share(paper, inputs, share.price, items)
        return Working(share.day, truncate(ratio * value, 8), items)

    def is_final(self, maturity: date | None, as_of: date, inputs: Inputs) -> bool:
        return is_last_day(maturity, inputs) and as_of >= inputs.calendar.last_session(inputs.day)

    def per_share(self, paper: Paper, inputs: Inputs, spot: Decimal, items: list[Item]) -> Decimal:
        return max(Decimal(0), spot - Decimal(term(paper, STRIKE)))


@register
class RightAsCall(RightIntrinsic):
    key = "right_as_call"
    label = noop("The right as a call")
    description = noop(
        "A European call on the share, at the subscription price, until the last day to subscribe."
    )
    formula = noop(
        "PU = shares for each right × Black-Scholes, with t = du/252 and r = ln(1 + pré)"
    )
    reads = ANY_VOLATILITY

    def per_share(self, paper: Paper, inputs: Inputs, spot: Decimal, items: list[Item]) -> Decimal:
        assert paper.terms
        expiry, strike = paper.terms.maturity, term(paper, STRIKE)
        if expiry is None:
            raise MissingInput(
                msg("Its terms lack this: %(term)s.", term=msg("maturity")), "more_terms"
            )
        if expiry <= inputs.day:
            return super().per_share(paper, inputs, spot, items)
        # While the exchange is shut, it keeps the last session's price.
        inputs = session_of(inputs)
        du = inputs.calendar.count(inputs.day, expiry)
        rate = inputs.market.curve("PRE").rate_at(du)
        volatility = needed(volatility_of(inputs, term(paper, UNDERLYING), strike, expiry))
        items += [
            Item(Message("du"), du),
            Item(msg("Curve rate (%)"), round_half_up(rate, 6), inputs.curves["PRE"]),
            Item(msg("Volatility (%)"), volatility.value),
            Item(msg("Source of the volatility"), volatility.method),
            *(Item(*fact) for fact in volatility.facts),
        ]
        figures = float(spot), float(strike), du, options.continuous(rate)
        return options.figure(options.black_scholes(True, *figures, volatility.fraction))


@register
class LoanFee(_FromShare):
    key = "loan_fee"
    label = noop("Stock loan's accrued fee")
    description = noop(
        "The fee on one share since the loan began. A lender holds a positive quantity and "
        "receives it. A borrower holds a negative one and pays it. The shares are held "
        "separately."
    )
    formula = noop("PU = price × ((1 + rate)^(du/252) − 1)")
    classes = (AssetClass.STOCK_LOAN,)
    grows_from_zero = True
    reads = Reads(ListedClose, "loan_price")

    @exact
    def work(self, paper: Paper, inputs: Inputs) -> Working:
        terms = paper.terms
        assert terms and terms.issue and terms.rate is not None
        base = self.base(paper, inputs)
        du = max(inputs.calendar.count(terms.issue, inputs.day), 0)
        fee = base.value * ((1 + terms.rate / 100) ** (Decimal(du) / 252) - 1)
        items = [base, Item(msg("Rate (%)"), terms.rate), Item(Message("du"), du)]
        return Working(inputs.day, truncate(fee, 12), items)

    def base(self, paper: Paper, inputs: Inputs) -> Item:
        """The price on which the fee runs."""
        assert paper.terms
        agreed, close = (
            paper.terms.detail(LOAN_PRICE.name),
            close_of(inputs, term(paper, UNDERLYING)),
        )
        if agreed and (inputs.methodology.loan_price == "contract" or isinstance(close, NoAnswer)):
            return Item(msg("Reference price"), agreed)
        return _item(needed(close))
