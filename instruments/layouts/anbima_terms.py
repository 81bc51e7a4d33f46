"""ANBIMA Data's JSON of a debenture's terms (`caracteristicas`). It is merged like SND's."""

import re
from copy import copy, deepcopy
from datetime import date
from decimal import Decimal

from django.utils import timezone
from stdnum import isin

from instruments import registry, resolver
from instruments.guarantees import guarantee_in, says_subordinated
from instruments.layouts.citing import report_new_assets, report_new_issuers
from instruments.layouts.columns import AssetCode
from instruments.models import AssetTerms, SndEntry
from instruments.products import DAILY_INDEXES, PRICE_INDEXES
from instruments.rate_changes import change_from, read_remuneration
from instruments.snd import entries, events
from instruments.snd.conversion import Row, assume_coupons
from instruments.terms import terms_problems
from mam.core.importing import Layout, Report, register
from mam.core.messages import Message, msg, noop
from mam.core.models import Batch
from mam.core.reading import Choice, Cnpj, Day, Document, Number, Table, Text
from mam.core.reading.json_files import has_keys, json_records, json_table
from mam.core.reading.kinds import Kind
from mam.core.reading.outlines import Keys

_AMOUNT = Number(positive=True)
_NEEDED: dict[str, tuple[str, Kind]] = {
    "codigo": ("codigo_b3", AssetCode(by_any_code=False)),
    "emissor": ("emissao.emissor.nome", Text()),
    "emissao": ("emissao.data_emissao", Day()),
    "vencimento": ("data_vencimento", Day()),
    "remuneracao": ("remuneracao", Text()),
}
_OPTIONAL: dict[str, tuple[str, Kind]] = {
    # CRIs and CRAs follow conventions that this file does not give.
    "tipo": ("tipo", Choice(("DEB",), {"debenture": "DEB"})),
    "cnpj": ("emissao.emissor.cnpj", Cnpj()),
    "isin": ("isin", Text(upper=True)),
    "garantia": ("emissao.garantia", Text()),
    "lei": ("lei", Choice(("true", "false"))),
    "inicio": ("data_inicio_rentabilidade", Day()),
    "vne": ("vne", _AMOUNT),
    "volume": ("emissao.volume", _AMOUNT),
    "quantidade": ("emissao.quantidade_emitida", _AMOUNT),
    "data": ("pu_historico.data_referencia", Day()),
}
# These are one fact, so the file's replace all three.
_REMUNERATION = ("index", "index_percent", "rate")


@register
class AnbimaTerms(Layout):
    key = resolver.ANBIMA_TERMS
    label = noop("ANBIMA Data's debenture terms")
    description = noop(
        "The JSON of a debenture's características. What a person corrected is kept."
    )
    order = 5
    subject_column = "codigo"
    outline = Keys(("codigo_b3", "emissao", "data_emissao", "data_vencimento", "remuneracao"))
    file_names = r".*caracteristicas.*\.json"

    def fit(self, document: Document) -> tuple[int, int] | None:
        return (3, 0) if has_keys(document, "codigo_b3", "emissao") else None

    def read(self, document: Document) -> Table:
        records = enumerate(json_records(document), start=1)
        table = json_table(records, _NEEDED | _OPTIONAL, optional=_OPTIONAL)
        table.convert("remuneracao", _remuneration)
        day = max(filter(None, table["data"]), default=document.day or timezone.localdate())
        table.columns["data"] = [day] * len(table)
        for index, row in table.records():
            for _, cause in terms_problems(row["codigo"], _terms(row)):
                table.refuse_readable([index], "", cause)
        table.require_unique("codigo")
        return table

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        issuers = registry.IssuerDirectory(batch)
        ids, new = registry.identities([row["codigo"] for _, row in table.records()])
        earlier = resolver.latest(SndEntry.objects.all(), ids.values())
        said = {}
        for index, row in table.records():
            terms, before = _terms(row), earlier.get(ids[row["codigo"]])
            if before and (before.batch.day or date.min) > row["data"]:
                cause = msg("A newer file has this paper: %(name)s.", name=before.batch.name)
                table.warn(index, "codigo", cause)
                continue
            terms.issuer = issuers.get_or_add(row["emissor"], row["cnpj"] or "")
            entry = _over(before, terms, row) if before else _first(terms)
            if problem := next(terms_problems("", entry.as_terms()), None):
                cause = msg("It does not fit the terms already known. %(cause)s", cause=problem[1])
                table.refuse_readable([index], "", cause)
            else:
                said[ids[row["codigo"]]] = entry
        report_new_assets(report, new)
        report_new_issuers(report, issuers.added)
        entries.entries_store(batch, said, earlier, report)


def _remuneration(text: str) -> str:
    """A fixed rate may come with no word."""
    return read_remuneration(f"PRE {text}" if re.fullmatch(r"[\d.,]+ ?%?", text) else text)


def _terms(row: Row) -> AssetTerms:
    _, index, percent, rate = change_from(date(2000, 1, 1), row["remuneracao"])
    return AssetTerms(
        product="DEBENTURE",
        isin=row["isin"] if isin.is_valid(row["isin"] or "") else "",
        issue=row["emissao"],
        accrual_start=row["inicio"],
        maturity=row["vencimento"],
        face=row["vne"] or _face_of_the_issue(row),
        index=index,
        index_percent=percent or (Decimal(100) if index in DAILY_INDEXES else None),
        rate=rate or None,
        subordinated=says_subordinated(row["garantia"] or ""),
        guarantee=guarantee_in(row["garantia"] or ""),
        tax_exempt=row["lei"] and row["lei"] == "true",
    )


def _face_of_the_issue(row: Row) -> Decimal | None:
    """None unless it comes out in cents: the series of one issue may have different values."""
    if not (row["volume"] and row["quantidade"]):
        return None
    face = row["volume"] / row["quantidade"]
    return face.normalize() if face * 100 == int(face * 100) else None


def _first(terms: AssetTerms) -> SndEntry:
    assume_coupons(terms, None)
    assumed = {
        "interest": msg(
            "ANBIMA's terms give no interest dates. Until an agenda comes, interest is taken as "
            "paid every six months, or at maturity for paper of up to a year."
        ),
        "amortisation": msg(
            "ANBIMA's terms give no amortisations. Until an agenda comes, all is taken as repaid "
            "at maturity."
        ),
    } | dict(_unsaid(terms))
    notes = {subject: note.to_json() for subject, note in assumed.items()}
    return SndEntry(terms=SndEntry.pack(terms), events=[], assumed=notes)


def _unsaid(terms: AssetTerms) -> list[tuple[str, Message]]:
    notes = []
    if terms.accrual_start is None:
        note = msg("ANBIMA gives no date from which interest accrues, so the issue date is used.")
        notes.append(("accrual_start", note))
    if terms.index in PRICE_INDEXES and terms.anniversary is None:
        note = msg("ANBIMA gives no anniversary for the index, so the 15th is used.")
        notes.append(("anniversary", note))
    return notes


def _over(before: SndEntry, stated: AssetTerms, row: Row) -> SndEntry:
    """The file says less than SND's register, so only what it does say replaces anything."""
    old, entry = before.as_terms(), deepcopy(before)
    if old.index != stated.index:
        # Every convention that was known belongs to the other index.
        entry = _first(stated)
        entry.events, entry.agenda_day = before.events, before.agenda_day
        return entry
    terms, given = copy(old), SndEntry.pack(stated).keys() - (() if row["vne"] else {"face"})
    for name in (*given, *_REMUNERATION):
        setattr(terms, name, getattr(stated, name))
    entry.terms = SndEntry.pack(terms)
    if stated.accrual_start:
        entry.assumed.pop("accrual_start", None)
    if terms.maturity != old.maturity:
        past = events.rescheduled(old, before.rows, row["data"], events.instalments(terms))
        entry.events, entry.agenda_day = entries.packed(terms, past), None
        entry.assumed["amortisation"] = msg(
            "Its maturity changed, so the payments to come follow its terms until an agenda comes."
        ).to_json()
    return entry
