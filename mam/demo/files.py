"""The made-up world, written in ANBIMA's layouts and in the templates."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from mam.core.importing import import_file
from mam.core.models import User
from mam.core.rounding import truncate
from mam.demo.funds import CUSTODIAN, CUSTODIAN_CNPJ, FUNDS
from mam.demo.marks import INDICES_STEM
from mam.demo.papers import Paper
from mam.demo.world import World

_TITLE = "Demonstração do MaM - dados fictícios no leiaute da ANBIMA"
_FEDERAL_HEADER = (
    "Titulo@Data Referencia@Codigo SELIC@Data Base/Emissao@Data Vencimento@Tx. Compra@Tx. Venda@"
    "Tx. Indicativas@PU@Desvio padrao@Interv. Ind. Inf. (D0)@Interv. Ind. Sup. (D0)@"
    "Interv. Ind. Inf. (D+1)@Interv. Ind. Sup. (D+1)@Criterio"
)
_DEBENTURE_HEADER = (
    "Código@Nome@Repac./  Venc.@Índice/ Correção@Taxa de Compra@Taxa de Venda@Taxa Indicativa@"
    "Desvio Padrão@Intervalo Indicativo Minimo@Intervalo Indicativo Máximo@PU@% PU Par / % VNE@"
    "Duration@% Reune@Referência NTN-B"
)
_FUND_HEADER = "fundo;cnpj;benchmark;gestor;cnpj_gestor;custodiante;cnpj_custodiante"
_ASSET_HEADER = (
    "codigo;tipo;emissor;cnpj_emissor;setor;rating;emissao;vencimento;valor_nominal;indexador;"
    "percentual;taxa;juros_a_cada_meses;primeiro_juros;dia_aniversario"
)
_SELIC_CODES = {"LTN": 100000, "LFT": 210100, "NTN-B": 760199, "NTN-C": 770100, "NTN-F": 950199}

Row = Sequence[object]


class File(NamedTuple):
    name: str
    data: bytes


class Later(NamedTuple):
    """A file that comes on the evening of `day`, and not with the register."""

    day: date
    file: File


def due(made_up: Iterable[File | Later], day: date | None = None) -> list[File]:
    """What comes on `day`. With no day, what is there from the start."""
    if day is None:
        return [one for one in made_up if isinstance(one, File)]
    return [one.file for one in made_up if isinstance(one, Later) and one.day == day]


def import_all(actor: User, made_up: Iterable[File]) -> None:
    for name, data in made_up:
        import_file(actor=actor, name=name, data=data)


def template(name: str, header: str, rows: Iterable[Row]) -> File:
    return File(name, _text([header], rows, ";").encode("utf-8-sig"))


def day_by_day(world: World, stem: str, header: str, rows: Iterable[Row]) -> Iterator[File | Later]:
    """A template's rows, each in the file of the first day on which it could be known."""
    dated = [n for n, name in enumerate(header.split(";")) if name in ("data", "divulgacao")]
    by_day = defaultdict(list)
    for row in rows:
        known = max(cell for n in dated if isinstance(cell := row[n], date))
        by_day[world.days[bisect_left(world.days, known)]].append(row)
    for day, own in by_day.items():
        file = template(f"{stem}-{day}.csv", header, own)
        yield file if day == world.days[0] else Later(day, file)


def index_files(world: World) -> Iterator[File | Later]:
    series = world.economy.series
    rows = ((name, *value) for name in series for value in series[name])
    return day_by_day(world, INDICES_STEM, "serie;data;valor;divulgacao", rows)


def opening_files(world: World) -> list[File]:
    custodian = CUSTODIAN, CUSTODIAN_CNPJ
    funds = ((f.name, f.cnpj, f.benchmark, f.manager, f.manager_cnpj, *custodian) for f in FUNDS)
    events = ((p.terms.code, *event) for p in world.debentures for event in p.terms.events)
    return [
        template("fundos.csv", _FUND_HEADER, funds),
        template("ativos.csv", _ASSET_HEADER, map(_asset_row, world.debentures)),
        template("eventos.csv", "codigo;data;evento;percentual", events),
        *due(index_files(world)),
    ]


def daily_files(world: World, day: date) -> list[File]:
    vertices = (
        (name, day, du, rate)
        for name, curve in world.economy.curves(day).items()
        for du, rate in zip(curve.du, curve.rates, strict=True)
    )
    statements = [statement for statement in world.statements if statement.day == day]
    positions = ((s.fund.name, day, *holding) for s in statements for holding in s.holdings.items())
    balances = ((s.fund.name, day, s.cash, s.payable, s.quotas) for s in statements)
    federal = (_federal_row(world, paper, day) for paper in world.federal)
    debentures = (_debenture_row(world, paper, day) for paper in world.debentures)
    return [
        _anbima(f"ms{day:%y%m%d}.txt", _FEDERAL_HEADER, federal),
        _anbima(f"db{day:%y%m%d}.txt", _DEBENTURE_HEADER, debentures),
        template(f"curvas-{day}.csv", "curva;data;dias_uteis;taxa", vertices),
        template(f"posicoes-{day}.csv", "fundo;data;codigo;quantidade", positions),
        template(f"saldos-{day}.csv", "fundo;data;caixa;a_pagar;cotas", balances),
    ]


def _asset_row(paper: Paper) -> Row:
    terms, issuer = paper.terms, paper.issuer
    assert issuer
    return (
        *(terms.code, "DEBENTURE", issuer.name, issuer.cnpj, issuer.sector, issuer.rating),
        *(terms.issue, terms.maturity, terms.face, terms.index, terms.index_percent, terms.rate),
        *(terms.coupon_months, terms.first_coupon, terms.anniversary),
    )


def _federal_row(world: World, paper: Paper, day: date) -> Row:
    terms, rate = paper.terms, paper.rates[day]
    half = Decimal("0.003" if terms.method == "LFT" else "0.012")
    interval = rate - 20 * half, rate + 20 * half
    return (
        *(terms.method, f"{day:%Y%m%d}", _SELIC_CODES[terms.method]),
        *(f"{terms.issue:%Y%m%d}", f"{terms.maturity:%Y%m%d}", rate + half, rate - half, rate),
        *(world.closes[day][terms.code].pu, half / 4, *interval, *interval, "Calculado"),
    )


def _debenture_row(world: World, paper: Paper, day: date) -> Row:
    terms, rate, close = paper.terms, paper.rates[day], world.closes[day][paper.terms.code]
    assert paper.issuer and close.pu_par
    deviation = Decimal("0.05" if terms.rate else "0.4")
    return (
        *(terms.code, paper.issuer.name.upper(), terms.maturity, _remuneration(paper)),
        *(rate + 3 * deviation, rate - 3 * deviation, rate),
        *(deviation, rate - deviation, rate + deviation),
        *(close.pu, truncate(100 * close.pu / close.pu_par, 4), close.duration, None, None),
    )


def _remuneration(paper: Paper) -> str:
    terms = paper.terms
    if terms.rate is None:
        return f"{_cell(terms.index_percent)}% do DI"
    name = {"CDI": "DI +", "IPCA": "IPCA +", "PRE": "PREFIXADO"}[terms.index]
    return f"{name} {_cell(terms.rate)}%"


def _anbima(name: str, header: str, rows: Iterable[Row]) -> File:
    return File(name, _text([_TITLE, "", header], rows, "@").encode("latin-1"))


def _text(head: list[str], rows: Iterable[Row], separator: str) -> str:
    return "\r\n".join([*head, *(separator.join(map(_cell, row)) for row in rows), ""])


def _cell(value: object) -> str:
    if isinstance(value, date):
        return f"{value:%d/%m/%Y}"
    if isinstance(value, Decimal):
        return f"{value:f}".replace(".", ",")
    return "" if value is None else str(value)
