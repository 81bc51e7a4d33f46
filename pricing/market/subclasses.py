"""Each class's subclasses on a day."""

from collections import defaultdict

from instruments.holdings import standing
from instruments.models import Subclass, SubclassSet
from mam.core.bulk import among
from pricing.market.inputs import Inputs


def subclasses_of(inputs: Inputs, fund_id: int) -> list[Subclass]:
    return inputs.derived(_by_fund).get(fund_id, [])


def _by_fund(inputs: Inputs) -> dict[int, list[Subclass]]:
    sets, found = standing(SubclassSet, inputs.snapshot, inputs.day), defaultdict(list)
    rows = Subclass.objects.filter(subclass_set__in=among(one.pk for one in sets.values()))
    for subclass in rows.select_related("subclass_set").order_by("pk") if sets else ():
        found[subclass.subclass_set.fund_id].append(subclass)
    return found
