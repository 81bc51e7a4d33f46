"""Each fund's sign, its move, and the age of its positions. Nothing here writes."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from instruments.models import Subclass
from mam.core.messages import msg, noop
from pricing.checks import benchmarks, causes
from pricing.checks.findings import FindingDraft, fund_check, percent
from pricing.checks.funds_out_of_step import out_of_step
from pricing.checks.price_range import ZERO
from pricing.checks.quota_pairs import QuotaPair, quota_pairs
from pricing.checks.sightings import sizes_from
from pricing.checks.what_if import stored_values
from pricing.market.inputs import Inputs
from pricing.models import Finding
from pricing.valuation.fidc.credits import standing_stocks


@fund_check("negative", noop("Negative net assets"))
def negative(inputs: Inputs, run_id: int) -> Iterator[FindingDraft]:
    """The fund owes more than it has, or has quotas that are worth nothing."""
    for pk, value in inputs.derived(stored_values, run_id).items():
        if value.net_assets is None:
            continue
        if value.net_assets < 0 or value.quota == 0:
            text = msg("Its net assets are R$ %(value)s.", value=value.net_assets)
            likely = msg("A wrong sign or amount in its balance, or positions that are missing.")
            yield FindingDraft(
                pk, text, value.net_assets or None, "file", causes.of_fund(pk), likely
            )
        elif short := [one for one in value.subclass_values if (one.quota or 0) <= 0]:
            text = msg(
                "The net assets of its subclass %(name)s are R$ %(value)s.",
                name=short[0].name,
                value=short[0].net_assets,
            )
            likely = msg("A wrong figure in its subclasses.")
            yield FindingDraft(pk, text, None, "file", causes.of_fund(pk), likely)


@fund_check("fund_move", noop("A fund's move"))
def fund_move(inputs: Inputs, run_id: int) -> Iterator[FindingDraft]:
    """A fund with no benchmark moved too much, beyond what its other exceptions account for."""
    earlier = inputs.derived(stored_values, inputs.previous_run or 0)
    limit, drafts = inputs.methodology.fund_move, []
    for pk, value in inputs.derived(stored_values, run_id).items():
        before = earlier.get(pk)
        if not before or not before.net_assets or value.net_assets is None:
            continue
        figure, old, new = msg("The fund's value"), before.net_assets, value.net_assets
        if pairs := quota_pairs(before, value):
            name, old, new = max(pairs, key=lambda pair: abs(pair.earned))
            figure = msg("The quota of %(name)s", name=name) if name else msg("The quota")
        if abs(moved := (new - old) / abs(old)) * 100 <= limit:
            continue
        known = inputs.derived(_accounted_for, run_id).get(pk, ZERO)
        amount = moved * abs(before.net_assets) - known
        if abs(amount) * 100 > limit * abs(before.net_assets):
            text = msg(
                "%(figure)s went from %(before)s to %(now)s. That is %(move)s%%, and the "
                "tolerance is %(limit)s%%.",
                figure=figure,
                before=old,
                now=new,
                move=percent(moved),
                limit=limit,
            )
            likely = msg("A price, a position or the balance. See what moved the fund.")
            drafts.append(FindingDraft(pk, text, amount, "file", causes.of_fund(pk), likely, True))
    if drafts:
        compared = {one.fund_id for one in benchmarks.compare(inputs, run_id) if not one.lacking}
        yield from (draft for draft in drafts if draft.subject not in compared)


@fund_check("old_positions", noop("Old positions"))
def old_positions(inputs: Inputs, run_id: int) -> Iterator[FindingDraft]:
    """The fund's positions, or a FIDC's stock, are older than the methodology allows."""
    limit, stocks = inputs.methodology.position_days, inputs.derived(standing_stocks)
    for pk in inputs.derived(stored_values, run_id):
        stock = stocks.get(pk)
        held = inputs.portfolios.get(pk), stock if stock and stock.size else None
        day = min((one.day for one in held if one), default=inputs.day)
        if (age := inputs.calendar.count(day, inputs.day)) > limit:
            text = msg(
                "Its positions are of %(day)s, %(age)s du ago, and the limit is %(limit)s du.",
                day=day,
                age=age,
                limit=limit,
            )
            likely = msg("Newer positions did not come.")
            yield FindingDraft(pk, text, None, "file", causes.POSITIONS, likely)


def _accounted_for(inputs: Inputs, run_id: int) -> dict[int, Decimal]:
    """By fund id, the reais of its holdings' jumps and of its books that are out of step."""
    totals: dict[int, Decimal] = defaultdict(Decimal)
    for draft in inputs.derived(out_of_step, run_id):
        totals[draft.subject or 0] += draft.amount or ZERO
    raised = Finding.objects.filter(run=run_id, kind="move", event_day=inputs.day)
    for effects in raised.values_list("effects", flat=True):
        for pk, size in sizes_from(effects).items():
            totals[pk] += size.effect or ZERO
    return totals


@fund_check("new_subclass", noop("A new subclass's quota"))
def new_subclass(inputs: Inputs, run_id: int) -> Iterator[FindingDraft]:
    """A subclass that the day before did not have is far from its stated last quota."""
    earlier = inputs.derived(stored_values, inputs.previous_run or 0)
    limit = inputs.methodology.fund_move
    for pk, value in inputs.derived(stored_values, run_id).items():
        if not (value.subclasses and value.net_assets and pk in earlier):
            continue
        known = {one.name for one in earlier[pk].subclass_values}
        if not (new := [s for s in value.subclass_values if s.quota and s.name not in known]):
            continue
        listed = Subclass.objects.filter(subclass_set=value.subclasses["id"])
        stated = dict(listed.values_list("name", "known_quota"))
        pairs = [QuotaPair(one.name, stated[one.name], one.quota or ZERO) for one in new]
        far = max(pairs, key=lambda pair: abs(pair.earned))
        if abs(far.earned) * 100 > limit:
            text = msg(
                "The quota of %(name)s is %(now)s, and its last known quota was given as "
                "%(before)s. That is %(move)s%%, and the tolerance is %(limit)s%%.",
                name=far.subclass,
                now=far.after,
                before=far.before,
                move=percent(far.earned),
                limit=limit,
            )
            likely = msg("A wrong figure in its subclasses.")
            amount = far.earned * value.net_assets
            yield FindingDraft(pk, text, amount, "file", causes.of_fund(pk), likely, True)
