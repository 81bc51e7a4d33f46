"""One asset at a time in plain decimal arithmetic: the reference that `Book` must equal."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Protocol

from mam.core.calendars import FIRST_DAY
from mam.core.messages import Message, msg, noop
from mam.core.rounding import round_half_up, truncate
from pricing.engine import credit, federal
from pricing.engine.arithmetic import ZERO, exact
from pricing.engine.discounting import (
    CREDIT_PRECISION,
    LARGEST_AMOUNT,
    Discounting,
    check_rate,
    unusable_rate,
)
from pricing.engine.indices import DAILY, DI_CURVE, RISK_FREE
from pricing.engine.market import Market
from pricing.engine.results import (
    Accrued,
    Explanation,
    Flow,
    Input,
    MissingInput,
    Payment,
    UnitsRedeemed,
)
from pricing.engine.terms import CREDIT, QuoteForm, Terms, curve_name, quote_form
from pricing.engine.validity import bad_terms, check_date

NO_PAYMENT_LEFT = noop("The asset has no payment after %(day)s.")


class Method(Protocol):
    """What a family of paper provides. `after` is a rank in the calendar."""

    def payment_ranks(self, terms: Terms, market: Market, after: int) -> list[int]: ...
    def accrue(self, terms: Terms, market: Market) -> Accrued: ...
    def project(self, terms: Terms, market: Market) -> list[Payment]: ...
    def paid(self, terms: Terms, market: Market, after: int) -> list[Payment]: ...


_RATE_LABELS = {
    QuoteForm.YIELD: msg("Yearly market rate (%)"),
    QuoteForm.REAL_YIELD: msg("Yearly real market rate (%)"),
    QuoteForm.SPREAD: msg("Yearly market spread over the curve (%)"),
    QuoteForm.PERCENT: msg("Market rate as a share of the index (%)"),
}
_AT_A_YIELD = msg("PU = Σ payment ÷ (1 + rate)^(du/252)")
FORMULAS = {
    QuoteForm.YIELD: _AT_A_YIELD,
    QuoteForm.REAL_YIELD: _AT_A_YIELD,
    QuoteForm.SPREAD: msg("PU = Σ payment ÷ [(1 + curve rate) × (1 + spread)]^(du/252)"),
    QuoteForm.PERCENT: msg("PU = Σ payment ÷ [1 + percentage × ((1 + curve rate)^(1/252) − 1)]^du"),
}
BY_QUOTATION = msg("Quotation = Σ payment ÷ (1 + rate)^(du/252); PU = VNA × quotation ÷ 100")
_BY_QUOTATION_OVER_CURVE = msg(
    "Quotation = Σ payment ÷ [(1 + curve rate) × (1 + spread)]^(du/252); PU = VNA × quotation ÷ 100"
)


@exact
def explain(terms: Terms, market: Market, rate: Decimal | None) -> Explanation:
    """The price at `rate` with every step. With no rate, the projected payments alone."""
    return _explain(terms, market, rate, discounting_of, curve_name(terms.on(market.day)))


@exact
def explain_spread(terms: Terms, market: Market, spread: Decimal) -> Explanation:
    """The price at `spread`, in % a year, compounded with the paper's risk-free curve."""
    return _explain(terms, market, spread, spread_discounting, risk_free_curve(terms, market.day))


def _explain(
    terms: Terms,
    market: Market,
    rate: Decimal | None,
    choose: Callable[[Terms, Market], Discounting],
    name: str,
) -> Explanation:
    accrued = accrue(terms, market)
    projected = project(terms, market)
    discounting = choose(terms, market)
    inputs = list(dict.fromkeys(accrued.inputs))
    if name:
        inputs.append(Input(msg("Curve"), name, day=market.day, curve=name))
    if rate is not None:
        inputs.insert(0, Input(_RATE_LABELS[discounting.form], check_rate(rate)))
    flows = [_flow(payment, market, discounting, rate) for payment in projected]
    vna = quoted_vna(terms, accrued)
    pu = quotation = None
    if rate is not None:
        total = sum((flow.present_value or ZERO for flow in flows), ZERO)
        pu = truncate(total, discounting.precision.total_places)
        if vna is not None:
            quotation, pu = pu, truncate(vna * pu / 100, 6)
        if not 0 < pu < LARGEST_AMOUNT:
            raise unusable_rate(rate)
    formula: Message = FORMULAS[discounting.form]
    if vna is not None:
        formula = _BY_QUOTATION_OVER_CURVE if name else BY_QUOTATION
    unit = msg("reais") if vna is None else msg("percent of the VNA")
    return Explanation(pu, accrued.pu_par, accrued.vna, quotation, inputs, formula, unit, flows)


@exact
def payments(terms: Terms, market: Market, after: date) -> list[Payment]:
    """The cash paid per unit later than `after`, up to and including the market's day."""
    return _method(terms).paid(terms, market, _last_rank_by(after, market))


@exact
def units_redeemed(terms: Terms, market: Market, after: date) -> list[UnitsRedeemed]:
    """Like `payments`, for the redemptions that took some of the units and left the rest."""
    return (
        credit.units_redeemed(terms, market, _last_rank_by(after, market)) if terms.earlier else []
    )


def _last_rank_by(day: date, market: Market) -> int:
    day = max(day, FIRST_DAY)
    return market.calendar.rank(day) - (not market.calendar.is_business_day(day))


@exact
def is_live(terms: Terms, market: Market) -> bool:
    """Issued and not yet redeemed. Faulty terms count as live, so that their gap is seen."""
    terms = terms.known_on(market.day)
    if (terms.issue or terms.accrual_start or market.day) > market.day:
        return False
    try:
        if market.calendar.rank(check_date(terms.maturity)) <= market.paid_rank:
            return False
        # Only an amortisation already due can have redeemed it early.
        if all(event.day > market.day for event in terms.events):
            return True
        return bool(_method(terms).payment_ranks(terms, market, market.paid_rank))
    except MissingInput:
        return True


@exact
def last_payment_day(terms: Terms, market: Market) -> date | None:
    ranks = _method(terms).payment_ranks(terms, market, 0)
    made = [rank for rank in ranks if rank <= market.paid_rank]
    return market.calendar.day_at(made[-1]) if made else None


@exact
def repaid_on(terms: Terms, market: Market) -> date | None:
    """The day of its last payment, once that has come. None for faulty terms."""
    try:
        ranks = _method(terms).payment_ranks(terms, market, 0)
    except MissingInput:
        return None
    return market.calendar.day_at(ranks[-1]) if ranks and ranks[-1] <= market.paid_rank else None


@exact
def accrue(terms: Terms, market: Market) -> Accrued:
    return _unredeemed(terms, market).accrue(terms, market)


@exact
def project(terms: Terms, market: Market) -> list[Payment]:
    return _unredeemed(terms, market).project(terms, market)


def discounting_of(terms: Terms, market: Market) -> Discounting:
    if terms.method != CREDIT:
        return Discounting(QuoteForm.YIELD, federal.bond_of(terms).precision)
    terms = terms.on(market.day)
    name = curve_name(terms)
    curve = market.curve(name) if name else None
    return Discounting(quote_form(terms), CREDIT_PRECISION, curve, terms.index in DAILY)


def risk_free_curve(terms: Terms, day: date) -> str:
    """The curve that this paper's spread is over. An LFT needs none: its rate is that spread."""
    if terms.method == CREDIT:
        return RISK_FREE.get(terms.index_on(day), "")
    bond = federal.BONDS.get(terms.method)
    if bond is None or bond.series in DAILY:
        return ""
    return RISK_FREE.get(bond.series, DI_CURVE)


def spread_discounting(terms: Terms, market: Market) -> Discounting:
    quoted = discounting_of(terms, market)
    if not (name := risk_free_curve(terms, market.day)):
        return quoted
    precision = quoted.precision._replace(treasury=False)
    return Discounting(QuoteForm.SPREAD, precision, market.curve(name), quoted.floating)


def quoted_vna(terms: Terms, accrued: Accrued) -> Decimal | None:
    """The VNA, for paper whose payments are in % of it."""
    return None if terms.method == CREDIT else accrued.vna


def _method(terms: Terms) -> Method:
    if terms.method == CREDIT:
        return credit
    return federal


def _unredeemed(terms: Terms, market: Market) -> Method:
    method = _method(terms)
    if not method.payment_ranks(terms, market, market.paid_rank):
        raise bad_terms(Message(NO_PAYMENT_LEFT, {"day": market.day}))
    return method


def _flow(payment: Payment, market: Market, discounting: Discounting, rate: Decimal | None) -> Flow:
    du = market.calendar.count(market.day, payment.day)
    curve_rate = discounting.curve_rate(du)
    if curve_rate is not None and not discounting.floating:
        curve_rate = round_half_up(curve_rate, 6)
    factor = value = None
    if rate is not None:
        factor = discounting.factor(rate, du)
        value = discounting.present_value(payment.amount, factor)
        factor = round_half_up(factor, 14)
    day, interest, amortisation, amount = payment
    return Flow(day, du, interest, amortisation, amount, curve_rate, factor, value)
