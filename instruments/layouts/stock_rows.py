"""The rows of a receivables stock: their cents, those already settled, and repeated numbers."""

from collections import Counter
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from instruments.debtors import masked
from instruments.receivable_ids import Facts
from mam.core.messages import msg
from mam.core.reading import Table
from mam.core.reading.kinds import squeeze
from mam.core.rounding import from_units

# A custodian's column that only tells apart two receivables with one number.
PAPER = "nu_documento"
_FACTS = ("cedente", "sacado", "aquisicao", "vencimento", "valor_nominal", PAPER)


def is_custodians(table: Table) -> bool:
    """A person can mend a row of the template. A custodian's report is taken as it comes."""
    return squeeze(table.titles.get("id", "id")) in ("seunumero", "nudocumento")


def to_cents(table: Table, name: str) -> None:
    """To the nearest, because some systems write 185.12 as 185.11999512."""
    values, finer, hundred = table[name], [], Decimal(100)
    for index, value in enumerate(values):
        if value is not None:
            exact = value * hundred
            values[index] = int(exact)
            if values[index] != exact:
                values[index] = int(exact.to_integral_value(ROUND_HALF_UP))
                finer.append(index)
    if name in ("valor_aquisicao", "valor_nominal"):
        table.warn_once(finer, name, msg("It was rounded to the nearest cent."))


def drop_settled(table: Table) -> None:
    """Custodians keep a settled receivable in the stock for a while, at zero or less."""
    theirs, values = is_custodians(table), table["valor_presente"]
    # A column of zeros says nothing, and what has a provision is still owed.
    zero_counts = theirs and any(value and value > 0 for value in values)
    settled = []
    for index, (face, value, provision) in enumerate(
        table.rows("valor_nominal", "valor_presente", "valor_pdd")
    ):
        if face is None or (value or 0) > 0:
            continue
        if face <= 0:
            is_settled = theirs or value is not None
        else:
            is_settled = value is not None and not provision and (value < 0 or zero_counts)
        if is_settled:
            settled.append(index)
    if not settled:
        return
    cause = msg(
        "It is zero or less, so the receivable was left out as settled. The face values left out "
        "add up to R$ %(face)s.",
        face=from_units(sum(table["valor_nominal"][index] for index in settled), 2),
    )
    column = "valor_nominal" if values[settled[0]] is None else "valor_presente"
    table.warn_once(settled, column, cause)
    _drop(table, set(settled))


def _drop(table: Table, indexes: set[int]) -> None:
    """A stock with no other row keeps one of zeros, which says that it is empty."""
    stocks = list(table.rows("fundo", "data"))
    live = {stock for index, stock in enumerate(stocks) if index not in indexes}
    for index in {stocks[i]: i for i in indexes if stocks[i] not in live}.values():
        indexes.remove(index)
        for name in ("valor_aquisicao", "valor_nominal", "valor_presente"):
            table[name][index] = 0
        table["vencimento"][index] = table["aquisicao"][index] = table["data"][index]
    table.keep(index for index in range(len(table)) if index not in indexes)


def facts_in(table: Table, index: int) -> Facts:
    return Facts.of(*(table[name][index] for name in _FACTS if name in table.columns))


def refuse_repeats(table: Table) -> None:
    """Assignors may share an id, and in a custodian's file so may any two different receivables.

    A row that repeats another is refused too: it may be a second receivable.
    """
    keys = list(table.rows("fundo", "data", "id"))
    counts, theirs = Counter(keys), is_custodians(table)
    firsts: dict[tuple[Any, ...], int] = {}
    for index, key in enumerate(keys if len(counts) < len(keys) else ()):
        if counts[key] == 1 or key[2] is None:
            continue
        facts = facts_in(table, index)
        first = firsts.setdefault((*key, facts if theirs else facts.assignor), index)
        if first != index:
            cause = msg(
                "The id %(id)s is already in row %(row)s.",
                id=masked(key[2]),
                row=str(table.lines[first]),
            )
            table.refuse(index, "id", cause)
