"""Paper that nobody publishes: its funds, the brokers who quote it and the policies it needs."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from math import log1p
from typing import NamedTuple

import numpy as np

from mam.demo import people
from mam.demo.economy import CDI, decimal
from mam.demo.files import File, Later, Row, day_by_day, due, import_all, template
from mam.demo.papers import Paper, made_up_cnpj
from mam.demo.world import World
from pricing.engine.months import day_in, month_of
from pricing.policies.content import Content
from pricing.policies.kinds.methodology import Methodology, house_style
from pricing.policies.kinds.proxy import ProxyPair
from pricing.policies.kinds.ratings import AGENCY
from pricing.policies.kinds.spread_curve import SpreadCurve

BANK_FUND, EXCLUSIVE_FUND = "Fictício Bancário FIF", "Fictício Exclusivo Família Exemplo FIF"
BROKERS = ("Corretora Alfa Fictícia", "Beta Imaginária DTVM", "Gama Exemplo CTVM", "Delta Modelo")
# Each bank's bucket, and its usual spread at one year.
BANKS = {
    "Banco Jabuti Fictício S.A.": ("AAA", 0.35),
    "Banco Tucano Fictício S.A.": ("AAA", 0.35),
    "Banco Capivara Fictício S.A.": ("AA", 0.7),
    "Banco Sabiá Fictício S.A.": ("A", 1.2),
}
GROUPS = dict.fromkeys(
    ("Banco Tucano Fictício S.A.", "Banco Sabiá Fictício S.A."), "Grupo Aves Fictício"
)
SECURITISER = "Securitizadora Exemplo Fictícia S.A."
# Its mark is outside its estimate's range, by too little to hold a fund.
TRADES_WIDER = "ZCURE99"
_SUBORDINATION = ((252, Decimal("0.45")), (1764, Decimal("0.9")))


class Unquoted(NamedTuple):
    code: str
    product: str
    issuer: str
    rating: str
    issue: date
    maturity: date
    index_name: str
    percent: Decimal | None
    rate: Decimal | None
    redemption: str = ""

    @property
    def quoted_rate(self) -> Decimal:
        return self.rate or self.percent or Decimal(100)


def unquoted(world: World) -> list[Unquoted]:
    random, first = world.random("unquoted"), world.days[0]

    def life(years: int) -> tuple[date, date]:
        issue = world.calendar.preceding(first - timedelta(random.randint(20, 300)))
        return issue, world.calendar.following(issue + timedelta(365 * years))

    papers = []
    for number in range(24):
        bank, (rating, spread) = list(BANKS.items())[number % len(BANKS)]
        product = ("CDB", "CDB", "LF", "CDB", "LFS", "LCI")[number // len(BANKS)]
        spread *= random.uniform(0.9, 1.3) * (2 if product == "LFS" else 1)
        pay: tuple[str, Decimal | None, Decimal | None] = ("CDI", Decimal(100), decimal(spread, 2))
        if product == "CDB":
            pay = ("CDI", decimal(100 * (1 + spread / CDI), 1), None)
        elif product == "LCI":
            pay = ("PRE", None, decimal(world.economy.fixed_rate(first, 504) + spread, 2))
        years = 6 if product == "LFS" else random.randint(2, 4)
        code = f"Z{product}{number + 1:03}"
        issue, maturity = life(years)
        papers.append(
            Unquoted(code, product, bank, rating, issue, maturity, *pay, "" if number else "S")
        )
    for number, issuer in enumerate(world.issuers[:8]):
        product = ("DEBENTURE", "DEBENTURE", "CRI", "NC")[number % 4]
        pay = ("CDI", Decimal(100), decimal(random.uniform(1.4, 3.2), 2))
        code, (issue, maturity) = f"Z{issuer.stem}99", life(4)
        papers.append(Unquoted(code, product, issuer.name, issuer.rating, issue, maturity, *pay))
    return papers


def quoted(world: World) -> list[Unquoted]:
    """What the brokers follow. The rest takes a curve, a proxy or its purchase spread."""
    papers = unquoted(world)
    return papers[8:12] + papers[25:29]


def import_credit(world: World) -> None:
    import_all(people.analyst(), due(made_up(world)))


def methodology() -> Methodology:
    """The default style, with commercial notes that the brokers do not follow on the estimate."""
    style = house_style("pmr")
    waterfalls = style.waterfalls | {"NC": ("anbima", "consensus", "estimate")}
    return style.model_copy(update={"waterfalls": waterfalls})


def opening_policies(world: World) -> Iterator[tuple[Content, str]]:
    """What is in force from the first day, each with its reason."""
    for bucket, spread in dict(BANKS.values()).items():
        yield bank_curve(bucket, spread), "Calibrada com as emissões e compras do último mês."
    premium = SpreadCurve(family="bank_subordinated", vertices=_SUBORDINATION)
    yield premium, "Prêmio médio das emissões."
    paper, reference = _proxy_pair(world)
    yield ProxyPair(asset=paper.code, reference=reference.terms.code), "Mesmo emissor e garantia."


def _proxy_pair(world: World) -> tuple[Unquoted, Paper]:
    paper = unquoted(world)[24]
    return paper, next(p for p in world.debentures if p.issuer and p.issuer.name == paper.issuer)


def bank_curve(bucket: str, spread: float) -> SpreadCurve:
    terms = (126, 252, 504, 756, 1260)
    vertices = tuple((du, decimal(spread * (du / 252) ** 0.25, 2)) for du in terms)
    return SpreadCurve(family="bank_senior", scheme=AGENCY, bucket=bucket, vertices=vertices)


def _terms_row(paper: Unquoted, cnpjs: dict[str, str]) -> tuple[object, ...]:
    """A CRI is issued by a securitiser, and the firm behind it is its debtor."""
    if paper.product == "CRI":
        issued = paper._replace(issuer=SECURITISER)
        return *issued, made_up_cnpj(8051), 1000, paper.issuer, "AF de imóvel e aval", None
    return *paper, cnpjs.get(paper.issuer), 1000, None, None, GROUPS.get(paper.issuer)


def _bank_capital(world: World) -> list[Row]:
    """A ten-year LFSN and a perpetual LFSC, which their bank may call after five years."""
    bank, (rating, spread) = next(iter(BANKS.items()))
    month = month_of(world.days[0]) - 4
    issue, coupon, call, maturity = (day_in(month + after, 15) for after in (0, 6, 60, 120))
    shared = (bank, rating, issue, coupon, call, 6, "CDI", 1000)
    return [
        ("ZLFSN025", "LFSN", maturity, decimal(spread + 1, 2), *shared),
        ("ZLFSC026", "LFSC", None, decimal(spread + 1.3, 2), *shared),
    ]


def made_up(world: World) -> Iterator[File | Later]:
    random, first, papers = world.random("credit"), world.days[0], unquoted(world)
    cnpjs = {bank: made_up_cnpj(8001 + n) for n, bank in enumerate(BANKS)}
    yield template(
        "ativos-credito.csv",
        "codigo;tipo;emissor;rating;emissao;vencimento;indexador;percentual;taxa;tipo_cdb;"
        "cnpj_emissor;valor_nominal;devedor;garantia;conglomerado",
        (_terms_row(paper, cnpjs) for paper in papers),
    )
    capital = _bank_capital(world)
    yield template(
        "ativos-capital.csv",
        "codigo;tipo;vencimento;taxa;emissor;rating;emissao;primeiro_juros;data_call;"
        "juros_a_cada_meses;indexador;valor_nominal",
        capital,
    )
    yield template(
        "fundos-credito.csv",
        "fundo;cnpj;benchmark;publico;declaracoes",
        [
            (BANK_FUND, made_up_cnpj(9101), "CDI", "geral", None),
            (EXCLUSIVE_FUND, made_up_cnpj(9102), "CDI", "exclusivo", "Dossiê do cotista, item 4"),
        ],
    )
    lots = [(BANK_FUND, paper, "negociacao") for paper in papers]
    lots += [(EXCLUSIVE_FUND, paper, "vencimento") for paper in papers[20:24]]
    lots += [(EXCLUSIVE_FUND, paper, "negociacao") for paper in papers[:3]]
    held: list[Row] = [
        (fund, first, p.code, 500 * random.randint(4, 30), p.quoted_rate, p.issue, category)
        for fund, p, category in lots
    ]
    held += [
        (BANK_FUND, first, code, 2000, rate, issue, "negociacao")
        for code, _, _, rate, _, _, issue, *_ in capital
    ]
    yield template(
        "posicoes-credito.csv",
        "fundo;data;codigo;quantidade;taxa_compra;data_compra;categoria",
        held,
    )
    yield template(
        "saldos-credito.csv",
        "fundo;data;caixa;cotas",
        [(BANK_FUND, first, 4_200_000, 180_000_000), (EXCLUSIVE_FUND, first, 310_000, 42_000_000)],
    )
    yield template(
        "contribuidores.csv",
        "contribuidor;cnpj;desde",
        ((name, made_up_cnpj(8101 + n), first - timedelta(200)) for n, name in enumerate(BROKERS)),
    )
    # The two dates are one where the period has no holiday.
    aging = sorted({first, world.calendar.following(world.days[-1] - timedelta(14))})
    quotes = (
        (day, broker, paper.code, paper.quoted_rate + decimal(random.gauss(0.05, 0.05), 2))
        for paper in quoted(world)
        # The last one is quoted so long ago that its quotes are about to expire.
        for day in (aging if paper == quoted(world)[-1] else world.days[::4])
        for broker in BROKERS
    )
    yield from day_by_day(world, "cotacoes", "data;contribuidor;codigo;taxa", quotes)
    yield from day_by_day(
        world, "cotacoes-emissor", "data;contribuidor;emissor;familia;prazo;taxa", _by_term(world)
    )
    yield from day_by_day(world, "negocios", "data;codigo;origem;taxa;volume", _trades(world))


def _trades(world: World) -> Iterator[Row]:
    """Around each paper's mark, so that the marks agree with their estimates."""
    random, papers = world.random("trades"), unquoted(world)
    for paper in papers[1:]:
        wider = 0.145 if paper.code == TRADES_WIDER else 0.005
        for day in world.days[::3] if paper.issuer in BANKS else world.days[::2]:
            rate = _traded_rate(world, paper, day, wider + random.gauss(0, 0.012))
            yield day, paper.code, "secundario", rate, 100_000 * random.randint(3, 60)
    # Of retail size, and so left out of the estimates.
    for paper in papers[24:]:
        rate = _traded_rate(world, paper, world.days[-1], -0.3)
        yield world.days[-1], paper.code, "secundario", rate, 1000 * random.randint(2, 9)


def _traded_rate(world: World, paper: Unquoted, day: date, wider: float) -> Decimal:
    """The rate that its policy or its brokers give, plus `wider` points of spread."""
    proxied, reference = _proxy_pair(world)
    if paper == proxied:
        return reference.rates[day] + decimal(wider, 4)
    if paper.issuer not in BANKS or paper in quoted(world):
        return paper.quoted_rate + decimal(wider + 0.03 * (paper in quoted(world)), 4)
    du = world.calendar.count(day, paper.maturity)
    spread = BANKS[paper.issuer][1] * (min(du, 1260) / 252) ** 0.25 + wider
    if paper.product == "LFS":
        spread += float(np.interp(du, *np.array(_SUBORDINATION, float).T))
    base = world.economy.fixed_rate(day, du)
    if paper.index_name == "PRE":
        return decimal(base + spread * (1 + base / 100), 4)
    return decimal(spread if paper.rate else 100 * (1 + log1p(spread / 100) / log1p(base / 100)), 4)


def _by_term(world: World) -> Iterator[tuple[object, ...]]:
    """Three brokers quote one bank by term, the last of them in % of the CDI."""
    random, bank = world.random("terms"), "Banco Tucano Fictício S.A."
    for day in world.days[::2]:
        for years in (1, 2, 3, 5):
            for broker in BROKERS[:3]:
                spread = BANKS[bank][1] * years**0.25 + random.gauss(0, 0.02)
                percent = f"{decimal(100 * (1 + spread / CDI), 1)}% CDI"
                rate = percent if broker == BROKERS[2] else f"DI+{decimal(spread, 2)}"
                yield day, broker, bank, "senior", f"{years}a", rate.replace(".", ",")
