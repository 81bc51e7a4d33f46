"""The `negocios` template: trades, new issues and auctions that a person lists."""

from dataclasses import replace
from decimal import Decimal
from typing import Any

from instruments.layouts.columns import AssetCode
from instruments.layouts.fractions import check_quoted_rates
from instruments.models import AssetTerms
from instruments.products import PRODUCTS, Family, parse_federal
from mam.core.calendars import LAST_DAY
from mam.core.importing import Report, register
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.parsing import ParseError
from mam.core.reading import Choice, Column, Day, Table, Template, Text
from mam.core.rounding import round_half_up
from marketdata.families import quoted_family
from marketdata.layouts.parties import (
    FAMILY,
    READ_AS,
    RateKind,
    issuers_named,
    take_rates,
)
from marketdata.layouts.trade_files import AMOUNT, CODE, ISIN, TradeFile
from marketdata.models import Trade
from marketdata.quotes.rates import Rate, parse_rate
from marketdata.quotes.selectors import terms_by_code
from marketdata.quotes.units import as_rate, misfit, quoted_in, rate_doubt

# How far a stated volume may be from quantity × PU before it is questioned.
_VOLUME_TOLERANCE = Decimal("0.01")

ORIGINS = {
    "secundario": Trade.Origin.SECONDARY,
    "emissao": Trade.Origin.ISSUE,
    "leilao": Trade.Origin.AUCTION,
}

TEMPLATE = Template(
    (
        Column("data", Day(), required=True, help=noop("The trade's date."), example="11/02/2025"),
        Column(
            "codigo",
            AssetCode(CODE.max_length),
            required=True,
            help=noop("The asset's code. Its terms are needed to turn the deal into a spread."),
            example="CDB-EXEMPLO",
        ),
        Column(
            "origem",
            Choice(tuple(ORIGINS), {"secundaria": "secundario", "negocio": "secundario"}),
            required=True,
            help=noop("A secondary trade, a new issue or a Treasury auction."),
            example="secundario",
        ),
        Column(
            "taxa",
            RateKind((-50, 900), percent=True),
            help=noop("As ANBIMA quotes that paper, in percent. Give this, the PU or both."),
            example="1,25",
        ),
        Column("pu", AMOUNT, help=noop("The price of one unit."), example="1012,5"),
        Column("quantidade", AMOUNT, help=noop("Units traded."), example="2000"),
        Column(
            "volume",
            AMOUNT,
            help=noop("In reais. If blank, the quantity times the PU."),
            example="2025000",
        ),
        Column("tipo", Text(20, upper=True), help=noop("The product, such as CDB."), example="CDB"),
        Column("emissor", Text(), help=noop("The issuer's name."), example="Banco Exemplo S.A."),
        Column("isin", ISIN, help=noop("The asset's ISIN.")),
        Column(
            "id",
            Text(60),
            help=noop("The trade's number. With B3's own, a trade in both files counts once."),
        ),
        Column(
            "vencimento",
            Day(),
            help=noop(
                "With the issuer and a rate, it makes evidence of paper that is not registered."
            ),
        ),
        FAMILY,
    ),
    day_column="data",
    whole=("data", "codigo", "origem"),
)


@register
class Trades(TradeFile):
    key = "negocios"
    label = noop("Trades")
    description = noop(
        "Trades, new issues and Treasury auctions. A file replaces the earlier rows of the same "
        "date, code, origin and id."
    )
    template = TEMPLATE
    publisher = Trade.Publisher.TEMPLATE

    def check(self, table: Table) -> None:
        super().check(table)
        _take_units(table)
        check_quoted_rates(table, "taxa")
        numbered: set[tuple[Any, ...]] = set()
        for index, row in table.records():
            _check_deal(table, index, row)
            if row["id"] and (key := (row["data"], row["codigo"], row["id"])) in numbered:
                table.refuse(index, "id", msg("An earlier row has the same date, code and id."))
            elif row["id"]:
                numbered.add(key)

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        names = [name if rate else None for name, rate in table.rows("emissor", READ_AS)]
        issuers = issuers_named(batch, table, {i: n for i, n in enumerate(names) if n}, report)
        columns = table.columns | {"issuer": [name and issuers[name] for name in names]}
        super().store(batch, replace(table, columns=columns), report)

    def particulars(self, row: dict[str, Any]) -> dict[str, Any]:
        federal = parse_federal(row["codigo"])
        product = federal[0] if federal else row["tipo"] or ""
        own = {"product": product, "origin": ORIGINS[row["origem"]].value}
        if not (rate := parse_rate(row[READ_AS] or "")):
            return own
        unit, benchmark = quoted_in(rate)
        known = PRODUCTS.get(product)
        family = row["familia"] or (known and known.family) or Family.BANK_SENIOR
        return own | {
            "issuer": row["issuer"],
            "maturity": row["vencimento"],
            "family": family.value,
            "unit": unit,
            "benchmark": benchmark,
        }


def _take_units(table: Table) -> None:
    """Leave bare figures as the rates, and keep the units of paper that is not registered."""
    rates = take_rates(table)
    rows = [
        (index, row, rate)
        for index, row in table.records()
        if (rate := rates[index]) and (rate.unit or row["vencimento"])
    ]
    terms = terms_by_code({row["codigo"] for _, row, _ in rows})
    table.columns[READ_AS] = [None] * len(table)
    for index, row, rate in rows:
        if terms[row["codigo"]] is None and row["vencimento"]:
            _describe(table, index, row, rate)
        elif cause := misfit(terms[row["codigo"]], rate):
            table.refuse(index, "taxa", cause)


def _describe(table: Table, index: int, row: dict[str, Any], rate: Rate) -> None:
    """A bare figure that says too little is kept, and counts once the paper has terms."""
    fault = table.refuse if rate.unit else table.warn
    if not row["data"] < row["vencimento"] < LAST_DAY:
        cause = msg("The maturity must come after the trade's date, and within the calendar.")
        table.refuse(index, "vencimento", cause)
    elif not row["emissor"]:
        fault(index, "emissor", msg("Paper that is not registered needs its issuer to count."))
    else:
        try:
            table[READ_AS][index] = str(as_rate(rate.value, *quoted_in(rate)))
        except ParseError as error:
            fault(index, "taxa", error.message)
        else:
            product = row["tipo"] or ""
            family = quoted_family(AssetTerms(product=product)) if product in PRODUCTS else ""
            if question := rate_doubt(rate, None, family, product):
                table.warn(index, "taxa", question)


def _check_deal(table: Table, index: int, row: dict[str, Any]) -> None:
    worth = row["quantidade"] * row["pu"] if row["quantidade"] and row["pu"] else None
    if row["taxa"] is None and row["pu"] is None:
        table.refuse(index, "taxa", msg("Give the rate, the PU or both."))
    elif not (worth or row["volume"]):
        table.refuse(index, "volume", msg("Give the volume, or the quantity and the PU."))
    elif worth and row["volume"] and abs(row["volume"] / worth - 1) > _VOLUME_TOLERANCE:
        cause = msg("The quantity times the PU is %(value)s.", value=round_half_up(worth, 2))
        table.warn(index, "volume", cause)
    if row["origem"] == "leilao" and not parse_federal(row["codigo"]):
        cause = msg("An auction needs a federal bond's code, such as LTN 2029-01-01.")
        table.refuse(index, "codigo", cause)
    if row["tipo"] and row["tipo"] not in PRODUCTS:
        table.warn(index, "tipo", msg("“%(text)s” is not a known product.", text=row["tipo"]))
