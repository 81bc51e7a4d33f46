"""The rates of the `cotacoes` template: none at all, a bid and an ask, or one with its unit."""

from mam.core.messages import msg, noop
from mam.core.parsing import ParseError
from mam.core.reading import Column, Problem, Table
from marketdata.layouts.parties import READ_AS, RateKind, take_rates
from marketdata.quotes.doubts import sides_doubt
from marketdata.quotes.rates import Rate, mid
from marketdata.quotes.selectors import terms_by_code
from marketdata.quotes.storing import MEASURES
from marketdata.quotes.units import for_asset, rate_doubt

_RATE = RateKind(plausible=(-50, 900), percent=True)
SIDES = BID, ASK = (
    Column(
        "taxa_compra",
        _RATE,
        help=noop("The bid. With the ask, it gives a blank rate its mid."),
        aliases=("compra", "bid"),
    ),
    Column("taxa_venda", _RATE, help=noop("The ask."), aliases=("venda", "ask")),
)


def drop_unanswered(table: Table) -> None:
    """Leave out the rows with `n/d`, a dash, a blank or one side only, unless all are so."""
    if table.problems:
        return
    kept = []
    for index, (*figures, bid, ask) in enumerate(table.rows(*MEASURES, BID.name, ASK.name)):
        if any(one is not None for one in figures) or None not in (bid, ask):
            kept.append(index)
        elif bid is not None or ask is not None:
            table.warn(index, "", msg("A bid or an ask alone gives no mid."))
        elif "prazo" not in table.present:
            table.warn(index, "taxa", msg("It has no figure, and was left out."))
    if not 0 < len(kept) < len(table):
        return
    # A daily request comes back with many, so they are only counted.
    if "prazo" in table.present:
        left = msg("Rows left out for having no figure: %(count)s.", count=len(table) - len(kept))
        table.warnings.append(Problem(left))
    table.keep(kept)


def take_mids(table: Table) -> list[Rate | None]:
    """Each row's rate with its unit, which is the mid where it gives only the two sides."""
    rates, bids, asks = (take_rates(table, name) for name in ("taxa", BID.name, ASK.name))
    for index, (bid, ask) in enumerate(zip(bids, asks, strict=True)):
        if not (bid and ask):
            table[BID.name][index] = table[ASK.name][index] = None
            continue
        try:
            rate = rates[index] = rates[index] or mid(bid, ask)
        except ParseError as error:
            table.refuse(index, ASK.name, error.message)
            continue
        table["taxa"][index] = rate.value
        if cause := sides_doubt(bid.value, ask.value):
            table.warn(index, ASK.name, cause)
    return rates


def fit_to_assets(table: Table, rates: list[Rate | None]) -> None:
    """Check each unit against its asset. One that must be stored goes to the column `READ_AS`."""
    table.columns[READ_AS] = [None] * len(table)
    stated = [
        (index, row, rate)
        for index, row in table.records()
        if row["codigo"] and (rate := rates[index]) and rate.index
    ]
    terms = terms_by_code({row["codigo"] for _, row, _ in stated})
    for index, row, rate in stated:
        try:
            own = for_asset(terms[row["codigo"]], rate, row["data"])
        except ParseError as error:
            table.refuse(index, "taxa" if "taxa" in table.present else BID.name, error.message)
            continue
        table["taxa"][index] = own.value
        if own.unit:
            table[READ_AS][index] = str(own)
            if cause := rate_doubt(own):
                table.warn(index, "taxa", cause)
