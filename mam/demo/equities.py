"""A multi-asset fund: shares, funds, foreign and appraised assets, in their publishers' layouts."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal

from mam.core import wording
from mam.core.models import User
from mam.demo import people
from mam.demo.economy import CDI, decimal, walk
from mam.demo.files import File, Later, day_by_day, due, import_all, template
from mam.demo.papers import made_up_cnpj
from mam.demo.world import World
from marketdata.layouts.cotahist import WIDTH
from marketdata.models import StatedValue
from marketdata.quotes.selectors import unchecked_prices
from marketdata.quotes.services import vendor_prices_check
from pricing.market.stated.services import report_save

FUND = "Fictício Multiativos FIF"
VENDOR = "Cotações Globais Fictícia"
# Each ticker's type, first price and FATCOT.
LISTED = {
    "ZZMN3": ("ACAO", 31.4, 1),
    "ZZEL4": ("ACAO", 12.8, 1),
    "ZZIX11": ("ETF", 118.0, 1),
    "ZZLG11": ("FII", 96.5, 1),
    "ZZFN11": ("FUNDO_LISTADO", 2.6, 10_000),
    "ZZTC34": ("BDR", 49.7, 1),
}
ABROAD = {"ZZTC US": 184.0, "ZZ GLOBAL FUND": 27.5, "ZZ BOND 5.25": 98.4}
RIGHT, SUBSCRIPTION_PRICE, RIGHT_DAYS = "ZZMN1", 12, 40
INVESTED = made_up_cnpj(9302)
HOLDINGS = {
    **dict.fromkeys(("ZZMN3", "ZZEL4", "ZZTC34"), 120_000),
    **dict.fromkeys(("ZZIX11", "ZZLG11", RIGHT, "ZZMN9", "ZZ GLOBAL FUND"), 20_000),
    **dict.fromkeys((INVESTED, "ZZ COTA RESTRITA"), 4_000_000),
    **dict.fromkeys(("ZZTC US", "ZZ BOND 5.25"), 1_500),
    **dict.fromkeys(("ZZ STARTUP", "ZZ OPERADORA", "ZZ ALUGUEL ZZMN3"), 50_000),
    "ZZFN11": 90_000_000,
    "ZZ GALPAO": 1,
}


def import_equities(world: World) -> None:
    analyst = people.analyst()
    import_all(analyst, due(made_up(world)))
    first = world.days[0]
    for code, kind, age, value, units in (
        # Old enough for its renewal to be near in the calendar of duties.
        ("ZZ GALPAO", StatedValue.Kind.APPRAISAL, 320, 18_500_000, 1),
        ("ZZ OPERADORA", StatedValue.Kind.EQUITY, 60, 42_000_000, 1_000_000),
    ):
        if not StatedValue.objects.filter(code=code).exists():
            row = StatedValue(code=code, kind=kind, day=first - timedelta(age))
            row.value, row.units, row.author = Decimal(value), Decimal(units), "Peritos Fictícios"
            text = f"Documento fictício. {code}: R$ {value}.\n".encode()
            report_save(actor=analyst, row=row, file_name=f"{kind.value}-ficticio.txt", report=text)


def import_vendor_prices(world: World, day: date) -> None:
    prices = (
        (day, VENDOR, code, decimal(_path(world, code, start, 0.003)[day], 2))
        for code, start in ABROAD.items()
    )
    file = template(f"precos-exterior-{day}.csv", "data;fornecedor;codigo;pu", prices)
    # As if from the inbox folder, so that the other analyst stays free to publish.
    import_all(User.objects.system(), [file])
    if waiting := list(unchecked_prices().filter(vendor_name=VENDOR).values_list("pk", flat=True)):
        vendor_prices_check(actor=people.analyst(), price_ids=waiting, accepted=True)


def _path(world: World, name: str, start: float, size: float = 0.006) -> dict[date, float]:
    steps = walk(world.random(name), len(world.days), size)
    return {day: start * (1 + step) for day, step in zip(world.days, steps, strict=True)}


def _assets(world: World) -> File:
    first, calendar = world.days[0], world.calendar
    strike = {
        "preco_exercicio": SUBSCRIPTION_PRICE,
        "vencimento": calendar.shift(first, RIGHT_DAYS),
    }
    bond = {"valor_nominal": 1000, "taxa": Decimal("5.25"), "juros_a_cada_meses": 6}
    terms: dict[str, dict[str, object]] = {
        **{code: {"tipo": product} for code, (product, *_) in LISTED.items()},
        RIGHT: {"tipo": "DIREITO", "ativo_objeto": "ZZMN3", **strike},
        "ZZMN9": {"tipo": "RECIBO", "ativo_objeto": "ZZMN3"},
        "ZZ ALUGUEL ZZMN3": {"tipo": "ALUGUEL", "ativo_objeto": "ZZMN3", "taxa": 3},
        INVESTED: {"tipo": "COTA", "emissor": "Fictício Investido DI FIF"},
        "ZZ COTA RESTRITA": {"tipo": "COTA"},
        "ZZTC US": {"tipo": "ACAO_EXTERIOR", "moeda": "USD"},
        "ZZ GLOBAL FUND": {"tipo": "FUNDO_EXTERIOR", "moeda": "USD"},
        "ZZ BOND 5.25": {"tipo": "TITULO_EXTERIOR", "moeda": "USD", **bond},
        "ZZ GALPAO": {"tipo": "IMOVEL"},
        "ZZ STARTUP": {"tipo": "PARTICIPACAO", "custo": 40, "data_aquisicao": first},
        "ZZ OPERADORA": {"tipo": "PARTICIPACAO_MEP"},
    }
    terms["ZZ BOND 5.25"]["vencimento"] = first + timedelta(1825)
    columns = list(dict.fromkeys(name for row in terms.values() for name in row))
    rows = ((code, first, *map(row.get, columns)) for code, row in terms.items())
    return template("ativos-multiativos.csv", ";".join(["codigo", "emissao", *columns]), rows)


def _closes(world: World) -> Iterator[Later]:
    paths = {code: _path(world, code, start) for code, (_, start, _) in LISTED.items()}
    paths[RIGHT] = {
        day: price - SUBSCRIPTION_PRICE / (1 + CDI / 100) ** ((RIGHT_DAYS - number) / 252)
        for number, (day, price) in enumerate(paths["ZZMN3"].items())
    }
    factors = {code: factor for code, (*_, factor) in LISTED.items()}
    for day in filter(world.calendar.is_trading_day, world.days):
        lines = [
            cotahist_line(day, code, round(path[day] * 100), factors.get(code, 1))
            for code, path in paths.items()
        ]
        yield Later(
            day, File(f"COTAHIST_D{day:%d%m%Y}.TXT", cotahist(day, lines).encode("latin-1"))
        )


def cotahist_line(day: date, code: str, cents: int, factor: int = 1) -> str:
    return (
        f"01{day:%Y%m%d}02{code:12}010{'FICTICIA':12}{'':13}R$  {f'{cents:013}' * 7}"
        f"{120:05}{1000 * factor:018}{1000 * cents:018}{0:014}99991231{factor:07}{0:013}{'':12}100"
    )


def cotahist(day: date, lines: list[str]) -> str:
    stamp = f"COTAHIST.{day:%Y}BOVESPA {day:%Y%m%d}"
    whole = [f"00{stamp}", *lines, f"99{stamp}{len(lines) + 2:011}"]
    return "".join(f"{line:{WIDTH}}\r\n" for line in whole)


def made_up(world: World) -> Iterator[File | Later]:
    first = world.days[0]
    growth = {day: (1 + CDI / 100) ** (number / 252) for number, day in enumerate(world.days)}
    yield _assets(world)
    yield template("fundos-multiativos.csv", "fundo;cnpj", [(FUND, made_up_cnpj(9301))])
    lots = ((FUND, first, *lot) for lot in HOLDINGS.items())
    yield template("posicoes-multiativos.csv", "fundo;data;codigo;quantidade", lots)
    balance = (FUND, first, 21_000_000, 60_000_000)
    yield template("saldos-multiativos.csv", "fundo;data;caixa;cotas", [balance])
    yield from _closes(world)
    yield from (Later(day, _daily_report(day, factor)) for day, factor in growth.items())
    quotas = (
        (day, "ZZ COTA RESTRITA", decimal(1.35 * factor, 8), "Outra Administradora Fictícia")
        for day, factor in growth.items()
    )
    yield from day_by_day(world, "cotas-administrador", "data;codigo;cota;administrador", quotas)
    dollars = _path(world, "clean dollar", 5.4, 0.003).items()
    rates = (("DOLAR_CUPOM_LIMPO", day, decimal(rate, 4)) for day, rate in dollars)
    yield from day_by_day(world, "dolar-cupom-limpo", "serie;data;valor", rates)


def _daily_report(day: date, growth: float) -> File:
    text = (
        "TP_FUNDO_CLASSE;CNPJ_FUNDO_CLASSE;ID_SUBCLASSE;DT_COMPTC;VL_TOTAL;VL_QUOTA;"
        "VL_PATRIM_LIQ;CAPTC_DIA;RESG_DIA;NR_COTST\r\n"
        f"CLASSES - FIF;{wording.cnpj(INVESTED)};;{day};{growth * 2e8:.2f};{2 * growth:.12f};"
        f"{growth * 2e8:.2f};0.00;0.00;40\r\n"
    )
    return File(f"inf_diario_fi_ficticio-{day}.csv", text.encode("latin-1"))
