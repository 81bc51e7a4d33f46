"""A fund of futures, forwards and swaps. Its futures are of months that B3 does not list."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal

from mam.demo import people
from mam.demo.economy import CDI, decimal, walk
from mam.demo.files import File, Later, day_by_day, due, import_all, template
from mam.demo.papers import made_up_cnpj
from mam.demo.world import World
from pricing.engine.fixings import last_number
from pricing.engine.futures import CONTRACTS, pu_from_rate
from pricing.engine.months import day_in, month_of

FUND = "Fictício Macro Derivativos FIF"
OVER_THE_COUNTER = {
    "ZSWAP-PRE-CDI": 1,
    "ZSWAP-IPCA-CDI": 1,
    "ZTERMO-ZZMN3": 5_000,
    "ZNDF-USD": -200_000,
    "ZENERGIA-SE": 2_000,
    "ZENERGIA-NE": -1_500,
}


def import_derivatives(world: World) -> None:
    import_all(people.analyst(), due(made_up(world)))


def made_up(world: World) -> Iterator[File | Later]:
    first, last = world.days[0], world.days[-1]
    february = date(last.year + 3, 2, 1)
    rate, dollar = f"DI1G{february:%y}", f"WDOG{february:%y}"
    near, far = (world.calendar.shift(last, du) for du in (63, 504))
    supply = day_in(month_of(last) + 3)
    paid = world.calendar.following(supply + timedelta(40))
    yield template(
        "ativos-termos.csv",
        "codigo;tipo;emissao;vencimento;ativo_objeto;preco_exercicio;taxa;submercado;mes_suprimento",
        [
            *((code, "FUTURO", first, *[None] * 6) for code in (rate, dollar)),
            ("ZTERMO-ZZMN3", "TERMO_ACAO", first, near, "ZZMN3", 32, Decimal("13.9"), None, None),
            ("ZNDF-USD", "TERMO_MOEDA", first, near, "USD", Decimal("5.55"), None, None, None),
            ("ZENERGIA-SE", "TERMO_ENERGIA", first, paid, None, 205, None, "SE", supply),
            ("ZENERGIA-NE", "TERMO_ENERGIA", first, paid, None, 190, None, "NE", supply),
        ],
    )
    fixed = decimal(world.economy.fixed_rate(first, 518), 2)
    real = decimal(world.economy.real_rate(first, 518), 2)
    ipca = last_number(world.economy.market(first), "IPCA").value
    yield template(
        "ativos-swaps.csv",
        "codigo;tipo;emissao;vencimento;valor_nominal;indexador_ativo;taxa_ativo;"
        "cotacao_inicial_ativo;indexador_passivo",
        [
            ("ZSWAP-PRE-CDI", "SWAP", first, far, 10_000_000, "PRE", fixed, None, "CDI"),
            ("ZSWAP-IPCA-CDI", "SWAP", first, far, 5_000_000, "IPCA", real, ipca, "CDI"),
        ],
    )
    yield from _settlements(world, rate, dollar, february)
    coupons = ((day, du, 5) for day in world.days for du in (21, 252))
    yield from day_by_day(
        world, "cupom-cambial", "data;dias_uteis;taxa;curva", ((*c, "DOC") for c in coupons)
    )
    moves = zip(world.days, walk(world.random("electricity"), len(world.days), 1.5), strict=True)
    levels = (("SE", None, 180), ("NE", None, 162), ("SE", supply, 210))
    yield from day_by_day(
        world,
        "energia",
        "data;submercado;mes_suprimento;preco",
        ((day, *key, decimal(level + move, 2)) for day, move in moves for *key, level in levels),
    )
    yield template("fundo-derivativos.csv", "fundo;cnpj", [(FUND, made_up_cnpj(9481))])
    lots = ((FUND, first, *lot) for lot in ({rate: 120, dollar: -15} | OVER_THE_COUNTER).items())
    yield template("posicoes-derivativos.csv", "fundo;data;codigo;quantidade", lots)
    balance = [(FUND, first, 48_000_000, 30_000_000)]
    yield template("saldos-derivativos.csv", "fundo;data;caixa;cotas", balance)


def _settlements(world: World, rate: str, dollar: str, month: date) -> Iterator[Later]:
    contract, calendar = CONTRACTS["DI1"], world.calendar
    expiry, sessions = contract.expiry(calendar, month), filter(calendar.is_trading_day, world.days)
    moves = walk(world.random("dollar future"), len(world.days), 18)
    before: tuple[date, Decimal, Decimal] | None = None
    for day, move in zip(sessions, moves, strict=False):
        du = calendar.count(day, expiry)
        yearly, quote = decimal(world.economy.fixed_rate(day, du), 3), decimal(6350 + move, 3)
        pu = pu_from_rate(contract, yearly, du, 0)
        eve, last_pu, last_quote = before or (day, pu, quote)
        carried = decimal(float(last_pu) * (1 + CDI / 100) ** (calendar.count(eve, day) / 252), 2)
        rows = [(rate, pu, carried, f"<AdjstdQtTax>{yearly}</AdjstdQtTax>")]
        yield Later(day, price_report(day, [*rows, (dollar, quote, last_quote, "")]))
        before = day, pu, quote


def price_report(day: date, rows: list[tuple[str, Decimal, Decimal, str]]) -> File:
    """BVBG.187 for each ticker, settlement, previous settlement and further elements."""
    reports = "".join(
        f"<PricRpt><Dt>{day}</Dt><TckrSymb>{ticker}</TckrSymb><AdjstdQt>{price}</AdjstdQt>"
        f"<PrvsAdjstdQt>{previous}</PrvsAdjstdQt>{more}</PricRpt>"
        for ticker, price, previous, more in rows
    )
    text = (
        f'<?xml version="1.0"?><Document><BizGrpDtls><TtlNbOfMsg>{len(rows)}</TtlNbOfMsg>'
        f"<BizGrpTp>BVBG.187.01</BizGrpTp></BizGrpDtls>{reports}</Document>"
    )
    return File(f"ajustes-ficticios-{day}.xml", text.encode())
