"""The statements as the tables that `export`, the API and Excel give. Programs rely on the keys."""

from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from mam.core.messages import noop
from mam.core.wording import say
from pricing.analysis.fair_value.holdings import Level
from pricing.analysis.fair_value.statements import Closing, Statement
from pricing.valuation.tally import ZERO

Rows = Iterator[tuple[Any, ...]]


class Total(NamedTuple):
    value: Decimal
    overdue: Decimal
    provision: Decimal
    net: Decimal
    wider: Decimal
    narrower: Decimal
    # The net amount that a spread does not reach.
    unreached: Decimal


def total_of(rows: Iterable[Closing]) -> Total:
    sums = [ZERO] * len(Total._fields)
    for _level, held, shift, _why_not in rows:
        effects = (*shift, ZERO) if shift else (ZERO, ZERO, held.net)
        own = held.value, held.overdue, held.provision, held.net, *effects
        sums = [a + b for a, b in zip(sums, own, strict=True)]
    return Total(*sums)


def by_level(rows: list[Closing]) -> dict[Level, Total]:
    """The three levels always, and the rest where there is any."""
    found = {level: [row for row in rows if row.level is level] for level in Level}
    return {level: total_of(own) for level, own in found.items() if own or level.code.isdigit()}


def _levels(one: Statement) -> Rows:
    for level, total in by_level(one.closing).items():
        yield one.end.run.day, level.code, *total, *one.standings[-1].keys


def _assets(one: Statement) -> Rows:
    for row in one.closing:
        level, held, shift, why_not = row
        amounts = [None] * 4 if level is Level.UNPRICED else total_of([row])[:4]
        effects = (None, None, say(why_not)) if why_not else (*shift, None)
        about = held.day, level.code, held.code or None, held.quantity if held.code else None
        yield *about, *amounts, *effects, *one.standings[-1].keys


def _transfers(one: Statement) -> Rows:
    for day, source, target, moved, _price in one.course.transfers:
        yield day, moved.code or None, source.code, target.code, moved.net, *one.standing


def _roll(one: Statement) -> Rows:
    yield one.first, one.end.run.day, *one.roll.amounts, one.roll.difference, *one.standing


def _rolls(one: Statement) -> Rows:
    for code, roll in one.course.rolls.items():
        yield (
            one.first,
            one.end.run.day,
            code or None,
            *roll.amounts,
            roll.difference,
            *one.standing,
        )


class Table(NamedTuple):
    title: str
    own_keys: tuple[str, ...]
    own_rows: Callable[[Statement], Rows]

    @property
    def keys(self) -> tuple[str, ...]:
        return "fundo", *self.own_keys, "publicado", "versao"

    def rows(self, statements: Iterable[Statement]) -> Rows:
        return ((str(one.fund), *row) for one in statements for row in self.own_rows(one))


_AMOUNTS = ("valor", "vencido", "provisao", "liquido", "efeito_mais_100", "efeito_menos_100")
_ROLL = (
    *("saldo_inicial", "compras", "vendas", "caixa", "ganhos", "provisoes"),
    *("transferencias_entrada", "transferencias_saida", "saldo_final", "diferenca"),
)
TABLES = {
    "fair_value": Table(
        noop("Amounts by level"), ("data", "nivel", *_AMOUNTS, "fora_do_alcance"), _levels
    ),
    "fair_value_assets": Table(
        noop("Assets by level"),
        ("data", "nivel", "codigo", "quantidade", *_AMOUNTS, "motivo"),
        _assets,
    ),
    "level_transfers": Table(
        noop("Transfers between levels"),
        ("data", "codigo", "nivel_anterior", "nivel", "liquido"),
        _transfers,
    ),
    "level3": Table(noop("Level 3 roll-forward"), ("desde", "ate", *_ROLL), _roll),
    "level3_assets": Table(noop("Level 3 by asset"), ("desde", "ate", "codigo", *_ROLL), _rolls),
}
