"""Trades: B3's over-the-counter file, SND's daily sums, and the `negocios` template."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import time
from decimal import Decimal
from operator import attrgetter
from typing import Any

from django.db.models import QuerySet

from instruments.layouts.columns import AssetCode
from instruments.models import AssetTerms
from instruments.products import PRODUCTS, Family, normal_code, parse_federal
from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.calendars import LAST_DAY
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.parsing import ParseError, fold
from mam.core.reading import Choice, Column, Day, Integer, Number, Table, Template, Text
from mam.core.rounding import round_half_up
from marketdata.families import quoted_family
from marketdata.layouts.checks import ZERO, check_days, warn_of_closed_days
from marketdata.layouts.parties import (
    FAMILY,
    READ_AS,
    RateKind,
    issuers_named,
    take_rates,
)
from marketdata.models import Trade
from marketdata.quotes.rates import Rate, parse_rate
from marketdata.quotes.selectors import terms_by_code
from marketdata.quotes.units import as_rate, misfit, quoted_in, rate_doubt

# A spread, a yield or a percentage of the DI.
_RATE = Number((-50, 900), percent=True)
_AMOUNT = Number(positive=True)
_CODE, _ISIN = Text(60, upper=True), Text(12, upper=True)
# How far a stated volume may be from quantity × PU before it is questioned.
_VOLUME_TOLERANCE = Decimal("0.01")

ORIGINS = {
    "secundario": Trade.Origin.SECONDARY,
    "emissao": Trade.Origin.ISSUE,
    "leilao": Trade.Origin.AUCTION,
}
_DONE = ("confirmado", "ajustado b3")
B3_PRODUCTS = {"DEB": "DEBENTURE"}

B3 = Template(
    (
        Column("data", Day(), required=True, aliases=("Data Negocio",)),
        Column("codigo", _CODE, required=True, aliases=("Codigo IF",)),
        Column("tipo", Text(20, upper=True), required=True, aliases=("Instrumento Financeiro",)),
        Column("emissor", Text(), incidental=True),
        Column("quantidade", _AMOUNT, required=True, aliases=("Quantidade Negociada",)),
        Column("pu", _AMOUNT, required=True, aliases=("Preco Negocio",)),
        Column(
            "volume",
            Number(minimum=0),
            required=True,
            aliases=("Volume Financeiro R$",),
            incidental=True,
        ),
        Column("taxa", _RATE, aliases=("Taxa Negocio",), incidental=True),
        # The trades that B3 adjusted may have no number.
        Column(
            "id",
            Text(60),
            required=True,
            may_be_blank=True,
            aliases=("Cod. Identificador do Negocio",),
        ),
        Column("situacao", Text(), required=True, aliases=("Situacao Negocio",)),
        Column("isin", _ISIN, aliases=("Cod. Isin", "Codigo ISIN"), incidental=True),
        Column("origem_negocio", Text(), incidental=True),
        Column("horario_negocio", Text(), incidental=True),
        Column("data_liquidacao", Day(), incidental=True),
    ),
    day_column="data",
    published=True,
)

SND = Template(
    (
        Column("data", Day(), required=True),
        Column("codigo", _CODE, required=True, aliases=("Codigo do Ativo",)),
        Column("emissor", Text(), incidental=True),
        Column("isin", _ISIN, incidental=True),
        Column("quantidade", Integer(minimum=0), required=True, may_be_blank=True),
        Column("numero_negocios", Integer(), required=True, may_be_blank=True, incidental=True),
        Column("pu_minimo", Number(), incidental=True),
        Column("pu", Number(minimum=0), required=True, may_be_blank=True, aliases=("PU Medio",)),
        Column("pu_maximo", Number(), incidental=True),
        Column(
            "percentual_curva", Number(percent=True), aliases=("% PU da Curva",), incidental=True
        ),
    ),
    day_column="data",
    published=True,
)

TEMPLATE = Template(
    (
        Column("data", Day(), required=True, help=noop("The trade's date."), example="11/02/2025"),
        Column(
            "codigo",
            AssetCode(_CODE.max_length),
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
        Column("pu", _AMOUNT, help=noop("The price of one unit."), example="1012,5"),
        Column("quantidade", _AMOUNT, help=noop("Units traded."), example="2000"),
        Column(
            "volume",
            _AMOUNT,
            help=noop("In reais. If blank, the quantity times the PU."),
            example="2025000",
        ),
        Column("tipo", Text(20, upper=True), help=noop("The product, such as CDB."), example="CDB"),
        Column("emissor", Text(), help=noop("The issuer's name."), example="Banco Exemplo S.A."),
        Column("isin", _ISIN, help=noop("The asset's ISIN.")),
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
)


class _Trades(Layout):
    publisher: Trade.Publisher
    # After the templates with which it shares columns, so that they win a tie.
    order = 60

    def check(self, table: Table) -> None:
        table.convert("codigo", normal_code)
        check_days(table)
        warn_of_closed_days(table, (rows[0] for rows in table.groups("data").values()))

    def particulars(self, row: dict[str, Any]) -> dict[str, Any]:
        """The fields of a `Trade` that this layout fills in its own way."""
        raise NotImplementedError

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        trades = [self._trade(batch, table.lines[index], row) for index, row in table.records()]
        span = table.span("data")
        _report_changes(
            Trade.objects.filter(publisher=self.publisher, day__range=span), trades, report
        )
        names = [field.attname for field in Trade._meta.concrete_fields if not field.primary_key]
        bulk.insert(Trade, names, map(attrgetter(*names), trades))

    def _trade(self, batch: Batch, line: int, row: dict[str, Any]) -> Trade:
        return Trade(
            batch_id=batch.pk,
            row=line,
            publisher=self.publisher.value,
            day=row["data"],
            code=row["codigo"],
            reference=row.get("id") or "",
            issuer_name=row["emissor"] or "",
            isin=row["isin"] or "",
            quantity=row["quantidade"],
            pu=row["pu"],
            rate=row.get("taxa"),
            volume=row.get("volume") or round_half_up(row["quantidade"] * row["pu"], 2),
            **self.particulars(row),
        )


@register
class B3Trades(_Trades):
    key = "b3_negocios"
    label = noop("B3 over-the-counter trades")
    description = noop("The day's fixed income trades, one by one. Cancelled ones do not count.")
    template = B3
    subject_column, keeps_odd_rows = "codigo", True
    publisher = Trade.Publisher.B3

    def check(self, table: Table) -> None:
        super().check(table)
        for index in table.where("taxa", [0]):
            table.leave_blank(index, "taxa", ZERO)
        # With no number, each row is a trade of its own.
        numbers = table["id"]
        table.columns["id"] = [
            number or line for number, line in zip(numbers, table.lines, strict=True)
        ]
        for indexes in table.groups("data", "id").values():
            if cancelled := [i for i in indexes if _is_cancelled(table["situacao"][i])]:
                table.repeats.update(set(indexes) - {cancelled[-1]})
        table.require_unique("data", "id")
        table.columns["id"] = numbers
        for (status,), indexes in table.groups("situacao").items():
            if not _is_cancelled(status) and fold(status) not in _DONE:
                cause = msg("Trades marked “%(status)s” were taken as confirmed.", status=status)
                table.warn(indexes[0], "situacao", cause)

    def particulars(self, row: dict[str, Any]) -> dict[str, Any]:
        product = B3_PRODUCTS.get(row["tipo"], row["tipo"])
        return {
            "product": product,
            "cancelled": _is_cancelled(row["situacao"]),
            "settlement": row["data_liquidacao"],
            "time": _time_of(row["horario_negocio"]),
        }


@register
class SndTrades(_Trades):
    key = "snd_negocios"
    label = noop("SND debenture trades")
    description = noop("Each debenture's quantity and mean PU by day, from debentures.com.br.")
    template = SND
    subject_column, keeps_odd_rows = "codigo", True
    publisher = Trade.Publisher.SND

    def check(self, table: Table) -> None:
        super().check(table)
        table.require_unique("data", "codigo")
        for index, row in table.records():
            if not (row["pu"] and row["quantidade"]):
                table.refuse(index, "pu", msg("It has no price or no quantity."))

    def particulars(self, row: dict[str, Any]) -> dict[str, Any]:
        return {"product": "DEBENTURE"}


@register
class Trades(_Trades):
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


def _is_cancelled(status: str) -> bool:
    return "cancel" in fold(status)


def _time_of(text: str | None) -> time | None:
    """B3 writes midnight where it knows no time."""
    try:
        found = time.fromisoformat((text or "").zfill(8))
    except ValueError:
        return None
    return None if found == time.min or found.tzinfo else found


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


def _report_changes(stored: QuerySet[Trade], trades: list[Trade], report: Report) -> None:
    earlier = _by_key(CURRENT.filter(stored).order_by("batch_id", "pk"))
    for key, rows in _by_key(trades).items():
        if old := earlier.get(key):
            name = f"{rows[0].code} {rows[0].reference}".strip()
            report.compare(dated(name, rows[0].day), _figures(old), _figures(rows))


def _by_key(trades: Iterable[Trade]) -> dict[Any, list[Trade]]:
    """Each key's rows in the last batch that has it."""
    found: dict[Any, list[Trade]] = defaultdict(list)
    for trade in trades:
        rows = found[attrgetter(*Trade.KEY)(trade)]
        if rows and rows[0].batch_id != trade.batch_id:
            rows.clear()
        rows.append(trade)
    return found


def _figures(trades: list[Trade]) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    for place, trade in enumerate(trades, start=1):
        status = "cancelado" if trade.cancelled else "confirmado"
        own = {"taxa": trade.rate, "pu": trade.pu, "volume": trade.volume, "situacao": status}
        figures |= {f"{name} ({place})" if place > 1 else name: v for name, v in own.items()}
    return figures
