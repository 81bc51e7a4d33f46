"""Fitting one asset's history to that of others by least squares."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from instruments.registry import asset_ids
from mam.core.batches import CURRENT
from mam.core.errors import Refused
from mam.core.messages import msg
from marketdata.models import PublishedPrice
from pricing.engine import MissingInput
from pricing.market.inputs import Inputs
from pricing.market.payouts import payout_since
from pricing.market.published_rates import rate_for
from pricing.models import Policy, Price
from pricing.models.selectors import standing_runs
from pricing.policies.kinds.overrides import SetAside
from pricing.policies.kinds.regression import Regression, check_regressors
from pricing.policies.selectors import ids_in_force

# Beyond one for each regressor.
FEWEST_DAYS = 9
# A price that came from a model would teach the regression nothing about the market.
_MARKET = ("consensus", "dealers", "traded_pu")


class Fit(NamedTuple):
    content: Regression
    # [[ISO day, the asset's figure, each regressor's], ...], as text.
    sample: list[list[str]]


def history_of(code: str, measure: str, first: date, last: date) -> dict[date, Decimal]:
    """By day: the published figure unless it was set aside, else that of a market price."""
    prices = Price.objects.filter(
        asset__code=code, run__in=standing_runs(), run__day__range=(first, last), source__in=_MARKET
    )
    published = PublishedPrice.objects.filter(code=code, day__range=(first, last))
    papers = Inputs.current(last).papers(asset_ids([code]).values())
    contract = papers[0].contract if papers else None
    rows = list(prices.values_list("run__day", measure))
    distrusts = Policy.objects.filter(kind=SetAside.kind, key=SetAside(asset=code).key())
    was_distrusted = distrusts.exists()
    for day, row in CURRENT.latest(published, "day").items():
        if was_distrusted and ids_in_force(day, distrusts):
            continue
        if measure != "rate" or rate_for(contract, day, row) == row.rate:
            rows.append((day, getattr(row, measure)))
    return {day: value for day, value in rows if value is not None}


def fit(*, asset: str, regressors: list[str], measure: str, first: date, last: date) -> Fit:
    """Fit the line over the days on which every one of the assets has a figure."""
    check_regressors(asset, regressors)
    histories = [history_of(code, measure, first, last) for code in (asset, *regressors)]
    for code, history in zip((asset, *regressors), histories, strict=True):
        if not history:
            raise Refused(
                msg("%(code)s has no published or consensus figure in this period.", code=code)
            )
    days = sorted(set.intersection(*map(set, histories)))
    if len(days) < (needed := FEWEST_DAYS + len(regressors)):
        raise Refused(
            msg(
                "Days on which all these assets have a figure: %(count)s of the %(needed)s needed.",
                count=len(days),
                needed=needed,
            )
        )
    if measure == "pu":
        inputs = Inputs.current(days[-1])
        histories = [
            _less_later_cash(code, {day: history[day] for day in days}, inputs)
            for code, history in zip((asset, *regressors), histories, strict=True)
        ]
    table = np.array([[float(history[day]) for history in histories] for day in days])
    means = table.mean(axis=0)
    y, x = (table - means)[:, 0], (table - means)[:, 1:]
    moves = np.ptp(table, axis=0).all()
    if not moves or np.linalg.matrix_rank(x / np.linalg.norm(x, axis=0), tol=1e-7) < x.shape[1]:
        raise Refused(
            msg("No line fits: a figure never moves, or two regressors move exactly together.")
        )
    slopes = np.linalg.lstsq(x, y, rcond=None)[0]
    unexplained = float(((y - x @ slopes) ** 2).sum())
    content = Regression(
        asset=asset,
        measure=measure,
        intercept=_frozen(means[0] - means[1:] @ slopes, 10),
        slopes=tuple((c, _frozen(b, 12)) for c, b in zip(regressors, slopes, strict=True)),
        r_squared=_frozen(max(1 - unexplained / float(y @ y), 0), 4),
        standard_error=_frozen((unexplained / (len(days) - len(regressors) - 1)) ** 0.5, 6),
        observations=len(days),
        first_day=days[0],
        last_day=days[-1],
    )
    return Fit(content, [[str(day), *(f"{h[day]:f}" for h in histories)] for day in days])


def _less_later_cash(code: str, pus: dict[date, Decimal], inputs: Inputs) -> dict[date, Decimal]:
    """Each PU as one of the sample's last day, so that a payment is no step in the series."""
    papers = inputs.papers(asset_ids([code]).values())
    try:
        cash = payout_since(inputs, papers[0], min(pus)).cash if papers else ()
    except MissingInput as lack:
        text = msg(
            "The cash that %(code)s paid is unknown. %(cause)s", code=code, cause=lack.message
        )
        raise Refused(text) from None
    return {day: pu - sum(paid for on, paid in cash if on > day) for day, pu in pus.items()}


def _frozen(value: float, places: int) -> Decimal:
    return Decimal(f"{value:.{places}f}")
