"""Curves that are out of line with themselves or with the days before. Nothing here writes."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from mam.core.messages import Message, msg, noop
from mam.core.rounding import Floats
from pricing import engine
from pricing.checks import causes
from pricing.checks.findings import FindingDraft, fund_check
from pricing.checks.what_if import Effects, effects
from pricing.engine.indices import DI_CURVE, RISK_FREE
from pricing.market.inputs import Inputs
from pricing.policies.kinds.methodology import Methodology

_DAYS_BACK = 5
# With no day to compare, a curve may be this many daily moves from where it should be.
_UNCOMPARED = 3
# A house's own curve of a few round rates may well stand still. The market's does not.
_MARKET_RATES = 6
# A vertex this near, in du, stands for one of the day before.
_SAME_TERM = 10


class Doubt(NamedTuple):
    text: Message
    likely: Message
    # The curve that its effect is measured against.
    expected: engine.Curve


@fund_check("curve", noop("Unlikely curve"))
def unlikely_curve(inputs: Inputs, run_id: int) -> Iterator[FindingDraft]:
    """A curve jumped, repeats an earlier day's, lost vertices or has one out of line."""
    for name in sorted(set(RISK_FREE.values()).intersection(inputs.market.curves)):
        curve = _curve(inputs, name)
        # With the exchange shut, the last session's curve stands on purpose.
        if curve is None or inputs.curves[name].day != inputs.day:
            continue
        days = (inputs.calendar.shift(inputs.day, -n) for n in range(1, _DAYS_BACK + 1))
        earlier = [one for day in days if (one := _curve(inputs.on(day), name))]
        if doubt := doubt_of(name, curve, earlier, _overnight(inputs, name), inputs.methodology):
            for fund_id, excess in _effects(inputs, run_id, name, doubt.expected):
                cause = causes.of_curve(name)
                yield FindingDraft(fund_id, doubt.text, excess, "curve", cause, doubt.likely)


def moved_by(inputs: Inputs, run_id: int, name: str, points: Decimal) -> Effects:
    """The `effects` of a curve that is higher by so many percentage points."""
    if curve := _curve(inputs, name):
        yield from _effects(inputs, run_id, name, _made(curve.du, _rates(curve) + float(points)))


def _effects(inputs: Inputs, run_id: int, name: str, other: engine.Curve) -> Effects:
    indexes = [index for index, own in RISK_FREE.items() if own == name]
    return effects(inputs, run_id, indexes, other_curves={(name, inputs.day): other})


def doubt_of(
    name: str,
    curve: engine.Curve,
    earlier: Sequence[engine.Curve],
    overnight: Decimal | None,
    method: Methodology,
) -> Doubt | None:
    """`earlier` are the curves of the last days, newest first."""
    shift, kink = float(method.curve_shift), float(method.curve_kink)
    if not earlier:
        return _alone(name, curve, overnight, _UNCOMPARED * shift)
    if len(set(curve.rates)) >= _MARKET_RATES and any(one.rates == curve.rates for one in earlier):
        text = msg("The %(curve)s curve has the very rates of an earlier day.", curve=name)
        likely = msg("An earlier day's file under this day's date.")
        # The day's real move is unknown, so half of the largest tolerated stands for it.
        return Doubt(text, likely, _made(curve.du, _rates(curve) + shift / 2))
    usual = _last_usual(curve, earlier, kink)
    return (
        _alone(name, curve, overnight, _UNCOMPARED * shift)
        or _against(name, curve, usual, shift, kink)
        or _lost_vertices(name, curve, usual, kink)
    )


def _alone(name: str, curve: engine.Curve, overnight: Decimal | None, limit: float) -> Doubt | None:
    rates, scale = _rates(curve), _scale(curve.du)
    smooth = _smoothed(rates)
    if overnight and curve.du[0] <= 63 and abs(smooth[0] - float(overnight)) > limit:
        text = msg(
            "The %(curve)s curve starts at %(rate)s%%, and the CDI is %(cdi)s%%.",
            curve=name,
            rate=curve.rates[0],
            cdi=overnight,
        )
        likely = causes.slip(curve.rates[0], overnight) or msg("Another curve under this name.")
        return Doubt(text, likely, _made(curve.du, rates - smooth[0] + float(overnight)))
    return _out_of_line(name, curve, smooth, limit * scale)


def _against(
    name: str, curve: engine.Curve, usual: engine.Curve, shift: float, kink: float
) -> Doubt | None:
    # Beyond the earlier curve's ends there is nothing to compare.
    du, scale = np.array(curve.du), _scale(curve.du)
    inside = (du >= usual.du[0] - _SAME_TERM) & (du <= usual.du[-1] + _SAME_TERM)
    if not inside.any():
        return None
    before = usual.rates_at(du)
    move = np.interp(du, du[inside], _smoothed((_rates(curve) - before)[inside]))
    worst = int(np.argmax(np.abs(move) / scale))
    if abs(move[worst]) > shift * scale[worst]:
        text = msg(
            "The %(curve)s curve moved by %(move)s percentage points at %(du)s du, and the "
            "tolerance is %(limit)s.",
            curve=name,
            move=_figure(move[worst]),
            du=curve.du[worst],
            limit=_figure(shift * scale[worst]),
        )
        likely = causes.slip(curve.rates[worst], _figure(before[worst]))
        return Doubt(text, likely or msg("Another curve under this name, or a crisis."), usual)
    return _out_of_line(name, curve, np.where(inside, before + move, _rates(curve)), kink * scale)


def _out_of_line(name: str, curve: engine.Curve, expected: Floats, limit: Floats) -> Doubt | None:
    rates = _rates(curve)
    off = np.abs(rates - expected)
    if not (off > limit).any():
        return None
    worst = int(np.argmax(np.where(off > limit, off, 0)))
    text = msg(
        "The %(curve)s curve has %(rate)s%% at %(du)s du, where its other vertices suggest about "
        "%(expected)s%%.",
        curve=name,
        rate=round(curve.rates[worst], 4),
        du=curve.du[worst],
        expected=_figure(expected[worst]),
    )
    likely = causes.slip(curve.rates[worst], _figure(expected[worst])) or msg("A mistyped vertex.")
    return Doubt(text, likely, _made(curve.du, np.where(off > limit, expected, rates)))


def _lost_vertices(
    name: str, curve: engine.Curve, usual: engine.Curve, kink: float
) -> Doubt | None:
    """Only where the gap changes the curve, by a fifth of what a vertex may be out of line."""
    du, old = np.array(curve.du), np.array(usual.du)
    lost = old[np.abs(old[:, None] - du).min(axis=1) > _SAME_TERM]
    if not lost.size or len(du) >= len(old):
        return None
    expected = usual.rates_at(lost) + np.interp(lost, du, _rates(curve) - usual.rates_at(du))
    if (np.abs(curve.rates_at(lost) - expected) <= kink / 5 * _scale(lost)).all():
        return None
    text = msg(
        "The %(curve)s curve has %(count)s vertices and had %(before)s. It lacks the one near "
        "%(du)s du.",
        curve=name,
        count=len(du),
        before=len(old),
        du=int(lost[0]),
    )
    whole = _made([*curve.du, *lost.tolist()], np.concatenate([_rates(curve), expected]))
    return Doubt(text, msg("A file that lost rows."), whole)


def _last_usual(curve: engine.Curve, earlier: Sequence[engine.Curve], kink: float) -> engine.Curve:
    """The newest that is near the days' median, so that a wrong curve excuses no later one."""
    if len(earlier) < 3:
        return earlier[0]
    du = sorted({n for one in (curve, *earlier) for n in one.du})
    table = np.array([one.rates_at(du) for one in earlier])
    off = (np.abs(table - np.median(table, axis=0)) / _scale(du)).max(axis=1)
    return earlier[int(np.argmax(off <= max(3 * kink, off.min())))]


def _smoothed(figures: Floats) -> Floats:
    """Each figure as the median of itself and its neighbours. An end looks two inward."""
    if len(figures) < 3:
        return figures
    middle = np.median(np.lib.stride_tricks.sliding_window_view(figures, 3), axis=1)
    return np.concatenate([middle[:1], middle, middle[-1:]])


def _scale(du: Sequence[int] | Floats) -> Floats:
    """Tolerances hold from two years on. A shorter rate moves more, and changes a price less."""
    return np.maximum(1, 504 / np.asarray(du, dtype=float))


def _curve(inputs: Inputs, name: str) -> engine.Curve | None:
    try:
        return inputs.market.curves.get(name)
    except engine.MissingInput:
        return None


def _overnight(inputs: Inputs, name: str) -> Decimal | None:
    """The CDI of the last days, for the curve that starts from it."""
    since = inputs.calendar.shift(inputs.day, -_DAYS_BACK)
    values = inputs.market.values("CDI")[-2 * _DAYS_BACK :] if name == DI_CURVE else ()
    recent = sorted(one.value for one in values if one.day >= since)
    return recent[len(recent) // 2] if len(recent) >= 3 else None


def _rates(curve: engine.Curve) -> Floats:
    return np.array(curve.rates, dtype=float)


def _made(du: Sequence[int], rates: Floats) -> engine.Curve:
    return engine.Curve(du, [Decimal(f"{rate:.4f}") for rate in np.clip(rates, -99, 9999)])


def _figure(rate: float) -> Decimal:
    return Decimal(f"{rate:.2f}")
