"""What a reader of some funds sees: those funds, what they have held, and who issued that."""

from django.db.models import Model, Q

from instruments.merges import Merges
from instruments.models import Asset, Balance, Firm, Fund, FundClosure, Issuer, Portfolio, Position
from instruments.visibility import open_to
from mam.core.bulk import among
from mam.core.models import User
from mam.core.visibility import BY_FUND, Rule, once_a_request
from pricing.models import FundValue, Policy, Price, Publication, PublishedFund, Run
from pricing.policies.kinds.methodology import Methodology


@once_a_request
def _funds(reader: User) -> list[int]:
    named = Q(pk__in=among(reader.fund_ids)) | Q(manager__in=among(reader.managers))
    return list(Fund.objects.filter(named).values_list("pk", flat=True))


@once_a_request
def _assets(reader: User) -> set[int]:
    """Those in a portfolio that went out, with their twins."""
    lots = Position.objects.filter(portfolio__in=open_to(reader, Portfolio.objects.all()))
    merges = Merges.of()
    held = set(map(merges.asset, lots.values_list("asset", flat=True).distinct()))
    return held | {twin for twin, kept in merges.assets.items() if kept in held}


@once_a_request
def _issuers(reader: User) -> set[int]:
    assets, merges = Asset.objects.filter(pk__in=among(_assets(reader))), Merges.of()
    pairs = assets.values_list("terms__issuer", "terms__debtor").distinct()
    return merges.with_twins({kept for pair in pairs for pk in pair if (kept := merges.issuer(pk))})


def _of_own_funds(reader: User) -> Q:
    return Q(fund__in=among(_funds(reader)))


def _firms(reader: User) -> Q:
    funds = Fund.objects.filter(pk__in=among(_funds(reader)))
    return Q(pk__in=funds.values("manager")) | Q(pk__in=funds.values("custodian"))


# Files have no rule, since their names and rows tell of any fund.
_RULES: dict[type[Model], Rule] = {
    Fund: lambda reader: Q(pk__in=among(_funds(reader))),
    **dict.fromkeys((Balance, FundClosure, FundValue, Portfolio, PublishedFund), _of_own_funds),
    Position: lambda reader: Q(portfolio__fund__in=among(_funds(reader))),
    Firm: _firms,
    Asset: lambda reader: Q(pk__in=among(_assets(reader))),
    Price: lambda reader: Q(asset__in=among(_assets(reader))),
    Issuer: lambda reader: Q(pk__in=among(_issuers(reader))),
    # The title of any other kind may name a fund or its asset.
    Policy: lambda reader: Q(kind=Methodology.kind),
    **dict.fromkeys((Publication, Run), lambda reader: Q()),
}
BY_FUND.update(_RULES)
