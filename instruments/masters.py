"""Which assets are quotas of the funds in the register."""

from instruments.models import AssetTerms, Fund
from instruments.products import cnpj_in
from instruments.products.equities import FUND_CNPJ, UNLISTED_QUOTA
from mam.core.batches import Snapshot


def fund_cnpj(code: str, stated: str | None) -> str:
    """The CNPJ of the fund behind a quota: that of its terms, else its code if that is one."""
    return stated or cnpj_in(code)


def masters_by_asset(snapshot: Snapshot) -> dict[int, int]:
    """By asset id, the id of the fund whose CNPJ an unlisted quota has."""
    if not (funds := dict(Fund.objects.exclude(cnpj="").values_list("cnpj", "pk"))):
        return {}
    quotas = AssetTerms.objects.filter(product=UNLISTED_QUOTA).values("asset")
    versions = snapshot.filter(AssetTerms.objects.filter(asset__in=quotas))
    rows = versions.order_by("batch_id", "pk").values_list(
        "asset", "asset__code", "product", "details"
    )
    cnpjs = {
        pk: fund_cnpj(code, (details or {}).get(FUND_CNPJ.name))
        for pk, code, product, details in {row[0]: row for row in rows}.values()
        if product == UNLISTED_QUOTA
    }
    return {pk: funds[cnpj] for pk, cnpj in sorted(cnpjs.items()) if cnpj in funds}
