"""The committee's decisions, and the methodologies under which the book is priced."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from instruments.models import Fund, Issuer
from mam.core.models import User
from pricing.models import Policy, PolicyStatus
from pricing.policies.kinds.fidc import ReceivableSpread
from pricing.policies.kinds.haircut import Haircut
from pricing.policies.kinds.issuer_spread import IssuerSpread
from pricing.policies.kinds.liquidity_spread import LiquiditySpread
from pricing.policies.kinds.methodology import house_style
from pricing.policies.kinds.new_kind import NewKind
from pricing.policies.kinds.overrides import (
    AdoptedEstimate,
    AlternativeSource,
    CrisisDay,
    ManualPrice,
    SetAside,
)
from pricing.policies.kinds.provisions import Ladder, ProvisionOverride
from pricing.policies.kinds.proxy import ProxyPair
from pricing.policies.kinds.ratings import Buckets, InternalRating
from pricing.policies.kinds.regression import Regression
from pricing.policies.kinds.spread_curve import SpreadCurve
from pricing.policies.services import policy_draft
from pricing.policies.styles import STYLE_LABELS
from tests.made_up import approve
from tests.release.book import fidcs, funds
from tests.release.book.common import DAY, START
from tests.release.book.credit import BANK, COMPANY, DEFAULTER, FARM, SMALL_BANK, UNRATED

SINCE = date(2025, 3, 5)
# What differs from `pmr`: the sources that no style reaches, and the settings that none changes.
CUSTOM_WATERFALLS = {
    "federal": ("anbima", "dealers", "federal_interpolation"),
    "bdr": ("bdr_parity", "session_close", "last_close"),
    "option": ("option_ewma", "option_implied", "option_b3"),
    "OPCAO_BALCAO": ("option_garch", "option_ewma", "option_implied", "option_brokers"),
    "debenture": ("anbima", "proxy", "spread_curve", "purchase_spread", "issue_rate"),
    "NC": ("anbima", "issue_rate", "spread_curve"),
    "bank": ("haircut", "spread_curve"),
    "TDA": ("liquidity_spread",),
}
CUSTOM_SETTINGS = {
    "interpolation": "linear",
    "extrapolation": "last_rate",
    "exchange_rate": "b3_ptax",
    "window": 6,
    "callable_paper": "call",
    "min_contributors": 2,
    "outlier_deviations": Decimal(20),
    "issue_rate_days": 120,
    "quota_move": Decimal(20),
    "commodity_window": 2,
    "electricity_window": 3,
    "volatility_window": 120,
    "volatility_min_returns": 40,
    "ewma_decay": Decimal(90),
    "coe_paths": 2000,
}


def store():
    issuers = dict(Issuer.objects.values_list("name", "pk"))
    for content in (house_style("pmr"), *_credit(issuers), *_others(), *_provisions(issuers)):
        approve(content, SINCE, DAY if content.needs_expiry else None)
    # They would hide too much if in force, so they stay drafts that only `custom` applies.
    for content in (_groups(issuers), CrisisDay(classes=("other_credit",))):
        dates = {"effective_from": SINCE, "expires_on": DAY}
        policy_draft(actor=User.objects.system(), content=content, reason="Fictício", **dates)


def variants(inputs):
    """`inputs` under each house style, and under one methodology that is no style's."""
    found = {style: _under(inputs, house_style(style)) for style in STYLE_LABELS}
    for draft in Policy.objects.filter(status=PolicyStatus.DRAFT):
        inputs = inputs.with_policy(draft)
    base = house_style("pmr")
    changes = CUSTOM_SETTINGS | {"waterfalls": base.waterfalls | CUSTOM_WATERFALLS}
    return found | {"custom": _under(inputs, base.model_copy(update=changes))}


def _under(inputs, methodology):
    methodology.check()
    # On the evening of DAY, the hour from which late quotas repeat has not come.
    awaits = methodology.late_quota == "next_day"
    return replace(inputs, methodology=methodology, awaits_quotas=awaits)


def _credit(issuers):
    yield Buckets(floors=(("Alto", "AA-"), ("Médio", "A-"), ("Baixo", "D")))
    yield InternalRating(issuer=issuers[SMALL_BANK], grade="A-", group="Baa")
    yield _curve("bank_senior", "0.35", scheme="agency", bucket="Alto", sampled_on=SINCE)
    yield _curve("bank_senior", "0.85", scheme="agency", bucket="Médio", sampled_on=SINCE)
    yield _curve("bank_senior", "0.95", scheme="groups", bucket="Baa")
    yield _curve("bank_senior", "0.42", scheme="groups", bucket="Aa")
    yield _curve("bank_subordinated", "0.55", sampled_on=SINCE)
    yield _curve("dpge", "0.65")
    yield _curve("corporate", "1.45", issuer=issuers[COMPANY])
    yield _curve("real_estate", "1.15")
    yield _curve("agribusiness", "0.25")
    yield _curve("agribusiness", "2.35", commodity="CCM")
    yield _curve("fidc_senior", "3.05")
    for name, spread, premium in (
        (BANK, "0.48", "0.7"),
        (SMALL_BANK, "1.05", "0.9"),
        (COMPANY, "1.65", "1.2"),
        (FARM, "2.55", None),
    ):
        yield IssuerSpread(issuer=issuers[name], spread=spread, subordinated_premium=premium)
    yield Haircut(issuer=issuers[COMPANY], percent="0.8")
    yield Haircut(issuer=issuers[FARM], percent="1.5")
    yield Haircut(asset="ZZLAM", percent="2.5")
    yield ProxyPair(asset="ZZDEB-PROXY", reference="ZZDEB-CDI")
    yield ProxyPair(asset="ZZDEB-PROXY-PRAZO", reference="ZZDEB-IPCA", adjust_duration=True)
    yield ProxyPair(asset="ZZDEB-PROXY-ALHEIA", reference="ZZDEB-CDI")
    yield _line("ZZDEB-REGRESSAO", "rate", "0.4", ("ZZDEB-CDI", "0.7"), ("ZZDEB-AMORTIZA", "0.55"))
    yield _line("LFT 2028-06-01", "pu", "-12.5", ("LFT 2028-03-01", "1.0004"))
    yield ManualPrice(asset="ZZDEB-MANUAL", rate="17.25")
    yield ManualPrice(asset="ZZDEB-ATRASADA", pu="820.5")
    yield SetAside(asset="ZZDEB-AFASTADA", source="anbima")
    yield AdoptedEstimate(asset="ZZDEB-ADOTADA")


def _others():
    for product in ("NTN-B PRINCIPAL", "LFT-A", "LFT-B", "NTN-D", "NTN-A", "NTN-I", "TDA"):
        yield LiquiditySpread(product=product, spread="0.35")
    yield NewKind(species="CREDITO DE CARBONO", method="Fictício", first="appraisal", second="cost")
    yield CrisisDay(classes=("bdr",))
    # Debentures have no leave as a class, so that some are seen waiting for it.
    for name in ("federal", "other_credit", "future", "option", "listed_fund", "quota", "foreign"):
        yield AlternativeSource(asset_class=name)
    for code in ("ZZDEB-NEGOCIADA", "ZZ STARTUP", "ZZCOMPROMISSADA-CDI"):
        yield AlternativeSource(asset=code)


def _provisions(issuers):
    ids = dict(Fund.objects.values_list("name", "pk"))
    yield Ladder(fund=ids[fidcs.MIDDLE], by_group=True, steps=((0, "1"), (20, "12.5"), (60, "60")))
    yield Ladder(fund=ids[fidcs.SHORT], wagon=False)
    yield ProvisionOverride(
        asset="ZZDEB-ANTECIPADA", default_probability="90", loss_given_default="65"
    )
    yield ProvisionOverride(issuer=issuers[SMALL_BANK], fund=ids[funds.DEFAULTED], percent="7.5")
    yield ProvisionOverride(debtor=fidcs.DOUBTFUL_CNPJ, percent="35")
    yield ReceivableSpread(fund=ids[fidcs.BASE], spread="9.5")
    yield fidcs.legal_provision()


def _groups(issuers):
    spreads = {BANK: "0.4", COMPANY: "1.6", UNRATED: "2.3", FARM: "2.4", DEFAULTER: "4.8"}
    return Buckets(
        scheme="groups",
        cutoffs=tuple(Decimal("0.3") * n for n in range(1, 15)),
        issue_spreads={issuers[name]: spread for name, spread in spreads.items()},
    )


def _curve(family, shortest, **scope):
    rises = ((126, "0"), (504, "0.18"), (1260, "0.45"))
    vertices = tuple((du, Decimal(shortest) + Decimal(rise)) for du, rise in rises)
    return SpreadCurve(family=family, vertices=vertices, **scope)


def _line(asset, measure, intercept, *slopes):
    fit = {"r_squared": "0.9", "standard_error": "0.02", "observations": 60}
    span = {"first_day": START, "last_day": SINCE}
    return Regression(
        asset=asset, measure=measure, intercept=intercept, slopes=slopes, **fit, **span
    )
