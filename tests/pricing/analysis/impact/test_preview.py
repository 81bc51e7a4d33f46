"""A preview prices only what its draft can reach, and must equal pricing everything."""

from dataclasses import replace
from datetime import datetime, time
from decimal import Decimal as D

import pytest
from django.utils import timezone

from instruments.models import Asset, Fund
from mam.core.models import User
from pricing.analysis.impact.amendment import Amendment
from pricing.analysis.impact.preview import impact_of
from pricing.analysis.impact.reach import reach_of
from pricing.market.inputs import Inputs
from pricing.models import Policy
from pricing.policies.content import all_kinds
from pricing.policies.kinds.fidc import LegalProvision, ReceivableSpread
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
from pricing.policies.services import policy_draft, policy_draft_end
from pricing.runs.recompute import Recomputation
from pricing.valuation.valuer import mark_papers
from tests.made_up import DAY, approve, load, price_day, publish
from tests.pricing.market.credit.book import (
    CALENDAR,
    LONG_AGO,
    bullet,
    curve,
    flat_curve,
    issuer_id,
)
from tests.pricing.valuation.fidc.book import row, stock
from tests.pricing.valuation.provisions.conftest import record
from tests.pricing.valuation.test_days import FEDERAL

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

EVE = CALENDAR.shift(DAY, -1)
ALL = slice(None)
SOURCES = {
    "debenture": ("anbima", "proxy", "issuer_spread", "regression", "purchase_rate"),
    "bank": ("haircut", "spread_curve"),
}
LOTS = {
    "Simples": ("ZAA", "ZA", "ZSUB", "ZQUOTED", "ZPAIRED", "ZFREE", "ZLATE", "ZSERIES"),
    "Abertura": ("ZAA", "ZQUOTED", "ZFREE"),
    "Guardado": ("ZAA", "ZPAIRED"),
    "Quase": ("ZAA", "ZUNRATED"),
    "Longe": ("ZA", "ZUNRATED", "ZCARBON", "ZNTN-D", "LTN 2027-01-01"),
    "FIDC A": ("ZA",),
}


def method(**options):
    base = house_style("pmr")
    return base.model_copy(update={"waterfalls": base.waterfalls | SOURCES} | options)


def load_book(options):
    """With an opening quota, lots kept to maturity, a default, a FIDC and incomplete funds."""
    for code, rating in {"ZAA": "AA", "ZA": "A", "ZUNRATED": ""}.items():
        bullet(code, rating=rating)
    bullet("ZSUB", kind="LFS")
    bullet("ZGONE", du=-1)
    for code in ("ZQUOTED", "ZPAIRED", "ZFREE"):
        bullet(code, kind="DEBENTURE", emissor="Fictícia S.A.")
    load("codigo;tipo;especie\nZCARBON;OUTRO;carbono\nZSERIES;SERIE_FIDC;\nZLATE;COTA;")
    load(
        "codigo;tipo;emissao;vencimento;valor_nominal;taxa\n"
        "ZNTN-D;NTN-D;15/04/2024;15/04/2026;1000;12"
    )
    load(f"serie;data;valor\nPTAX;12/04/2024;5\nPTAX;{EVE};6")
    load(f"curva;data;dias_uteis;taxa\nDOL;{DAY};300;5")
    load(f"data;codigo;cota\n{DAY};ZCARBON;80\n{EVE};ZLATE;300")
    for day in (EVE, DAY):
        flat_curve(day)
        publish(day, {"ZQUOTED": ("12", "--")})
    bonds = (f"LTN@{DAY:%Y%m%d}@100000@20230106@{y}0101@{y - 2015}@--" for y in (2026, 2028, 2029))
    load("\n".join([FEDERAL, *bonds]), f"ms{DAY:%y%m%d}.txt")
    stock(row("a", 100), row("b", -40), row("c", -90, cost="").replace("FIDC A", "FIDC B"))
    load(f"fundo;data;serie;subordinacao;cotas;codigo\nFIDC A;{DAY};J;junior;10;ZSERIES")
    load("fundo;tipo_cota\nAbertura;abertura")
    load("fundo;publico;declaracoes\nGuardado;exclusivo;Pasta 12")
    load(f"fundo;data;codigo;quantidade\nSimples;{LONG_AGO};ZGONE;4")
    lots = (
        f"{fund};{DAY};{code};{quantity};13;{'vencimento' if fund == 'Guardado' else ''}"
        for fund, codes in LOTS.items()
        for code in codes
        for quantity in (3, -1)
    )
    load("fundo;data;codigo;quantidade;taxa_compra;categoria\n" + "\n".join(lots))
    load(f"fundo;data;caixa\nSimples;{DAY};500\nQuase;{DAY};70")
    record("ZGONE", "missed", EVE)
    for content in (
        method(**options),
        curve({1: "1"}),
        curve({1: "2"}, bucket="A"),
        curve({1: "0.5"}, bucket="", family="bank_subordinated"),
        ProxyPair(asset="ZPAIRED", reference="ZQUOTED"),
    ):
        approve(content)


def contents():
    bank, company = issuer_id(), issuer_id("Fictícia S.A.")
    fidc = Fund.objects.get(name="FIDC A").pk
    fit = {"r_squared": 1, "standard_error": 0, "observations": 30, "first_day": LONG_AGO}
    return [
        ManualPrice(asset="ZA", pu=D(9000)),
        ManualPrice(asset="ZUNRATED", pu=D(900)),
        ManualPrice(asset="ZGONE", pu=D(10)),
        ManualPrice(asset="ZSERIES", pu=D(1)),
        SetAside(asset="ZQUOTED"),
        SetAside(asset="ZAA", source="spread_curve"),
        CrisisDay(classes=("debenture",)),
        AlternativeSource(asset_class="debenture"),
        ProxyPair(asset="ZFREE", reference="ZQUOTED"),
        Regression(asset="ZFREE", intercept=2, slopes=(("ZQUOTED", 1),), last_day=EVE, **fit),
        IssuerSpread(issuer=company, spread=D(5)),
        Haircut(issuer=bank, percent=D(10)),
        curve({1: "3"}),
        curve({1: "4"}, bucket=""),
        InternalRating(issuer=bank, grade="A"),
        Buckets(floors=(("AA", "AA+"), ("A", "D"))),
        LiquiditySpread(product="NTN-D", spread=D(1)),
        NewKind(species="Carbono", method="Escriturador", first="administrator_quota"),
        Ladder(steps=((0, D(40)), (30, D(100)))),
        ProvisionOverride(issuer=bank, percent=D(25)),
        ReceivableSpread(fund=Fund.objects.get(name="FIDC B").pk, spread=D(30)),
        LegalProvision(fund=fidc, subject="Processo fictício", amount=D(50)),
        method(waterfalls=house_style("pmr").waterfalls),
        SetAside(asset="LTN 2028-01-01"),
        AdoptedEstimate(asset="ZFREE"),
    ]


def drafts():
    details = {"actor": User.objects.system(), "reason": "Test", "effective_from": DAY}
    for content in contents():
        yield policy_draft(content=content, expires_on=DAY, **details)
    for key in (curve({1: "1"}).key(), "ZPAIRED"):
        yield policy_draft_end(policy=Policy.objects.get(key=key, status="approved"), **details)


def everything(inputs):
    whole = Recomputation(inputs)
    prices = {price.asset_id: (price.pu, price.source) for price in whole.prices()}
    return prices, {value.fund_id: value for value in whole.funds()}


def moved_funds(before, after):
    for pk, old in before.items():
        new = after[pk]
        gains = [one.holdings_value - one.provision_value for one in (old, new)]
        if dict(old.problems).keys() != dict(new.problems).keys():
            yield pk, (old.net_assets, new.net_assets, None)
        elif old.problems and gains[0] != gains[1]:
            yield pk, (None, None, gains[1] - gains[0])
        elif old.net_assets != new.net_assets:
            yield pk, (old.net_assets, new.net_assets, new.net_assets - old.net_assets)


@pytest.mark.long
@pytest.mark.parametrize(
    ("days", "options", "some"),
    [
        ((EVE, DAY), {}, ALL),
        ((DAY,), {"late_quota": "small", "alternative_needs_committee": True}, slice(3, None, 4)),
        ((), {}, slice(0, None, 4)),
    ],
)
def test_each_kind_of_draft_shows_what_pricing_everything_would(db, tasks_run, days, options, some):
    load_book(options)
    for day in days:
        price_day(day)
    current = Inputs.freeze(DAY)
    prices, values = everything(current)
    moving = set()

    for draft in list(drafts())[some]:
        found = impact_of(draft, DAY)
        new_prices, new_values = everything(current.with_policy(draft))
        assert {
            e.id: (e.before, e.source_before, e.after, e.source_after) for e in found.assets
        } == {pk: (*old, *new_prices[pk]) for pk, old in prices.items() if old != new_prices[pk]}, (
            draft
        )
        assert {e.id: (e.before, e.after, e.change) for e in found.funds} == dict(
            moved_funds(values, new_values)
        ), draft
        if found.assets or found.funds:
            moving.add(draft.kind)

    idle = {key for key, kind in all_kinds().items() if kind.affects_prices} - moving
    if some == ALL:
        # By default, another source needs no leave.
        assert idle == {AlternativeSource.kind}
    else:
        assert (AlternativeSource.kind if options else ManualPrice.kind) in moving


def test_a_preview_prices_only_its_asset_until_the_run_is_outdated(db, tasks_run, monkeypatch):
    load_book({})
    price_day()
    priced = set()

    def watched(inputs, papers, known):
        priced.update(paper.code for paper in papers)
        return mark_papers(inputs, papers, known)

    monkeypatch.setattr("pricing.analysis.impact.preview.mark_papers", watched)
    draft = next(drafts())
    (before,) = (e.before for e in impact_of(draft).assets if e.name == "ZA")
    # The other two have sources that read other prices.
    assert priced == {"ZA", "ZSERIES", "ZGONE"}

    flat_curve(rate=11)
    (lower,) = (e.before for e in impact_of(draft).assets if e.name == "ZA")
    assert lower < before


def preview(content):
    details = {"reason": "Test", "effective_from": DAY, "expires_on": DAY}
    draft = policy_draft(actor=User.objects.system(), content=content, **details)
    found = impact_of(draft, DAY)
    return {e.name: (e.before, e.after) for e in (*found.assets, *found.funds)}


def test_a_preview_reaches_a_senior_quota_that_is_priced_from_its_fidc(db, tasks_run):
    stock(row("a", cost="1000"))
    load(f"fundo;data;serie;subordinacao;cotas;codigo\nFIDC A;{DAY};J;junior;10;ZSENIOR")
    bullet("ZSENIOR", kind="FIDC_SENIOR")
    load(f"fundo;data;codigo;quantidade\nCotista;{DAY};ZSENIOR;2")
    approve(method(waterfalls={"FIDC_SENIOR": ("fidc_series",)}))
    price_day()

    fidc = Fund.objects.get(name="FIDC A").pk
    moved = preview(LegalProvision(fund=fidc, subject="Processo fictício", amount=D(50)))

    # The customary ladder takes 0.5% of a receivable that is not late.
    assert moved == {"FIDC A": (995, 945), "ZSENIOR": (D("99.5"), D("94.5")), "Cotista": (199, 189)}


def test_a_legal_provision_is_previewed_in_a_fund_with_no_credits(db, tasks_run):
    load(f"fundo;data;caixa\nSimples;{DAY};500")
    price_day()

    provision = LegalProvision(fund=Fund.objects.get().pk, subject="Processo", amount=D(50))

    assert preview(provision) == {"Simples": (500, 450)}


@pytest.mark.parametrize(
    ("now", "drafted", "pus"),
    [("always", "next_day", (300, None)), ("next_day", "always", (None, 300))],
)
def test_a_preview_waits_for_late_quotas_as_its_draft_would(
    db, tasks_run, monkeypatch, now, drafted, pus
):
    evening = timezone.make_aware(datetime.combine(DAY, time(20)))
    monkeypatch.setattr("pricing.market.inputs.timezone.now", lambda: evening)
    load("codigo;tipo\nZLATE;COTA")
    load(f"data;codigo;cota\n{EVE};ZLATE;300")
    approve(method(late_quota=now))
    price_day()

    assert preview(method(late_quota=drafted)) == {"ZLATE": pus}


def test_the_options_waterfall_reaches_whatever_takes_a_volatility(db):
    load("codigo;tipo;ativo_objeto;preco_exercicio\nZZZZ1;DIREITO;ZZZZ3;10")
    bullet("ZAA")
    current = Inputs.freeze(DAY)
    waterfalls = current.methodology.waterfalls | {"option": ("option_ewma",)}
    drafted = replace(current, methodology=method(waterfalls=waterfalls))

    reach = reach_of(current, drafted, Amendment.between(current, drafted))

    assert reach.assets == {Asset.objects.get(code="ZZZZ1").pk}
