"""A fund of options and a COE, all on one made-up index or on Copom's decision."""

from collections.abc import Iterator
from math import exp

from mam.demo import people
from mam.demo.credit import BROKERS
from mam.demo.economy import decimal, walk
from mam.demo.files import File, Later, day_by_day, due, import_all, template
from mam.demo.papers import made_up_cnpj
from mam.demo.world import World

FUND, INDEX = "Fictício Estruturado FIF", "ZINDICE"
# Volatility by the call's delta: dearer at the low strikes, as in any stock index.
SMILE = {10: 19.5, 25: 20.2, 37: 21.0, 50: 22.0, 63: 23.3, 75: 25.0, 90: 28.5}
HELD = {
    "ZINDC100": 40_000,
    "ZINDC110": -40_000,
    "ZINDP095": 25_000,
    "ZFLEX-CALL-01": 300,
    "ZCOPOM-MANTEM": 50,
    "ZCOE-ALTA": 9_000,
}


def import_options(world: World) -> None:
    import_all(people.analyst(), due(made_up(world)))


def made_up(world: World) -> Iterator[File | Later]:
    random, first, last = world.random("options"), world.days[0], world.days[-1]
    copom, near, far, end = (world.calendar.shift(last, du) for du in (25, 84, 189, 504))
    yield template(
        "ativos-opcoes.csv",
        "codigo;tipo;emissao;vencimento;ativo_objeto;tipo_opcao;preco_exercicio;estilo_exercicio;"
        "tamanho_contrato",
        [
            ("ZINDC100", "OPCAO", first, near, INDEX, "CALL", 100, None, None),
            ("ZINDC110", "OPCAO", first, near, INDEX, "CALL", 110, None, None),
            ("ZINDP095", "OPCAO", first, near, INDEX, "PUT", 95, "AMERICANA", None),
            ("ZFLEX-CALL-01", "OPCAO_BALCAO", first, far, INDEX, "CALL", 108, None, 100),
            ("ZCOPOM-MANTEM", "OPCAO_COPOM", first, copom, None, None, None, None, 100),
        ],
    )
    note = ("ZCOE-ALTA", "COE", "Banco Jabuti Fictício S.A.", first, end, 1000, INDEX, 100)
    yield template(
        "ativos-coe.csv",
        "codigo;tipo;emissor;emissao;vencimento;valor_nominal;ativo_objeto;preco_inicial;capital;"
        "participacao;teto",
        [(*note, "PROTEGIDO", 120, 60)],
    )
    levels = zip(world.days, walk(random, len(world.days), 0.004), strict=True)
    yield from day_by_day(
        world,
        "indice-ficticio",
        "serie;data;valor",
        ((INDEX, day, decimal(100 * exp(move), 2)) for day, move in levels),
    )
    surfaces = [(day, "", 0.0) for day in world.days]
    surfaces += [(day, name, random.gauss(0.5, 0.3)) for day in world.days[::4] for name in BROKERS]
    yield from day_by_day(
        world,
        "superficies",
        "data;ativo_objeto;contribuidor;dias_uteis;delta;volatilidade",
        (
            (day, INDEX, broker, du, delta, decimal(volatility + lean + du / 500, 2))
            for day, broker, lean in surfaces
            for du in (63, 252, 630)
            for delta, volatility in SMILE.items()
        ),
    )
    yield from day_by_day(
        world,
        "cotacoes-copom",
        "data;contribuidor;codigo;pu",
        (
            (day, broker, "ZCOPOM-MANTEM", decimal(random.gauss(62, 0.6), 2))
            for day in world.days
            for broker in BROKERS
        ),
    )
    yield template("fundo-opcoes.csv", "fundo;cnpj", [(FUND, made_up_cnpj(9471))])
    positions = ((FUND, first, *lot) for lot in HELD.items())
    yield template("posicoes-opcoes.csv", "fundo;data;codigo;quantidade", positions)
    balance = [(FUND, first, 2_500_000, 12_000_000)]
    yield template("saldos-opcoes.csv", "fundo;data;caixa;cotas", balance)
