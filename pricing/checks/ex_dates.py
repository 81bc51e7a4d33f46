"""Corporate actions that B3's closes show and nobody recorded. Nothing here writes."""

from collections.abc import Iterator

from instruments.registry import IN_LIMIT
from mam.core.bulk import among, chunked
from mam.core.messages import Message, msg, noop
from marketdata.models import ListedClose
from pricing.checks import causes
from pricing.checks.findings import FindingDraft, price_check
from pricing.checks.price_range import PriceRange
from pricing.market.corporate_actions import acted_on, actions_since
from pricing.sources import all_sources

_RECORDED = msg(
    "A corporate action is recorded for this day, and the PUs allow for it. Its figures or its "
    "ex date may be wrong."
)


@price_check("ex_date", noop("Corporate action not recorded"))
def unrecorded_action(checked: PriceRange) -> Iterator[FindingDraft]:
    """B3's closes show a dividend or a split that is not recorded, and a position is older."""
    if not (signs := checked.derived(_signs)):
        return
    lots = checked.lots.filter(asset__in=among(signs), portfolio__day__lt=checked.inputs.day)
    for pk in sorted(set(lots.values_list("asset", flat=True))):
        price, before = checked.by_id[pk], checked.before[pk]
        assert price.pu is not None and before.pu
        # A larger move has an exception of its own, which gives the same cause.
        if abs(float(price.pu / before.pu) - 1) * 100 <= checked.tolerance(price):
            text = msg(
                "The PU went from %(before)s to %(pu)s. A fund whose position is older lacks the "
                "cash or the new units.",
                before=before.pu,
                pu=price.pu,
            )
            cause = causes.of_asset(price)
            yield FindingDraft(pk, text, price.pu - before.pu, "action", cause, signs[pk], True)


def action_causes(checked: PriceRange) -> dict[int, tuple[str, Message]]:
    """By asset id, the remedy and the likely cause of a jump on an ex date."""
    recorded = acted_on(checked.inputs, checked.inputs.eve).keys() & checked.payouts.keys()
    found = {pk: ("action", sign) for pk, sign in checked.derived(_signs).items()}
    need = "events"
    return found | dict.fromkeys(recorded, (need, _RECORDED))


def _signs(checked: PriceRange) -> dict[int, Message]:
    """By asset id, what its close shows beside the one before, where no action lies between."""
    inputs = checked.inputs
    pairs = [
        (price, before)
        for price, before in checked.pairs
        if all_sources()[price.source].is_listed_close and before.pu and before.as_of < price.as_of
        if not actions_since(inputs, price.code, before.as_of)
    ]
    found = {}
    for part in chunked(pairs, IN_LIMIT):
        rows = ListedClose.objects.filter(
            code__in=[price.code for price, _ in part],
            day__in={one.as_of for pair in part for one in pair},
            market=ListedClose.Market.CASH,
        )
        closes = inputs.snapshot.latest(rows, "code", "day")
        for price, before in part:
            old, new = (closes.get((price.code, one.as_of)) for one in (before, price))
            if old and new and (sign := _sign(old, new)):
                found[price.asset_id] = sign
    return found


def _sign(old: ListedClose, new: ListedClose) -> Message | None:
    # A mark lasts for days, and rows from before the number was kept have nothing else.
    is_marked = bool(set(new.ex_mark) - set(old.ex_mark))
    is_counted = None not in (old.distribution, new.distribution)
    if is_counted and old.distribution != new.distribution and not new.ex_mark:
        return msg(
            "B3's file shows a corporate action: its distribution number went from %(before)s to "
            "%(now)s. None is recorded.",
            before=old.distribution,
            now=new.distribution,
        )
    if is_marked or (is_counted and old.distribution != new.distribution):
        return msg(
            "B3's file shows a corporate action: it trades with the mark %(mark)s. None is "
            "recorded.",
            mark=new.ex_mark,
        )
    return None
