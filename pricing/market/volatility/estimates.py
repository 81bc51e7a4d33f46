"""Volatilities estimated from the underlying's own past prices."""

from datetime import date
from typing import Any, NamedTuple

from mam.core.messages import Message, msg
from mam.core.rounding import Floats
from pricing.engine import MissingInput, volatility
from pricing.engine.options import figure
from pricing.market.inputs import Inputs
from pricing.market.volatility.answers import Volatility, Wanted
from pricing.market.volatility.underlying import Kind, Underlying, history_of

# Fewer cannot tell α from β.
FEWEST_FOR_GARCH = 100


class _Sample(NamedTuple):
    returns: Floats
    first: date
    last: date
    splits: int

    def gives(self, value: float, method: Message, *more: tuple[Message, Any]) -> Volatility:
        facts = [
            (msg("Daily returns"), len(self.returns)),
            (msg("First price"), self.first),
            (msg("Last price"), self.last),
            *([(msg("Moves left out as splits"), self.splits)] if self.splits else []),
        ]
        return Volatility(figure(value), self.last, method, facts=[*facts, *more], level=3)


def historical(inputs: Inputs, wanted: Wanted) -> Volatility:
    sample = inputs.derived(_sample, wanted.underlying, 0)
    return sample.gives(volatility.historical(sample.returns), msg("Historical volatility"))


def ewma(inputs: Inputs, wanted: Wanted) -> Volatility:
    sample, decay = inputs.derived(_sample, wanted.underlying, 0), inputs.methodology.ewma_decay
    value = volatility.ewma(sample.returns, float(decay) / 100)
    return sample.gives(value, Message("EWMA"), (Message("λ"), decay / 100))


def garch(inputs: Inputs, wanted: Wanted) -> Volatility:
    sample = inputs.derived(_sample, wanted.underlying, FEWEST_FOR_GARCH)
    fit = inputs.derived(_fit, wanted.underlying)
    return sample.gives(
        fit.over(inputs.calendar.count(inputs.day, wanted.expiry)),
        Message("GARCH(1,1)"),
        (Message("α"), figure(fit.alpha, 4)),
        (Message("β"), figure(fit.beta, 4)),
    )


def _fit(inputs: Inputs, underlying: Underlying) -> volatility.Garch:
    return volatility.garch(inputs.derived(_sample, underlying, FEWEST_FOR_GARCH).returns)


def _sample(inputs: Inputs, underlying: Underlying, fewest: int) -> _Sample:
    if underlying.kind is Kind.IDI:
        raise MissingInput(msg("The IDI only accrues, so its past gives no volatility."), "file")
    if underlying.is_rate:
        raise MissingInput(msg("A future's past PUs do not give its rate's volatility."), "file")
    method, calendar = inputs.methodology, inputs.calendar
    since = calendar.shift(inputs.day, -method.volatility_window)
    known = [f for f in history_of(inputs, underlying, since) if calendar.is_business_day(f.day)]
    returns = volatility.daily_returns(
        [calendar.rank(one.day) for one in known], [one.price for one in known]
    )
    if len(returns) < (fewest := max(fewest, method.volatility_min_returns)):
        text = msg(
            "Daily returns of %(code)s since %(day)s: %(count)s of the %(minimum)s needed.",
            code=underlying.code,
            day=since,
            count=len(returns),
            minimum=fewest,
        )
        raise MissingInput(text, "file")
    if not returns.any():
        raise MissingInput(msg("The price of %(code)s never moved.", code=underlying.code), "file")
    return _Sample(returns, known[0].day, known[-1].day, len(known) - 1 - len(returns))
