"""The `cotacoes` and `precos_fornecedor` templates: what brokers and vendors say."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from instruments.layouts.columns import CODE
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.parsing import fold
from mam.core.reading import BadFile, Column, Day, Number, Problem, Table, Template, Text
from mam.core.reading.kinds import squeeze
from marketdata.layouts import issuer_quotes, quoted_rates
from marketdata.layouts.checks import warn_of_closed_days
from marketdata.layouts.contributors import CONTRIBUTOR
from marketdata.layouts.parties import READ_AS, RateKind
from marketdata.models import Channel, VendorPrice
from marketdata.models.quotes import ISSUER_MARK
from marketdata.quotes.doubts import doubt
from marketdata.quotes.pool import Pool, cited_as
from marketdata.quotes.rates import parse_rate
from marketdata.quotes.selectors import terms_by_code, vendor_prices
from marketdata.quotes.services import NO_FIGURE
from marketdata.quotes.storing import MEASURES, compare, not_registered, quotes_insert
from marketdata.quotes.terms import new_quote
from marketdata.quotes.units import stored_fields

_CHANNELS = {channel: channel for channel in Channel.values} | {"ligacao": Channel.PHONE.value}

DAY = Column("data", Day(), required=True, help=noop("The day quoted."), example="11/02/2025")
FIGURES = (
    Column(
        "taxa",
        Number(plausible=(-50, 900), percent=True),
        help=noop("The rate, as ANBIMA quotes that paper."),
        example="1,25",
    ),
    Column("pu", Number(positive=True), help=noop("The unit price, in the asset's currency.")),
    Column(
        "volatilidade",
        Number(plausible=(0, 900), percent=True, positive=True),
        help=noop("An option's volatility, as a yearly percentage."),
    ),
)


class FiguresLayout(Layout):
    # The column that names who gave the figures.
    giver: str

    def check(self, table: Table) -> None:
        for index, row in table.records():
            if all(row[column] is None for column in MEASURES):
                table.refuse(index, "taxa", NO_FIGURE)
            elif row["taxa"] is not None and row["taxa"] <= -100:
                table.refuse(index, "taxa", msg("A rate must be above -100%."))
        warn_of_closed_days(table, (index for index, _ in table.records()))

    def rows(self, table: Table, report: Report) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
        """Each row with its fields as a model takes them. The givers must be keys by now."""
        table.require_unique("data", self.giver, "codigo")
        table.raise_problems()
        codes = sorted(code for code in set(table["codigo"]) if not code.startswith(ISSUER_MARK))
        terms = terms_by_code(codes)
        if unknown := [code for code in codes if terms[code] is None]:
            report.warnings.add(not_registered(unknown))
        for index, row in table.records():
            for column, measure in MEASURES.items() if row["codigo"] in terms else ():
                # A rate that kept its unit was questioned in that unit.
                value = None if column == "taxa" and row.get(READ_AS) else row[column]
                if value is not None and (cause := doubt(terms[row["codigo"]], measure, value)):
                    table.warn(index, column, cause)
            fields = {"day": row["data"], "code": row["codigo"], "row": table.lines[index]}
            yield row, fields | {measure: row[column] for column, measure in MEASURES.items()}


@register
class Quotes(FiguresLayout):
    key = "cotacoes"
    label = noop("Brokers' quotes")
    description = noop("Rates, PUs or volatilities from the pool. The file is their evidence.")
    giver = "contribuidor"
    template = Template(
        (
            DAY,
            CONTRIBUTOR,
            replace(CODE, required=False, unless="emissor"),
            replace(
                FIGURES[0],
                kind=RateKind(plausible=(-50, 900), percent=True),
                help=noop("As ANBIMA quotes that paper, or with its unit: 104% CDI, DI+1,25."),
            ),
            *FIGURES[1:],
            Column("canal", Text(40), help=noop("How the quote came."), example="e-mail"),
            *issuer_quotes.COLUMNS,
            *quoted_rates.SIDES,
        ),
        day_column="data",
    )

    def check(self, table: Table) -> None:
        if "codigo" not in table.present and not {"emissor", "prazo"} <= table.present:
            raise BadFile([Problem(issuer_quotes.NO_SUBJECT, column="codigo")])
        quoted_rates.drop_unanswered(table)
        rates = quoted_rates.take_mids(table)
        quoted_rates.fit_to_assets(table, rates)
        for index, row in table.records():
            if row["codigo"] is None:
                table["codigo"][index] = issuer_quotes.check_row(table, index, rates[index])
        super().check(table)

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        subjects = issuer_quotes.give_codes(batch, table, report)
        pool = Pool(CURRENT)
        keys = {name: pool.key_of(cited_as(name)) for name in dict.fromkeys(table[self.giver])}
        names = {key: name for name, key in keys.items()}
        names |= {key: known.latest.name for key, known in pool.contributors.items()}
        table.convert(self.giver, keys.__getitem__)
        quotes = []
        for row, fields in self.rows(table, report):
            key, channel = row[self.giver], row["canal"] or Channel.FILE.value
            if kept := row[READ_AS]:
                fields |= stored_fields(parse_rate(kept))
            quote = new_quote(contributor=key, contributor_name=names[key], **fields)
            quote.bid, quote.ask = (row[side.name] for side in quoted_rates.SIDES)
            quote.channel = _CHANNELS.get(squeeze(channel), channel)
            quote.evidence, quote.evidence_name = batch.file, batch.name
            quotes.append(quote)
        quotes_insert(batch, quotes, report, subjects)
        table.convert(self.giver, names.__getitem__)
        issuer_quotes.show_as_read(table)
        report.show(table)


@register
class VendorPrices(FiguresLayout):
    key = "precos_fornecedor"
    label = noop("Vendors' prices")
    description = noop("They count only after a second analyst has checked them.")
    giver = "fornecedor"
    template = Template(
        (
            DAY,
            Column(
                "fornecedor",
                Text(),
                required=True,
                help=noop("The vendor's name."),
                example="Fornecedor Exemplo",
            ),
            CODE,
            *FIGURES,
        ),
        day_column="data",
    )

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        names = {fold(name)[:200]: name for name in table[self.giver]}
        table.convert(self.giver, lambda name: fold(name)[:200])
        saved = vendor_prices(CURRENT, VendorPrice.objects.filter(day__range=table.span("data")))
        earlier = {(price.day, price.vendor, price.code): price for price, _ in saved}
        prices = []
        for row, fields in self.rows(table, report):
            key = row[self.giver]
            price = VendorPrice(batch=batch, vendor=key, vendor_name=names[key], **fields)
            old = earlier.get((price.day, key, price.code))
            if old:
                compare(report, names[key], old, price)
            # An unchanged price keeps its row, and so its check.
            if old is None or old.figures != price.figures:
                prices.append(price)
        VendorPrice.objects.bulk_create(prices, batch_size=500)
        if prices:
            note = msg("Prices that await a second analyst's check: %(count)s.", count=len(prices))
            report.additions.add(note)
