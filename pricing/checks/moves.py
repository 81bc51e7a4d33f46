"""A price that moved too much, and the likely cause. Nothing here writes."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from instruments.products import AssetClass
from mam.core.messages import Message, msg, noop
from pricing.checks import causes
from pricing.checks.ex_dates import action_causes
from pricing.checks.feeders import followed_quotas
from pricing.checks.findings import FindingDraft, percent, price_check
from pricing.checks.market_moves import Jump, curve_of, jumps_among
from pricing.checks.price_range import Checked, PriceRange
from pricing.sources import all_sources

_ROLLED = msg(
    "Its call date passed, so it is now priced to a later date. If the issuer did call it, record "
    "the early redemption."
)


@price_check("move", noop("Move beyond tolerance"))
def move(checked: PriceRange) -> Iterator[FindingDraft]:
    """The PU, with any cash that it paid, moved too much, or too differently from its market."""
    growing = {key for key, source in all_sources().items() if source.grows_from_zero}
    # The master's own checks judge these, and what they find reaches its feeders.
    followed = checked.inputs.derived(followed_quotas, checked.run_id)
    pairs = []
    for price, before in checked.pairs:
        if price.source in growing or (
            price.asset_id in followed and price.source == before.source
        ):
            continue
        if price.asset_id in checked.notionals:
            yield from _netted_move(checked, price, before)
        elif before.pu:
            pairs.append((price, before))
    jumps = [jump for jump in jumps_among(checked, pairs) if not checked.is_final(jump.price)]
    alike = Counter(_direction(jump) for jump in jumps if jump.is_own)
    rolled = _past_a_call(checked, jumps)
    for jump in jumps:
        price = jump.price
        need, cause = all_sources()[price.source].remedy, causes.of_issuer(price)
        if explained := checked.derived(action_causes).get(price.asset_id):
            need, likely = explained
            cause = causes.of_asset(price)
        elif price.asset_id in rolled:
            need, cause, likely = "", causes.of_asset(price), _ROLLED
        elif not jump.is_own:
            cause, likely = _market_cause(price)
        elif jump.usual is not None:
            likely = msg(
                "A published price that has swung by about %(usual)s%% a day lately.",
                usual=_two_places(jump.usual),
            )
        elif _same_rate(checked, jump):
            need = "terms"
            likely = causes.slip(price.pu, jump.before.pu) or msg(
                "The rate hardly changed, so the terms may lack or misstate a payment."
            )
        else:
            likely = _own_cause(jump, alike[_direction(jump)])
        yield FindingDraft(price.asset_id, _jump_text(jump), jump.amount, need, cause, likely, True)


def _past_a_call(checked: PriceRange, jumps: list[Jump]) -> set[int]:
    inputs = checked.inputs
    if inputs.methodology.callable_paper == "maturity":
        return set()
    return {
        paper.id
        for paper in inputs.papers([jump.price.asset_id for jump in jumps])
        if paper.contract and paper.contract.call_lapsed(inputs.eve, inputs.day)
    }


def _jump_text(jump: Jump) -> Message:
    figures = {"before": jump.before.pu, "pu": jump.price.pu}
    figures |= {"move": percent(jump.change / jump.before.pu), "limit": _two_places(jump.limit)}
    if jump.expected is not None:
        figures["expected"] = _two_places(jump.expected)
        if jump.cash:
            return msg(
                "The PU went from %(before)s to %(pu)s. With the %(cash)s that it paid, that is "
                "%(move)s%%, where its market suggests %(expected)s%% give or take %(limit)s.",
                cash=jump.cash,
                **figures,
            )
        return msg(
            "The PU went from %(before)s to %(pu)s with no cash paid. That is %(move)s%%, where "
            "its market suggests %(expected)s%% give or take %(limit)s.",
            **figures,
        )
    if jump.cash:
        return msg(
            "The PU went from %(before)s to %(pu)s. With the %(cash)s that it paid, "
            "that is %(move)s%%, and the tolerance is %(limit)s%%.",
            cash=jump.cash,
            **figures,
        )
    return msg(
        "The PU went from %(before)s to %(pu)s with no cash paid. That is "
        "%(move)s%%, and the tolerance is %(limit)s%%.",
        **figures,
    )


def _direction(jump: Jump) -> tuple[str, bool]:
    return causes.of_issuer(jump.price), jump.unexplained > 0


def _same_rate(checked: PriceRange, jump: Jump) -> bool:
    """Whether the change in its rate accounts for under a quarter of the jump."""
    price, before = jump.price, jump.before
    if price.rate is None or before.rate is None or price.duration is None:
        return False
    by_rate = abs(float(price.rate - before.rate)) * checked.years(price)
    return 4 * by_rate < abs(float(jump.unexplained / before.pu)) * 100


def _own_cause(jump: Jump, alike: int) -> Message:
    if slipped := causes.slip(jump.price.pu, jump.before.pu):
        return slipped
    if jump.price.source != jump.before.source:
        return msg("Its source changed.")
    if alike > 1:
        return msg("The issuer's credit: %(count)s of its papers moved that way.", count=alike)
    return msg("News about this asset, or a wrong figure from its source.")


def _market_cause(price: Checked) -> tuple[str, Message]:
    if not price.floats and (curve := curve_of(price)):
        return causes.of_curve(curve), msg("The %(curve)s curve moved.", curve=curve)
    return causes.of_market(price), msg("Similar assets moved as much.")


def _two_places(figure: float) -> Decimal:
    return Decimal(f"{figure:.2f}")


def _netted_move(checked: PriceRange, price: Any, before: Any) -> Iterator[FindingDraft]:
    """A difference of two legs lies near zero, so its move is measured against their size."""
    method = checked.inputs.methodology
    limit = method.swap_move if price.asset_class is AssetClass.SWAP else method.forward_move
    change, notional = price.pu - before.pu, checked.notionals[price.asset_id]
    if abs(change) * 100 > limit * notional:
        text = msg(
            "The value went from %(before)s to %(pu)s. That is %(move)s%% of the notional or "
            "strike, and the tolerance is %(limit)s%%.",
            before=before.pu,
            pu=price.pu,
            move=percent(change / notional),
            limit=limit,
        )
        yield FindingDraft(price.asset_id, text, change, event=True)
