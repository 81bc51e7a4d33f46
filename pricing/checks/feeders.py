"""What a doubt in a master means for its feeders. Nothing here writes."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from mam.core.bulk import among
from mam.core.messages import Message, msg, noop
from pricing.checks import causes
from pricing.checks.findings import FindingDraft, price_check
from pricing.checks.materiality import Size
from pricing.checks.price_range import PriceRange, price_rows
from pricing.market.inputs import Inputs
from pricing.market.stated.quotas import ADMINISTRATOR, CVM, MASTER
from pricing.models import FundValue, Price
from pricing.valuation.custody import STATED
from pricing.valuation.lines import lots_valued_at

# By master's id and then by feeder's, the part of the master's net assets that the feeder owns.
Stakes = dict[int, dict[int, Decimal]]


@price_check("outside_quota", noop("Outside quota of a fund valued here"))
def outside_quota(checked: PriceRange) -> Iterator[FindingDraft]:
    """The run values a fund, yet its quota is priced from CVM's file or its administrator."""
    inputs = checked.inputs
    outside = {
        pk: price
        for pk in inputs.masters
        if (price := checked.by_id.get(pk))
        and price.source in (CVM, ADMINISTRATOR)
        and not inputs.set_aside(MASTER, price.code)
    }
    if not outside:
        return
    valued = set(FundValue.objects.filter(run=checked.run_id).values_list("fund", flat=True))
    for pk, passed_over in price_rows(checked.run_id, outside, "detour__steps"):
        for key, why, need in passed_over or ():
            if key == MASTER and (master := inputs.masters[pk]) in valued:
                text = msg(
                    "Its fund is valued in this run, yet it takes an outside quota of %(day)s.",
                    day=outside[pk].as_of,
                )
                amount, likely = checked.tolerated(outside[pk]), Message.from_json(why)
                yield FindingDraft(pk, text, amount, need, causes.of_master(master), likely)
                break


def through_masters(inputs: Inputs, run_id: int, sizes: dict[int, Size]) -> dict[int, Size]:
    """An exception's size by fund, with each feeder's part of its size in a master."""
    stakes = inputs.derived(_stakes, run_id)
    if stakes.keys().isdisjoint(sizes):
        return sizes
    parts = defaultdict(list)
    for fund_id, size in sizes.items():
        parts[fund_id].append(size)
        for feeder, stake in stakes.get(fund_id, {}).items():
            parts[feeder].append(Size(*(figure and figure * stake for figure in size)))
    return {fund_id: Size.sum(parts[fund_id]) for fund_id in sorted(parts)}


def followed_quotas(inputs: Inputs, run_id: int) -> dict[int, tuple[int, Decimal]]:
    """By asset id, the master and the PU of each quota that moves in step with its net assets.

    A FIDC's series does not, because the subordinated ones take a loss first.
    """
    if not inputs.masters:
        return {}
    prices = Price.objects.filter(run=run_id, asset__in=among(inputs.masters), source=MASTER)
    return {
        pk: (evidence["fund"], pu)
        for pk, pu, evidence in prices.values_list("asset", "pu", "evidence")
        if evidence and "series" not in evidence
    }


def _stakes(inputs: Inputs, run_id: int) -> Stakes:
    """Directly, or through other feeders."""
    if not (quotas := inputs.derived(followed_quotas, run_id)):
        return {}
    values = FundValue.objects.filter(run=run_id)
    net_assets = dict(values.values_list("fund", "net_assets"))
    lots = inputs.lots.filter(portfolio__in=values.values("portfolio"), asset__in=among(quotas))
    apart = lots_valued_at(values.filter(portfolio__in=lots.values("portfolio")), "opening", STATED)
    direct: Stakes = defaultdict(lambda: defaultdict(Decimal))
    for pk, feeder, asset, units in lots.values_list("pk", "portfolio__fund", "asset", "quantity"):
        master, pu = quotas[asset]
        if units and net_assets[master] and pk not in apart:
            direct[master][feeder] += units * pu / net_assets[master]
    stakes: Stakes = {}

    def owners_of(master: int) -> dict[int, Decimal]:
        if master not in stakes:
            stakes[master] = owners = dict(direct.get(master, {}))
            for feeder, stake in direct.get(master, {}).items():
                for above, part in list(owners_of(feeder).items()):
                    owners[above] = owners.get(above, 0) + stake * part
        return stakes[master]

    return {master: owners_of(master) for master in direct}
