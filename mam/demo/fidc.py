"""A made-up FIDC with three series, and a FIDC-NP."""

from collections.abc import Iterator
from datetime import date, timedelta
from random import Random
from typing import Any

from stdnum.br import cpf

from instruments.fidc_services import lastro_record
from instruments.models import Fund, LastroAudit
from mam.demo import people
from mam.demo import receivable_lives as made_up
from mam.demo.economy import decimal
from mam.demo.files import File, import_all, template
from mam.demo.papers import made_up_cnpj
from mam.demo.world import World
from pricing.engine.months import day_in, month_of

FIDC, FIDC_NP = "Fictício Duplicatas FIDC", "Fictício Recuperação FIDC-NP"
RECEIVABLES, DEBTORS = 600, 80
# Days late on the first day, for the first few receivables. None is near a step of the ladder.
DELAYS = (33, 36, 63, 95, 124, 200, 410)


def import_fidcs(world: World) -> None:
    analyst = people.analyst()
    import_all(analyst, _files(world))
    if not LastroAudit.objects.exists():
        lastro_record(
            actor=analyst,
            fund=Fund.objects.get(name=FIDC),
            day=world.days[0],
            auditor="Auditoria Fictícia S/S",
            sampled=120,
            failed=1,
            conclusion="Uma duplicata sem canhoto, recomprada pelo cedente.",
        )


def _files(world: World) -> Iterator[File]:
    first = world.days[0]
    yield template(
        "fundos-fidc.csv", "fundo;cnpj", [(FIDC, made_up_cnpj(9201)), (FIDC_NP, made_up_cnpj(9202))]
    )
    stock = list(_stock(world.random("fidc"), first))
    yield template(
        "recebiveis.csv",
        "fundo;data;id;sacado;documento_sacado;aquisicao;vencimento;valor_aquisicao;valor_nominal",
        stock,
    )
    yield from _history(first)
    thousands = int(sum(row[-2] for row in stock) / 1000)
    yield template(
        "series-fidc.csv",
        "fundo;data;serie;subordinacao;quantidade_cotas;valor_cota;indexador;percentual;taxa",
        [
            (FIDC, first, "Sênior 1", "senior", thousands * 45 // 100, 1000, "CDI", None, 3),
            (FIDC, first, "Sênior 2", "senior", thousands * 25 // 100, 1000, "CDI", 125, None),
            (FIDC, first, "Mezanino", "mezanino", thousands * 12 // 100, 1000, "PRE", None, 21),
            (FIDC, first, "Júnior", "subordinada", thousands * 20 // 100, None, None, None, None),
        ],
    )
    yield template(
        "recuperacoes.csv",
        "fundo;data;carteira;aquisicao;valor_aquisicao;atraso_desde;data_fluxo;recuperacao;"
        "custo_juridico",
        (
            (FIDC_NP, first, name, first, cost, first - timedelta(late), due, back, back // 12)
            for name, cost, late in (("Cartões", 4_000_000, 700), ("Veículos", 2_500_000, 240))
            for half in range(1, 7)
            for due, back in [(first + timedelta(182 * half), cost * (9 - half) // 22)]
        ),
    )
    yield template(
        "saldos-fidc.csv",
        "fundo;data;caixa;cotas",
        [(FIDC, first, 850_000, thousands), (FIDC_NP, first, 300_000, 6800)],
    )


def _history(first: date) -> Iterator[File]:
    """A year of another, smaller book, for the ladder's study. It ends before today's begins."""
    days = [day_in(month_of(first) - back, 31) for back in range(15, 2, -1)]
    lives = made_up.simulate(1, days, debtors=700, failing=0.15, each_year=3)
    stocks = made_up.stock_rows(lives, FIDC, days)
    yield template("recebiveis-anteriores.csv", made_up.STOCK_HEADER, stocks)
    yield template("liquidacoes.csv", made_up.EXITS_HEADER, made_up.exit_rows(lives, FIDC, days))


def _stock(random: Random, first: date) -> Iterator[tuple[Any, ...]]:
    debtors = [_debtor(number) for number in range(DEBTORS)]
    weights = [1 / (number + 4) for number in range(DEBTORS)]
    for number in range(RECEIVABLES):
        if number < len(DELAYS):
            debtor, due = debtors[-1 - number], first - timedelta(DELAYS[number])
        else:
            debtor = random.choices(debtors, weights)[0]
            due = first + timedelta(random.randint(35, 180))
        bought = min(due, first) - timedelta(random.randint(5, 60))
        face = decimal(random.uniform(8_000, 150_000), 2)
        cost = decimal(float(face) / random.uniform(1.22, 1.34) ** ((due - bought).days / 365), 2)
        yield FIDC, first, f"DUP-{number + 1:05}", *debtor, bought, due, cost, face


def _debtor(number: int) -> tuple[str, str]:
    if number % 8 != 7:
        return f"Comércio Fictício {number + 1:02} Ltda", made_up_cnpj(7000 + number)
    # A run of zeros, so that it reads as made up.
    candidates = (f"0000000{number:02}{digits:02}" for digits in range(100))
    return f"Pessoa Fictícia {number + 1:02}", next(filter(cpf.is_valid, candidates))
