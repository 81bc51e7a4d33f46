"""The day's exchange rate, in reais a unit, as the methodology chooses it."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from mam.core.messages import Message, msg
from mam.core.models import Batch
from marketdata.models import IndexValue
from pricing.market.answers import NoAnswer
from pricing.market.inputs import Inputs
from pricing.market.vendors import vendor_check_of

REAL, DOLLAR = "BRL", "USD"
CLEAN_DOLLAR, B3_DOLLAR = "DOLAR_CUPOM_LIMPO", "DOLAR_B3"


class ExchangeRate(NamedTuple):
    value: Decimal
    day: date
    # Where it came from, in words.
    label: Message
    # The file or entry that brought it. The real has none.
    batch: Batch | None = None


def rate_of(inputs: Inputs, currency: str) -> ExchangeRate | NoAnswer:
    """An older rate stands only on a day when its publisher is shut."""
    return inputs.derived(_rate, currency)


def _rate(inputs: Inputs, currency: str) -> ExchangeRate | NoAnswer:
    rule = inputs.methodology.exchange_rate
    if currency == REAL:
        return ExchangeRate(Decimal(1), inputs.day, Message(REAL))
    if rule == "ptax":
        return _ptax(inputs, currency)
    if rule == "clean" and currency == DOLLAR:
        return _of_b3(inputs, CLEAN_DOLLAR, msg("B3's clean-coupon dollar"))
    if rule == "clean":
        return _of_vendor(inputs, currency)
    rate = _through_dollar(inputs, currency)
    return _ptax(inputs, currency) if isinstance(rate, NoAnswer) and rule == "b3_ptax" else rate


def _ptax(inputs: Inputs, currency: str) -> ExchangeRate | NoAnswer:
    series = "PTAX" if currency == DOLLAR else f"PTAX_{currency}"
    since = inputs.eve if (inputs.day.month, inputs.day.day) == (12, 31) else inputs.day
    return _of_series(inputs, series, since, Message("PTAX"))


def _through_dollar(inputs: Inputs, currency: str) -> ExchangeRate | NoAnswer:
    dollar = _of_b3(inputs, B3_DOLLAR, msg("B3's reference dollar"))
    if isinstance(dollar, NoAnswer) or currency == DOLLAR:
        return dollar
    parity = _of_b3(inputs, f"PARIDADE_{currency}", dollar.label)
    if isinstance(parity, NoAnswer):
        return parity
    label = msg(
        "B3's reference dollar of %(dollar)s × the parity of %(parity)s",
        dollar=dollar.value,
        parity=parity.value,
    )
    return parity._replace(value=dollar.value * parity.value, label=label)


def _of_vendor(inputs: Inputs, currency: str) -> ExchangeRate | NoAnswer:
    check = vendor_check_of(inputs, currency, "pu")
    if isinstance(check, NoAnswer):
        text = msg(
            "No exchange rate for %(currency)s. %(cause)s", currency=currency, cause=check.why
        )
        if check.need != "vendor_check" and not isinstance(_ptax(inputs, currency), NoAnswer):
            text = msg(
                "%(cause)s Its PTAX is here, but the methodology does not use it.", cause=text
            )
        return NoAnswer(text, "vendor_check" if check.need == "vendor_check" else "index")
    assert check.price.pu is not None
    label = msg("Close by %(vendor)s", vendor=check.price.vendor_name)
    return ExchangeRate(check.price.pu, inputs.day, label, check.price.batch)


def _of_b3(inputs: Inputs, series: str, label: Message) -> ExchangeRate | NoAnswer:
    return _of_series(inputs, series, inputs.calendar.last_session(inputs.day), label)


def _of_series(inputs: Inputs, series: str, since: date, label: Message) -> ExchangeRate | NoAnswer:
    rows = IndexValue.objects.filter(series=series, day__range=(since, inputs.day))
    known = inputs.snapshot.filter(rows).exclude(released__gt=inputs.day)
    row = known.select_related("batch").order_by("day", "batch_id", "pk").last()
    if row is None or row.value <= 0:
        text = msg("Supply the exchange rate %(series)s of %(day)s.", series=series, day=since)
        return NoAnswer(text, "index")
    return ExchangeRate(row.value, row.day, label, row.batch)
