"""What must be true. Each function gives a line for each fault."""

from instruments.models import Asset, Fund
from instruments.products import PRODUCTS, AssetClass
from mam.core import integrity
from mam.core.wording import say
from pricing.analysis.provisions import roll_forwards
from pricing.checks.review import review_of
from pricing.market.inputs import Inputs
from pricing.models import NO_PRICE, FundValue
from pricing.publishing import replay
from pricing.runs.recompute import Recomputation
from tests.simulation.holdings import BESIDE_IT, QUANTITY, Steady
from tests.simulation.market import CALENDAR

# How many published days are replayed.
REPLAYED = 4
_CALENDAR_DAYS = 0.002


def of_a_run(house, run, remember=True):
    """With the ids of the funds whose value is wrong or missing.

    With all its files, each fund is complete, right and free to go out. Without one, a wrong value
    must be held.
    """
    day, faults, doubtful = run.day, [], set()
    values = {one.fund.name: one for one in run.fund_values.select_related("fund")}
    holding = [one for one in review_of(run).sightings if one.holds]
    held = {pk for one in holding for pk in one.holds}
    barred = {pk for one in holding if one.kind == NO_PRICE for pk in one.holds}
    eve = FundValue.objects.filter(run=run.inputs["previous_run"] or 0)
    before = dict(eve.values_list("fund", "net_assets"))
    for one in house.holdings:
        value = values[one.fund]
        fault = _fault_of(house, one, day, value.net_assets, value.problems)
        is_excused = _is_excused(house, one, day)
        # Another style may model a contract in another way, and someone must then decide.
        is_remodelled = day in house.restyled and isinstance(one, Steady)
        if is_remodelled and value.net_assets is not None and value.fund_id in held - barred:
            fault = ""
        if fault:
            doubtful.add(value.fund_id)
            if is_excused and (value.net_assets is None or value.fund_id in held):
                continue
            fault += "" if value.fund_id in held else ", and nothing holds it"
        elif value.fund_id in barred and not is_excused:
            fault = "is right, but a missing price holds it"
        elif one.is_listed and day in house.year.shut and not is_excused:
            moved = value.net_assets - (before.get(value.fund_id) or value.net_assets)
            # A new balance may differ from our own cash by a cent a unit.
            if abs(moved) > (QUANTITY // 100 if house.held_on[one.fund] == day else 0):
                fault = f"moved by {moved} with B3 shut"
        if fault:
            faults.append(f"{day} {house.style}: {one.code} {fault}")
        elif remember:
            one.seen[day] = _per_unit(value.net_assets)
    return faults, doubtful


def _per_unit(net_assets):
    return (float(net_assets) - BESIDE_IT) / QUANTITY


def _fault_of(house, holding, day, net_assets, problems):
    if net_assets is None:
        return f"has no value. {' '.join(say(why) for _, why in problems)}"
    (low, high), worth = holding.band(day), _per_unit(net_assets)
    # An opening quota rests on the close of the eve, under the eve's style.
    style = house.restyled.get(day, house.style) if holding.fund in house.openers else house.style
    if style == "pic" and PRODUCTS[holding.terms["tipo"]].asset_class is AssetClass.BANK:
        # That style accrues by calendar day, which runs ahead of business days or behind them.
        low, high = low - _CALENDAR_DAYS * holding.size, high + _CALENDAR_DAYS * holding.size
    return "" if low <= worth <= high else f"is worth {worth:.4f}, not {low:.4f} to {high:.4f}"


def _is_excused(house, holding, day):
    """A file is lacking that its value may rest on, or the position that tells its last cash."""
    held_on = min(house.held_on[holding.fund], day)
    since = CALENDAR.shift(held_on, -1)
    if any(since <= lost <= day for lost in house.lacking):
        return True
    return holding.awaits_a_position(day) and holding.units(held_on) > 0


def results(day):
    """The day as it would be priced now, by code and by fund's name."""
    priced = Recomputation(Inputs.freeze(day))
    codes, names = (
        dict(model.objects.values_list("pk", name))
        for model, name in ((Asset, "code"), (Fund, "name"))
    )
    found = {codes[one.asset_id]: (one.pu, one.source) for one in priced.prices()}
    return found | {names[one.fund_id]: one.net_assets for one in priced.funds()}


def differences(day, words, other):
    now = results(day)
    return [
        f"{day}: {name} is {now.get(name)}, and was {other.get(name)} {words}"
        for name in sorted(now.keys() | other.keys())
        if now.get(name) != other.get(name)
    ]


def afterwards(house):
    if not house.published:
        yield "No day could be published."
    for publication in house.random.sample(house.published, min(REPLAYED, len(house.published))):
        yield from (f"{publication.day} replays: {x}" for x in replay.differences(publication.run))
    for publication in house.published:
        yield from _rewritten(publication)
    yield from _roll_forwards(house)
    list(integrity.verify())


def _rewritten(publication):
    """Nothing that came later was a correction, so each fund that went out is still worth that."""
    day, now = publication.day, results(publication.day)
    for name, value in publication.funds.values_list("fund__name", "fund_value__net_assets"):
        if now.get(name) != value:
            yield f"{day}: {name} went out at {value}, and is now {now.get(name)}"


def _roll_forwards(house):
    months = sorted({day.replace(day=1) for day in house.year.days})
    rolled = [one for month in months for one in roll_forwards(month)]
    yield from (f"{one.fund}'s provisions do not add up" for one in rolled if one.difference)
    for holding in house.holdings:
        loss = QUANTITY * (getattr(holding, "loss", None) or 0)
        found = float(sum(one.written_off for one in rolled if one.fund.name == holding.fund))
        if abs(found - loss) > QUANTITY * holding.tolerance * holding.size:
            yield f"{holding.code}: {found:.2f} was written off, not {loss:.2f}"
