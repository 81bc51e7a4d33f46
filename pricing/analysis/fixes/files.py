"""Fixes as the `ativos` and `eventos` templates."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from instruments.guarantees import guarantee_words
from instruments.layouts.assets import FIELDS
from instruments.models import EventRow
from mam.core.exporting import to_csv
from mam.core.messages import Message, msg
from pricing import engine
from pricing.analysis.fixes.drafts import Draft
from pricing.analysis.fixes.guesses.clue import rounded
from pricing.analysis.fixes.search import Outcome, last_quoted_day, search_until
from pricing.market.inputs import Inputs

TERMS_FILE, EVENTS_FILE = "correcoes-ativos.csv", "correcoes-eventos.csv"


def export_fixes(until: date | None, folder: Path) -> Iterator[Sequence[Message]]:
    """Search, write the files and give their `account`. Nothing is stored."""
    outcome = search_until(Inputs.freeze(last_quoted_day(until)))
    write_fixes(outcome, folder)
    return account(outcome)


def write_fixes(outcome: Outcome, folder: Path) -> None:
    """A file with nothing to hold is not written, and one from an earlier export is removed."""
    drafts = sorted((one.fix for one in outcome.verdicts if one.fix), key=lambda d: d.paper.code)
    terms = [_terms_row(draft) for draft in drafts if draft.fields]
    columns = list(dict.fromkeys(name for row in terms for name in row))
    events = [
        (draft.paper.code, *row)
        for draft in drafts
        if draft.events is not None
        for row in draft.rows or _implied(draft)
    ]
    folder.mkdir(parents=True, exist_ok=True)
    _write(folder / TERMS_FILE, columns, [[row.get(name) for name in columns] for row in terms])
    _write(folder / EVENTS_FILE, ["codigo", "data", "evento", "percentual"], events)


def account(outcome: Outcome) -> Iterator[Sequence[Message]]:
    """Lines for whoever reads the files: each fix with its evidence, then what is left."""
    for verdict in sorted(outcome.verdicts, key=lambda one: (not one.fix, one.paper.code)):
        words = verdict.fix.words if verdict.fix else [msg("Unexplained."), *verdict.notes]
        yield [msg("%(code)s:", code=verdict.paper.code), *words, verdict.evidence]
    yield from ([note] for note in outcome.notes)
    fixes = sum(1 for one in outcome.verdicts if one.fix)
    yield [
        msg(
            "Papers compared from %(first)s to %(last)s: %(count)s. Fixes: %(fixes)s. "
            "Unexplained: %(left)s.",
            first=outcome.days[0].day,
            last=outcome.days[-1].day,
            count=outcome.compared,
            fixes=fixes,
            left=len(outcome.verdicts) - fixes,
        )
    ]


def _terms_row(draft: Draft) -> dict[str, Any]:
    """All of its terms, since a row replaces them all."""
    terms = draft.terms
    row: dict[str, Any] = {"codigo": draft.paper.code}
    for role, party in (("emissor", terms.issuer), ("devedor", terms.debtor)):
        row |= {role: party and party.name, f"cnpj_{role}": party and party.cnpj}
    row["garantia"] = guarantee_words(terms)
    for column, name in FIELDS.items():
        value = getattr(terms, name)
        row[column] = ("sim" if value else "nao") if isinstance(value, bool) else value
    return row | {name: terms.detail(name) for name in terms.details or ()}


def _implied(draft: Draft) -> list[EventRow]:
    """A file cannot say "no events", so it lists the amortisations that the terms imply."""
    contract = draft.contract
    ruled: list[EventRow] = [
        (day, kind, rounded(float(percent or 0), 10))
        for day, kind, percent in contract.events
        if kind in engine.INSTALMENTS
    ]
    return ruled or [(contract.maturity, engine.AMORTISATION, Decimal(100))]


def _write(path: Path, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    if rows:
        path.write_bytes(to_csv(header, rows))
    else:
        path.unlink(missing_ok=True)
