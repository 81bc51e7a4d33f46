"""What the house has under each CNPJ, and what CVM's register last said of it."""

from collections import defaultdict
from dataclasses import dataclass, field

from django.db.models import QuerySet

from instruments.masters import fund_cnpj
from instruments.merges import Merges
from instruments.models import Asset, CvmEntry, Fund, Subclass, SubclassSet
from instruments.products.equities import FUND_CNPJ, SUBCLASS, UNLISTED_QUOTA
from mam.core import bulk
from mam.core.batches import CURRENT


@dataclass
class Ours:
    fund: Fund | None = None
    # CVM's identifiers of the fund's subclasses, where they were given.
    subclasses: set[str] = field(default_factory=set)
    # By code, the subclass that each quota names. None where the exchange prices it.
    quotas: dict[str, str | None] = field(default_factory=dict)

    def __str__(self) -> str:
        return str(self.fund or min(self.quotas))


def ours_by_cnpj() -> dict[str, Ours]:
    found: dict[str, Ours] = defaultdict(Ours)
    for fund in Fund.objects.exclude(cnpj=""):
        found[fund.cnpj].fund = fund
    sets = CURRENT.filter(SubclassSet.objects.exclude(fund__cnpj="")).order_by("day", "batch_id")
    latest = dict(sets.values_list("fund__cnpj", "pk"))
    named = Subclass.objects.filter(subclass_set__in=bulk.among(latest.values())).exclude(cvm_id="")
    for cnpj, cvm_id in named.values_list("subclass_set__fund__cnpj", "cvm_id"):
        found[cnpj].subclasses.add(cvm_id)
    assets = Asset.objects.exclude(pk__in=Merges.of().assets)
    for code, product, details in assets.values_list("code", "terms__product", "terms__details"):
        if cnpj := fund_cnpj(code, (details or {}).get(FUND_CNPJ.name)):
            subclass = (details or {}).get(SUBCLASS.name, "")
            found[cnpj].quotas[code] = subclass if product in (UNLISTED_QUOTA, None) else None
    return dict(found)


def latest() -> dict[str, CvmEntry]:
    return {row.cnpj: row for row in _in_order()}


def entry_of(cnpj: str) -> CvmEntry | None:
    return _in_order().filter(cnpj=cnpj).last() if cnpj else None


def _in_order() -> QuerySet[CvmEntry]:
    return CURRENT.filter(CvmEntry.objects.all()).order_by("batch_id", "pk")
