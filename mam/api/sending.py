"""Files and quotes. Either may be sent again without harm."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Literal

from ninja import Field, File, Form, Router, Schema, UploadedFile
from pydantic import ConfigDict

from instruments.codes import registered_code
from instruments.models import Issuer
from instruments.registry import asset_ids
from instruments.terms import federal_terms
from mam.api.common import Day, Text, write_route
from mam.api.errors import NOTHING_STORED, Failure
from mam.core.batches import CURRENT
from mam.core.errors import Refused, Unchanged
from mam.core.importing import import_file
from mam.core.importing.report import Report
from mam.core.importing.service import read_file
from mam.core.messages import Message, msg, noop
from mam.core.reading import Problem
from mam.core.wording import say
from marketdata.layouts.issuer_quotes import NO_SUBJECT
from marketdata.layouts.parties import issuer_named
from marketdata.models import Channel, Quote
from marketdata.quotes.doubts import doubt, issuer_doubt
from marketdata.quotes.pool import Pool, cited_as
from marketdata.quotes.rates import Rate, RateUnit
from marketdata.quotes.selectors import quotes_in_force
from marketdata.quotes.services import (
    NO_FIGURE,
    Entry,
    Evidence,
    check_figures,
    issuer_problem,
    quotes_save,
    replaces,
)
from marketdata.quotes.storing import overtaken
from marketdata.quotes.terms import IssuerTerm, new_quote, parse_paper, parse_term
from marketdata.quotes.units import quoted_in
from pricing.market.inputs import Inputs

router = Router()

Figure = Annotated[Decimal, Field(max_digits=24, decimal_places=12)]

_UNITS = {
    "": RateUnit.BARE,
    "% CDI": RateUnit.PERCENT,
    "DI+": RateUnit.SPREAD,
    "PRE": RateUnit.FIXED,
    "IPCA+": RateUnit.REAL,
}


class Receipt(Schema):
    situacao: Literal["importado", "repetido"]
    lote: int | None
    linhas: int
    avisos: list[str]


class FileReceipt(Receipt):
    leiaute: str
    data: date | None
    alteracoes: list[str]
    linhas_separadas: int = 0


@router.post(
    "files",
    **write_route(
        FileReceipt,
        noop("Send a file"),
        noop(
            "Any file that the import page takes, as a multipart form. A refused file's error "
            "lists all its faults. A publisher's odd rows are set aside, counted in "
            "linhas_separadas and named in avisos. "
            "The same bytes sent again change nothing."
        ),
    ),
)
def files(
    request: Any,
    arquivo: File[UploadedFile],
    data: Day | None = Form(None, description=noop("Only for files that carry none.")),  # noqa: B008
    reimportar: bool = Form(
        False, description=noop("Import a repeated file anew, if a later one stands over it.")
    ),
) -> dict[str, Any]:
    content = read_file(arquivo)
    outcome = import_file(
        actor=request.auth, name=arquivo.name or "", data=content, day=data, again=reimportar
    )
    superseded = outcome.summary if outcome.superseded_by else None
    return file_receipt(outcome.batch, outcome.report, outcome.repeated, superseded)


def file_receipt(batch: Any, report: Report, repeated: bool, superseded: Any) -> dict[str, Any]:
    """`superseded` is the message that names what stands over a repeated file."""
    notes = filter(None, [superseded, report.mapping, *report.cautions])
    return {
        "situacao": "repetido" if repeated else "importado",
        "lote": batch.pk,
        "linhas": 0 if repeated else batch.row_count,
        "avisos": [say(note) for note in notes],
        "leiaute": batch.kind,
        "data": batch.day,
        "alteracoes": [say(note) for note in report.changes.kept],
        "linhas_separadas": report.set_aside.count,
    }


class SentQuote(Schema):
    model_config = ConfigDict(extra="forbid")

    contribuidor: Text = Field(max_length=200, description=noop("Its name or CNPJ."))
    codigo: Text = Field("", min_length=1, max_length=60)
    taxa: Figure | None = Field(None, description=noop("In %, as ANBIMA quotes that paper."))
    pu: Figure | None = None
    volatilidade: Figure | None = None
    canal: Channel | None = None
    referencia: Text = Field("", max_length=200)
    emissor: Text = Field("", max_length=200, description=noop("Its name or CNPJ."))
    prazo: Text = Field(
        "", max_length=20, description=noop("With an issuer: 18m, 2a, 504du, 720dc or a date.")
    )
    familia: Text = Field("senior", max_length=40)
    unidade: Literal["", "% CDI", "DI+", "PRE", "IPCA+"] = ""

    def code(self, day: date) -> str:
        """The asset's, or that of the issuer's term. Raises `Refused`."""
        if self.codigo and not (self.emissor or self.prazo or self.unidade):
            return registered_code(self.codigo)
        if self.codigo or not (self.emissor and self.prazo):
            raise Refused(NO_SUBJECT)
        if self.taxa is None:
            raise Refused(NO_FIGURE)
        unit, _ = quoted_in(Rate(self.taxa, _UNITS[self.unidade]))
        issuer, (family, product) = issuer_named(self.emissor), parse_paper(self.familia)
        about = IssuerTerm(issuer.pk, family, parse_term(self.prazo), unit, product=product)
        if cause := issuer_problem(about, day, {"rate": self.taxa}):
            raise Refused(cause)
        return about.code

    def entry(self, pool: Pool, body: bytes, code: str = "") -> Entry:
        figures = {"rate": self.taxa, "pu": self.pu, "volatility": self.volatilidade}
        return Entry(
            pool.key_of(cited_as(self.contribuidor)),
            code or registered_code(self.codigo),
            {measure: value for measure, value in figures.items() if value is not None},
            Evidence((self.canal or Channel.FILE).value, self.referencia, "cotacoes.json", body),
        )


class SentQuotes(Schema):
    model_config = ConfigDict(extra="forbid")

    data: Day
    motivo: Text = Field("", max_length=2000, description=noop("Needed to replace a value."))
    cotacoes: list[SentQuote] = Field(min_length=1, max_length=1000)


_QUOTES = write_route(
    Receipt,
    noop("Send quotes"),
    noop(
        "One day's quotes, stored whole or not at all, with the request as their evidence. A "
        "repeat changes nothing. A different value is refused unless the request gives a reason."
    ),
)


@router.post("quotes", **_QUOTES)
def quotes(request: Any, sent: SentQuotes) -> dict[str, Any]:
    pool = Pool(CURRENT)
    entries = _entries(sent, pool, request.body)
    if faults := list(_faults(sent, entries, pool)):
        raise Failure(422, NOTHING_STORED, faults)
    fresh, ended = _news(sent, entries, pool)
    doubts = list(_doubts(sent.data, fresh, pool))
    try:
        stored = quotes_save(
            actor=request.auth,
            day=sent.data,
            entries=[*ended, *fresh],
            reason=sent.motivo,
            confirmed=doubts,
        )
    except Unchanged:
        return {"situacao": "repetido", "lote": None, "linhas": 0, "avisos": []}
    return {
        "situacao": "importado",
        "lote": stored[0].batch_id,
        "linhas": sum(not quote.excluded for quote in stored),
        "avisos": [say(question) for question in doubts],
    }


def _entries(sent: SentQuotes, pool: Pool, body: bytes) -> list[Entry]:
    entries, faults = [], []
    for row, quote in enumerate(sent.cotacoes, start=1):
        try:
            entries.append(quote.entry(pool, body, quote.code(sent.data)))
        except Refused as refusal:
            faults.append(Problem(refusal.message, row))
    if faults:
        raise Failure(422, NOTHING_STORED, faults)
    return entries


def _faults(sent: SentQuotes, entries: list[Entry], pool: Pool) -> Iterator[Problem]:
    seen = set()
    for row, (quote, entry) in enumerate(zip(sent.cotacoes, entries, strict=True), start=1):
        if pool.find(entry.contributor) is None:
            cause = msg("%(name)s is not a contributor.", name=quote.contribuidor)
            yield Problem(cause, row, "contribuidor")
        if (entry.contributor, entry.code) in seen:
            yield Problem(msg("An earlier row has the same contributor and code."), row, "codigo")
        seen.add((entry.contributor, entry.code))
        try:
            check_figures(entry.figures)
        except Refused as refusal:
            yield Problem(refusal.message, row)


def _news(sent: SentQuotes, entries: list[Entry], pool: Pool) -> tuple[list[Entry], list[Entry]]:
    """The entries to store, and the exclusions of what they say anew in another unit.

    Repeats are left out, so that a retry never brings back a quote that was excluded since.
    """
    stored = quotes_in_force(CURRENT, pool, Quote.objects.filter(day=sent.data))
    saved = {(quote.contributor, quote.code): quote for quote in stored}
    said = [new_quote(one.code, day=sent.data, contributor=one.contributor) for one in entries]
    restated = defaultdict(list)
    for earlier, new in overtaken(said, saved.values(), evidence=None):
        restated[new.contributor, new.code].append(earlier)
    fresh, ended, conflicts = [], [], []
    for row, entry in enumerate(entries, start=1):
        key = entry.contributor, entry.code
        old, others = saved.get(key), restated[key]
        # A broker may go back to the unit that it first used.
        goes_back = old and old.excluded and others
        if old and entry.figures.items() <= old.figures.items() and not goes_back:
            continue
        fresh.append(entry)
        ended += [Entry(one.contributor, one.code, {}) for one in others]
        replaced = old if old and replaces(old, entry.figures) else next(iter(others), None)
        if replaced and not sent.motivo:
            cause = msg(
                "%(name)s has another quote of %(code)s on this day.",
                name=replaced.contributor_name,
                code=replaced.subject,
            )
            conflicts.append(Problem(cause, row))
    if conflicts:
        raise Failure(409, msg("Nothing was stored. To replace a quote, send motivo."), conflicts)
    return fresh, ended


def _doubts(day: date, entries: list[Entry], pool: Pool) -> Iterator[Message]:
    papers = Inputs.current(day).papers(asset_ids({entry.code for entry in entries}).values())
    known, members = {paper.code: paper.terms for paper in papers}, pool.members(day)
    ids = {about.issuer_id for entry in entries if (about := IssuerTerm.of(entry.code))}
    names = dict(Issuer.objects.filter(pk__in=ids).values_list("pk", "name"))
    for entry in entries:
        terms = known.get(entry.code) or federal_terms(entry.code)
        causes = [doubt(terms, m, value) for m, value in entry.figures.items() if value is not None]
        if terms is None:
            causes.append(msg("It has no registered terms, so its quotes price nothing yet."))
        subject = entry.code
        if about := IssuerTerm.of(entry.code):
            causes = [issuer_doubt(about.unit, entry.figures["rate"] or Decimal(0))]
            subject = about.named(names[about.issuer_id])
        if entry.contributor not in members:
            causes.append(msg("The contributor is not in the pool on this day."))
        name = f"{subject}, {pool.contributors[entry.contributor].latest.name}"
        yield from (msg("%(name)s: %(cause)s", name=name, cause=c) for c in causes if c)
