"""Options: B3's premium, the close, a vendor, or a model on one of the volatilities."""

from collections.abc import Collection
from datetime import date
from decimal import Decimal
from typing import Any

from instruments.products import PRODUCTS, AssetClass
from instruments.products.options import LISTED_OPTION
from mam.core.messages import msg, noop
from marketdata.models import OptionPremium, VendorCheck, VolatilitySurface
from pricing.engine import MissingInput
from pricing.engine.options import figure
from pricing.market.answers import Answer, NoAnswer, needed
from pricing.market.closes import close_of
from pricing.market.futures import session_of
from pricing.market.inputs import Inputs
from pricing.market.listings import equity_series
from pricing.market.odd_rows import PREMIUM_FILES, why_absent
from pricing.market.options import (
    Option,
    assumes_size,
    equity_premium,
    option_of,
    premium_of,
    series_of,
    size_of,
    why_strike_is_old,
)
from pricing.market.papers import Paper
from pricing.market.reads import HISTORY, OPTIONS, QUOTES, VENDORS, Reads
from pricing.market.vendors import vendor_check_of
from pricing.market.volatility import READERS, Volatility, Wanted
from pricing.market.volatility.underlying import Forward, Kind, Underlying, forward_of, spot_of
from pricing.models import Price
from pricing.sources.base import Source, register
from pricing.sources.unit_values import unit_value_rule

LISTED = LISTED_OPTION


@unit_value_rule(AssetClass.OPTION)
@unit_value_rule(AssetClass.DIGITAL)
def contract_value(paper: Paper, pu: Decimal, inputs: Inputs) -> Decimal | NoAnswer:
    size, in_dollars = size_of(inputs, paper)
    if size is None:
        return NoAnswer(msg("The size of this contract is not known here. Enter it."), "terms")
    if not in_dollars:
        return pu * size
    try:
        return pu * size * figure(spot_of(inputs, Underlying.named("USD")).price)
    except MissingInput as lack:
        return NoAnswer.of(lack)


def _is_option(paper: Paper) -> bool:
    return bool(paper.product and paper.product.asset_class is AssetClass.OPTION)


def _is_untraded(paper: Paper, inputs: Inputs) -> bool:
    """Whether it is a live equity option that has B3's premium of the session, and no close."""
    series = equity_series(inputs, paper.code)
    if not (series and series.expiry > inputs.day and paper.product is PRODUCTS[LISTED]):
        return False
    close = close_of(inputs, paper.code)
    return isinstance(close, NoAnswer) or close.day < series.row.day


def _forward(inputs: Inputs, option: Option) -> Forward:
    if not option.name:
        raise MissingInput(msg("B3's files do not show its underlying. Enter it."), "terms")
    if cause := why_strike_is_old(inputs, option):
        raise MissingInput(cause, "file")
    if option.underlying.is_rate and option.strike >= 100:
        raise MissingInput(msg("Give its strike as a yearly rate, and not as a PU."), "terms")
    return forward_of(inputs, option.underlying, option.expiry)


class _OptionSource(Source):
    """Subclasses get the option's whole terms, and raise `MissingInput` for what they lack."""

    classes: Collection[AssetClass] = (AssetClass.OPTION,)

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        option = option_of(inputs, paper)
        if isinstance(option, NoAnswer):
            return option
        try:
            return self.quote(option, paper, self.priced_on(paper, inputs))
        except MissingInput as lack:
            return NoAnswer.of(lack)

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        option, (size, in_dollars) = option_of(inputs, paper), size_of(inputs, paper)
        assert isinstance(option, Option)
        shown: dict[str, Any] = {"option": option, "size": size, "in_dollars": in_dollars}
        shown["assumes_size"] = assumes_size(inputs, paper)
        shown["is_strike_old"] = option.as_of and option.as_of < session_of(inputs).day
        return shown | self.working(option, paper, self.priced_on(paper, inputs))

    def priced_on(self, paper: Paper, inputs: Inputs) -> Inputs:
        """While the exchange is shut, a listed option keeps the last session's price."""
        return session_of(inputs) if paper.terms and paper.terms.product == LISTED else inputs

    def quote(self, option: Option, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        raise NotImplementedError

    def working(self, option: Option, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        raise NotImplementedError


@register
class ReferencePremium(_OptionSource):
    key = "option_premium"
    fonte = "b3"
    label = noop("B3's reference premium")
    description = noop(
        "The premium that B3 publishes for a listed option on a currency, a future or the IDI. "
        "It is asked before the waterfall. Where the methodology says so, it also prices an "
        "equity option that did not trade."
    )
    level = 1
    classes: Collection[AssetClass] = ()
    priority: int | None = 20
    reads = Reads(OPTIONS, VolatilitySurface, "untraded_option")

    def claims(self, paper: Paper, inputs: Inputs) -> bool:
        if not _is_option(paper):
            return False
        return series_of(inputs, paper.code) is not None or _is_untraded(paper, inputs)

    def quote(self, option: Option, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        if series_of(inputs, paper.code) is None:
            if inputs.methodology.untraded_option != "premium":
                return NoAnswer(msg("The methodology leaves equity options to their waterfall."))
            return self._of_equity(option, paper, inputs)
        if not (row := self._row(paper, inputs)):
            none = NoAnswer(msg("B3 has no premium for it on %(day)s.", day=inputs.day), "file")
            return why_absent(inputs, PREMIUM_FILES, paper.code, none)
        ours = self._check(option, paper, inputs)
        return Answer(row.day, row.premium, computed_pu=ours.get("value"))

    def working(self, option: Option, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        row: Any = self._row(paper, inputs)
        if row is None and (series := equity_series(inputs, paper.code)):
            row = {"premium": equity_premium(inputs, paper.code, option), "batch": series.row.batch}
        return {"premium": row} | self._check(option, paper, inputs)

    def _of_equity(self, option: Option, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        if not (pu := equity_premium(inputs, paper.code, option)):
            return NoAnswer(msg("B3 has no premium for it on %(day)s.", day=inputs.day), "file")
        ours = self._check(option, paper, inputs)
        # With no trade behind it, it is B3's model and not a quoted price.
        return Answer(inputs.day, pu, computed_pu=ours.get("value"), level=2)

    def _row(self, paper: Paper, inputs: Inputs) -> OptionPremium | None:
        series = series_of(inputs, paper.code)
        return premium_of(inputs, series) if series else None

    def _check(self, option: Option, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        try:
            return OnB3().working(option, paper, inputs)
        except MissingInput:
            # The premium stands without our figure beside it.
            return {}


@register
class EquityPremium(ReferencePremium):
    key = "option_reference"
    label = noop("B3's premium of an equity option")
    description = noop("B3's reference premium for an option on a share, an ETF or an index.")
    template = "pricing/sources/option_premium.html"
    level = 2
    classes = (AssetClass.OPTION,)
    priority = None
    reads = Reads(OPTIONS, VolatilitySurface)

    def quote(self, option: Option, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        return self._of_equity(option, paper, inputs)


@register
class AtExpiry(_OptionSource):
    key = "option_expiry"
    fonte = "modelo"
    label = noop("Value at expiry")
    description = noop(
        "On its expiry day an option is worth what its exercise pays. It is asked before the "
        "waterfall."
    )
    formula = noop("Call = max(0, underlying − strike); put = max(0, strike − underlying)")
    classes = ()
    priority = 21
    reads = OPTIONS

    def claims(self, paper: Paper, inputs: Inputs) -> bool:
        option = option_of(inputs, paper) if _is_option(paper) else None
        return isinstance(option, Option) and option.expiry <= inputs.day

    def priced_on(self, paper: Paper, inputs: Inputs) -> Inputs:
        return inputs

    def is_final(self, maturity: date | None, as_of: date, inputs: Inputs) -> bool:
        return True

    def quote(self, option: Option, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        forward = _forward(inputs, option)
        pu = figure(forward.option(option.call, float(option.strike)).black(0))
        return Answer(forward.spot.day if forward.spot else inputs.day, pu, computed_pu=pu)

    def working(self, option: Option, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        return {"forward": _forward(inputs, option)}


@register
class OptionClose(_OptionSource):
    key = "option_close"
    fonte = "b3"
    label = noop("Option's close")
    description = noop("The option's own closing price, if it traded in the day's session.")
    level = 1
    reads = OPTIONS

    def quote(self, option: Option, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        close, session = close_of(inputs, paper.code), inputs.calendar.last_session(inputs.day)
        if isinstance(close, NoAnswer) or close.day < session:
            return NoAnswer(msg("B3 has no close for it on %(day)s.", day=session), "file")
        return Answer(close.day, close.price)

    def working(self, option: Option, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        return {"close": close_of(inputs, paper.code)}


class _Model(_OptionSource):
    fonte = "modelo"

    def volatility(self, option: Option, paper: Paper, inputs: Inputs) -> Volatility:
        wanted = Wanted(option.underlying, float(option.strike), option.expiry, paper.code)
        return READERS[self.key](inputs, wanted)

    def quote(self, option: Option, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        found = self.working(option, paper, inputs)
        volatility, spot, pu = found["volatility"], found["forward"].spot, found["value"]
        as_of = min(volatility.as_of, spot.day if spot else inputs.day)
        evidence = {"volatility": str(volatility.value)}
        return Answer(as_of, pu, computed_pu=pu, level=volatility.level, evidence=evidence)

    def working(self, option: Option, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        forward = _forward(inputs, option)
        volatility = self.volatility(option, paper, inputs)
        sigma, on_share = volatility.fraction, option.underlying.kind is Kind.SHARE
        model = forward.option(option.call, float(option.strike))
        # With strikes adjusted for dividends, exercising a call early never pays.
        early = on_share and option.american and not option.call
        early = early and inputs.methodology.american_put == "tree"
        if early and forward.spot:
            name, value = noop("Binomial tree"), model.american(forward.spot.price, sigma)
        else:
            name, value = "Black-Scholes" if on_share else "Black-76", model.black(sigma)
        return {
            "forward": forward,
            "volatility": volatility,
            "strike": option.strike,
            "model": name,
            "early": early,
            "distances": model.distances(sigma) if forward.du and sigma else None,
            "value": figure(value),
        }


@register
class OnB3(_Model):
    key = "option_b3"
    label = noop("Model on B3's volatility")
    description = noop(
        "B3's volatility for the series, else its surface by delta, else the smile of its listed "
        "series."
    )
    reads = Reads(OPTIONS, VolatilitySurface)


@register
class OnBrokers(_Model):
    key = "option_brokers"
    label = noop("Model on the brokers' volatility")
    description = noop(
        "The consensus of each pool member's latest volatility in the window, quoted for the "
        "option or read off its surface."
    )
    reads = Reads(OPTIONS, QUOTES, VolatilitySurface)


@register
class OnImplied(_Model):
    key = "option_implied"
    label = noop("Model on implied volatility")
    description = noop(
        "The smile implied by the day's closes of the same underlying's options that are out of "
        "the money."
    )
    reads = OPTIONS


@register
class OnHistory(_Model):
    key = "option_historical"
    label = noop("Model on historical volatility")
    description = noop("The standard deviation of the underlying's daily log returns, × √252.")
    level = 3
    reads = HISTORY


@register
class OnEwma(_Model):
    key = "option_ewma"
    label = noop("Model on EWMA volatility")
    description = noop("The mean of the squared daily returns, each weighing λ times the next.")
    level = 3
    reads = Reads(HISTORY, "ewma_decay")


@register
class OnGarch(_Model):
    key = "option_garch"
    label = noop("Model on GARCH(1,1) volatility")
    description = noop(
        "The mean variance that a GARCH(1,1), fitted by maximum likelihood, forecasts up to expiry."
    )
    level = 3
    reads = HISTORY


@register
class FromVendor(_Model):
    key = "option_vendor"
    fonte = "fornecedor"
    label = noop("Vendor's premium or volatility")
    description = noop(
        "A vendor's premium of the day, or the model on its volatility, checked by a second "
        "analyst."
    )
    reads = Reads(OPTIONS, VENDORS)

    def _check(self, paper: Paper, inputs: Inputs) -> VendorCheck:
        return needed(vendor_check_of(inputs, paper.code, "pu", "volatility"))

    def volatility(self, option: Option, paper: Paper, inputs: Inputs) -> Volatility:
        value = self._check(paper, inputs).price.volatility
        assert value is not None
        return Volatility(value, inputs.day, msg("The vendor's"))

    def quote(self, option: Option, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        pu = self._check(paper, inputs).price.pu
        return super().quote(option, paper, inputs) if pu is None else Answer(inputs.day, pu)

    def working(self, option: Option, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        check = self._check(paper, inputs)
        model = super().working(option, paper, inputs) if check.price.pu is None else {}
        return model | {"check": check}
