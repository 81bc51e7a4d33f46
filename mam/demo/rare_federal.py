"""A fund of seldom traded federal paper: TDAs from trades, the rest from the brokers."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from mam.demo import people
from mam.demo.credit import BROKERS
from mam.demo.economy import decimal
from mam.demo.files import File, Later, day_by_day, due, import_all, template
from mam.demo.papers import made_up_cnpj
from mam.demo.world import World
from pricing.engine.months import day_in, month_of

FUND = "Fictício Tesouro Raro FIF"
# Each kind's coupon, where its series have their own, and its usual market rate.
_KINDS = {
    "NTN-B PRINCIPAL": (None, 7.3),
    "LFT-A": (None, 0.3),
    "LFT-B": (None, 0.25),
    "NTN-D": (12, 6.1),
    "NTN-A": (6, 6.4),
    "NTN-A3": (6, 6.5),
    "NTN-I": (6, 6.6),
}


def import_rare_federal(world: World) -> None:
    import_all(people.analyst(), due(made_up(world)))


def made_up(world: World) -> Iterator[File | Later]:
    random, first = world.random("rare federal"), world.days[0]
    start = month_of(first) - 2
    issue, end = day_in(start, 1), day_in(start + 48, 15)
    codes = {
        kind: f"Z{kind}" if coupon else f"{kind} {end}" for kind, (coupon, _) in _KINDS.items()
    }
    tdas = {f"ZTDA{years}": day_in(start + 12 * years, 1) for years in (1, 2, 3)}
    assets = [(codes[k], k, issue, end, c and 1000, c) for k, (c, _) in _KINDS.items()]
    yield template(
        "ativos-tesouro-raro.csv",
        "codigo;tipo;emissao;vencimento;valor_nominal;taxa",
        [*assets, *((code, "TDA", issue, day, 100, 3) for code, day in tdas.items())],
    )
    yield from day_by_day(
        world, "indices-tesouro-raro", "serie;data;valor;divulgacao", _indices(world, issue)
    )
    yield template("fundos-tesouro-raro.csv", "fundo;cnpj", [(FUND, made_up_cnpj(9171))])
    held = [(FUND, first, code, 500) for code in (*codes.values(), *tdas)]
    yield template("posicoes-tesouro-raro.csv", "fundo;data;codigo;quantidade", held)
    balance = [(FUND, first, 250_000, 20_000_000)]
    yield template("saldos-tesouro-raro.csv", "fundo;data;caixa;cotas", balance)
    quotes = (
        (day, broker, codes[kind], decimal(random.gauss(rate, 0.01), 4))
        for kind, (_, rate) in _KINDS.items()
        for day in world.days[::4]
        for broker in BROKERS
    )
    yield from day_by_day(world, "cotacoes-tesouro-raro", "data;contribuidor;codigo;taxa", quotes)
    trades = (
        (day, code, "secundario", decimal(random.gauss(rate, 0.02), 2), 400_000)
        for day in world.days[::5]
        for code, rate in (("ZTDA1", 11.2), ("ZTDA3", 11.9))
    )
    yield from day_by_day(world, "negocios-tda", "data;codigo;origem;taxa;volume", trades)


def _indices(world: World, issue: date) -> Iterator[tuple[str, date, Decimal, date]]:
    """The TR and the dollar."""
    first, calendar = world.days[0], world.calendar
    for month in range(month_of(issue), month_of(world.days[-1]) + 1):
        yield "TR", day_in(month, 1), Decimal("0.17"), max(first, day_in(month, 1))
    eves = {calendar.shift(calendar.following(issue), -1), calendar.shift(first, -1)}
    for day in (*sorted(eves), *world.days):
        yield "PTAX", day, Decimal("5.40"), max(first, day)
