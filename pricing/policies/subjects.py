"""The issuers and funds that policies are about: their keys, names and lists of choices."""

from instruments.models import AssetTerms, Fund, Issuer
from mam.core.messages import Message


def issuer_key(terms: AssetTerms | None) -> str:
    """The key of the policies about whoever must pay this paper. No policy has the empty one."""
    return key_of_issuer(terms.payer_id) if terms and terms.payer_id else ""


def key_of_issuer(issuer_id: int) -> str:
    # Codes are upper case, so this is never an asset's.
    return f"issuer:{issuer_id}"


def issuer_names() -> dict[int, Message]:
    issuers = Issuer.objects.order_by("search").values_list("pk", "name")
    return {pk: _verbatim(name) for pk, name in issuers}


def issuer_name(pk: int) -> str:
    return Issuer.objects.get(pk=pk).name


def fund_names() -> dict[int, Message]:
    return {fund.pk: _verbatim(str(fund)) for fund in Fund.objects.order_by("key")}


def fund_name(pk: int) -> str:
    return str(Fund.objects.get(pk=pk))


def _verbatim(name: str) -> Message:
    """Wrap a name so that it is shown as it is, and never looked up for translation."""
    return Message("%(name)s", {"name": name})
