"""Foreign assets: a vendor's figures in their own currency, at the day's exchange rate."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal

from instruments.products import AssetClass
from instruments.products.details import CONTRACT_SIZE, STRIKE, UNDERLYING
from instruments.products.equities import RATIO
from instruments.products.foreign import (
    CURVE,
    FIXING,
    FOREIGN_BOND,
    FOREIGN_FUTURE,
    FOREIGN_SWAP,
    INFLATION,
)
from instruments.registry import asset_ids
from mam.core.messages import Message, msg, noop
from mam.core.rounding import round_half_up, truncate
from marketdata.models import VendorCheck, VendorPrice
from pricing.engine import MissingInput, options
from pricing.engine.arithmetic import YEAR
from pricing.market.answers import NoAnswer, needed
from pricing.market.exchange import REAL, rate_of
from pricing.market.foreign import (
    PLACES,
    Cash,
    coupons_of,
    currency_of,
    in_reais,
    index_value,
    interest,
)
from pricing.market.futures import session_of
from pricing.market.inputs import Inputs
from pricing.market.last_days import is_last_day
from pricing.market.papers import Paper
from pricing.market.reads import EXCHANGE, MARKET, Reads
from pricing.market.vendors import vendor_check_of
from pricing.sources.base import register
from pricing.sources.itemised import Item, Itemised, Working, carried_working, term
from pricing.sources.unit_values import unit_value_rule


def _last_price(inputs: Inputs, code: str, until: date) -> VendorPrice:
    """The last accepted price. One that awaits its check is not passed over for an older one."""
    check = vendor_check_of(inputs.on(until), code, "pu")
    if not isinstance(check, NoAnswer):
        return check.price
    if check.need != "vendor_check":
        rows = VendorCheck.objects.filter(accepted=True, price__code=code, price__day__lt=until)
        days = inputs.snapshot.filter(rows).values_list("price__day", flat=True)
        for day in days.order_by("-price__day").distinct():
            if not isinstance(earlier := vendor_check_of(inputs.on(day), code, "pu"), NoAnswer):
                return earlier.price
    raise MissingInput(*check)


def _quoted(price: VendorPrice) -> Item:
    label = msg(
        "Price of %(code)s on %(day)s, by %(vendor)s",
        code=price.code,
        day=price.day,
        vendor=price.vendor_name,
    )
    return Item(label, price.pu, price)


def _converted(
    inputs: Inputs, currency: str, as_of: date, amount: Decimal, items: list[Item]
) -> Working:
    rate = needed(rate_of(inputs, currency))
    label = msg("Reais for one %(currency)s, on %(day)s", currency=currency, day=rate.day)
    items = [*items, Item(label, rate.value, rate), Item(msg("Exchange rate"), rate.label)]
    return Working(as_of, truncate(amount * rate.value, PLACES), items)


def _redemption(paper: Paper, inputs: Inputs) -> Working:
    """A bond repays its face value, whatever its last quote. The last coupon is paid apart."""
    terms = paper.terms
    assert terms and terms.face and terms.maturity
    amount, items = terms.face, [Item(msg("Face value"), terms.face)]
    if series := terms.detail(INFLATION.name):
        factor = index_value(inputs, series, terms.maturity)
        amount *= factor.value
        items.append(Item(msg("Inflation factor"), factor.value, factor))
    return _converted(inputs, currency_of(paper), inputs.day, amount, items)


def _exercise(paper: Paper, inputs: Inputs) -> Working:
    terms = paper.terms
    assert terms and terms.maturity
    spot, strike = _last_price(inputs, term(paper, UNDERLYING), terms.maturity), term(paper, STRIKE)
    gain = spot.pu - strike if terms.product == "CALL_EXTERIOR" else strike - spot.pu
    pays = max(gain, Decimal(0))
    items = [_quoted(spot), Item(msg("Strike"), strike), Item(msg("Value at expiry"), pays)]
    return _converted(inputs, currency_of(paper), spot.day, pays, items)


class _Foreign(Itemised):
    fonte = "fornecedor"
    classes: tuple[AssetClass, ...] = (AssetClass.FOREIGN,)


@register
class ForeignClose(_Foreign):
    key = "foreign_close"
    label = noop("Vendor's last price, converted")
    description = noop(
        "The close, settlement or mid price in the asset's currency, checked by a second analyst. "
        "A missing price repeats, and the day's exchange rate applies. A bond's price is clean, "
        "in percent of its face value."
    )
    classes = (AssetClass.FOREIGN, AssetClass.OTHER)
    reads = EXCHANGE

    def price(self, paper: Paper, inputs: Inputs) -> VendorPrice:
        return _last_price(inputs, paper.code, inputs.day)

    def work(self, paper: Paper, inputs: Inputs) -> Working:
        terms = paper.terms
        assert terms
        if terms.product == FOREIGN_BOND and is_last_day(terms.maturity, inputs):
            return _redemption(paper, inputs)
        price = self.price(paper, inputs)
        assert price.pu is not None
        is_option = terms.product in ("CALL_EXTERIOR", "PUT_EXTERIOR")
        if is_option and price.day < inputs.day and is_last_day(terms.maturity, inputs):
            with suppress(MissingInput):
                return _exercise(paper, inputs)
        _, amount, items, _ = carried_working(
            Working(price.day, price.pu, [_quoted(price)]), paper, inputs, "vendor"
        )
        if terms.product == FOREIGN_BOND:
            assert terms.face
            coupons = coupons_of(terms)
            accrued = coupons.accrued(inputs.day)
            amount = terms.face * (amount + accrued) / 100
            items += [
                Item(msg("Face value"), terms.face),
                Item(msg("Interest runs from"), coupons.dates(inputs.day)[0]),
                Item(msg("Accrued interest (% of face value)"), round_half_up(accrued, PLACES)),
            ]
        if series := terms.detail(INFLATION.name):
            factor = index_value(inputs, series, inputs.day)
            amount *= factor.value
            items.append(Item(msg("Inflation factor"), factor.value, factor))
        if terms.product == FOREIGN_FUTURE:
            items.append(_quoted(_settlement_before(paper, inputs)))
        if size := terms.detail(CONTRACT_SIZE.name):
            items.append(Item(msg("Contract size"), size))
        return _converted(inputs, currency_of(paper), price.day, amount, items)


@register
class ForeignDayPrice(ForeignClose):
    key = "foreign_day_price"
    label = noop("Vendor's price of the day, converted")
    description = noop("The day's close, or else its mid price, checked by a second analyst.")
    reads = EXCHANGE

    def price(self, paper: Paper, inputs: Inputs) -> VendorPrice:
        return needed(vendor_check_of(inputs, paper.code, "pu")).price


@register
class ForeignOptionModel(_Foreign):
    key = "foreign_option_model"
    fonte = "modelo"
    label = noop("Model on the vendor's volatility, converted")
    description = noop(
        "A European option on the underlying's last price, with the volatility and the interest "
        "rate that the vendor gives for it on the day. At expiry, what its exercise pays."
    )
    formula = noop("PU = Black-Scholes, with t = dc/365 and r = ln(1 + rate), × exchange rate")
    reads = EXCHANGE

    def is_final(self, maturity: date | None, as_of: date, inputs: Inputs) -> bool:
        return maturity is not None and is_last_day(maturity, inputs) and as_of >= maturity

    def work(self, paper: Paper, inputs: Inputs) -> Working:
        if paper.terms and is_last_day(paper.terms.maturity, inputs):
            return _exercise(paper, inputs)
        terms, given = paper.terms, needed(vendor_check_of(inputs, paper.code, "volatility")).price
        spot, strike = _last_price(inputs, term(paper, UNDERLYING), inputs.day), term(paper, STRIKE)
        assert terms and terms.maturity and given.volatility and spot.pu
        if given.rate is None:
            raise MissingInput(msg("The vendor gave a volatility and no interest rate."), "vendor")
        days = (terms.maturity - inputs.day).days
        # The engine counts years of 252 days, so the rate and the variance are rescaled.
        scale = YEAR / 365
        premium = options.black_scholes(
            terms.product == "CALL_EXTERIOR",
            float(spot.pu),
            float(strike),
            days,
            options.continuous(given.rate) * scale,
            float(given.volatility) / 100 * scale**0.5,
        )
        items = [
            _quoted(spot),
            Item(msg("Strike"), strike),
            Item(Message("dc"), days),
            Item(msg("Rate (%)"), given.rate, given),
            Item(msg("Volatility (%)"), given.volatility, given),
            Item(msg("Premium, in its currency"), options.figure(premium)),
        ]
        return _converted(inputs, currency_of(paper), spot.day, options.figure(premium), items)


@register
class ForeignSwap(_Foreign):
    key = "foreign_swap"
    fonte = "modelo"
    label = noop("Swap on the vendor's curve, converted")
    description = noop(
        "Both legs are discounted on the vendor's curve. A positive quantity receives the fixed "
        "rate, and a negative one pays it."
    )
    formula = noop("PU = notional × (fixed leg − floating leg) × exchange rate")
    reads = Reads(MARKET, EXCHANGE)

    def work(self, paper: Paper, inputs: Inputs) -> Working:
        terms, name = paper.terms, term(paper, CURVE)
        assert terms and terms.face
        if is_last_day(terms.maturity, inputs):
            # Its last payment is receivable, like those before it.
            return Working(inputs.day, Decimal(0), [Item(msg("Last payment"), terms.maturity)])
        curve, coupons = inputs.market.curve(name), coupons_of(terms)

        def discount(day: date) -> Decimal:
            du = inputs.calendar.count(inputs.day, day)
            return (1 + curve.rate_at(max(du, 1)) / 100) ** (Decimal(-du) / 252)

        items, start = [Item(msg("Notional"), terms.face)], coupons.dates(inputs.day)[0]
        fixing = index_value(inputs, term(paper, FIXING), start) if start <= inputs.day else None
        if fixing:
            items.append(Item(msg("Rate fixed on %(day)s", day=start), fixing.value, fixing))
        fixed, floating = coupons.swap_legs(inputs.day, fixing.value if fixing else None, discount)
        items += [
            Item(msg("Curve"), name, inputs.curves[name]),
            Item(msg("Fixed leg, for a notional of 1"), round_half_up(fixed, 10)),
            Item(msg("Floating leg, for a notional of 1"), round_half_up(floating, 10)),
        ]
        amount = terms.face * (fixed - floating)
        return _converted(inputs, currency_of(paper), inputs.day, amount, items)


@register
class Currency(_Foreign):
    key = "exchange_rate"
    fonte = "cambio"
    label = noop("Exchange rate")
    description = noop("Money held in another currency takes the methodology's exchange rate.")
    level = 1
    reads = EXCHANGE

    def work(self, paper: Paper, inputs: Inputs) -> Working:
        return _converted(inputs, paper.code, inputs.day, Decimal(1), [])


@register
class BdrParity(_Foreign):
    key = "bdr_parity"
    fonte = "modelo"
    label = noop("The foreign share, converted")
    description = noop("The vendor's price of the day for the share that the BDR stands for.")
    formula = noop("PU = foreign share × shares for each BDR × exchange rate")
    classes = (AssetClass.BDR,)
    reads = EXCHANGE

    def work(self, paper: Paper, inputs: Inputs) -> Working:
        # While the exchange is shut, a BDR keeps the last session's price.
        inputs = session_of(inputs)
        code, ratio = term(paper, UNDERLYING), term(paper, RATIO)
        shares = inputs.papers(asset_ids([code]).values())
        if not shares or currency_of(shares[0]) == REAL:
            raise MissingInput(
                msg("Register %(code)s as a foreign share, with its currency.", code=code), ""
            )
        price = needed(vendor_check_of(inputs, code, "pu")).price
        items = [_quoted(price), Item(msg("Shares for each unit"), ratio)]
        return _converted(inputs, currency_of(shares[0]), price.day, price.pu * ratio, items)


def _settlement_before(paper: Paper, inputs: Inputs) -> VendorPrice:
    """A session on a Brazilian holiday is adjusted together with the next business day."""
    try:
        return _last_price(inputs, paper.code, inputs.eve)
    except MissingInput as lack:
        text = msg("Its adjustment needs the settlement before. %(cause)s", cause=lack.message)
        raise MissingInput(text, lack.need) from None


def paying(inputs: Inputs) -> dict[int, Paper]:
    """By id, the foreign assets that move cash before they end."""
    return inputs.of_products(FOREIGN_FUTURE, FOREIGN_BOND, FOREIGN_SWAP)


def cash_since(inputs: Inputs, paper: Paper, held_on: date, close: date) -> list[Cash]:
    """What a unit paid between a position's date and the close that values it."""
    assert paper.terms
    if paper.terms.product == FOREIGN_FUTURE:
        paid = _adjustments(inputs, paper, held_on)
    else:
        paid = interest(inputs, paper, held_on, close)
    return in_reais(inputs.on(close), paper, paid)


def _adjustments(inputs: Inputs, paper: Paper, held_on: date) -> Iterator[Cash]:
    """Up to the eve's, by the day that cash moves. The day's own is its unit value."""
    for day in inputs.calendar.business_days(held_on, inputs.eve):
        after = _last_price(inputs, paper.code, day)
        before = _settlement_before(paper, inputs.on(day))
        assert after.pu is not None and before.pu is not None
        yield inputs.calendar.shift(day, 1), (after.pu - before.pu) * term(paper, CONTRACT_SIZE)


@unit_value_rule(AssetClass.FOREIGN)
def _unit_value(paper: Paper, pu: Decimal, inputs: Inputs) -> Decimal | NoAnswer:
    """A future adds only the day's adjustment, and an option its premium on the whole contract."""
    assert paper.terms
    size: Decimal = paper.terms.detail(CONTRACT_SIZE.name, Decimal(1))
    if paper.terms.product != FOREIGN_FUTURE:
        return pu * size
    try:
        before = _settlement_before(paper, inputs)
        assert before.pu is not None
        return (pu - _converted(inputs, currency_of(paper), before.day, before.pu, []).pu) * size
    except MissingInput as lack:
        return NoAnswer.of(lack)
