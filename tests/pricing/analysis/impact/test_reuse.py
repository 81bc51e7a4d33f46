"""A preview takes from the day's run what a draft leaves alone. Each seed is another book."""

import random
from datetime import date
from decimal import Decimal as D
from fractions import Fraction

import pytest

from instruments.models import Asset, Position
from mam.core.models import User
from pricing.analysis.impact.preview import impact_of
from pricing.market.inputs import Inputs
from pricing.policies.kinds.methodology import house_style
from pricing.policies.kinds.overrides import SetAside
from pricing.policies.kinds.provisions import ProvisionOverride
from pricing.policies.kinds.proxy import ProxyPair
from pricing.policies.kinds.ratings import InternalRating
from pricing.policies.kinds.spread_curve import PERCENT
from pricing.policies.services import policy_draft
from pricing.sources import Answer, all_sources
from pricing.sources.marks import Mark
from pricing.valuation.coverage import assets_to_price
from pricing.valuation.valuer import mark_papers, price_papers
from tests.made_up import DAY, approve, daily_rates, load, price_day, publish
from tests.pricing.analysis.impact.test_preview import EVE, everything, moved_funds
from tests.pricing.market.credit.book import CALENDAR, curve, issuer_id

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

ISSUE = date(2024, 11, 18)
BROKERS = ("Alfa", "Beta", "Gama")
SOURCES = ("anbima", "consensus", "proxy", "spread_curve", "purchase_spread")
# The contract's index, percentage and rate, and a market rate in the same form.
PAYS = (("CDI;110;", 108), ("CDI;100;2", 1), ("IPCA;;6", 7), ("PRE;;12", 13))
# So far along the curve's steep end that its last forward leaves it no price.
FAR = "ZFAR"


def load_book(rng):
    """Every source that a preview may spare, on each kind of contract."""
    daily_rates(ISSUE, DAY)
    numbers = (f"IPCA;2024-{month:02}-01;{7000 + 30 * month}" for month in range(8, 13))
    load("\n".join(["serie;data;valor", *numbers, "IPCA_PROJECAO;2025-01-01;0,9"]))
    for day in (EVE, DAY):
        points = {"PRE": {1: 12, 300: 15, 2490: 11, 2500: 19}, "DIC": {1: 9, 900: 6, 2500: 7}}
        rows = (f"{name};{day};{du};{r}" for name in points for du, r in points[name].items())
        load("\n".join(["curva;data;dias_uteis;taxa", *rows]))
    ways = ("rate", "pu", "quotes", "quoted_pus", "proxy", "curve", "bought")
    terms, published, quotes, rates = [], {FAR: ("1", "--")}, [(FAR, ";900")], {FAR: 1}
    for way in ways:
        for number, (pays, rate) in enumerate(PAYS):
            code, end = f"Z{way}{number}".upper(), CALENDAR.shift(DAY, rng.randint(30, 2400))
            kind, rating = ("CDB", "CRI")[number % 2], "" if way == "bought" else "AA"
            repaid = rng.choice([";", f"6;{CALENDAR.shift(DAY, 20)}"])
            terms.append(
                f"{code};{kind};Banco Fictício;{ISSUE};{end};1000;{pays};{rating};{repaid}"
            )
            rates[code] = rate
            if way in ("rate", "pu"):
                published[code] = (str(rate), "1001,5" if way == "pu" else "--")
            if way in ("rate", "quotes", "quoted_pus"):
                quotes.append((code, ";990" if way == "quoted_pus" else f"{rate + 1};"))
    far = CALENDAR.shift(DAY, 9000)
    terms.append(f"{FAR};CDB;Banco Fictício;{ISSUE};{far};1000;CDI;100;2;AA;;")
    header = "codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;percentual;taxa;rating"
    load("\n".join([f"{header};juros_a_cada_meses;primeiro_juros", *terms]))
    load("codigo;tipo\nZCOTA;COTA")
    load(f"data;codigo;cota\n{EVE};ZCOTA;3\n{DAY};ZCOTA;3,01")
    load("\n".join(["contribuidor", *BROKERS]))
    rows = (f"{EVE};{broker};{code};{said}" for code, said in quotes for broker in BROKERS)
    load("\n".join(["data;contribuidor;codigo;taxa;pu", *rows]))
    for day in (EVE, DAY):
        publish(day, published)
    lots = (
        f"{fund};{DAY};{code};{rng.randint(1, 10**7)},{rng.randint(0, 99)};{rate};{EVE}"
        for fund in ("Simples", "Outro", "Abertura")
        for code, rate in (rates | {"ZCOTA": ""}).items()
        if fund == "Simples" or (code != FAR and rng.random() < 0.6)
    )
    load("\n".join(["fundo;data;codigo;quantidade;taxa_compra;data_compra", *lots]))
    load("fundo;tipo_cota\nAbertura;abertura")
    for number in range(len(PAYS)):
        approve(ProxyPair(asset=f"ZPROXY{number}", reference=f"ZRATE{rng.randrange(len(PAYS))}"))
    for family in ("bank_senior", "real_estate"):
        approve(curve({1: "0.5", 2000: "2.5"}, family=family))


def method(sources=SOURCES, **options):
    base = house_style("pmr")
    waterfalls = base.waterfalls | dict.fromkeys(("bank", "other_credit"), tuple(sources))
    return base.model_copy(update={"waterfalls": waterfalls} | options)


def codes(*ways):
    return {f"{way}{number}" for way in ways for number in range(len(PAYS))}


def preview(content):
    details = {"reason": "Test", "effective_from": DAY, "expires_on": DAY}
    draft = policy_draft(actor=User.objects.system(), content=content, **details)
    return draft, impact_of(draft, DAY)


def gain(asset_id, before, after, carried):
    if before is None or after is None:
        return None
    lots = Position.objects.filter(asset=asset_id).exclude(pk__in=carried)
    held = lots.values_list("quantity", flat=True)
    was, now = (sum(int(Fraction(q) * Fraction(pu) * 100) for q in held) for pu in (before, after))
    return D(now - was).scaleb(-2)


@pytest.mark.long
@pytest.mark.parametrize(
    ("seed", "days", "options"),
    [
        (1, (EVE, DAY), {}),
        (2, (DAY,), {"extrapolation": "last_rate"}),
        (3, (EVE, DAY), {"interpolation": "linear", "unpublished_inflation": "last"}),
    ],
)
def test_a_preview_equals_pricing_everything_twice(db, tasks_run, seed, days, options):
    rng = random.Random(seed)
    load_book(rng)
    if seed == 2:
        approve(curve({1: "104", 2000: "115"}, family="real_estate", unit=PERCENT))
    if seed == 3:
        terms = (("1a", "104"), ("5a", "CDI+1"))
        rows = (f"{DAY};{one};Banco Fictício;CRI;{t};{r}" for one in BROKERS for t, r in terms)
        load("\n".join(["data;contribuidor;emissor;familia;prazo;taxa", *rows]))
    now = method(**options)
    approve(now)
    for day in days:
        price_day(day)
    current = Inputs.freeze(DAY)
    prices, values = everything(current)
    assert {source for _, source in prices.values()} == {*SOURCES, "administrator_quota"}
    conventions = [
        method(**options | {name: next(one for one in choices if one != getattr(now, name))})
        for name, choices in {
            "interpolation": ("flat_forward", "linear"),
            "extrapolation": ("last_forward", "last_rate"),
            "unpublished_inflation": ("projected", "last"),
        }.items()
    ]
    contents = [
        *conventions,
        method([*SOURCES[:2], *rng.sample(SOURCES[3:], 2)], **options),
        method([*rng.sample(SOURCES[1:], 4), "anbima"], **options),
        method(SOURCES[:-1], **options | {"interpolation": conventions[0].interpolation}),
        method(min_contributors=4, **options),
        curve({1: "3"}),
        InternalRating(issuer=issuer_id(), grade="A"),
        ProvisionOverride(issuer=issuer_id(), percent=D(25)),
        SetAside(asset="ZRATE0"),
    ]

    for content in contents:
        draft, found = preview(content)
        new_prices, new_values = everything(current.with_policy(draft))
        moved = {pk: (*old, *new) for pk, old in prices.items() if old != (new := new_prices[pk])}
        assert {
            e.id: (e.before, e.source_before, e.after, e.source_after) for e in found.assets
        } == moved
        # An opening quota's lots take the eve's PU, where there was one.
        carried = [row[0] for value in new_values.values() for row in value.own_prices or ()]
        assert all(e.change == gain(e.id, e.before, e.after, carried) for e in found.assets)
        funds = {e.id: (e.before, e.after, e.change) for e in found.funds}
        assert funds == dict(moved_funds(values, new_values)) != {}, content
        if content is conventions[1]:
            sources = moved[Asset.objects.get(code=FAR).pk][1::2]
            assert set(sources) == {"anbima", "consensus"}


def test_the_sources_are_asked_only_where_a_methodology_may_change_their_answer(
    db, tasks_run, monkeypatch
):
    load_book(random.Random(4))
    approve(method())
    price_day()

    def asked(content):
        seen = set()

        def watched(inputs, papers, known):
            seen.update(paper.code for paper in papers)
            return mark_papers(inputs, papers, known)

        monkeypatch.setattr("pricing.analysis.impact.preview.mark_papers", watched)
        preview(content)
        return seen

    bought = codes("ZBOUGHT")
    assert asked(method(move_bank=D(9), consensus_name="Média")) == set()
    # A quota's source reads the waterfall, to know whether its rival is in it.
    assert asked(method(SOURCES[:-1])) == bought | {"ZCOTA"}
    every = set(Asset.objects.values_list("code", flat=True))
    # ANBIMA's prices never come to the brokers, and the rest have no quotes.
    quoted, proxied = codes("ZQUOTES", "ZQUOTED_PUS"), codes("ZPROXY")
    assert asked(method(min_contributors=2)) == quoted | proxied | {FAR}
    assert asked(method(window=2)) == every - codes("ZRATE", "ZPU") - {"ZCOTA"}
    # Paper bought at a rate against the CDI keeps that rate.
    assert asked(method(interpolation="linear")) == proxied | {"ZBOUGHT2", "ZBOUGHT3", FAR}
    # Quotes of a party and a term are compared on the day's curves.
    load(f"data;contribuidor;emissor;prazo;taxa\n{DAY};Alfa;Banco Fictício;2a;104")
    price_day()
    assert asked(method(interpolation="linear")) >= {"ZQUOTES0", "ZCURVE0"}
    assert asked(method(alternative_needs_committee=True)) == every


def test_other_conventions_can_take_a_purchase_to_its_floor():
    """112% of the CDI is over the floor's spread of 2.5 only where the curve goes on rising."""
    load_book(random.Random(4))
    header = "codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;percentual;rating"
    load(f"{header}\nZLOW;CDB;Outro Fictício;{ISSUE};{CALENDAR.shift(DAY, 2510)};1000;CDI;110;B")
    load(f"fundo;data;codigo;quantidade;taxa_compra;data_compra\nNovo;{DAY};ZLOW;10;112;{EVE}")
    approve(method())
    price_day()

    _, found = preview(method(extrapolation="last_rate"))

    (low,) = (effect for effect in found.assets if effect.name == "ZLOW")
    assert (low.source_before, low.source_after) == ("purchase_spread", "spread_curve")


def test_a_sources_own_pu_stands_under_other_conventions(db, tasks_run, monkeypatch):
    load_book(random.Random(4))
    approve(method())
    fixed = Answer(DAY, pu=D(990), rate=D(13))
    monkeypatch.setitem(vars(all_sources()["spread_curve"]), "answer", lambda *_: fixed)
    ours = set(price_day().prices.filter(source="spread_curve").values_list("asset", flat=True))

    _, found = preview(method(interpolation="linear"))

    assert ours and found.assets and not ours & {effect.id for effect in found.assets}


def test_marks_alone_are_those_of_whole_prices(db, monkeypatch):
    load_book(random.Random(5))
    inputs = Inputs.freeze(DAY)
    papers = inputs.papers(assets_to_price(inputs))

    marks = mark_papers(inputs, papers)

    # As in a large book, which first asks which codes have quotes.
    monkeypatch.setattr("pricing.market.quotes._FEW_CODES", 0)
    prices = price_papers(Inputs.freeze(DAY), papers)
    assert marks == {price.asset_id: Mark.of(price) for price in prices}
    assert len(marks) == Asset.objects.count()
