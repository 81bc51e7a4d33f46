"""Which ladder and which of the committee's provisions apply in a fund."""

from decimal import Decimal

from mam.core.rounding import truncate
from pricing.market.inputs import Inputs, Rule
from pricing.policies.kinds.provisions import Ladder, ProvisionOverride, override_key
from pricing.valuation.lot_arrays import WIDE


def ladder_rule(inputs: Inputs, fund_id: int | None) -> Rule[Ladder] | None:
    """The fund's own, else the house's. None while the customary one applies."""
    ladders = inputs.policies(Ladder)
    return ladders.get(str(fund_id)) or ladders.get("")


def ladder_for(inputs: Inputs, fund_id: int | None) -> Ladder:
    rule = ladder_rule(inputs, fund_id)
    return rule.content if rule else inputs.customary_ladder


def override_for(
    inputs: Inputs,
    fund_id: int | None,
    *,
    asset: str = "",
    issuer: int | None = None,
    debtor: str = "",
) -> Rule[ProvisionOverride] | None:
    """The narrowest: an asset's before its issuer's, and for each a fund's before the house's.

    `debtor` is a bare CPF or CNPJ. The percentage is the rule's `content.applied_percent`.
    """
    overrides = inputs.policies(ProvisionOverride)
    if overrides:
        for scope in ((asset, None, ""), ("", issuer, ""), ("", None, debtor)):
            for fund in (fund_id, None) if any(scope) else ():
                if rule := overrides.get(override_key(fund, *scope)):
                    return rule
    return None


def provision_of(gross: Decimal, percent: Decimal) -> Decimal:
    """The provision, cut at the cent. What a fund owes, as on a short position, has none."""
    return truncate(WIDE.multiply(max(gross, Decimal(0)), percent).scaleb(-2, WIDE), 2)
