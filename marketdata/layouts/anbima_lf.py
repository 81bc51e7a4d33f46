"""ANBIMA Feed's rates of letras financeiras, by issuer and vertex.

They are kept as quotes of an issuer, from the contributor ANBIMA. Like any other's, they count
only while the house has that contributor in its pool.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from instruments.merges import Merges
from instruments.models import Issuer
from instruments.twins import CNPJ_ROOT
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import listed
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.parsing import ParseError, excerpt, fold
from mam.core.reading import Cnpj, Day, Document, Integer, Number, Table, Text
from mam.core.reading.json_files import Record, has_keys, json_records, json_table, records_in
from mam.core.reading.kinds import Kind, squeeze
from mam.core.reading.outlines import Keys
from marketdata.layouts.checks import ZERO, check_days, warn_of_closed_days
from marketdata.models import Channel, QuotedIn
from marketdata.quotes.issuer_names import LEGAL_FORM, issuers_by_name, name_key
from marketdata.quotes.pool import Pool, cited_as
from marketdata.quotes.storing import quotes_insert
from marketdata.quotes.terms import IssuerTerm, QuotedPaper, Term, new_quote, parse_paper
from marketdata.quotes.units import LEAST_BARE_PERCENT

CONTRIBUTOR = "ANBIMA"
# Less than a year's business days, so that vertices in days are never read as months.
_LONGEST_MONTHS = 240
_LARGEST_SPREAD = 20
_RATE = Number(minimum=-50, maximum=900)
_FIELDS: dict[str, tuple[str, Kind]] = {
    "data": ("data_referencia", Day()),
    "emissor": ("emissor", Text()),
    "cnpj": ("cnpj_emissor", Cnpj()),
    "classe": ("letra_financeira", Text()),
    "indexador": ("indexador", Text()),
    "fluxo": ("fluxo", Text()),
    "meses": ("vertice", Integer(minimum=1, maximum=_LONGEST_MONTHS)),
    "taxa": ("taxa_indicativa", _RATE),
    "compra": ("taxa_compra", _RATE),
    "venda": ("taxa_venda", _RATE),
}
_KEY = ("data", "emissor", "classe", "indexador", "meses")


@register
class LfRates(Layout):
    key = "anbima_letras_financeiras"
    label = noop("ANBIMA LF rates")
    description = noop(
        "ANBIMA Feed's JSON, by issuer and vertex. Its rates are quotes of the contributor ANBIMA."
    )
    subject_column = "emissor"
    outline = Keys(
        (
            "data_referencia",
            "letra_financeira",
            "emissor",
            "indexador",
            "vertice",
            "taxa_indicativa",
        )
    )

    def fit(self, document: Document) -> tuple[int, int] | None:
        return (3, 0) if has_keys(document, "letra_financeira") else None

    def repeats(self, batch: Batch, document: Document) -> bool:
        """An issuer that was added or renamed since may be in it."""
        return not Issuer.history.filter(history_date__gt=batch.created_at).exists()

    def first_day(self, table: Table) -> date | None:
        return min(table["data"])

    def read(self, document: Document) -> Table:
        vertices = _vertices(json_records(document))
        table = json_table(vertices, _FIELDS, optional=("cnpj", "fluxo", "compra", "venda"))
        table.convert("classe", _paper)
        for index, row in table.records():
            try:
                table["indexador"][index] = _unit(row["indexador"], row["taxa"])
            except ParseError as error:
                table.refuse(index, "indexador", error.message)
        check_days(table)
        table.raise_problems()
        _prefer_bullets(table)
        table.require_unique(*_KEY)
        warn_of_closed_days(table, (index for index, _ in table.records()))
        return table

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        issuers, key = _issuers(table), Pool(CURRENT).key_of(cited_as(CONTRIBUTOR))
        for index, row in table.records():
            table["emissor"][index] = issuers.get(row["emissor"], row["emissor"])
        # Two of ANBIMA's names may be one issuer here.
        table.require_unique(*_KEY)
        quotes, subjects, unknown = [], {}, set()
        for index, row in table.records():
            if not isinstance(issuer := row["emissor"], Issuer):
                unknown.add(issuer)
                continue
            (family, product), term = row["classe"], Term(row["meses"], "m")
            about = IssuerTerm(issuer.pk, family, term, row["indexador"], product=product)
            subjects[about.code] = about.named(issuer.name)
            quote = new_quote(about.code, day=row["data"], rate=row["taxa"], row=table.lines[index])
            quote.contributor, quote.contributor_name = key, CONTRIBUTOR
            quote.bid, quote.ask, quote.channel = row["compra"], row["venda"], Channel.FILE
            quote.evidence, quote.evidence_name = batch.file, batch.name
            quotes.append(quote)
        quotes_insert(batch, quotes, report, subjects)
        report.additions.add(msg("Quotes of registered issuers: %(count)s.", count=len(quotes)))
        if unknown:
            note = msg(
                "Left out, because no registered issuer has their CNPJ or name (%(count)s): "
                "%(names)s",
                count=len(unknown),
                names=listed(sorted(unknown)),
            )
            report.warnings.add(note)


def _vertices(records: list[Record]) -> Iterator[tuple[int, Record]]:
    """Each with its issuer's fields, and that record's place. Many vertices have no rate."""
    for place, record in enumerate(records, start=1):
        for vertex in records_in(record.get("vertices") or []):
            if vertex.get("taxa_indicativa") not in (None, "", "-", "--"):
                yield place, record | vertex


def _paper(text: str) -> QuotedPaper:
    """ANBIMA splits LFSN at five years: LFSN5- and LFSN5+."""
    if not (found := re.fullmatch("(lf|lfsn|lfsc)5?", squeeze(text))):
        raise ParseError(
            msg(
                "“%(text)s” is not one of: %(options)s.",
                text=excerpt(text),
                options="LF, LFSN, LFSC",
            )
        )
    return parse_paper(found[1])


def _unit(index: str, rate: Decimal) -> str:
    """`DI` alone may head a spread or a percentage, which only the figure's size tells apart."""
    words = set(re.findall("[a-z]+|[%+]", fold(index)))
    is_percent = rate >= LEAST_BARE_PERCENT
    if words & {"di", "cdi"}:
        if is_percent and words.isdisjoint({"+", "spread"}):
            return QuotedIn.PERCENT.value
        if rate < _LARGEST_SPREAD and words.isdisjoint({"%", "percentual"}):
            return QuotedIn.SPREAD.value
    elif not rate:
        raise ParseError(ZERO)
    elif "ipca" in words and not is_percent:
        return QuotedIn.REAL.value
    elif words & {"pre", "prefixado"} and not is_percent:
        return QuotedIn.FIXED.value
    raise ParseError(
        msg("%(rate)s is no rate that is quoted over “%(index)s”.", rate=rate, index=excerpt(index))
    )


def _prefer_bullets(table: Table) -> None:
    """A quote's term is that of one payment, so a vertex with both flows takes the bullet."""
    kept = []
    for indexes in table.groups(*_KEY).values():
        bullets = [index for index in indexes if "bullet" in fold(table["fluxo"][index] or "")]
        kept += bullets or indexes
    table.keep(kept)


def _issuers(table: Table) -> dict[str, Issuer]:
    """By ANBIMA's name. A namesake with another CNPJ is another firm."""
    merges, known = Merges.of(), Issuer.objects.in_bulk()
    by_name = issuers_by_name({pk: one.name for pk, one in known.items()}, merges)
    by_root = defaultdict(set)
    for pk, issuer in known.items():
        if issuer.cnpj:
            by_root[issuer.cnpj[:CNPJ_ROOT]].add(merges.issuer(pk) or pk)
    found = {}
    for name, cnpj in set(table.rows("emissor", "cnpj")):
        key = name_key(name)
        named = by_name.get(key) or by_name.get(LEGAL_FORM.sub("", key), set())
        same = by_root[(cnpj or "")[:CNPJ_ROOT]] or {
            pk for pk in named if not (cnpj and known[pk].cnpj)
        }
        if len(same) == 1:
            found[name] = known[min(same)]
    return found
